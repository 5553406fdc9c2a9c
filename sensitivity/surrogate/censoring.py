"""Censored runs, which only give an interval for the process: a floor, a count, or yes or no.

Expectation propagation (Rasmussen and Williams, 2006, section 3.6) finds for each a noisy value
that says as much, so that an ordinary Gaussian process can take it from there.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import torch
from linear_operator.utils.cholesky import psd_safe_cholesky
from scipy.special import log_ndtr
from torch import Tensor

from sensitivity.surrogate.inflation import NUGGET
from sensitivity.surrogate.kernel import Kernel

SWEEPS, DAMPING, SETTLED = 40, 0.6, 0.01  # the last in standard deviations


@dataclass
class Observations:
    """The process plus noise lies from `low` to `high`, which are equal for an ordinary run."""

    x: Tensor
    low: np.ndarray
    high: np.ndarray
    noise: np.ndarray
    _sites: np.ndarray | None = field(default=None, init=False)  # the last answer, to start from

    def take(self, rows: np.ndarray) -> "Observations":
        return Observations(self.x[rows], self.low[rows], self.high[rows], self.noise[rows])

    @property
    def censored(self) -> np.ndarray:
        return self.low < self.high

    def gaussian(self, kernel: Kernel, more_noise: float = 0.0) -> tuple[Tensor, Tensor, float]:
        """Values and variances that stand for the runs, and what their log evidence lacks."""
        y, noise = self.low.copy(), self.noise + more_noise
        censored, correction = self.censored, 0.0
        if censored.any():
            order, n = np.argsort(censored, kind="stable"), int((~censored).sum())
            L = _cholesky(kernel.matrix(self.x[order], self.x[order]), noise[order])
            white = torch.linalg.solve_triangular(
                L[:n, :n], torch.tensor(y[order[:n], None]), upper=False
            )
            mean = (L[n:, :n] @ white)[:, 0].numpy()  # given the ordinary runs
            value, variance, correction = self._propagate(mean, L[n:, n:] @ L[n:, n:].T, censored)
            y[censored] = value
            noise[censored] += variance
        return torch.tensor(y), torch.tensor(noise), correction

    def _propagate(
        self, prior: np.ndarray, covariance: Tensor, censored: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Each interval's stand-in value, its variance, and what they miss of the evidence."""

        def update(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sd = np.sqrt(variance)
            mass, shift, left = truncate((low - mean) / sd, (high - mean) / sd)
            precision = (1 - left) / (left * variance)
            return np.stack([precision, precision * (mean + sd * shift / (1 - left))]), mass

        low, high, last = self.low[censored], self.high[censored], np.inf
        sites = (
            update(prior, covariance.diagonal().numpy())[0] if self._sites is None else self._sites
        )
        for _ in range(SWEEPS):
            value, variance = sites[1] / sites[0], 1 / sites[0]
            inverse = torch.cholesky_inverse(_cholesky(covariance, variance))
            total = 1 / inverse.diagonal().numpy()
            residual = total * (inverse @ torch.tensor(value - prior)).numpy()
            mean, others = value - residual, np.maximum(total - variance, NUGGET)
            better, mass = update(mean, others)
            sites = sites + DAMPING * (better - sites)
            if (np.abs(mean - last) < SETTLED * np.sqrt(others)).all():
                break
            last = mean
        self._sites = sites
        return value, variance, float((mass + (residual**2 / total + np.log(total)) / 2).sum())


def _cholesky(K: Tensor, noise: np.ndarray) -> Tensor:
    return psd_safe_cholesky(K + torch.tensor(noise).diag())


def truncate(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log mass, mean and variance of a standard normal between `low` and `high`."""
    sign = np.where(low > -high, -1, 1)  # the lower tail is the one that keeps its digits
    a, b = np.sort(sign * np.stack([low, high]), 0).clip(-1e6, 1e6)
    mass = log_ndtr(b) + np.log(-np.expm1((log_ndtr(a) - log_ndtr(b)).clip(max=-1e-12)))
    at_a, at_b = (np.exp(-(end**2) / 2 - mass) / math.sqrt(2 * math.pi) for end in (a, b))
    mean = at_a - at_b
    variance = np.where(b < -100, 1 / np.maximum(b**2, 1), 1 + a * at_a - b * at_b - mean**2)
    return mass, sign * mean.clip(a, b), variance.clip(1e-8, 1 - 1e-6)
