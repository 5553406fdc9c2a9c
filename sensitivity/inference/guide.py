"""A likeness of the posterior, with a Student's t in each mode's white coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, softmax

from sensitivity.inference.mixture import FREEDOM
from sensitivity.inference.shape import Shape
from sensitivity.inference.warp import Warp

LEAST_SHARE = 0.02  # of the proposals, for each mode


@dataclass(frozen=True)
class Guide:
    warps: Sequence[Warp]
    shapes: Sequence[Shape]
    shares: np.ndarray

    @classmethod
    def of(cls, warps: Sequence[Warp]) -> "Guide":
        """Laplace's approximation."""
        standard = Shape.standard(len(warps[0].mode.centre))
        shares = softmax([each.mode.log_evidence for each in warps])
        return cls(warps, [standard] * len(warps), _with_floor(shares))

    def fitted(self, points: np.ndarray, weights: np.ndarray) -> "Guide":
        """To points [time, chain, coordinate], with weights [chain] that add up to 1."""
        flat = points.reshape(-1, points.shape[-1])
        belonging = softmax(self._log_parts(flat), 0).reshape(-1, *points.shape[:2]) * weights
        shapes = [
            Shape.of(warp.whiten(flat)[0].reshape(points.shape), mine) or shape
            for warp, shape, mine in zip(self.warps, self.shapes, belonging, strict=True)
        ]
        return Guide(self.warps, shapes, _with_floor(belonging.mean(1).sum(1)))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        size = points.shape[1]
        constant = gammaln((FREEDOM + size) / 2) - gammaln(FREEDOM / 2)
        constant -= size / 2 * np.log(FREEDOM * np.pi)
        return constant + np.logaddexp.reduce(self._log_parts(points), 0)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.step(np.tile(self.warps[0].mode.centre, (count, 1)), np.ones(count), rng)

    def step(self, points: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As Mixture.step, and likewise reversible."""
        modes = np.zeros(len(points))
        if len(self.warps) > 1:
            odds = np.where(sizes < 1, self._log_parts(points), np.log(self.shares)[:, None])
            modes = (odds + rng.gumbel(size=odds.shape)).argmax(0)
        moved = np.empty_like(points)
        for mode, (warp, shape) in enumerate(zip(self.warps, self.shapes, strict=True)):
            mine = modes == mode
            moved[mine] = warp.restore(shape.step(warp.whiten(points[mine])[0], sizes[mine], rng))
        return moved

    def _log_parts(self, points: np.ndarray) -> np.ndarray:
        parts = []
        for warp, shape, share in zip(self.warps, self.shapes, self.shares, strict=True):
            white, log_jacobian = warp.whiten(points)
            parts.append(np.log(share) + shape.log_density(white) + log_jacobian)
        return np.array(parts)


def _with_floor(shares: np.ndarray) -> np.ndarray:
    return (shares + LEAST_SHARE) / (shares + LEAST_SHARE).sum()
