"""A declaration as numbered states, channels and terms: the form that every solver reads.

    flux of a channel = Σ over its terms of rate · x[reads]      (times x[source] for a contact)

A compartment with k Erlang stages becomes k states in a row, each left k times as fast.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import NamedTuple

from models.declaration import Infection, Model, Rate


class Channel(NamedTuple):
    source: int
    target: int
    contact: bool


class Term(NamedTuple):
    channel: int
    reads: int
    rate: Rate
    factor: int
    input: int  # the row of β that scales it; one past the last row for none


class Layout:
    def __init__(self, model: Model) -> None:
        self.model = model
        edges = [0, *accumulate(model.stages.get(name, 1) for name in model.compartments)]
        self.size = edges[-1]
        self.spans = {
            name: range(*edge)
            for name, edge in zip(model.compartments, pairwise(edges), strict=True)
        }
        self.infected = self.states(model.infected)
        self.channels: list[Channel] = []
        self.terms: list[Term] = []
        for flow in model.flows:
            source, target = self.spans[flow.source], self.spans[flow.target]
            row = model.inputs.index(flow.input) if flow.input else len(model.inputs)
            if isinstance(flow, Infection):
                by = [(i, rate) for name, rate in flow.by.items() for i in self.spans[name]]
                for stage in source:
                    self._add(Channel(stage, target[0], True), by, 1, row)
            else:
                for stage, onward in pairwise([*source, target[0]]):
                    self._add(Channel(stage, onward, False), [(stage, flow.rate)], len(source), row)

    def states(self, compartments: Iterable[str]) -> list[int]:
        return [i for name in dict.fromkeys(compartments) for i in self.spans[name]]

    def _add(self, channel: Channel, by: list[tuple[int, Rate]], factor: int, row: int) -> None:
        self.terms += [Term(len(self.channels), reads, rate, factor, row) for reads, rate in by]
        self.channels.append(channel)
