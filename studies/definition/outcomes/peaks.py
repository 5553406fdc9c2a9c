"""The most infected at once."""

from policies.lazy import Tensor, torch
from studies.definition.outcomes.outcome import PERCENT, Cycles, Outcome, Run, Simulated

TIED = 1 + 1e-13  # the same number of persons may be rounded to different shares


class Peak:
    """The highest value of a gauge on the stretches that count, and its first day."""

    def __init__(self, batch: Simulated, gauge: int = 0) -> None:
        self.gauge, self.policy = gauge, batch.policy
        self.height, self.day = batch.system.zeros - 1, batch.system.zeros + torch.nan

    def counts(self, run: Run) -> Tensor | bool:
        return True

    def __call__(self, run: Run, cycles: Cycles) -> None:
        top, day = run.top[self.gauge], run.top_day[self.gauge]
        higher = (top > self.height * TIED) & self.counts(run)
        self.height, self.day = top.where(higher, self.height), day.where(higher, self.day)


class ReleasedPeak(Peak):
    def counts(self, run: Run) -> Tensor:
        return run.began >= self.policy.release


OUTCOMES = {
    "peak_percent": Outcome(
        "Peak infected (% of population)",
        "the peak",
        lambda run: 100 * run.read(ReleasedPeak).height,
        *PERCENT,
        meters=[ReleasedPeak],
        wave=1,
    ),
    "peak_day": Outcome(
        "Day of the peak",
        "the day of the peak",
        lambda run: run.read(ReleasedPeak).day,
        meters=[ReleasedPeak],
        wave=1,
    ),
}
OVERALL = {
    "overall_peak_percent": Outcome(
        "Peak infected from day 0 (% of population)",
        "the overall peak",
        lambda run: 100 * run.read(Peak).height,
        *PERCENT,
        meters=[Peak],
        wave=1,
    ),
}
