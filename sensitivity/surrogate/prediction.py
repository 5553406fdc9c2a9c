"""A fitted surrogate, and what it says of new points."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from sensitivity.space import Space
from sensitivity.surrogate.features import features
from sensitivity.surrogate.inflation import NUGGET, Z95, chance_below
from sensitivity.surrogate.paths import error_paths
from sensitivity.surrogate.scales import UNBOUNDED, Bounds, Scale

if TYPE_CHECKING:
    from sensitivity.surrogate.model import InflatedGP


@dataclass(frozen=True)
class Prediction:
    mean: np.ndarray  # on the process's scale
    sd: np.ndarray  # of the normal distribution with the same 95% band
    scale: Scale

    @property
    def estimate(self) -> np.ndarray:
        """The posterior median."""
        return self.scale.back(self.mean)

    @property
    def lower(self) -> np.ndarray:
        return self.scale.back(self.mean - Z95 * self.sd)

    @property
    def upper(self) -> np.ndarray:
        return self.scale.back(self.mean + Z95 * self.sd)

    def p_below(self, level: float) -> np.ndarray:
        """The chance of a value of at most `level`."""
        return chance_below((self.scale.threshold(level) - self.mean) / self.sd)

    def p_above(self, level: float) -> np.ndarray:
        """The chance of at least `level`. A count or a floor may be at the level, and so both."""
        return 1 - self.p_below(math.nextafter(level, -math.inf))


@dataclass(frozen=True)
class Surrogate:
    space: Space
    scale: Scale
    model: "InflatedGP"  # for BoTorch: from the inputs of the space, to values on the scale
    values: np.ndarray  # of the runs that the model is conditioned on
    bounds: Bounds = UNBOUNDED  # as given; the scale's may be a floor that the runs revealed

    @property
    def varies(self) -> bool:
        return varies(self.values)

    @property
    def description(self) -> dict[str, object]:
        kernel = self.model.covar_module.name
        return {"scale": str(self.scale), "kernel": kernel, "points": len(self.values)}

    def unit(self, points: ArrayLike) -> Tensor:
        return features(self.space, _tensor(points))

    def estimate(self, points: ArrayLike) -> np.ndarray:
        """`predict(points).estimate`, without the cost of a band."""
        return self.scale.back(self.model.mean_at(self.unit(points)).numpy())

    def predict(self, points: ArrayLike) -> Prediction:
        mean, variance = self.model.marginals(_tensor(points))
        return Prediction(mean.numpy(), variance.sqrt().numpy(), self.scale)

    def paths(self, seed: int, count: int = 32) -> Callable[[ArrayLike], np.ndarray]:
        """Joint samples, as wide as `predict`'s band: from [point, input] to [path, point]."""
        rng = np.random.default_rng(seed)
        draw, floor = error_paths(self.model, count, rng), rng.normal(0, NUGGET**0.5, (count, 1))

        def at(x: Tensor) -> np.ndarray:
            mean, errors = draw(x)
            return (mean + self.model.inflation(x).sqrt() * errors).numpy() + floor

        return lambda points: self.scale.back(np.hstack([*map(at, self.unit(points).split(512))]))

    def noise_at(self, points: ArrayLike) -> np.ndarray:
        """The variance that a new run would have, on the process's scale."""
        return self.model.noise_at(self.unit(points)).numpy()

    @property
    def residuals(self) -> np.ndarray:
        """Each run's value, less what the other runs predict of it."""
        predicted = self.model.train_targets - self.model.leave_one_out()[0]
        return self.values - self.scale.back(predicted.numpy())


def varies(values: np.ndarray) -> bool:
    """Whether values differ by more than rounding."""
    return bool(np.ptp(values) > 1e-12 * np.abs(values).max())


def _tensor(points: ArrayLike) -> Tensor:
    return torch.tensor(np.ascontiguousarray(points, dtype=float))
