"""GPyTorch's Matérn kernels, with exact distances and one length for each input."""

import math
from typing import Any

import numpy as np
import torch
from gpytorch.constraints import Interval
from gpytorch.kernels import MaternKernel, RBFKernel, ScaleKernel
from gpytorch.priors import NormalPrior
from torch import Tensor

LENGTHS, AMPLITUDES = (0.01, 100), (1e-2, 1e4)
LENGTH_PRIOR = 1.5  # the standard deviation of a length's logarithm
BLOCK = 1 << 16  # entries at a time, which stay in the processor's cache


class LogInterval(Interval):
    """A hyperparameter's range. The optimiser moves its logarithm, and keeps to the bounds."""

    def transform(self, raw: Tensor) -> Tensor:
        return raw.exp()

    def inverse_transform(self, value: Tensor) -> Tensor:
        return value.log()


class Kernel(ScaleKernel):
    """ν is 1/2, 3/2 or 5/2, or infinity for the squared exponential.

    `owners` gives each feature's input. An input's features share one length.
    """

    def __init__(self, nu: float, owners: np.ndarray) -> None:
        inputs = int(owners.max()) + 1
        options = {"ard_num_dims": inputs, "lengthscale_constraint": LogInterval(*LENGTHS)}
        base = _SquaredExponential(**options) if nu == math.inf else _Matern(nu, **options)
        base.owners, base.ard_num_dims = owners.tolist(), len(owners)
        super().__init__(base, outputscale_constraint=LogInterval(*AMPLITUDES))
        self.nu = nu
        self.double()
        # Distances grow as the root of the number of inputs (Hvarfner et al., 2024).
        usual = torch.tensor(math.log(0.3 * math.sqrt(inputs)), dtype=torch.float64)
        base.initialize(raw_lengthscale=usual)
        # LogNormalPrior is a density of the length itself, whose peak lies far lower.
        base.register_prior("length_prior", NormalPrior(usual, LENGTH_PRIOR), _logs, _set_logs)

    @property
    def name(self) -> str:
        return "squared exponential" if self.nu == math.inf else f"Matérn {2 * self.nu:g}/2"

    @property
    def lengths(self) -> Tensor:
        """[feature]"""
        return self.base_kernel.lengthscale.detach()[0]

    @torch.no_grad()
    def matrix(self, a: Tensor, b: Tensor) -> Tensor:
        return torch.cat([self.forward(part, b) for part in a.split(max(BLOCK // len(b), 1))])


class _Distances:
    owners: list[int]
    raw_lengthscale: Tensor

    @property
    def lengthscale(self) -> Tensor:
        return self.raw_lengthscale.exp()[..., self.owners]

    def covar_dist(
        self, x1: Tensor, x2: Tensor, diag: bool = False, square_dist: bool = False, **_: Any
    ) -> Tensor:
        """By differences. GPyTorch takes them by products, which blurs close runs."""
        if diag:
            r = torch.linalg.vector_norm(x1 - x2, dim=-1)
        else:
            r = torch.cdist(x1, x2, compute_mode="donot_use_mm_for_euclid_dist")
        # Exponentials that underflow, and products of the tiny numbers before that, are slow.
        return r.square().clamp(max=200) if square_dist else r.clamp(max=60)


class _Matern(_Distances, MaternKernel):
    pass


class _SquaredExponential(_Distances, RBFKernel):
    pass


def _logs(kernel: Any) -> Tensor:
    return kernel.raw_lengthscale


def _set_logs(kernel: Any, logs: Tensor) -> None:
    kernel.initialize(raw_lengthscale=logs)
