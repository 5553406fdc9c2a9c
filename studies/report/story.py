"""All that a folder holds on one study, in the order in which a reader needs it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

HEADINGS = {
    "calibrate": "The data and the fit",
    "curves": "Over time",
    "level_sets": "The safe policies",
    "recommend": "The recommendation",
    "scenarios": "When it fails",
    "learning": "What is worth learning",
    "indices": "What matters most",
}
LEARNING = "information"  # what the names of the pictures on that begin with
MOST_WORDS = 110  # beside a picture; the answers after them are folded away

Rows = dict[str, list[str]]  # a heading, and its items


@dataclass(frozen=True)
class Part:
    section: Mapping[str, Any]  # the fields of a results.section.Section
    current: bool
    topic: str = ""  # if it is not the analysis's own
    assumes: Rows | None = None  # like the next, only what the parts before it leave unsaid
    record: Rows | None = None  # the defaults, and how it was made

    @property
    def name(self) -> str:
        return self.topic or self.section["analysis"]

    @property
    def heading(self) -> str:
        return HEADINGS[self.name]

    @property
    def said(self) -> list[str]:
        further = self.section["answers"][1:]
        totals = accumulate(len(text.split()) for text in further)
        return further[: max(sum(total <= MOST_WORDS for total in totals), 1)]

    @property
    def shown(self) -> list[dict[str, Any]]:
        """The first picture, and a recommendation's curves. The others are folded away."""
        pictures = self.section["pictures"]
        return pictures[:1] + [each for each in pictures[1:] if each["name"].endswith("curves")]

    def having(self, **fields: Any) -> "Part":
        return replace(self, section={**self.section, **fields})


@dataclass(frozen=True)
class Story:
    study: str
    title: str
    parts: list[Part]  # those that are not current come last
    headline: Part | None  # for a study with reports, whose parts keep their order

    @classmethod
    def of(cls, study: str, found: Sequence[Part]) -> "Story":
        """The first that was found is the latest."""
        found = sorted(found, key=lambda part: not part.current)
        latest, current = found[0], {part.name: part for part in found if part.current}
        order = [*HEADINGS] if "calibrate" in current else [latest.name, *HEADINGS]
        doubts = (
            current["calibrate"].section["details"].get("doubts", [])
            if "calibrate" in current
            else []
        )
        parts, told = [], dict[str, str]()
        split = (each for part in found if part.name in HEADINGS for each in _split(part, doubts))
        for part in sorted(split, key=lambda each: (not each.current, order.index(each.name))):
            known = told if part.current else {}  # another study's assumptions are given whole
            assumes = {k: x for k, x in part.section["assumptions"].items() if k != "Defaults"}
            record = _record(part.section)
            parts.append(replace(part, assumes=_new(assumes, known), record=_new(record, known)))
            known |= assumes | record | {"Seed": ""}
        lead = "recommend" if "recommend" in current else latest.name
        leads = "calibrate" in current and lead != "calibrate"
        headline = next(part for part in parts if part.name == lead) if leads else None
        return cls(study, latest.section["title"], parts, headline)

    @property
    def current(self) -> bool:
        return any(part.current for part in self.parts)


def _split(part: Part, doubts: Sequence[str]) -> Iterator[Part]:
    """What is worth learning stands apart. The `doubts` of a fit hold for all that rests on it."""
    section = part.section
    if part.current:
        part = part.having(warnings=[*dict.fromkeys([*doubts, *section["warnings"]])])
    if not section.get("learning"):
        yield part
        return
    own = [each for each in section["pictures"] if each["name"].startswith(LEARNING)]
    yield part.having(pictures=[each for each in section["pictures"] if each not in own])
    bare = part.having(answers=section["learning"], pictures=own, assumptions={}, checks=[])
    question = "Which unknown could change the choice?"
    yield replace(bare.having(tables=[], question=question), topic="learning")


def _record(section: Mapping[str, Any]) -> dict[str, str]:
    details = section["details"]
    record = {
        "Defaults": section["assumptions"].get("Defaults", ""),
        "Folder": section["study"],
        "Command": details.get("command") or "",
        "Seed": str(details["seed"]),
        "Versions": ", ".join(f"{name} {number}" for name, number in details["versions"].items()),
    }
    return record if section["assumptions"] else {}


def _new(rows: Mapping[str, str], told: Mapping[str, str]) -> Rows:
    """Split at the semicolons that stand outside brackets."""
    return {
        name: [text] if name == "Command" else re.split(r"; (?![^(]*\))", text)
        for name, text in rows.items()
        if text and text != told.get(name)
    }
