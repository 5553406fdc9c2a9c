"""A model under some values, in NumPy, to see what it will do before anything is solved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from operator import or_

import numpy as np

from models.declaration import Flow, Infection, Model, Rate, Transfer
from models.graphs import components, reached

Values = Mapping[str, np.ndarray]  # each [case]


@dataclass(frozen=True)
class Regimes:
    """`values` hold from day 0, and each of the `changes` from a later day on, in order."""

    model: Model
    values: Values
    changes: Sequence[Values] = ()

    def rate(self, rate: Rate) -> np.ndarray:
        """[regime, case]"""
        expr, zeros = self.model.at_rest(rate, 1), 0 * self.values["population"]
        return np.array([zeros + expr(each) for each in self._regimes])

    def acts(self, flow: Flow | Infection | Transfer) -> bool:
        varies = bool(self.model.states_in(flow))
        return varies or any(self.rate(rate).any() for rate in flow.rates.values())

    @cached_property
    def moves(self) -> list[Flow | Transfer]:
        """The flows that move anyone, other than by infection."""
        return [f for f in self.model.flows if not isinstance(f, Infection) and self.acts(f)]

    @cached_property
    def among_uninfected(self) -> list[Flow | Transfer]:
        return [f for f in self.moves if not {f.source, f.target} & {*self.model.infected}]

    @cached_property
    def seeds(self) -> dict[str, np.ndarray]:
        """The persons on day 0 in each compartment that is given any."""
        names = [name for name in self.model.compartments if name not in self.model.shares]
        return {name: x for name in names if (x := self.values[f"initial_{name}"]).any()}

    @cached_property
    def shares(self) -> dict[str, np.ndarray]:
        found = {name: self.rate(share)[0] for name, share in self.model.shares.items()}
        return {name: share / sum(found.values()) for name, share in found.items()}

    def strains(self) -> list[tuple[list[str], np.ndarray]]:
        """Each set of infected compartments whose infections go round, and its R [case] on day 0.

        With one such set or none, there is nothing to compare, and the list is empty.
        """
        infected = list(self.model.infected)
        links = [(f.source, f.target) for f in self.moves if isinstance(f, Flow)]
        infections = [f for f in self.model.flows if isinstance(f, Infection)]
        links += [(name, flow.target) for flow in infections for name in flow.by]
        links = [link for link in links if {*link} <= {*infected}]
        back = [(b, a) for a, b in links]
        sets: list[list[str]] = []
        for name in dict.fromkeys(flow.target for flow in infections):
            if not any(name in each for each in sets):
                ring = reached([name], links) & reached([name], back)
                sets.append([each for each in infected if each in ring])
        numbers = [(each, self._number(each)) for each in sets] if len(sets) > 1 else []
        spreading = [(each, number) for each, number in numbers if number.any()]
        return spreading if len(spreading) > 1 else []

    def subpopulations(self) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """Those that nobody enters or leaves: a name, the share as declared, and that on day 0."""
        found: list[tuple[str, np.ndarray, np.ndarray]] = []
        links = [(f.source, f.target) for f in self.model.flows if f.source and f.target]
        parts = components(self.shares, links)
        for group in self.model.groups:
            within = [part for part in parts if part <= {*group}]
            declared = np.array([sum(self.shares.get(x, 0) for x in part) for part in within])
            seeded = np.array(
                [0 * declared[0] + sum(self.seeds.get(x, 0) for x in p) for p in within]
            )
            whole = declared.sum(0)
            left = whole * self.values["population"] - sum(self.seeds.get(x, 0) for x in group)
            actual = seeded + left * declared / whole
            names = [next(x for x in self.shares if x in part) for part in within]
            found += zip(names, declared / whole, actual / actual.sum(0), strict=True)
        return found

    def slowest_exit(self) -> np.ndarray:
        """[case]: a rate that the infected cannot fall faster than, in the long run."""
        model, exits = self.model, []
        links = [(f.source, f.target) for f in self.moves]
        links += [(x, f.target) for f in model.flows if isinstance(f, Infection) for x in f.by]
        for name in reached([*self.seeds], links) & {*model.infected}:
            rates = [
                self.rate(f.rate) for f in self.moves if isinstance(f, Flow) and f.source == name
            ]
            exits.append(sum(rates, self.rate(0)).max(0) * model.stages.get(str(name), 1))
        return np.min(exits or self.rate(0), 0)

    @cached_property
    def _regimes(self) -> list[Values]:
        return list(accumulate(self.changes, or_, initial={**self.values}))

    def _number(self, names: list[str]) -> np.ndarray:
        """The spectral radius of F V⁻¹ among these compartments."""
        F, V = np.zeros((2, len(self.values["population"]), len(names), len(names)))
        for flow in self.model.flows:
            for name in {*flow.rates} & {*names}:
                rate, column = self.rate(flow.rates[name])[0], names.index(name)
                if isinstance(flow, Flow):
                    V[:, column, column] += rate
                if isinstance(flow, Flow) and flow.target in names:
                    V[:, names.index(flow.target), column] -= rate
                if isinstance(flow, Infection) and flow.target in names:
                    F[:, names.index(flow.target), column] += rate * self.shares.get(flow.source, 0)
        F, V = np.nan_to_num([F, V], posinf=0, neginf=0)
        return np.abs(np.linalg.eigvals(F @ np.linalg.pinv(V))).max(1)
