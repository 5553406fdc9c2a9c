"""A study's inputs, outcomes and values as people read them."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date

from policies.declaration import MAX_DAYS, Parameter
from sensitivity.space import Space
from studies.definition.calendar import date_of
from studies.definition.criteria import Limit
from studies.definition.outcomes import OUTCOMES
from studies.definition.outcomes.outcome import Outcome
from studies.definition.parameters import ANY_NUMBER, CHANGE


@dataclass(frozen=True)
class Captions:
    """The analyst's own words."""

    title: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    start_date: date | None = None


@dataclass(frozen=True, kw_only=True)
class Text(Captions):
    """All that a sentence, a table or a plot needs of a study."""

    parameters: Mapping[str, Parameter]
    outcomes: Mapping[str, Outcome]
    limits: Mapping[str, Limit]
    space: Space
    days: Collection[str]

    def label(self, name: str) -> str:
        if name in self.labels:
            return self.labels[name]
        if name in self.outcomes:
            return self.outcomes[name].label
        change = CHANGE.fullmatch(name)
        meaning = self.parameters.get(change[1] if change else name, ANY_NUMBER).meaning
        return f"{meaning[0].upper()}{meaning[1:]}, {name}" if meaning else name

    def words(self, name: str) -> str:
        """An input or an outcome for a sentence: its plain name, and then its symbol."""
        if name in self.outcomes:
            if name in self.labels and name not in OUTCOMES:
                return _in_sentence(self.labels[name]) or name
            return self.outcomes[name].words
        plain = self.label(name).removesuffix(f", {name}")
        return name if plain == name else f"{_in_sentence(plain)} ({name})"

    @property
    def input_labels(self) -> dict[str, str]:
        return {name: self.label(name) for name in self.space.names}

    @property
    def starts(self) -> dict[str, date | None]:
        """Day 0, for the inputs that plots show as dates."""
        return {name: self.start_date for name in self.space.names if self.is_day(name)}

    def is_day(self, name: str) -> bool:
        """Whether a parameter or an outcome is an instant, which a date can stand for."""
        return name in self.days

    def is_date(self, name: str) -> bool:
        """Whether it is shown as a date."""
        return bool(self.start_date) and self.is_day(name)

    def show(self, name: str, value: float) -> str:
        """A value as a date, a word, or a number with its unit."""
        if name in self.space.words:
            return self.space.show(name, value)
        if self.start_date and self.is_day(name) and abs(value) <= MAX_DAYS:
            when = date_of(self.start_date, value)
            return f"{when} (day {value:.5g})" if value % 1 else str(when)
        number = f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
        return number + (self.outcomes[name].unit if name in self.outcomes else "")

    def policy(self, choice: Iterable[float]) -> str:
        """A value of each axis, with every digit, since a policy may lie on a limit's edge."""
        parts = []
        for name, x in zip((axis.name for axis in self.space.axes), choice, strict=True):
            special = name in self.space.words or self.is_date(name)
            parts.append(f"{name} = {self.show(name, x) if special else format(x, '.10g')}")
        return ", ".join(parts)

    def describe_limit(self, name: str) -> str:
        limit, outcome = self.limits[name], self.outcomes[name]
        sides = ("after", "before") if self.is_date(name) else ("above", "below")
        ends = [
            f"{'at' if level == bound else side} {self.show(name, level)}"
            for side, level, bound in zip(
                sides, (limit.above, limit.below), outcome.bounds[::-1], strict=True
            )
            if math.isfinite(level)
        ]
        return f"{self.words(name)} stays {' and '.join(ends)}"


def _in_sentence(label: str) -> str:
    """Without its unit in brackets, or the capital that only began it."""
    plain = re.sub(r" \([^()]*\)", "", label)
    return plain[0].lower() + plain[1:] if plain[1:2].islower() else plain
