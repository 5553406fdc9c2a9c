"""A meter that keeps every switch of every β."""

import numpy as np
import torch

from models.solvers.cycles import Cycles, Pieces
from models.solvers.loop import Run


class Diary:
    def __init__(self, _: object) -> None:
        self.entries: list[Pieces] = []

    def __call__(self, run: Run, cycles: Cycles) -> None:
        self.entries.append(cycles.pieces(run.began, run.t))

    @property
    def pieces(self) -> Pieces:
        return Pieces(*map(torch.cat, zip(*self.entries, strict=True)))

    def beta(self, times: np.ndarray) -> np.ndarray:
        """[input, case, time], as it is from each time on."""
        start, _, beta, _ = self.pieces
        when = torch.tensor(times).repeat(start.shape[1], 1)
        which = torch.searchsorted(start.T.contiguous(), when, right=True) - 1
        return beta.permute(1, 2, 0).take_along_dim(which[None], 2).numpy()

    def lockdowns(self, instant: float) -> np.ndarray:
        """The case, the start and the end of each lockdown that outlasts an `instant`, and its cut.

        That is 1 − β, averaged over the inputs. Where it changes, another lockdown begins.
        """
        start, end, beta, closed = (each.numpy().T for each in self.pieces)
        cut = (1 - beta).clip(0).mean(1)
        kept = closed & (end - start > instant)
        case, start, end, cut = kept.nonzero()[0], start[kept], end[kept], cut[kept]
        first = np.ones(len(case), bool)
        first[1:] = (
            (case[1:] != case[:-1]) | (start[1:] > end[:-1] + instant) | (cut[1:] != cut[:-1])
        )
        return np.c_[case[first], start[first], end[np.roll(first, -1)], cut[first]]
