"""States that a solver carries beside the model's own, and that nobody is in.

    the model's | tracers | the season's cosine and sine | the constant 1 | counters

A counter adds up arrivals. A tracer is the part of a state that has been infected before. It is
needed only where such people mix with others, as in S when immunity wanes.
"""

from functools import lru_cache

from models.graphs import reached
from models.layout import Layout

YEAR = 365.0


class AuxiliaryStates:
    def __init__(
        self, layout: Layout, counted: tuple[frozenset[int], ...], traced: bool, seasonal: bool
    ) -> None:
        self.layout, self.size = layout, layout.size
        self.marked, mixed = infection_history(layout)
        self.tracers = {state: self._add() for state in sorted(mixed)} if traced else {}
        self.season = (self._add(), self._add()) if seasonal else None
        self.controlled = self.size  # the rest have no dynamics of their own, and set no step
        self.one = self._add() if layout.transfers else None
        self.counters = {states: self._add() for states in counted}

    @property
    def ever_infected(self) -> list[int]:
        """The states that add up to those infected at least once, if they are traced."""
        return [*sorted(self.marked), *self.tracers.values()]

    def _add(self) -> int:
        self.size += 1
        return self.size - 1


auxiliary_states = lru_cache(64)(AuxiliaryStates)


def infection_history(layout: Layout) -> tuple[set[int], set[int]]:
    """The states that only infection leads to, and those that both it and something else do."""
    links, infected = layout.links, {*layout.infected}
    after = reached(infected, links)
    spared = {*range(layout.size)} - after | {*layout.states(layout.model.shares)}
    spared = reached(spared, [link for link in links if link[1] not in infected])
    return after - spared, after & spared
