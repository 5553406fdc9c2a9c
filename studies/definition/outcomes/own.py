"""The meter for an analyst's own outcome: a peak, a last value, arrivals or days above a level."""

import math

from policies.lazy import Tensor
from studies.definition.fields import value_of
from studies.definition.followed import Followed
from studies.definition.measures import Measure
from studies.definition.outcomes.outcome import Cycles, Run, Simulated
from studies.definition.outcomes.peaks import Peak


def window(measure: Measure, batch: Simulated) -> list[Tensor]:
    """Its first and last day. A stretch ends on each, so is either inside it or outside."""
    days = measure.from_day, measure.until_day
    return [batch.system.zeros + value_of(day, batch.values.named) for day in days]


class Own(Peak):
    """`gauge` is its place among the peaks or among the timed gauges, if it is of those kinds."""

    def __init__(self, batch: Simulated, measure: Measure, gauge: int) -> None:
        super().__init__(batch, gauge)
        system, self.kind = batch.system, measure.kind
        total = system.arrivals if self.kind == "entered" else system.weights
        self.weights, self.scale = total(measure.compartments), measure.scale(batch.values.values)
        self.first, self.last = window(measure, batch)
        self.at_first = self.at_last = self.weights @ system.initial
        self.days = system.zeros

    def counts(self, run: Run) -> Tensor:
        return (self.first <= run.began) & (run.t <= self.last)

    def __call__(self, run: Run, cycles: Cycles) -> None:
        now = self.weights @ run.x
        self.at_first = now.where((run.t <= self.first) & (self.first > 0), self.at_first)
        self.at_last = now.where(run.t <= self.last, self.at_last)
        if self.kind == "peak":
            super().__call__(run, cycles)
        elif self.kind == "days_above":
            self.days = self.days + run.above[self.gauge] * self.counts(run)

    @property
    def value(self) -> Tensor:
        """In the measure's unit."""
        if self.kind == "days_above":
            return self.days
        if self.kind == "peak":  # a window of no length holds no stretch
            return self.scale * self.height.where(self.height >= 0, self.at_last)
        if self.kind == "entered":  # where nobody arrives, rounding may leave less than none
            return self.scale * (self.at_last - self.at_first).clamp(min=0)
        return self.scale * self.at_last


class OwnFormula:
    """The meter for the peak or the total of a formula, where the solver follows it."""

    def __init__(self, batch: Simulated, measure: Followed, gauge: int) -> None:
        self.system, self.measure, self.gauge = batch.system, measure, gauge
        self.first, self.last = window(measure, batch)
        self.value = self.system.zeros - (0 if measure.kind == "total" else math.inf)
        self.so_far = self.system.zeros

    def __call__(self, run: Run, cycles: Cycles) -> None:
        counts = (self.first <= run.began) & (run.t <= self.last)
        auxiliary, formula = self.system.auxiliary, self.measure.formula
        if self.measure.kind == "total":
            before, self.so_far = self.so_far, run.x[auxiliary.totals[formula]]
            self.value = self.value + (self.so_far - before) * counts
            return
        top = run.top[self.gauge]
        if (instant := (self.first == self.last) & (run.t == self.last)).any():  # it holds no step
            now = self.system.read(run.t, run.x, cycles.at(run.t)[0])
            top, counts = (
                now[auxiliary.readings.index(formula)].where(instant, top),
                counts | instant,
            )
        self.value = top.where(counts & (top > self.value), self.value)
