"""A declaration as numbered states, channels and terms: the form that every solver reads.

    flux of a channel = Σ over its terms of rate · x[reads]      (times x[source] for a contact)

A compartment with k Erlang stages becomes k states in a row, each left k times as fast. Where
people come and go, two more states follow the model's own: those who have gone, and the unborn.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from models.declaration import Flow, Infection, Model, Transfer
from models.expr import Expr, Number
from models.strata import Ration, Rationed


class Channel(NamedTuple):
    source: int
    target: int
    contact: bool


class Term(NamedTuple):
    channel: int
    reads: int
    rate: Expr
    factor: int
    input: int  # the row of β that scales it; one past the last row for none
    formula: Expr | None  # of the state or the time, by which the rate is multiplied
    name: str  # of its flow


class Move(NamedTuple):
    """A Transfer. Among a system's rates, these follow the terms."""

    source: int
    target: int
    rate: Expr  # persons a day
    input: int
    formula: Expr | None
    name: str
    ration: Ration | None


class Layout:
    def __init__(self, model: Model) -> None:
        self.model, self.inputs = model, model.inputs
        edges = [0, *accumulate(model.stages.get(name, 1) for name in model.compartments)]
        self.size = edges[-1] + (2 if model.is_open else 0)
        self.gone: int | None = edges[-1] if model.is_open else None
        self.unborn: int | None = edges[-1] + 1 if model.is_open else None
        self.spans = {
            name: range(*edge)
            for name, edge in zip(model.compartments, pairwise(edges), strict=True)
        }
        self.infected = self.states(model.infected)
        self.channels: list[Channel] = []
        made = [(each, flow) for flow in model.flows for each in self._add(flow)]
        self.terms = [each for each, _ in made if isinstance(each, Term)]
        self.transfers = _upstream_first([each for each, _ in made if isinstance(each, Move)])
        flows = {id(each): flow for each, flow in made}
        rates: list[Term | Move] = [*self.terms, *self.transfers]
        # For each rate, whether it passes the infection on.
        self.transmits = [model.transmits(flows[id(each)]) for each in rates]
        self.varies = any(x.formula for x in rates) or any(x.ration for x in self.transfers)
        # The ends of the rates whose formulas move the infected in proportion to their number.
        self.driven: dict[int, tuple[int, int]] = {}
        for i, each in enumerate(rates):
            ends = self.channels[each.channel] if isinstance(each, Term) else each
            moves = isinstance(each, Move) and not {*ends[:2]}.isdisjoint(self.infected)
            infects = self.transmits[i] and not isinstance(flows[id(each)], Infection)
            if each.formula and (moves or infects) and model.responds(flows[id(each)]):
                self.driven[i] = ends.source, ends.target

    def states(self, compartments: Iterable[str]) -> list[int]:
        return [i for name in dict.fromkeys(compartments) for i in self.spans[name]]

    def named(self, names: Iterable[str]) -> list[int]:
        """The states of what a formula names."""
        return self.states(self.model.parts(names))

    @property
    def outside(self) -> list[int]:
        return [state for state in (self.gone, self.unborn) if state is not None]

    @property
    def links(self) -> list[tuple[int, int]]:
        """The source and target of each channel, and then of each transfer."""
        return [each[:2] for each in self.channels] + [each[:2] for each in self.transfers]

    @property
    def jumps(self) -> list[tuple[int, int]]:
        """The source and target of all that events may move."""
        return [link for ends in self.model.jumps for link in self.at_once(*ends)]

    def at_once(self, source: str | None, target: str | None) -> list[tuple[int, int]]:
        """The links by which people leave every stage of a compartment, for another's first."""
        first = self.outside[0] if target is None else self.spans[target][0]
        return [(x, first) for x in (self.outside[1:] if source is None else self.spans[source])]

    def _add(self, flow: Flow | Infection | Transfer) -> Iterator[Term | Move]:
        source = self.outside[1:] if flow.source is None else self.spans[flow.source]
        target = self.outside[0] if flow.target is None else self.spans[flow.target][0]
        row = self.inputs.index(flow.input) if flow.input else len(self.inputs)
        rates = {name: _apart(self.model.expr(rate)) for name, rate in flow.rates.items()}
        if isinstance(flow, Transfer):
            (rate, formula), ration = (
                rates[flow.source],
                flow.ration if isinstance(flow, Rationed) else None,
            )
            yield Move(source[0], target, rate, row, formula, flow.name, ration)
            return
        contact = isinstance(flow, Infection)
        for stage, onward in pairwise([*source, target]):
            for name, (rate, formula) in rates.items():
                for reads in self.spans[name] if contact else [stage]:
                    factor = 1 if contact else len(source)
                    yield Term(len(self.channels), reads, rate, factor, row, formula, flow.name)
            self.channels.append(Channel(stage, target if contact else onward, contact))


def _apart(rate: Expr) -> tuple[Expr, Expr | None]:
    """A steady rate, and the formula that multiplies it, if there is one."""
    if not rate.states:
        return rate, None
    factor, formula = rate.factored()
    return Number(1.0).times(factor), formula


def _upstream_first(transfers: list[Move]) -> list[Move]:
    """Grouped by source. An empty source passes on what arrives, so what feeds it comes first."""
    if not transfers:
        return []
    fed = {each.target for each in transfers}
    source = next((each for each in transfers if each.source not in fed), transfers[0]).source
    rest = _upstream_first([each for each in transfers if each.source != source])
    return [each for each in transfers if each.source == source] + rest


def layout_of(model: Model) -> Layout:
    """The same layout for the same model, so that all that derives from it is made once."""
    return _layout(_Same(model))


@dataclass(frozen=True, eq=False)
class _Same:
    model: Model

    def __hash__(self) -> int:
        return id(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.model is self.model


@lru_cache(32)
def _layout(key: _Same) -> Layout:
    return Layout(key.model)
