"""Whether a higher peak may be to come. Infections swing within a cycle, so cycles are compared."""

from policies.lazy import Tensor, torch
from studies.definition.outcomes.outcome import Cycles, Outcome, Run, Simulated
from studies.definition.outcomes.peaks import ReleasedPeak
from studies.definition.outcomes.tiers import reviews_of

ROUNDING = 1 + 1e-9
ALIKE = 1 + 1e-4  # two waves under one threshold may differ by the solver's error alone
TO_BITE = 28  # days in the highest tier, after which a rise is no longer just the lag


class Trend:
    """The infected one period before the horizon, and the tops of the waves between closings."""

    def __init__(self, batch: Simulated) -> None:
        self.infected, self.day = batch.system.infected, batch.period_ago
        self.earlier = self.infected @ batch.system.initial
        self.irregular, self.policy = batch.control.crossings, batch.policy
        self.was_open = self.policy.release == 0
        # The wave under way, and the two before it: the day that each began, and its top.
        self.starts = self.tops = (batch.system.zeros + torch.nan).expand(3, -1)

    def __call__(self, run: Run, cycles: Cycles) -> None:
        self.earlier = (self.infected @ run.x).where(run.t <= self.day, self.earlier)
        if self.irregular:
            released = run.began >= self.policy.release
            is_open = cycles.state(run.began[None])[0][0].all(0)
            closes = self.was_open & ~is_open
            self.starts, self.tops = (
                torch.cat([new[None], old[:2]]).where(closes, old)
                for new, old in ((run.began, self.starts), (run.top[0], self.tops))
            )
            self.tops = torch.cat([self.tops[:1].maximum(run.top[:1]), self.tops[1:]])
            self.was_open = is_open & released

    def rising(self, final: Tensor, days: Tensor) -> Tensor:
        """With waves, a climb counts only past the last top, and so do tops that grow."""
        now, (current, last, before) = self.infected @ final, self.tops
        below = now * ROUNDING < (last * ALIKE).where(last.isfinite(), current)
        going_on = days - self.starts[0] <= 2 * (self.starts[0] - self.starts[1])
        return ((now > self.earlier * ROUNDING) & ~below) | (going_on & (last > before * ALIKE))


def still_rising(run: Simulated) -> Tensor:
    days = run.values["days"]
    at_horizon = (run.read(ReleasedPeak).day >= days) & (run.timeline.release < days)
    rising = run.read(Trend).rising(run.final, days)
    if "tiers" in run.control.settings:  # once they have ended a wave, they will meet the next
        reviews = reviews_of(run.timeline)
        spent = (reviews.tier == len(reviews.above)) & (
            days - reviews.since - reviews.delay > TO_BITE
        )
        rising = rising & (spent | ~reviews.eased)
    return (rising | at_horizon).double()


OUTCOMES = {
    "still_rising": Outcome(
        "Still rising at the horizon",
        "still_rising",
        still_rising,
        (0, 1),
        meters=[ReleasedPeak, Trend],
    ),
}
