"""The slow outer loop, which moves X by a day at the end of each period."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from policies.declaration import DELAY, MAX_DAYS, Parameter, Policy, Values, Watch, first
from policies.fpsp import OFFSET, PERIOD, cycle_faults
from policies.lazy import Tensor, torch
from policies.rule import Status


@dataclass(frozen=True)
class Hysteresis:
    """The decision itself, for simulated and real reports alike."""

    alpha_x: Tensor | float
    alpha_y: Tensor | float
    printed: bool = False  # total O(s) − O(start), as the paper's ψ does, in place of O(s)

    def total(self, reports: Tensor, weights: Tensor | float = 1.0) -> Tensor:
        """A period's total, from its daily reports [day, case]."""
        return ((reports - reports[0] if self.printed else reports) * weights).sum(0)

    def next_X(self, X: Tensor, T: Tensor | float, total: Tensor, previous: Tensor) -> Tensor:
        psi_x = (1 - self.alpha_x) * previous - total
        psi_y = total - (1 + self.alpha_y) * previous
        moved = torch.where(psi_x > 0, X + 1, torch.where(psi_y > 0, X - 1, X))
        return moved.clamp(min=0).clamp(max=T)


class OuterLoop:
    """FPSP under the outer loop. The solver fills in `reports` [case, day] as time passes.

    `noise` gives the factor by which the reports for some days [day, case] are off.
    """

    def __init__(
        self,
        X: Tensor,
        T: Tensor,
        rule: Hysteresis,
        reports: Tensor,
        noise: Callable[[Tensor], Tensor] | None = None,
    ) -> None:
        self.X, self.T, self.rule, self.reports, self.noise = X, T, rule, reports, noise
        self.periods = torch.ones_like(T)  # that have begun
        self.span = torch.arange(math.ceil(T.max().item()) + 1, device=T.device)[:, None]

    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        end = release + self.periods * self.T
        if (due := t >= end).any():
            with torch.no_grad():
                total, previous = (self._total(last.where(due, 0)) for last in (end, end - self.T))
            moved = self.rule.next_X(self.X, self.T, total, previous)
            self.X, self.periods = moved.where(due, self.X), self.periods + due
        return Status(self.X, self.T, release + self.periods * self.T)

    def _total(self, end: Tensor) -> Tensor:
        """Totals [case] over the T days to `end`. A day that is partly inside counts in part."""
        start = end - self.T
        days = (start + 1e-9).floor() + self.span
        weights = ((days + 1).minimum(end) - days.maximum(start)).clamp(min=0)
        known = days.clamp(0, self.reports.shape[1] - 1)
        reports = self.reports.T.gather(0, known.long()) * (days >= 0)
        return self.rule.total(reports * self.noise(known) if self.noise else reports, weights)


def _rule(values: Values, watch: Watch) -> OuterLoop:
    variance = values["report_noise"].square().log1p()

    def error(day: Tensor) -> Tensor:
        """A log-normal factor with mean 1 and the standard deviation `report_noise`."""
        return (variance.sqrt() * watch.normal(day) - variance / 2).exp()

    rule = Hysteresis(values["alpha_x"], values["alpha_y"], watch.printed)
    noise = error if variance.any() else None
    return OuterLoop(values["X"], values["T"], rule, watch.daily(values["delay"]), noise)


POLICY = Policy(
    title="Cycle with the outer loop",
    rule=_rule,
    parameters={
        "T": PERIOD,
        "X_start": Parameter("open days in the first period", 0, 0, MAX_DAYS),
        "alpha_x": Parameter("fall in reports that opens a day", 0.4, 0, 1),
        "alpha_y": Parameter("rise in reports that closes a day", 0, 0, 1e6),
        "report_noise": Parameter("relative error of a daily report", 0, 0, 10),
        "delay": DELAY,
        "offset": OFFSET,
    },
    settle=lambda layers: {"X": first(layers, "X", "X_start")},
    faults=cycle_faults,
    axes={"X": "X_start"},
    settings=["observed", "rule"],
    cyclic=True,
    daily=True,
)
