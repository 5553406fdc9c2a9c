"""A model's differential equations, as a program over functions of time."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

from models.auxiliary import YEAR, AuxiliaryStates
from models.expr import Call, Expr, Name, Number, State
from models.layout import Move
from models.program import (
    INFINITE,
    Choice,
    Linear,
    Operation,
    Part,
    Product,
    Program,
    Quotient,
    Sum,
    scaled,
)

# Who leaves a source is drawn from those in it and those who arrive in this many days, so that a
# tracer's share of a source that runs empty is never 0 / 0.
MINGLING = 1e-4
OVERSHOOT = 1e-15  # a step ends this far past a discontinuity, lest rounding leave it short
LATE = 1e-8  # days: and this much later at a kink, whose formula may be of any size
LENIENCE = 1e-4  # of its terms: a difference that is negative by less may be the solver's error
NOBODY = 1e-100  # added to a divisor that may be 0, where there is then nothing to share out


class Guard(NamedTuple):
    """A case fails where the row is below `least` or is not finite."""

    row: int
    least: float
    reason: str


@dataclass(frozen=True)
class Equations:
    operations: tuple[Operation, ...]
    slopes: tuple[Sum, ...]  # of each state
    amounts: int  # the first so many states are of people, and so never below 0
    controlled: int  # the first so many states set the step
    infected: tuple[int, ...]
    inputs: tuple[int, ...]  # for each rate, the row of β that scales it, if there is such a row
    discontinuities: tuple[int, ...]  # rows that change a Choice when they fall to 0
    sources: tuple[int, ...]  # states that may run empty, and then stay at 0
    constants: tuple[Expr, ...]  # the steady parts of formulas, which are the last of the rates
    kinks: tuple[int, ...]  # the discontinuities of formulas
    checked: tuple[int, ...]  # rows that set the step too
    guards: tuple[Guard, ...]
    # A rate and a row: what a term's rate is multiplied by, or what a transfer would move.
    varying: tuple[tuple[int, int], ...]
    passing: tuple[int, ...]  # rows of the supply that goes to those who pass through empty strata
    readings: tuple[int, ...]


@lru_cache(64)
def equations_of(auxiliary: AuxiliaryStates) -> Equations:
    return _Writer(auxiliary).equations()


class _Writer(Program):
    """A flux may read others, so each is written when it is first needed."""

    def __init__(self, auxiliary: AuxiliaryStates) -> None:
        self.auxiliary, self.layout = auxiliary, auxiliary.layout
        super().__init__(auxiliary.size, auxiliary.one, len(self.layout.transmits))
        self.gains: dict[int, list[Part]] = defaultdict(list)
        self.losses: dict[int, list[Part]] = defaultdict(list)
        self.discontinuities: list[int] = []
        self.empty: dict[int, tuple[int, int]] = {}  # a state holds still while these are ≤ 0
        self.fluxes: list[tuple[int, int, Part]] = []
        self.guards: dict[int, Guard] = {}
        self.varying: dict[int, int] = {}
        self.passing: list[int] = []
        self.values: dict[State, Linear] = {}
        self.waiting: dict[Hashable, tuple[Callable[[Any], None], list[int]]] = {}
        self.entering: dict[int, list[tuple[int, Hashable]]] = defaultdict(list)

    def equations(self) -> Equations:
        auxiliary, layout = self.auxiliary, self.layout
        if auxiliary.season:
            cosine, sine = auxiliary.season
            self.losses[cosine] = [Part(sine, 2 * math.pi / YEAR)]
            self.gains[sine] = [Part(cosine, 2 * math.pi / YEAR)]
        if auxiliary.clock is not None:
            self.gains[auxiliary.clock] = [Part(self.row(1.0))]
        self._plan()
        for key in list(self.waiting):
            self._finish(key)
        readings = [self._reading(each) for each in auxiliary.readings]
        for reading, total in auxiliary.totals.items():
            self.gains[total] = [Part(readings[auxiliary.readings.index(reading)])]
        slopes = tuple(self._slope(state) for state in range(auxiliary.size))
        inputs = [each.input for each in layout.terms] + [each.input for each in layout.transfers]
        return Equations(
            tuple(self.operations),
            slopes,
            layout.size + len(auxiliary.tracers),
            auxiliary.controlled,
            tuple(layout.infected),
            (*inputs, *[len(layout.inputs)] * len(self.constants)),
            tuple(self.discontinuities),
            tuple({move.source: 0 for move in layout.transfers if move.source != layout.unborn}),
            tuple(self.constants),
            tuple(self.kinks),
            tuple(self.checked),
            tuple(self.guards.values()),
            tuple(self.varying.items()),
            tuple(self.passing),
            tuple(readings),
        )

    def _plan(self) -> None:
        layout = self.layout

        def note(write: Callable[[Any], None], key: Hashable, rate: int, link: Any) -> None:
            self.waiting.setdefault((write, key), (write, []))[1].append(rate)
            self.entering[link.target].append((link.source, (write, key)))

        channels = [(rate, layout.channels[term.channel]) for rate, term in enumerate(layout.terms)]
        for rate, channel in sorted(channels, key=lambda each: each[1].contact):
            if channel.contact:  # those with the same ends, as of several settings, share a product
                note(self._infection, channel, rate, channel)
            else:
                note(self._flow, rate, rate, channel)
        for rate, move in enumerate(layout.transfers, len(layout.terms)):
            if move.source == layout.unborn:
                note(self._births, rate, rate, move)
            else:
                note(self._transfers, move.source, rate, move)

    def _finish(self, key: Hashable) -> None:
        if key in self.waiting:
            write, rates = self.waiting.pop(key)
            write(rates)

    def _arrivals(self, states: Sequence[int]) -> Linear:
        for source, key in (each for state in states for each in self.entering[state]):
            if source not in states:
                self._finish(key)
        return tuple(flux for a, b, flux in self.fluxes if b in states and a not in states)

    # Flows

    def _flow(self, rates: list[int]) -> None:
        [rate] = rates
        term = self.layout.terms[rate]
        source, target, _ = self.layout.channels[term.channel]
        if not term.formula:
            self._move(source, target, lambda row: Part(row, rate=rate))
            return
        by = self.varying[rate] = self._in_season(self._rate(term.formula, term.name), rate)
        self._move(source, target, lambda row: Part(self.add(Product((row, by))), rate=rate))

    def _infection(self, rates: list[int]) -> None:
        terms = self.layout.terms
        parts: dict[int | None, list[Part]] = defaultdict(list)
        for rate, term in ((rate, terms[rate]) for rate in rates):
            if term.formula:
                self.varying[rate] = self._rate(term.formula, term.name)
            parts[self.varying.get(rate)].append(Part(term.reads, rate=rate))
        forces = parts.pop(None, [])
        forces += [Part(self.add(Product((by, self.sum(each))))) for by, each in parts.items()]  # type: ignore[arg-type]
        force = self._in_season(self.row(tuple(forces)) if parts else self.sum(forces), rates[0])
        source, target, _ = self.layout.channels[terms[rates[0]].channel]
        self._move(source, target, lambda row: Part(self.add(Product((row, force)))))

    def _in_season(self, force: int, rate: int) -> int:
        if not (self.auxiliary.season and self.layout.transmits[rate]):
            return force
        return self.write("force + swing * force", force=force, swing=self.auxiliary.season[0])

    # Transfers

    def _births(self, rates: list[int]) -> None:
        [rate] = rates
        move, born = self._transfer(rate), self._wanted(rate)
        self._move(move.source, move.target, lambda _: born)

    def _transfers(self, rates: list[int]) -> None:
        """In full while the source has any. Once it is empty, they share out what arrives."""
        source = self._transfer(rates[0]).source
        one, tracer = self.row(1.0), self.auxiliary.tracers.get(source)

        def either(when_empty: int, otherwise: int) -> int:
            return self.add(Choice((when_empty, otherwise, *empty)))

        each = {rate: self._wanted(rate) for rate in rates}
        wanted, arriving = self.sum(each.values()), self.sum(self._arrivals([source]))
        surplus = self.write("arriving - wanted", arriving=arriving, wanted=wanted)
        spare = self.write("wanted - arriving", arriving=arriving, wanted=wanted)
        empty = self.empty[source] = source, surplus
        self.discontinuities += [source, either(spare, one)]
        steady = self.varying.keys().isdisjoint(rates)
        # Where nobody is wanted there is nothing to share out, and 1 keeps 0 / 0 away.
        if steady:
            divisor = self.add(Choice((one, wanted, wanted, wanted)))
        else:
            divisor = self.write(f"wanted + {NOBODY}", wanted=wanted)

        def share(when_empty: int, a: int, b: int) -> int:
            a, b = either(when_empty, a), either(divisor, b)
            return self.add(Quotient((a, b))) if steady else self.write("a / b", a=a, b=b)

        met = {source: share(arriving, one, one)} if steady or len(rates) > 1 else {}
        if tracer is not None:
            traced = self.sum(self.gains[tracer])
            part, pool = (
                self.write(f"there + {MINGLING} * coming", there=there, coming=coming)
                for there, coming in ((tracer, traced), (source, arriving))
            )
            met[tracer] = share(
                traced, part, pool if steady else self.write(f"x + {NOBODY}", x=pool)
            )
            self.empty[tracer] = empty

        def flux(rate: int, row: int) -> Part:
            if steady:
                return Part(met[row], rate=rate)
            if len(rates) == 1:  # exact even where the wanted and the arriving both start at 0
                return Part(
                    either(arriving, wanted) if row == source else either(traced, own(rate, row))
                )
            return Part(own(rate, row))

        def own(rate: int, row: int) -> int:
            return self.add(Product((met[row], self.row((each[rate],)))))

        for rate in rates:
            self._move(source, self._transfer(rate).target, partial(flux, rate))

    def _transfer(self, rate: int) -> Move:
        return self.layout.transfers[rate - len(self.layout.terms)]

    def _wanted(self, rate: int) -> Part:
        move = self._transfer(rate)
        by = self._in_season(self._rate(move.formula, move.name), rate) if move.formula else None
        wanted = Part(self.row(1.0) if by is None else by, rate=rate)
        if not (move.formula or move.ration):
            return wanted
        row = self.varying[rate] = self._ration(move, wanted) if move.ration else self.sum([wanted])
        self.checked[row] = None
        return Part(row)

    def _ration(self, move: Move, supply: Part) -> int:
        """What a stratum is offered: nothing, until all of a lower rank are empty.

        An empty stratum takes as many as arrive in it. Those of one rank share by their sizes.
        """
        own, one, none = move.ration, self.row(1.0), self.row(())
        assert own
        ahead, passing, sharing = [], [], [Part(one, own.share)]
        for other in self.layout.transfers:
            if other.ration and other.ration.supply == own.supply and other is not move:
                ranks, there = (other.ration.rank, own.rank), other.source
                before, tied, served = (
                    self.constant(Call(x, ranks)) for x in ("less", "isclose", "less_equal")
                )
                holds = self._once(Choice((none, one, there, there)))
                ahead.append(Part(holds, rate=before))
                sharing.append(Part(holds, other.ration.share, tied))
                if arriving := self._arrivals([there]):
                    passes = self._once(Choice((self.row(arriving), none, there, there)))
                    passing.append(Part(passes, rate=served))
                    filling = Choice((self.row((Part(there, -1.0),)), one, there, there))
                    self.kinks[self._once(filling)] = None
        left: Any = (supply,)
        if passing:
            self.passing.append(passed := self.sum(passing))
            left = self("maximum", [(supply, Part(passed, -1.0)), 0.0])
        offered = self.add(Quotient((self.row(scaled(left, own.share)), self.sum(sharing))))
        waits = self.sum(ahead)
        return self.add(Choice((offered, none, waits, waits)))

    # Formulas

    def _rate(self, formula: Expr, name: str) -> int:
        row = self.row(self._value(formula))
        guarded = self.row(self._value(_lenient(formula)))
        if _may_turn_negative(formula):
            self.end_steps_at(guarded)
        reason = (
            f"the formula of {name} turns negative or is not a finite number; put it in "
            "max(0, ...), and keep its divisors, roots and logarithms away from 0"
        )
        self.guards.setdefault(guarded, Guard(guarded, 0.0, reason))
        return row

    def _reading(self, formula: Expr) -> int:
        row = self.sum([Part(self.row(self._value(formula)))])
        reason = (
            "a formula of the state, in an outcome or in what the policy watches, is not a finite "
            "number; keep its divisors, roots and logarithms away from 0"
        )
        self.guards[row], self.checked[row] = Guard(row, -INFINITE, reason), None
        return row

    def _value(self, formula: Expr) -> Any:
        for state in formula.states:
            if state not in self.values:
                self.values[state] = self._state(state)
        steady: dict[Any, Any] = {name: Name(name) for name in formula.names}
        return formula(steady | self.values, self)

    def _state(self, state: State) -> Linear:
        if state.kind == "time":
            assert self.auxiliary.clock is not None
            return (Part(self.auxiliary.clock),)
        states = self.layout.named(state.compartments)
        if state.kind == "incidence":
            share = self._arrivals(states)
        elif state.kind == "entered":
            share = (Part(self.auxiliary.counters[frozenset(states)]),)
        else:
            share = tuple(map(Part, states))
        return (Part(self.row(share), rate=self.constant(Name("population"))),)

    # The books

    def _move(self, source: int, target: int, flux_from: Callable[..., Part]) -> None:
        """Add to the gains and losses. `flux_from` gives the flux of the source, or its tracer."""
        auxiliary, flux = self.auxiliary, flux_from(source)
        self.fluxes.append((source, target, flux))
        if source != self.layout.unborn:
            self.losses[source].append(flux)
        self.gains[target].append(flux)
        for states, counter in auxiliary.counters.items():
            if target in states and source not in states:
                self.gains[counter].append(flux)
        if source in auxiliary.tracers:
            flux = flux_from(auxiliary.tracers[source])
            self.losses[auxiliary.tracers[source]].append(flux)
        if target in auxiliary.tracers and (
            source in auxiliary.tracers or source in auxiliary.marked
        ):
            self.gains[auxiliary.tracers[target]].append(flux)

    def _slope(self, state: int) -> Sum:
        parts: Iterable[Part] = *self.gains[state], *scaled(self.losses[state], -1.0)
        if state in self.empty:  # exactly 0, which gains less losses are only up to rounding
            parts = (Part(self.add(Choice((self.sum([]), self.sum(parts), *self.empty[state])))),)
        return Sum(tuple(parts))


def _may_turn_negative(formula: Expr) -> bool:
    """In the course of a step. What is steady shows its sign when the step begins."""
    if not (formula.states and isinstance(formula, Call)):
        return False
    if formula.operation in ("subtract", "negative", "log", "sin", "cos"):
        return True
    if formula.operation in ("abs", "exp", "sqrt"):
        return False
    test = all if formula.operation == "maximum" else any
    return test(map(_may_turn_negative, formula.arguments))


def _lenient(formula: Expr) -> Expr:
    """A little more, where it is a difference that may tend to 0."""
    match formula:
        case Call("subtract", (a, b)) if formula.states:
            return Call("subtract", (_lenient(a), Call("multiply", (Number(1 - LENIENCE), b))))
        case Call("add" | "multiply" | "minimum" as operation, arguments):
            return Call(operation, tuple(map(_lenient, arguments)))
        case Call("divide", (a, b)):
            return Call("divide", (_lenient(a), b))
    return formula
