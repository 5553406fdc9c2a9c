"""[outcomes]: an analyst's own measures of a declared model."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from models import Model
from models.graphs import reached
from policies.declaration import MAX_DAYS, Fault, Parameter, Values
from sensitivity.errors import InputError, suggest
from studies.definition.fields import Amount, Names, Section, Word, parameters_in, value_of

KINDS = {  # a label, and words for a sentence
    "peak": ("Peak in {}", "the peak in {}"),
    "final": ("Left in {}", "the final number in {}"),
    "entered": ("Arrivals in {}", "the number of arrivals in {}"),
    "days_above": ("Days with {} above {}", "the time with {} above {}"),
}
OPTIONS = {
    "peak": ("unit", "from_day", "until_day"),
    "final": ("unit", "until_day"),
    "entered": ("unit", "from_day", "until_day"),
    "days_above": ("unit", "from_day", "until_day", "level"),
    "total": ("from_day", "until_day"),
    "formula": (),
}
UNITS = {  # in a label, and after a number
    "percent": ("% of population", "%"),
    "persons": ("persons", " persons"),
    "per_100k": ("per 100,000", " per 100,000"),
    "": ("", ""),  # of a formula
}
WHOLE = {"percent": 100.0, "per_100k": 1e5, "": 1.0}
DAY = Parameter("day", None, 0, MAX_DAYS)


class OutcomeEntry(Section):
    peak: Names | None = None
    """the highest prevalence in these compartments, or the highest value of a formula"""
    final: Names | None = None
    """their prevalence on until_day"""
    entered: Names | None = None
    """their cumulative incidence, without those who are there on day 0"""
    days_above: Names | None = None
    """the days for which their prevalence is above level"""
    total: str | None = None
    """a formula of the state, such as "max(0, prevalence(T) - 5000)", to integrate over time"""
    formula: str | None = None
    """a formula of parameters and other outcomes"""
    level: Amount | None = None
    """the level for days_above, in the unit"""
    unit: Annotated[Literal["percent", "persons", "per_100k"], Word] = "percent"
    """how compartments are counted"""
    from_day: Amount = 0.0
    """the start of the window"""
    until_day: Amount = "days"
    """the end of the window"""

    @property
    def kind(self) -> str:
        kinds = [kind for kind in OPTIONS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise InputError(f"needs exactly one of {', '.join(KINDS)}, total and formula")
        if stray := self.model_fields_set - {kinds[0], *OPTIONS[kinds[0]]}:
            raise InputError(f"{min(stray)} has no meaning for {kinds[0]}; remove it")
        return kinds[0]


@dataclass(frozen=True)
class Measure:
    """A window's ends and the level are numbers, names or formulas. The level is in `unit`."""

    kind: str  # one of KINDS; `final` is read on `until_day`
    compartments: tuple[str, ...]
    unit: str = "percent"
    level: float | str = math.nan
    from_day: float | str = 0.0
    until_day: float | str = "days"
    subject: str = ""  # the compartments, as they were written

    @classmethod
    def of(cls, entry: OutcomeEntry, model: Model) -> "Measure":
        if not (names := getattr(entry, entry.kind)):
            raise InputError(f"{entry.kind} needs a compartment")
        if entry.kind == "days_above" and entry.level is None:
            raise InputError("days_above needs a level")
        if entry.unit != "persons" and (other := {*parts(model, names)} & {*model.not_people}):
            raise InputError(
                f'{min(other)} is in not_people, so has no share; add unit = "persons"'
            )
        level = math.nan if entry.level is None else entry.level
        window = entry.from_day, entry.until_day
        return cls(entry.kind, parts(model, names), entry.unit, level, *window, " + ".join(names))

    @property
    def parameters(self) -> dict[str, Parameter]:
        named = [(self.level, Parameter("level")), (self.from_day, DAY), (self.until_day, DAY)]
        return {name: x for entry in named for name, x in parameters_in(*entry).items()}

    def scale(self, values: Values) -> Any:
        """The whole population, in the unit."""
        return values["population"] if self.unit == "persons" else WHOLE[self.unit]

    def described(self, name: str) -> tuple[str, str, tuple[float, float], str]:
        """Its label, its words, its bounds, and what follows its numbers."""
        named, after = UNITS[self.unit]
        level = self.level if isinstance(self.level, str) else f"{self.level:,.10g}{after}"
        label, words = (each.format(self.subject, level) for each in KINDS[self.kind])
        if self.kind == "days_above":
            return f"{label}, {name}", f"{name} ({words})", (0, math.inf), " days"
        most = math.inf if self.kind == "entered" else WHOLE.get(self.unit, math.inf)
        return f"{label} ({named}), {name}", f"{name} ({words})", (0, most), after

    def wave(self, model: Model) -> int:
        """A wave fills what lies downstream of infection, and drains the rest."""
        if self.until_day != "days":
            return 0
        onward = [(f.source, f.target) for f in model.flows if f.target not in model.shares]
        if reached(model.infected, onward) & {*self.compartments}:
            return 1
        return -1 if self.kind == "final" else 0

    def faults(self, name: str, values: Values) -> Iterator[Fault]:
        days = values["days"]
        first, last = (0 * days + value_of(day, values) for day in (self.from_day, self.until_day))
        message = (
            "{name} runs from day {first:g} to day {last:g}, which must be in order, and lie from "
            "day 0 to days = {days:g}"
        ).replace("{name}", name.replace("{", "{{").replace("}", "}}"))
        shown = {"first": first, "last": last, "days": days}
        yield ~((first >= 0) & (first <= last) & (last <= days)), message, shown
        if isinstance(self.level, str):
            level = value_of(self.level, values)
            yield ~(abs(level) < math.inf), "an outcome's level comes to {x:g}", {"x": level}


def parts(model: Model, names: Iterable[str]) -> tuple[str, ...]:
    """The compartments that some names stand for, each once."""
    sums = ["infected", *model.sums]
    for name in names:
        if name not in sums:
            raise InputError(f"{name} is not a compartment; {suggest(name, sums)}")
    return model.parts(names)
