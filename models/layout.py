"""A declaration as numbered states, channels and terms: the form that every solver reads.

    flux of a channel = Σ over its terms of rate · x[reads]      (times x[source] for a contact)

A compartment with k Erlang stages becomes k states in a row, each left k times as fast.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from models.declaration import Infection, Model, Transfer
from models.expr import Expr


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


class Move(NamedTuple):
    """A Transfer. Among a system's rates, these follow the terms."""

    source: int
    target: int
    rate: Expr  # persons a day
    input: int


class Layout:
    def __init__(self, model: Model) -> None:
        self.model, self.inputs = model, model.inputs
        edges = [0, *accumulate(model.stages.get(name, 1) for name in model.compartments)]
        self.size = edges[-1]
        self.spans = {
            name: range(*edge)
            for name, edge in zip(model.compartments, pairwise(edges), strict=True)
        }
        self.infected = self.states(model.infected)
        self.channels: list[Channel] = []
        self.terms: list[Term] = []
        transfers = []
        for flow in model.flows:
            source, target = self.spans[flow.source], self.spans[flow.target]
            row = self.inputs.index(flow.input) if flow.input else len(self.inputs)
            rates = {name: model.expr(rate) for name, rate in flow.rates.items()}
            if isinstance(flow, Transfer):
                transfers.append(Move(source[0], target[0], rates[flow.source], row))
            elif isinstance(flow, Infection):
                by = [(i, rate) for name, rate in rates.items() for i in self.spans[name]]
                for stage in source:
                    self._add(Channel(stage, target[0], True), by, 1, row)
            else:
                for stage, onward in pairwise([*source, target[0]]):
                    by = [(stage, rates[flow.source])]
                    self._add(Channel(stage, onward, False), by, len(source), row)
        self.transfers = _upstream_first(transfers)

    def states(self, compartments: Iterable[str]) -> list[int]:
        return [i for name in dict.fromkeys(compartments) for i in self.spans[name]]

    @property
    def links(self) -> list[tuple[int, int]]:
        """The source and target of each channel, and then of each transfer."""
        return [each[:2] for each in self.channels] + [each[:2] for each in self.transfers]

    def _add(self, channel: Channel, by: list[tuple[int, Expr]], factor: int, row: int) -> None:
        self.terms += [Term(len(self.channels), reads, rate, factor, row) for reads, rate in by]
        self.channels.append(channel)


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
