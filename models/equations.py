"""A model's differential equations, as a short program over functions of time.

Each such function is a row. The first rows are the states, and each operation makes one more. Every
operation has a recurrence for its Taylor series, so an engine that knows these four can solve
anything that is written with them, and knows nothing of seasons, transfers or tracers.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from models.auxiliary import YEAR, AuxiliaryStates
from models.expr import Opaque, on_arrays, parse

# Who leaves a source is drawn from those in it and those who arrive in this many days, so that a
# tracer's share of a source that runs empty is never 0 / 0.
MINGLING = 1e-4
OVERSHOOT = 1e-15  # a step ends this far past a discontinuity, lest rounding leave it short


class Part(NamedTuple):
    row: int
    factor: float = 1.0
    rate: int | None = None  # times this one of the system's rates, as β scales it


@dataclass(frozen=True)
class Sum:
    parts: tuple[Part, ...]

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(part.row for part in self.parts)


@dataclass(frozen=True)
class Product:
    rows: tuple[int, int]


@dataclass(frozen=True)
class Quotient:
    rows: tuple[int, int]


@dataclass(frozen=True)
class Choice:
    """The first row if, at the start of the step, the last two are at most 0; else the second."""

    rows: tuple[int, int, int, int]


Operation = Sum | Product | Quotient | Choice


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


@lru_cache(64)
def equations_of(auxiliary: AuxiliaryStates) -> Equations:
    return _Writer(auxiliary).equations()


Linear = tuple[Part, ...]  # a sum that has no row of its own yet


class Program:
    """Writes operations, and is the back end that turns formulas into them.

    Their rows follow those of the `states`, of which the row `one` may hold the constant 1.
    """

    def __init__(self, states: int, one: int | None) -> None:
        self.states, self.one = states, one
        self.operations: list[Operation] = []

    def write(self, formula: str, **rows: int) -> int:
        """The row of a formula whose names stand for rows."""
        values = {name: (Part(row),) for name, row in rows.items()}
        return self._row(parse(formula)(values, self))

    def add(self, operation: Operation) -> int:
        self.operations.append(operation)
        return self.states + len(self.operations) - 1

    def sum(self, parts: Iterable[Part]) -> int:
        return self.add(Sum(tuple(parts)))

    def __call__(self, operation: str | Opaque, arguments: Sequence[Any]) -> Linear | float:
        if not any(isinstance(each, tuple) for each in arguments):
            return float(on_arrays(operation, arguments))
        call: list[Any] = [operation, *arguments]
        match call:
            case "positive", a:
                return a
            case "negative", a:
                return _scaled(a, -1.0)
            case "add", a, b:
                return self._linear(a) + self._linear(b)
            case "subtract", a, b:
                return self._linear(a) + _scaled(self._linear(b), -1.0)
            case ("multiply", float(factor), a) | ("multiply", a, float(factor)):
                return _scaled(a, factor)
            case "multiply", a, b:
                return (Part(self.add(Product((self._row(a), self._row(b))))),)
            case "divide", a, b:
                return (Part(self.add(Quotient((self._row(a), self._row(b))))),)
        raise ValueError(f"{operation} cannot be taken of what changes with time")

    def _linear(self, value: Linear | float) -> Linear:
        if isinstance(value, tuple):
            return value
        assert self.one is not None
        return (Part(self.one, value),)

    def _row(self, value: Linear | float) -> int:
        match self._linear(value):
            case [Part(row, 1.0, None)]:
                return row
            case parts:
                return self.sum(parts)


def _scaled(parts: Iterable[Part], factor: float) -> Linear:
    return tuple(part._replace(factor=factor * part.factor) for part in parts)


class _Writer(Program):
    def __init__(self, auxiliary: AuxiliaryStates) -> None:
        super().__init__(auxiliary.size, auxiliary.one)
        self.auxiliary, self.layout = auxiliary, auxiliary.layout
        self.gains: dict[int, list[Part]] = defaultdict(list)
        self.losses: dict[int, list[Part]] = defaultdict(list)
        self.discontinuities: list[int] = []
        self.empty: dict[int, tuple[int, int]] = {}  # a state holds still while these are ≤ 0

    def equations(self) -> Equations:
        auxiliary, layout = self.auxiliary, self.layout
        if auxiliary.season:
            cosine, sine = auxiliary.season
            self.losses[cosine] = [Part(sine, 2 * math.pi / YEAR)]
            self.gains[sine] = [Part(cosine, 2 * math.pi / YEAR)]
        self._channels()
        numbered = enumerate(layout.transfers, len(layout.terms))
        for source, group in groupby(numbered, lambda each: each[1].source):
            self._transfers(source, {rate: move.target for rate, move in group})
        slopes = tuple(self._slope(state) for state in range(auxiliary.size))
        return Equations(
            tuple(self.operations),
            slopes,
            layout.size + len(auxiliary.tracers),
            auxiliary.controlled,
            tuple(layout.infected),
            (*(each.input for each in layout.terms), *(each.input for each in layout.transfers)),
            tuple(self.discontinuities),
            tuple(dict.fromkeys(move.source for move in layout.transfers)),
        )

    def _channels(self) -> None:
        forces: dict[tuple[int, int], list[Part]] = defaultdict(list)
        for rate, term in enumerate(self.layout.terms):
            source, target, contact = self.layout.channels[term.channel]
            if contact:  # channels with the same ends, as of several settings, share one product
                forces[source, target].append(Part(term.reads, rate=rate))
            else:
                self._move(source, target, lambda row, rate=rate: Part(row, rate=rate))
        for (source, target), parts in forces.items():
            force = self.sum(parts)
            if self.auxiliary.season:
                force = self.write(
                    "force + swing * force", force=force, swing=self.auxiliary.season[0]
                )
            self._move(source, target, lambda row, by=force: Part(self.add(Product((row, by)))))

    def _transfers(self, source: int, targets: dict[int, int]) -> None:
        """In full while the source has any. Once it is empty, they share out what arrives."""
        one, tracer = self.one, self.auxiliary.tracers.get(source)
        assert one is not None

        def either(when_empty: int, otherwise: int) -> int:
            return self.add(Choice((when_empty, otherwise, *empty)))

        wanted = self.sum(Part(one, rate=rate) for rate in targets)
        arriving = self.sum(self.gains[source])
        surplus = self.write("arriving - wanted", arriving=arriving, wanted=wanted)
        spare = self.write("wanted - arriving", arriving=arriving, wanted=wanted)
        empty = self.empty[source] = source, surplus
        self.discontinuities += [source, either(spare, one)]
        # Where nobody is wanted there is nothing to share out, and 1 keeps 0 / 0 away.
        divisor = self.add(Choice((one, wanted, wanted, wanted)))
        met = {source: self.write("a / b", a=either(arriving, one), b=either(divisor, one))}
        if tracer is not None:
            traced = self.sum(self.gains[tracer])
            part, pool = (
                self.write(f"there + {MINGLING} * coming", there=there, coming=coming)
                for there, coming in ((tracer, traced), (source, arriving))
            )
            met[tracer] = self.write("a / b", a=either(traced, part), b=either(divisor, pool))
            self.empty[tracer] = empty
        for rate, target in targets.items():
            self._move(source, target, lambda row, rate=rate: Part(met[row], rate=rate))

    def _move(self, source: int, target: int, flux_from: Callable[..., Part]) -> None:
        """Add to the gains and losses. `flux_from` gives the flux of the source, or its tracer."""
        auxiliary, flux = self.auxiliary, flux_from(source)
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
        parts = *self.gains[state], *_scaled(self.losses[state], -1.0)
        if state in self.empty:  # exactly 0, which gains less losses are only up to rounding
            parts = (Part(self.add(Choice((self.sum([]), self.sum(parts), *self.empty[state])))),)
        return Sum(parts)
