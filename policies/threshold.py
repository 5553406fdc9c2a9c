"""Lock down when the observed share rises to one level, and open when it falls to another."""

from collections.abc import Iterator

from policies.declaration import DELAY, Fault, Parameter, Policy, Values
from policies.lazy import Tensor, torch
from policies.rule import Event, Status


class Threshold:
    """Each crossing of `observed` [state] takes effect `delay` days later."""

    def __init__(self, upper: Tensor, lower: Tensor, observed: Tensor, delay: Tensor) -> None:
        self.upper, self.lower, self.observed, self.delay = upper, lower, observed, delay
        self.alarmed = torch.zeros_like(upper, dtype=torch.bool)  # as it would be with no delay
        self.is_open = ~self.alarmed
        self.pending = torch.full_like(upper, torch.inf)[None]  # [switch, case], in order

    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        if (crossed := self._event().reached(x)).any():
            self.alarmed = self.alarmed ^ crossed
            self._queue(
                torch.cat([self.pending, torch.where(crossed, t + self.delay, torch.inf)[None]])
            )
        if (due := self.pending <= t).any():
            self.is_open = self.is_open ^ (due.sum(0) % 2 == 1)
            self._queue(self.pending.masked_fill(due, torch.inf))
        return Status.steady(self.is_open, self.pending[0], self._event())

    def _event(self) -> Event:
        sign = torch.where(self.alarmed, -1, 1)
        level = torch.where(self.alarmed, self.lower, self.upper)
        return Event(self.observed, sign, level * sign)

    def _queue(self, switches: Tensor) -> None:
        longest = int(switches.isfinite().sum(0).max())
        self.pending = switches.sort(0).values[: max(longest, 1)]


def _faults(values: Values) -> Iterator[Fault]:
    message = "open_below = {open_below:g} must be below close_above = {close_above:g}"
    yield values["open_below"] >= values["close_above"], message, {n: values[n] for n in LEVELS}


LEVELS = {
    "close_above": Parameter("observed cases that start a lockdown (%)", 0.2, 1e-9, 100),
    "open_below": Parameter("observed cases that end a lockdown (%)", 0.1, 1e-9, 100),
}
POLICY = Policy(
    title="Thresholds",
    rule=lambda values, watch: Threshold(
        values["close_above"] / 100, values["open_below"] / 100, watch.observed, values["delay"]
    ),
    parameters=LEVELS | {"delay": DELAY},
    faults=_faults,
    settings=["observed"],
    crossings=True,
)
