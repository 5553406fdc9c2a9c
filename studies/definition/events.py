"""[[events]]: people who move at an instant, as in a campaign of vaccination."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from models import Model
from models.expr import Expr, Name
from policies.declaration import MAX_DAYS, Fault, Parameter, Values
from sensitivity.errors import InputError, within
from studies.definition.fields import (
    Amount,
    Changing,
    Names,
    Section,
    parameters_in,
    range_faults,
    value_of,
)
from studies.definition.measures import parts
from studies.definition.readings import Reading

MAX_EVENTS, MAX_REPEATS = 200, 20_000
KINDS = {
    "day": Parameter("day of the event", None, -MAX_DAYS, MAX_DAYS),
    "every": Parameter("time between events (days)", None, 0.01, 1e9),
    "share": Parameter("share that an event moves", None, 0, 1),
    "persons": Parameter("persons that an event moves"),
}


class EventEntry(Section):
    day: Amount
    """when it first happens"""
    every: Amount | None = None
    """the days after which it happens again; by default it never does"""
    sources: Annotated[Names, Field(alias="from")] = []
    """the compartments that people leave; with none, they are new"""
    to: str | None = None
    """the compartment that they enter; with none, they are gone"""
    share: Changing | None = None
    """the share of each source that moves; with no source, of the population"""
    persons: Changing | None = None
    """how many move in all, as far as the sources have any"""


class Move(NamedTuple):
    source: str | None
    target: str | None
    stratum: str


@dataclass(frozen=True)
class Event:
    sources: tuple[str, ...]  # as they were written, like the target
    target: str | None
    day: float | str
    every: float | str | None
    kind: str  # "share" or "persons"
    amount: Reading
    moves: tuple[Move, ...]  # between single compartments

    @classmethod
    def of(cls, entry: EventEntry, model: Model, stated: Collection[str]) -> "Event":
        if (entry.share is None) == (entry.persons is None):
            raise InputError("needs exactly one of share and persons")
        if not (entry.sources or entry.to):
            raise InputError("needs from, to or both")
        kind = "persons" if entry.share is None else "share"
        with within(kind):
            amount = Reading.of(getattr(entry, kind), model, stated)
            if any(each.kind == "incidence" for each in amount.expr.states):
                raise InputError("reads incidence, which an event cannot; use prevalence")
        moves = tuple(_moves(model, entry))
        event = cls(tuple(entry.sources), entry.to, entry.day, entry.every, kind, amount, moves)
        own = {f"{name}_{x.stratum}" for name in amount.expr.names for x in moves} & {*stated}
        if kind == "persons" and (own := own & {*model.follows}):
            raise InputError(
                f"persons are a number in all, so {min(own)} would be ignored; give each stratum "
                "an event, with a name that is not the model's"
            )
        for key, value in event._numbers:
            if isinstance(value, float) and not KINDS[key].allows(value):
                raise InputError(f"{key} is {value:g}; {KINDS[key].advice}")
        if isinstance(entry.day, float) and entry.day < 0 and entry.every is None:
            raise InputError("comes before day 0; put those people in the initial_ values instead")
        return event

    @property
    def parameters(self) -> dict[str, Parameter]:
        found = parameters_in(self.day, KINDS["day"]) | parameters_in(self.every, KINDS["every"])
        return found | self.amount.parameters(KINDS[self.kind])

    @property
    def _numbers(self) -> list[tuple[str, float | str | None]]:
        steady = not (self.amount.expr.names or self.amount.expr.states)
        amount = float(self.amount.expr({})) if steady else None
        return [("day", self.day), ("every", self.every), (self.kind, amount)]

    def imports(self, model: Model) -> bool:
        return all(b in model.infected and a not in model.infected for a, b, _ in self.moves)

    def is_linear(self, model: Model) -> bool:
        """Whether reproduction numbers can follow it. They pass over imports."""
        if self.imports(model):
            return True
        if self.amount.expr.states:
            return False
        if self.every is None or self.kind == "share" or not self.sources:
            return True
        source = self.moves[0].source or ""
        alone = len(self.moves) == model.stages.get(source, 1) == 1
        return alone and source not in model.infected

    def timing(self, values: Values) -> tuple[Any, Any]:
        """Its first day, and the days between, which are infinite if it happens once."""
        every = math.inf if self.every is None else value_of(self.every, values)
        return value_of(self.day, values), every

    def amounts(self, model: Model) -> list[Expr]:
        """For each move, or in all. A stratum has its own share, or its part of the newcomers."""
        expr, strata = self.amount.expr, getattr(model, "strata", {})
        if self.kind == "persons" and self.sources:
            return [expr]
        found = []
        for _, _, stratum in self.moves:
            names = {x: f"{x}_{stratum}" for x in expr.names if self.kind == "share"}
            own = expr.substitute({k: Name(x) for k, x in names.items() if x in model.follows})
            found.append(
                own if self.sources or len(self.moves) == 1 else own.times(strata[stratum])
            )
        return found

    def faults(self, number: int, values: Values) -> Iterator[Fault]:
        for key, entry in ("day", self.day), ("every", self.every):
            yield from range_faults(f"{key} of event {number}", KINDS[key], entry, values)
        zeros, kind = 0 * values["days"], KINDS[self.kind]
        if not self.amount.expr.states:
            amount = zeros + self.amount.expr(values)
            message = f"the {self.kind} of event {number} comes to {{x:g}}; {kind.advice}"
            yield ~kind.allows(amount), message, {"x": amount}
        message = f"event {number} is over the limit of {MAX_REPEATS:,} times; raise every"
        yield values["days"] > MAX_REPEATS * self.timing(values)[1], message, {}


def _moves(model: Model, entry: EventEntry) -> Iterator[Move]:
    """People stay in their stratum, unless the target names another."""
    bare = getattr(model, "base", model).compartments
    stratum = {f"{name}_{x}": x for name in bare for x in getattr(model, "strata", ())}
    if entry.to == "infected" and entry.to not in model.sums:
        raise InputError("to must be one compartment; name it")
    targets = parts(model, [entry.to]) if entry.to else [None]
    if not entry.sources:
        yield from (Move(None, name, stratum.get(name or "", "")) for name in targets)
    for source in parts(model, entry.sources):
        own = stratum.get(source, "")
        target = next((x for x in targets if x and stratum.get(x) == own), targets[0])
        if source == target:
            raise InputError(f"leads from {source} to itself; take it out of from")
        if target and (source in model.not_people) != (target in model.not_people):
            raise InputError(f"{source} → {target} joins people to what is in not_people")
        yield Move(source, target, own)
