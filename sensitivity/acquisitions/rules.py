"""BoTorch acquisition functions for level sets.

Levels are on the model's own scale; for a `Surrogate`, they are values of the outcome.
Each scores single points X [..., 1, input], given that the `X_pending` will be evaluated too.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
import torch
from botorch.acquisition import AcquisitionFunction
from botorch.models.model import Model
from botorch.utils.transforms import t_batch_mode_transform
from torch import Tensor

from sensitivity.errors import InputError
from sensitivity.surrogate import Surrogate
from sensitivity.surrogate.inflation import NUGGET

DRAWS = 4096  # of a posterior that is not Gaussian
NODES, WEIGHTS = (torch.tensor(part) for part in np.polynomial.legendre.leggauss(5))

Levels = Tensor | Sequence[float]


class _LevelAcquisition(AcquisitionFunction):
    def __init__(
        self, model: Model | Surrogate, levels: Levels, noise: float | None = None
    ) -> None:
        """`noise` is the variance of a new run."""
        levels, usual = torch.as_tensor(levels, dtype=torch.float64).reshape(-1), NUGGET
        if isinstance(model, Surrogate):
            edges = [model.scale.threshold(level) for level in levels.tolist()]
            levels, model = levels.new_tensor(edges).clamp(-1e6, 1e6), model.model
            usual = float(np.median(model.run_noise.numpy()))
        super().__init__(model)
        self.levels, self.noise = levels, usual if noise is None else noise
        self.X_pending: Tensor | None = None

    @t_batch_mode_transform(expected_q=1, assert_output_shape=False)
    def forward(self, X: Tensor) -> Tensor:
        return self._score(*self._belief(X.reshape(-1, X.shape[-1]))).reshape(X.shape[:-2]).to(X)

    @torch.no_grad()
    def choose(self, candidates: Tensor, count: int) -> list[int]:
        """The rows of the best candidates, each given those before it.

        `optimize_acqf_discrete` chooses the same, but asks the model anew for each one.
        """
        mean, variance, after = self._belief(candidates)
        chosen: list[int] = []
        for _ in range(count):
            scores = self._score(mean, variance, after)
            scores[chosen] = -torch.inf
            chosen.append(int(scores.argmax()))
            row = chosen[-1] - len(candidates)  # they are the last of the points
            after = after.addr(after[row], after[row] / (after[row, row] + self.noise), alpha=-1)
        return chosen

    @abstractmethod
    def _score(self, mean: Tensor, variance: Tensor, after: Tensor) -> Tensor:
        """From the belief at `_points(x)`, to a score for each of x."""

    def _points(self, x: Tensor) -> Tensor:
        """Those on which the scores of x depend, with x last."""
        return x

    def _belief(self, x: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The mean and variance now, and the covariance once the pending points are known."""
        x = self._points(x)
        n = len(x)
        pending = x[:0] if self.X_pending is None else self.X_pending
        mean, K = _moments(self.model, torch.cat([x, pending]))
        known = K[n:, n:] + self.noise * torch.eye(len(pending)).to(K)
        after = K[:n, :n].addmm(K[:n, n:], torch.linalg.solve(known, K[n:, :n]), alpha=-1)
        return mean[:n], K.diagonal()[:n].clamp(min=1e-18), after


def _moments(model: Model, x: Tensor) -> tuple[Tensor, Tensor]:
    """The joint mean and covariance in float64. The rules treat any posterior as that Gaussian."""
    if (outputs := getattr(model, "num_outputs", 1)) != 1:
        raise InputError(f"the model has {outputs} outputs; pick one with model.subset_output([0])")
    posterior = model.posterior(x)
    joint = getattr(posterior, "distribution", None)
    if joint is None or not hasattr(joint, "covariance_matrix"):
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)  # so that scores repeat
            draws = posterior.rsample(torch.Size([DRAWS])).double().reshape(-1, len(x))
        return draws.mean(0), draws.T.cov().reshape(len(x), len(x))
    means, K = joint.mean.double(), joint.covariance_matrix.double()
    if means.ndim == 1:
        return means, K
    means = means.reshape(-1, len(x))  # an ensemble's members
    return means.mean(0), K.reshape(-1, len(x), len(x)).mean(0) + means.T.cov(correction=0)


class Straddle(_LevelAcquisition):
    """1.96 σ(x) − |μ(x) − level|, for the nearest level (Bryan et al., 2005)."""

    def _score(self, mean: Tensor, variance: Tensor, after: Tensor) -> Tensor:
        distance = (mean[:, None] - self.levels).abs().amin(1)
        return 1.96 * after.diagonal().clamp(min=1e-18).sqrt() - distance


class Lookahead(_LevelAcquisition):
    """The expected fall in Σ weight · p (1 − p) over `reference`, where p = P(f < level).

    This is stepwise uncertainty reduction (Bect et al., 2012). Where new data explain the share ρ
    of the variance at a point h standard deviations from the level, the fall there is
    Φ₂(h, h; ρ) − Φ(h)² = ∫ exp(−h² / (1 + sin θ)) dθ / 2π, from 0 to arcsin ρ.
    """

    def __init__(
        self,
        model: Model | Surrogate,
        levels: Levels,
        reference: Tensor,
        weights: Tensor,
        noise: float | None = None,
    ) -> None:
        super().__init__(model, levels, noise)
        self.reference, self.weights = reference, weights

    def _points(self, x: Tensor) -> Tensor:
        return torch.cat([self.reference.to(x), x])

    def _score(self, mean: Tensor, variance: Tensor, after: Tensor) -> Tensor:
        n = len(self.reference)
        left = after.diagonal().clamp(min=0)
        gain = after[n:, :n].square() / (left[n:, None] + self.noise)  # [batch, reference]
        angle = (1 - (left[:n] - gain) / variance[:n]).clamp(0, 1 - 1e-12).asin()
        h2 = (mean[:n] - self.levels[:, None]).square() / variance[:n]  # [level, reference]
        sines = (angle[..., None] * (NODES + 1) / 2).sin()
        integrand = (-h2[:, None, :, None] / (1 + sines)).clamp(min=-200).exp().sum(0)
        return (integrand @ WEIGHTS * angle / (4 * math.pi)) @ self.weights.double()
