"""States that a solver carries beside the model's own, and that nobody is in.

    the model's | tracers | the season's cosine and sine | 1 | the time | counters | totals

A counter adds up arrivals. A tracer is the part of a state that has been infected before. It is
needed only where such people mix with others, as in S when immunity wanes. The `readings` are
formulas that are followed for their own sake, and a total is the integral of one.
"""

from functools import lru_cache

from models.expr import TIME, Expr
from models.graphs import reached
from models.layout import Layout

YEAR = 365.0


class AuxiliaryStates:
    def __init__(
        self,
        layout: Layout,
        counted: tuple[frozenset[int], ...],
        traced: bool,
        seasonal: bool,
        readings: tuple[Expr, ...] = (),
        totals: tuple[Expr, ...] = (),
    ) -> None:
        self.layout, self.size = layout, layout.size
        self.marked, mixed = infection_history(layout)
        self.tracers = {state: self._add() for state in sorted(mixed)} if traced else {}
        self.season = (self._add(), self._add()) if seasonal else None
        self.controlled = self.size  # the rest have no dynamics of their own, and set no step
        self.readings = readings
        self.one = self._add() if layout.transfers or layout.varies or readings else None
        timed = layout.model.is_timed or any(TIME in each.states for each in readings)
        self.clock = self._add() if timed else None
        self.counters = {states: self._add() for states in counted}
        self.totals = {reading: self._add() for reading in totals}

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
    links, infected = layout.links + layout.jumps, {*layout.states(layout.model.infected_people)}
    after = reached(infected, links)
    spared = {*range(layout.size)} - after | {*layout.states(layout.model.shares)}
    spared = reached(spared, [link for link in links if link[1] not in infected])
    return after - spared, after & spared
