"""The first screen of a study with reports: where things stand, and what has changed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

CARDS = {
    "calibrate": "Now",
    "forecast": "The next weeks",
    "recommend": "Recommendation",
    "backtest": "How far to trust it",
}
Section = Mapping[str, Any]


@dataclass(frozen=True)
class Card:
    label: str
    section: Section
    figure: str
    sentence: str
    before: str  # the figure from the last reports

    @classmethod
    def of(cls, label: str, section: Section) -> "Card":
        figure, *sentences = section.get("brief") or ["", section["answers"][0]]
        before = (section.get("previous") or {}).get("brief") or [""]
        return cls(label, section, figure, " ".join(sentences), before[0])


@dataclass(frozen=True)
class Briefing:
    until: str  # the last day reported
    cards: list[Card]
    since: str = ""  # the same of the reports before these
    new: int = 0  # rows
    revised: int = 0

    @classmethod
    def of(cls, current: Mapping[str, Section]) -> "Briefing | None":
        """From the current answers alone."""
        if not (reports := current.get("calibrate", {}).get("reports")):
            return None
        cards = [Card.of(label, current[name]) for name, label in CARDS.items() if name in current]
        if "recommend" not in current and "level_sets" in current:
            cards.append(Card.of("What is safe", current["level_sets"]))
        if not (previous := current["calibrate"].get("previous")):
            return cls(reports["until"], cards)
        now, then = _rows(reports), _rows(previous["reports"])
        revised = sum(now[row] != then[row] for row in now.keys() & then)
        return cls(
            reports["until"], cards, previous["reports"]["until"], len(now.keys() - then), revised
        )


def _rows(reports: Section) -> dict[tuple[str, str], float]:
    return {(name, day): x for name, rows in reports["rows"].items() for day, x in rows.items()}
