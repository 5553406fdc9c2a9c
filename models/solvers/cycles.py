"""What a policy hands the solver: for each input β_i, a square wave.

A solver follows the wave by itself, so a year of a fixed cycle takes one decision, not a hundred.
"""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor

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
    """Counted from `start`, β is `opened` for X days in every T, and `closed` for the rest."""

    start: Tensor  # [input, case], like all below
    X: Tensor
    T: Tensor
    opened: Tensor
    closed: Tensor

    def at(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """β [input, case], and the time of the next switch."""
        is_open, until = switch(t, self.start, self.X, self.T)
        return self.opened.where(is_open, self.closed), until.amin(0)

    def open_days(self, start: Tensor, end: Tensor) -> Tensor:
        """[input, case], between two times."""
        since = torch.stack([start, end])[:, None] - self.start
        periods = (since / self.T).floor()
        before, after = periods * self.X + (since - periods * self.T).minimum(self.X)
        return after - before

    def pieces(self, start: Tensor, end: Tensor) -> Pieces:
        count = math.ceil(((end - start) / self.T).max().item()) + 1
        periods = ((start - self.start) / self.T).floor()
        opens = (periods + torch.arange(count, device=end.device)[:, None, None]) * self.T
        switches = (self.start + torch.stack([opens, opens + self.X], 1)).flatten(0, 2)
        if len(self.T) > 1:
            switches = switches.sort(0).values
        edges = torch.cat([start[None], switches.clamp(start, end), end[None]])
        is_open, _ = switch((edges[:-1, None] + edges[1:, None]) / 2, self.start, self.X, self.T)
        beta = self.opened.where(is_open, self.closed)
        return Pieces(edges[:-1], edges[1:], beta, (~is_open & (self.closed < 1)).any(1))
