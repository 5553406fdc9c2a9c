"""The fast periodic switching policy [X, Y]: X open days, then lockdown, in each period of T."""

import torch
from torch import Tensor

from policies.rule import Status


class FPSP:
    def __init__(self, X: Tensor, T: Tensor) -> None:
        self.X, self.T = X, T
        self.start = torch.zeros_like(T)  # of the current period, in days since the release

    def period_end(self, release: Tensor) -> Tensor:
        return release + (self.start + self.T)

    def __call__(self, t: Tensor, x: Tensor, release: Tensor) -> Status:
        since = self.start + self.T
        self.start = torch.where(t >= release + since, since, self.start)
        closes = release + (self.start + self.X)
        is_open = t < closes
        return Status(is_open, torch.where(is_open, closes, self.period_end(release)))
