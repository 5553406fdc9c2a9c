"""How far the process's own variance can be believed, going by its errors at the runs."""

import math

import numpy as np
import torch
from scipy.spatial import KDTree
from scipy.special import ndtri, stdtrit
from torch import Tensor

NUGGET = 1e-8  # the least variance, which keeps K positive definite even with repeated points
NEIGHBOURS = 16
FREEDOM = NEIGHBOURS // 2  # their weights taper to 0, so they count as half as many
Z95, T95 = float(ndtri(0.975)), float(stdtrit(FREEDOM, 0.975))


class Neighbourhoods:
    """Averages of something known at the runs, over those near a point."""

    def __init__(self, runs: Tensor, lengths: Tensor | float = 1.0) -> None:
        self.runs, self.lengths = runs / lengths, lengths
        self.tree = KDTree(self.runs.numpy())
        self.gaps = torch.tensor(self.tree.query(self.tree.data, [2])[0][:, 0])  # to the next run

    def mean(self, values: Tensor, x: Tensor, prior: float, weight: float = 1.0) -> Tensor:
        """At x [..., feature], and differentiable there.

        `prior` counts as `weight` more runs, since the neighbours may all be lucky.
        """
        if len(values) <= NEIGHBOURS:
            return x.new_full(x.shape[:-1], prior)
        x = x / self.lengths
        distance, near = map(torch.tensor, self.tree.query(x.detach().numpy(), NEIGHBOURS))
        if x.requires_grad:
            distance = torch.linalg.vector_norm(x[..., None, :] - self.runs[near], dim=-1)
        weights = 1 + 1e-9 - (distance / (distance[..., -1:] + 1e-12)) ** 2  # so nothing jumps
        weights = weights / weights.sum(-1, keepdim=True)
        # Runs in a huddle, as on a level or a step, say little of a point far outside it.
        remote = distance[..., 0] / ((weights * self.gaps[near]).sum(-1) + 1e-12)
        share = FREEDOM / (FREEDOM + weight + (remote - 1).clamp(min=0) ** 2)
        return share * (weights * values[near]).sum(-1) + (1 - share) * prior

    def surrounded(self, marked: np.ndarray) -> np.ndarray:
        """Which runs are marked, and so are enough of the nearest to lie on every side."""
        count = min(2 * self.tree.m + 3, self.tree.n)
        return marked[self.tree.query(self.tree.data, range(1, count + 1))[1]].all(1)


def variance_inflation(near: Neighbourhoods, loo_z2: Tensor, x: Tensor, inputs: int) -> Tensor:
    """A factor on the variance, such that ±1.96 standard deviations make a true 95% band.

    `loo_z2` is each run's squared leave-one-out error, over the variance expected of it.
    """
    n, tuned = len(loo_z2), inputs + 2  # the lengths, the amplitude, and the kind of kernel
    # One kernel cannot suit both a flat floor and a kink, so the nearest runs set the variance.
    # The smaller their neighbourhood, the less likely that it hides something unlike them.
    width = min(NEIGHBOURS / n, 1) ** (1 / inputs)
    variance = near.mean(loo_z2, x, max(float(loo_z2.mean()), 1.0), width)
    # The hyperparameters were tuned on these very runs, which flatters their errors. Akaike's
    # factor for that is 1 + 2p/n; it takes its cube to hold in the worst of many designs.
    return variance * (1 + 2 * tuned / n) ** 3 * (T95 / Z95) ** 2


def chance_below(z: np.ndarray) -> np.ndarray:
    """A distribution with the normal's 95% band and Student's tails, as its variance is estimated.

    SciPy's `stdtr` gives the same in several times as long (Abramowitz and Stegun, 26.7.4).
    """
    t = z.clip(-1e100, 1e100) * (T95 / Z95)
    cos2 = FREEDOM / (FREEDOM + t**2)
    terms = [math.comb(2 * j, j) / 4**j for j in reversed(range(FREEDOM // 2))]
    return (0.5 + t / np.sqrt(FREEDOM + t**2) * np.polyval(terms, cos2) / 2).clip(0, 1)
