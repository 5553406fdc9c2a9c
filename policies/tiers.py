"""Alert levels, which a review moves up or down every so many days. Tier 0 is open."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from policies.declaration import DELAY, MAX_DAYS, Fault, Parameter, Policy, Values, Watch
from policies.lazy import Tensor, torch
from policies.rule import Rule, Status

MAX_REVIEWS = 20_000
SLACK = 1e-9  # days: what is due this much later is due now, but for rounding


class LookBack:
    """How much a running total, `weights` [state] @ x, grew in the `days` before each review."""

    def __init__(self, weights: Tensor, days: Tensor, first: Tensor, every: Tensor) -> None:
        self.weights, self.start, self.every = weights, first - days, every
        self.count = ((-self.start - SLACK) / every).ceil().clamp(min=0).detach()
        slots = min(int((days / every).max().item()), MAX_REVIEWS) + 2
        self.kept = days.new_zeros(slots, len(days))  # a ring; before day 0 the total is 0

    @property
    def next(self) -> Tensor:
        return self.start + self.count * self.every

    def note(self, t: Tensor, x: Tensor) -> None:
        if (due := self.next <= t + SLACK).any():
            slot = self._slot(self.count)
            total = (self.weights @ x).where(due, self.kept.gather(0, slot))
            self.kept, self.count = self.kept.scatter(0, slot, total), self.count + due

    def growth(self, review: Tensor, x: Tensor) -> Tensor:
        return (self.weights @ x - self.kept.gather(0, self._slot(review))[0]).clamp(min=0)

    def _slot(self, review: Tensor) -> Tensor:
        return review.long()[None] % len(self.kept)


class Reviews:
    """Decides the tier, for all inputs at once. `above` and `below` are [tier from 1, case].

    `signal` gives what is watched, from t, x and the growth of each of the `totals`, which are
    weights [state] with a number of days. A decision takes effect `delay` days later.
    """

    def __init__(
        self,
        values: Values,
        above: Tensor,
        below: Tensor,
        signal: Callable[[Tensor, Tensor, Sequence[Tensor]], Tensor],
        totals: Sequence[tuple[Tensor, Tensor]] = (),
    ) -> None:
        self.first, self.every = values["release_day"], values["review_every"]
        self.min_days, self.delay = values["min_days"], values["delay"]
        self.above, self.below, self.signal = above, below, signal
        self.look_backs = [LookBack(*each, self.first, self.every) for each in totals]
        self.count = self.since = torch.zeros_like(self.first)  # reviews held, and the last change
        self.decided = self.tier = self.count.long()  # as it would be with no delay, and as it is
        self.eased = self.blind = self.count > 0  # it has come down; the signal was no number
        self.pending = torch.full_like(self.first, torch.inf)[None]  # [change, case], in order
        self.coming = self.tier[None]  # the tier that each brings

    def advance(self, t: Tensor, x: Tensor) -> Tensor:
        """Returns when it next needs to be asked."""
        for each in self.look_backs:
            each.note(t, x.detach())
        if (due := self._next <= t + SLACK).any():
            self._review(t, x.detach(), due)
        if (due := self.pending[0] <= t + SLACK).any():
            self.tier = self.coming[0].where(due, self.tier)
            later = self.pending[:1].masked_fill(due, torch.inf)
            self._queue(torch.cat([later, self.pending[1:]]), self.coming)
        return torch.stack([self._next, self.pending[0], *(x.next for x in self.look_backs)]).amin(
            0
        )

    @property
    def _next(self) -> Tensor:
        return self.first + self.count * self.every

    def _review(self, t: Tensor, x: Tensor, due: Tensor) -> None:
        seen = self.signal(t, x, [each.growth(self.count, x) for each in self.look_backs])
        now, numbers = self.decided, torch.arange(1, len(self.above) + 1, device=t.device)
        passed = ((seen > self.above) * numbers[:, None]).amax(0)
        calm = seen < self.below.gather(0, (now - 1).clamp(min=0)[None])[0]
        up = due & (passed > now)
        down = due & ~up & (now > 0) & calm & (t - self.since >= self.min_days - SLACK)
        self.count, self.blind = self.count + due, self.blind | (due & ~seen.isfinite())
        if (changed := up | down).any():
            self.decided = passed.where(up, now - down.long())
            self.since, self.eased = t.where(changed, self.since), self.eased | down
            when = (t + self.delay).where(changed, torch.inf)
            self._queue(
                torch.cat([self.pending, when[None]]), torch.cat([self.coming, self.decided[None]])
            )

    def _queue(self, days: Tensor, tiers: Tensor) -> None:
        longest = max(int(days.isfinite().sum(0).max()), 1)
        order = days.argsort(0)[:longest]
        self.pending, self.coming = days.gather(0, order), tiers.gather(0, order)


@dataclass
class Tiered:
    """One input under the reviews. Its `beta`, and whether that is open, are [tier, case]."""

    reviews: Reviews
    beta: Tensor
    is_open: Tensor
    leads: bool  # the first input holds the reviews, and the others follow

    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        until = self.reviews.advance(t, x) if self.leads else torch.full_like(t, torch.inf)
        tier = self.reviews.tier[None]
        beta, is_open = self.beta.gather(0, tier)[0], self.is_open.gather(0, tier)[0]
        return Status.steady(is_open, until)._replace(beta=beta)


def _faults(values: Values) -> Iterator[Fault]:
    message = f"review_every = {{x:g}} is over the limit of {MAX_REVIEWS:,} reviews; raise it"
    every = values["review_every"]
    yield values["days"] > MAX_REVIEWS * every, message, {"x": every}


def _rule(values: Values, watch: Watch) -> Rule:
    assert watch.tiered is not None
    return watch.tiered


POLICY = Policy(
    title="Tiers",
    rule=_rule,
    parameters={
        "review_every": Parameter("time between reviews (days)", 7, 0.01, MAX_DAYS),
        "min_days": Parameter("shortest stay in a tier before easing (days)", 0, 0, MAX_DAYS),
        "delay": DELAY,
    },
    faults=_faults,
    settings=["watch", "tiers"],
)
