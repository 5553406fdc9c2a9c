"""The days in each tier, from the release on. The tiers go on beneath a phase."""

from functools import partial
from typing import cast

from policies.lazy import Tensor, torch
from policies.tiers import Reviews, Tiered
from policies.timeline import Timeline
from studies.definition.outcomes.outcome import Cycles, Outcome, Run, Simulated


def reviews_of(policy: Timeline) -> Reviews:
    return cast(Tiered, policy.rules[0]).reviews


class TierDays:
    def __init__(self, batch: Simulated) -> None:
        self.policy, self.reviews, zeros = (
            batch.policy,
            reviews_of(batch.policy),
            batch.system.zeros,
        )
        self.numbers = torch.arange(len(self.reviews.above) + 1, device=zeros.device)[:, None]
        self.days = zeros  # [tier, case]

    def __call__(self, run: Run, cycles: Cycles) -> None:
        length = (run.t - run.began) * (run.began >= self.policy.release)
        self.days = self.days + length * (self.numbers == self.reviews.tier)


def _days(number: int, run: Simulated) -> Tensor:
    return run.read(TierDays).days[number]


def outcomes(count: int) -> dict[str, Outcome]:
    return {
        f"days_in_tier_{number}": Outcome(
            f"Days in tier {number}",
            f"the time in tier {number}",
            partial(_days, number),
            unit=" days",
            meters=[TierDays],
        )
        for number in range(count + 1)
    }
