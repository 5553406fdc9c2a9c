"""An exact Gaussian process for standardised values, as a BoTorch model."""

from typing import Any

import gpytorch
import torch
from botorch.models import SingleTaskGP
from botorch.models.transforms.input import InputTransform
from botorch.models.utils import gpt_posterior_settings
from gpytorch.likelihoods import FixedNoiseGaussianLikelihood
from gpytorch.means import ZeroMean
from torch import Tensor

from sensitivity.surrogate.inflation import NUGGET
from sensitivity.surrogate.kernel import Kernel, LogInterval

BLOCK = 1 << 18  # kernel entries at a time


def any_noise() -> Any:
    """GPyTorch would raise each variance to 1e-6, which is far above an exact run's."""
    return gpytorch.settings.min_fixed_noise(double_value=0.0)


class GP(SingleTaskGP):
    """Values y [point] at x [point, feature], with the variances `noise` [point]."""

    def __init__(
        self,
        kernel: Kernel,
        x: Tensor,
        y: Tensor,
        noise: Tensor,
        learn_noise: bool = False,
        input_transform: InputTransform | None = None,
    ) -> None:
        with any_noise():
            likelihood = FixedNoiseGaussianLikelihood(
                noise, learn_additional_noise=learn_noise, noise_constraint=LogInterval(NUGGET, 2)
            )
        super().__init__(
            x,
            y[:, None],
            likelihood=likelihood,
            covar_module=kernel,
            mean_module=ZeroMean(),
            outcome_transform=None,
            input_transform=input_transform,
        )
        # GPyTorch's hook has nothing to do here, and refers back to the model. That would keep
        # the matrices of every discarded fit until Python's collector next ran.
        self._load_state_dict_pre_hooks.clear()

    @property
    def x(self) -> Tensor:
        """The runs' features."""
        return self.eval().train_inputs[0]

    @property
    def weights(self) -> Tensor:
        """K⁻¹ y, where K is the covariance of the runs with their noise."""
        return self._solution().mean_cache

    @property
    def inverse_root(self) -> Tensor:
        """R, such that R Rᵀ = K⁻¹."""
        return self._solution().covar_cache

    def mean_at(self, x: Tensor) -> Tensor:
        """At features x. It spares the covariance that `posterior` always builds."""
        runs, weights = self.x, self.weights
        parts = x.split(max(BLOCK // len(runs), 1))
        return torch.cat([self.covar_module.matrix(part, runs) @ weights for part in parts])

    def leave_one_out(self) -> tuple[Tensor, Tensor]:
        """Each value's residual and predictive variance, given all the others."""
        variance = 1 / self.inverse_root.square().sum(1)
        return self.weights * variance, variance

    def _solution(self) -> Any:
        """GPyTorch solves for the runs at its first prediction, and keeps the result."""
        if self.prediction_strategy is None:
            with torch.no_grad(), gpt_posterior_settings():
                self(self.x[:1])
        return self.prediction_strategy
