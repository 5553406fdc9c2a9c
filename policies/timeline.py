"""Free spread, a first lockdown, and from the release on a rule for each input β_i."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

from policies.lazy import Tensor, torch
from policies.rule import FOREVER, Event, Rule


class Waves(NamedTuple):
    """Counted from `start`, β is `opened` for X days in every T, else `closed`: [input, case]."""

    start: Tensor
    X: Tensor
    T: Tensor
    opened: Tensor
    closed: Tensor

    def once(self, where: Tensor, X: Tensor, opened: Tensor, closed: Tensor) -> "Waves":
        """These, but for some cases and inputs, which are open for X days and then stay closed."""
        levels = opened.where(where, self.opened), closed.where(where, self.closed)
        return Waves(
            self.start, X.where(where, self.X), self.T.masked_fill(where, FOREVER), *levels
        )


Decision = tuple[Waves, Tensor, list[Event]]  # and the time until which it holds


@dataclass(frozen=True)
class Schedule:
    """One input's rule, and its β [case] on open days, in lockdown and in the first lockdown."""

    rule: Rule
    opened: Tensor
    closed: Tensor
    first: Tensor
    lead: Tensor | float = 0.0  # how many days of its cycle have passed at the release


class Timeline:
    """The policy that the solver meets. Past `release_day`, the first lockdown waits for `hold`."""

    def __init__(
        self,
        schedules: Sequence[Schedule],
        lockdown_day: Tensor,
        release_day: Tensor,
        hold: Event | None = None,
    ) -> None:
        self.rules, self.hold = [each.rule for each in schedules], hold
        self.lockdown_day, self.release_day = lockdown_day, release_day
        self.release = torch.full_like(release_day, torch.inf) if hold else release_day
        self._opened, self._closed, self._first = (
            torch.stack([getattr(each, name) for each in schedules])
            for name in ("opened", "closed", "first")
        )
        zeros = torch.zeros_like(release_day)
        self._lead = torch.stack([zeros + each.lead for each in schedules])

    def __call__(self, t: Tensor, x: Tensor) -> Decision:
        events = [self._watch_release(t, x, self.hold)] if self.hold else []
        decided = [rule(t, x, self.release) for rule in self.rules]
        events += [event for each in decided for event in each.events]
        X, T = torch.stack([each.X for each in decided]), torch.stack([each.T for each in decided])
        stated = [each.beta for each in decided if each.beta is not None]
        levels = [torch.stack(stated)] * 2 if stated else [self._opened, self._closed]
        waves = Waves(self.release - self._lead, X, T, *levels)
        until = reduce(torch.minimum, (each.until for each in decided))
        if (early := t < self.release).any():
            waves = waves.once(early, self.lockdown_day, torch.ones_like(t), self._first)
            waves = waves._replace(start=waves.start.masked_fill(early, 0))
            until = until.minimum(self.release_day).where(t < self.release_day, until)
        return waves, until, events

    def _watch_release(self, t: Tensor, x: Tensor, hold: Event) -> Event:
        waiting, reached = (t >= self.release_day) & self.release.isinf(), hold.reached(x)
        self.release = torch.where(waiting & reached, t, self.release)
        return hold._replace(level=hold.level.masked_fill(~waiting | reached, torch.inf))
