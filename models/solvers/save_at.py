"""Weighted sums of the state at chosen times, read off the steps' series where there are any."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.solvers import polynomials


class Table(NamedTuple):
    """Where samples go: into the cases from `first` on of `values` [curve, case, time]."""

    values: np.ndarray
    first: int = 0


class SaveAt:
    """Keeps `weights` [curve, state] @ x at the rising `times` [time], each plus `shift` [case].

    The values are in units of which the population is `whole` [case]. With no `table` given, they
    are 0 before day 0 and where a case has not yet come.
    """

    def __init__(
        self,
        weights: Tensor,
        times: Tensor,
        shift: Tensor,
        whole: Tensor | float = 1.0,
        table: Table | None = None,
    ) -> None:
        self.weights, self.shift = weights, shift.detach()
        self.whole = torch.zeros_like(shift) + whole
        self.times = torch.cat([times, times.new_full((1,), torch.inf)])
        self.filled = torch.searchsorted(self.times, -self.shift)
        self.table = values, first = table or Table(
            np.zeros((len(weights), len(shift), len(times)))
        )
        self.values = torch.from_numpy(values[:, first : first + len(shift)]).to(shift.device)

    def __len__(self) -> int:
        return self.values.shape[2]

    @property
    def next(self) -> Tensor:
        return self.times[self.filled] + self.shift

    def take(self, t: Tensor, x: Tensor) -> None:
        """Note the states x for the times that are due at t."""
        while len(self) and len(due := (self.next <= t).nonzero()[:, 0]):
            self.values[:, due, self.filled[due]] = self.weights @ x[:, due] * self.whole[due]
            self.filled = self.filled.index_add(0, due, torch.ones_like(due))

    def forget(self, since: Tensor, cases: Tensor) -> None:
        """For some cases [case], the samples from a time on are to be taken again."""
        before = torch.searchsorted(self.times, since.detach() - self.shift)
        self.filled = self.filled.minimum(before).where(cases, self.filled)

    def take_along(self, began: Tensor, t: Tensor, series: Tensor) -> None:
        """The same for a whole step, whose series [power, state, case] is in days from `began`."""
        if not len(self):
            return
        due = (torch.searchsorted(self.times, t - self.shift, right=True) - self.filled).clamp(0)
        cases = torch.repeat_interleave(due)
        places = (self.filled + due - due.cumsum(0))[cases] + torch.arange(len(cases)).to(cases)
        basis = polynomials.powers(self.times[places] + (self.shift - began)[cases], len(series))
        curves = (self.weights @ series * self.whole).index_select(2, cases)
        self.values[:, cases, places] = (curves * basis[:, None]).sum(0).clamp(min=0)
        self.filled = self.filled + due
