"""A Student's t fitted to chains, in which each coordinate may have heavier tails of its own."""

from dataclasses import dataclass

import numpy as np

from sensitivity.inference.mixture import Mixture

FEWEST = 8  # effective chains, from which a shape is learned
KNEES = 30, 3, 2, 1.4, 1, 0.7, 0.5  # in standard deviations; the first leaves the tails as they are


@dataclass(frozen=True)
class Shape:
    centre: np.ndarray  # [coordinate]
    knees: np.ndarray  # [coordinate]: the distance beyond which arcsinh draws the tails in
    law: Mixture  # of what that leaves

    @classmethod
    def standard(cls, size: int) -> "Shape":
        return cls(np.zeros(size), np.full(size, KNEES[0]), _law(np.zeros(size), np.eye(size)))

    @classmethod
    def of(cls, points: np.ndarray, weights: np.ndarray) -> "Shape | None":
        """From [time, chain, coordinate] and [time, chain]. None if they are too few."""
        halves = np.array_split(weights.sum(0), 2)
        count = min(x.sum() ** 2 / ((x**2).sum() + 1e-30) for x in halves)
        if 2 * count < FEWEST:
            return None
        weights = weights / weights.sum()
        centre = np.tensordot(weights, points, 2)
        knees = _knees(np.concatenate(points[::-3]) - centre, weights[::-3].ravel())
        tamed = knees * np.arcsinh((points - centre) / knees)
        middle = np.tensordot(weights, tamed, 2)
        return cls(centre, knees, _law(middle, _spread(tamed - middle, weights, count)))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        away = (points - self.centre) / self.knees
        return self.law.log_density(self.knees * np.arcsinh(away)) - np.log1p(away**2).sum(1) / 2

    def step(self, points: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        tamed = self.knees * np.arcsinh((points - self.centre) / self.knees)
        return self.centre + self.knees * np.sinh(self.law.step(tamed, sizes, rng) / self.knees)


def _law(centre: np.ndarray, spread: np.ndarray) -> Mixture:
    return Mixture(np.ones(1), centre[None], np.linalg.cholesky(spread)[None])


def _knees(offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Those under which each coordinate is likeliest to be normal (Johnson 1949)."""
    weights = weights / weights.sum()
    sd, losses = np.sqrt(weights @ offsets**2) + 1e-9, []
    for knee in KNEES:
        away = offsets / (knee * sd)
        losses.append(
            np.log(knee**2 * weights @ np.arcsinh(away) ** 2) + weights @ np.log1p(away**2)
        )
    return np.array(KNEES)[np.argmin(losses, 0)] * sd


def _spread(offsets: np.ndarray, weights: np.ndarray, count: float) -> np.ndarray:
    """Half of the chains give the axes and the rest their lengths, so noise is not taken for shape.

    Lam 2016.
    """
    size, scatters = offsets.shape[-1], []
    for part, mine in zip(*(np.array_split(x, 2, 1) for x in (offsets, weights)), strict=True):
        scaled = (part * np.sqrt(mine / mine.sum())[..., None]).reshape(-1, size)
        scatters.append(scaled.T @ scaled)
    spread = np.eye(size) * (0.1 / count + 1e-12 * np.trace(sum(scatters)))
    for one, other in (scatters, scatters[::-1]):
        axes = np.linalg.eigh(one)[1]
        spread += axes * (axes * (other @ axes)).sum(0) @ axes.T / 2
    return spread
