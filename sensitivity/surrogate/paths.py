"""Joint samples of a Gaussian process's error, as functions that can be asked anywhere."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import torch
from scipy.special import betaincinv, chdtri
from torch import Tensor

if TYPE_CHECKING:
    from sensitivity.surrogate.gp import GP

WAVES = 512


def error_paths(
    process: "GP", count: int, rng: np.random.Generator
) -> Callable[[Tensor], tuple[Tensor, Tensor]]:
    """From x [point, feature] to the mean, and samples [path, point] of f(x) less the mean.

    Each is a sum of waves from the prior, less the process's fit to it (Wilson et al., 2020).
    """
    frequencies, variances = _spectrum(process, rng)
    heights = torch.tensor(rng.standard_normal((2, count, WAVES)) * np.sqrt(variances))

    def prior(x: Tensor) -> Tensor:
        phases = frequencies @ x.T
        return heights[0] @ phases.cos() + heights[1] @ phases.sin()

    runs, root = process.x, process.inverse_root
    noise = torch.tensor(rng.standard_normal((count, len(runs)))) * process.likelihood.noise.sqrt()
    weights = (prior(runs) + noise) @ root @ root.T

    def at(x: Tensor) -> tuple[Tensor, Tensor]:
        cross = process.covar_module.matrix(runs, x)
        return process.weights @ cross, prior(x) - weights @ cross

    return at


def _spectrum(process: "GP", rng: np.random.Generator) -> tuple[Tensor, np.ndarray]:
    """Frequencies [wave, feature], and the variance that each stands for.

    The runs pin down the long waves, so the doubt lies in the spectrum's far tail, which plain
    draws such as BoTorch's never reach. Here each tenfold thinning of the tail gets as many
    waves as the last.
    """
    kernel = process.covar_module
    amplitude, d = kernel.outputscale.item(), len(kernel.lengths)
    finest = 0.01 * min(float(process.leave_one_out()[1].quantile(0.1)) / amplitude, 0.01)
    edges = np.append(np.geomspace(1, finest, WAVES), 0)  # the share of the spectrum beyond each
    radii = _frequency(kernel.nu, d, edges[:-1] + rng.random(WAVES) * np.diff(edges))
    directions = rng.standard_normal((WAVES, d))
    directions *= (radii / np.linalg.norm(directions, axis=1))[:, None]
    return torch.tensor(directions) / kernel.lengths, -amplitude * np.diff(edges)


def _frequency(nu: float, dimension: int, beyond: np.ndarray) -> np.ndarray:
    """In radians a length: above it lies that share of a Matérn kernel's variance."""
    if nu == math.inf:
        return np.sqrt(chdtri(dimension, beyond))
    return np.sqrt(2 * nu * (1 / betaincinv(nu, dimension / 2, beyond) - 1))
