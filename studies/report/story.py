"""All that a folder holds on one study, in the order in which a reader needs it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from studies.report.briefing import Briefing

HEADINGS = {
    "calibrate": "The data and the fit",
    "forecast": "The next weeks",
    "backtest": "The record of its forecasts",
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
    briefing: Briefing | None  # for a study with reports, whose parts keep their order
    failed: Mapping[str, str]  # the headings of the steps that did, and why

    @classmethod
    def of(cls, study: str, found: Sequence[Part], failed: Mapping[str, str]) -> "Story":
        """The first that was found is the latest."""
        found = sorted((x for x in found if x.name in HEADINGS), key=lambda part: not part.current)
        current = {part.name: part.section for part in found if part.current}
        order = [*(part.name for part in found[:1] if "calibrate" not in current), *HEADINGS]
        doubts = [x for each in current.values() for x in each["details"].get("doubts", ())]
        parts, told = [], dict[str, str]()
        split = (each for part in found for each in _split(part, doubts))
        for part in sorted(split, key=lambda each: (not each.current, order.index(each.name))):
            known = told if part.current else {}  # another study's assumptions are given whole
            assumes = {k: x for k, x in part.section["assumptions"].items() if k != "Defaults"}
            record = _record(part.section)
            parts.append(replace(part, assumes=_new(assumes, known), record=_new(record, known)))
            known |= assumes | record | {"Seed": ""}
        briefing = Briefing.of({x.name: x.section for x in parts if x.current})
        failed = {HEADINGS[name]: why for name, why in failed.items() if name not in current}
        return cls(study, found[0].section["title"] if found else study, parts, briefing, failed)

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
    yield replace(bare.having(tables=[], downloads=[], question=question), topic="learning")


def _record(section: Mapping[str, Any]) -> dict[str, str]:
    details = section["details"]
    record = {
        "Defaults": section["assumptions"].get("Defaults", ""),
        "Folder": section["study"],
        "Command": details.get("command") or "",
        "Made": section.get("made", ""),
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
