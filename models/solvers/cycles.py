"""What a policy hands the solver: for each input β_i, a square wave.

A solver follows the wave by itself, so a year of a fixed cycle takes one decision, not a hundred.
"""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor

from models.changes import Changes

SLACK = 1e-9  # of a period: a time that rounding left this short of its start belongs to it


def switch(t: Any, start: Any, X: Any, T: Any) -> tuple[Any, Any]:
    """Whether a wave is open at t, and until when. Each engine runs this on its own numbers."""
    periods = ((t - start) / T + SLACK).floor()
    closes = start + (periods * T + X)
    is_open = t < closes
    return is_open, closes.where(is_open, start + (periods + 1) * T)


class Pieces(NamedTuple):
    """Stretches in order of time, on which nothing switches. Some have no length."""

    start: Tensor  # [piece, case]
    end: Tensor
    beta: Tensor  # [piece, input, case]
    closed: Tensor  # [piece, case]: whether some input is in a lockdown that lowers its β


class Cycles(NamedTuple):
    """Counted from `start`, β is `opened` for X days in every T, and `closed` for the rest.

    The `phases` override that wherever they have a β, and count as open if it is 1 or more.
    """

    start: Tensor  # [input, case], like all below
    X: Tensor
    T: Tensor
    opened: Tensor
    closed: Tensor
    phases: Changes | None = None

    def at(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """β [input, case], and the time of the next switch."""
        _, [beta], [until] = self.state(t[None])
        return beta, until.amin(0)

    def state(self, t: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """At times [time, case]: whether it is open, β, and until when, as [time, input, case]."""
        is_open, until = switch(t[:, None], self.start, self.X, self.T)
        beta = self.opened.where(is_open, self.closed)
        if not self.phases:
            return is_open, beta, until
        given, change = self.phases.at(t)
        free, change = given.isnan(), change[:, None]
        until = until.where(free & (until < change), change)
        return is_open.where(free, given >= 1), beta.where(free, given), until

    def open_days(self, start: Tensor, end: Tensor) -> Tensor:
        """[input, case], between two times."""
        edges = torch.cat([start[None], self._changes(start, end), end[None]])
        since = edges[:, None] - self.start
        periods = (since / self.T).floor()
        days = (periods * self.X + (since - periods * self.T).minimum(self.X)).diff(dim=0)
        if self.phases:
            given, _ = self.phases.at(edges[:-1])
            days = days.where(given.isnan(), edges.diff(dim=0)[:, None] * (given >= 1))
        return days.sum(0)

    def pieces(self, start: Tensor, end: Tensor) -> Pieces:
        count = math.ceil(((end - start) / self.T).max().item()) + 1
        periods = ((start - self.start) / self.T).floor()
        opens = (periods + torch.arange(count, device=end.device)[:, None, None]) * self.T
        switches = (self.start + torch.stack([opens, opens + self.X], 1)).flatten(0, 2)
        switches = torch.cat([switches.clamp(start, end), self._changes(start, end)])
        if len(self.T) > 1 or self.phases:
            switches = switches.T.contiguous().sort(1).values.T  # far quicker along rows
        edges = torch.cat([start[None], switches, end[None]])
        is_open, beta, _ = self.state((edges[:-1] + edges[1:]) / 2)
        return Pieces(edges[:-1], edges[1:], beta, (~is_open & (beta < 1)).any(1))

    def _changes(self, start: Tensor, end: Tensor) -> Tensor:
        """[edge, case], in order: where phases begin or end between two times."""
        if not self.phases:
            return start[None][:0]
        days = self.phases.days.T
        return days[(days.amax(1) > start.min()) & (days.amin(1) < end.max())].clamp(start, end)
