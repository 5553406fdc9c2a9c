"""Draws of the uncertain inputs: how many a chance needs, and the error that they leave."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space

TOLERANCE = 0.005  # of a chance
FEWEST, MOST = 1024, 65_536
BLOCKS = 8
MOST_PARTS = 1000
SIGMAS = 3  # standard errors, since a whole edge must hold at once


@dataclass(frozen=True)
class Draws:
    points: np.ndarray  # [draw, uncertain input]
    variance: float  # of a chance, as a share of what independent draws give; 0 if they are all
    weights: np.ndarray | None = None  # of all the rows, unless they are equally likely

    @cached_property
    def parts(self) -> int | None:
        """If there is one, a number of equal parts of which every chance is a whole number."""
        if self.variance:
            return None
        if self.weights is None:
            return len(self.points)
        parts = np.arange(1, MOST_PARTS + 1)
        for weight in np.unique(self.weights):
            parts = parts[abs(parts * weight - (parts * weight).round()) < 1e-9]
        return int(parts[0]) if len(parts) else None

    def error(self, chance: np.ndarray | float) -> np.ndarray:
        """The second term is the rule of three, for what no draw showed."""
        count, spread = len(self.points), np.multiply(chance, np.subtract(1, chance))
        return SIGMAS * np.sqrt(self.variance * spread / count) + 3 / count * (self.variance > 0)


def sobol_draws(space: Space, count: int, seed: int) -> np.ndarray:
    u = uniform(len(space.uncertain), count, derive(seed, Use.DRAWS))
    return Space(uncertain=space.uncertain).quantiles(u)


def choose_draws(
    space: Space, pilot: Callable[[np.ndarray], np.ndarray], most: int, risk: float, seed: int
) -> Draws:
    """Every row of a finite space, or else Sobol draws, doubled until chances are settled.

    `pilot` gives values [series, draw] at a few points of the map.
    """
    most = min(most, MOST)
    if census := space.census(most):
        rows, weights = census
        pilot(rows[:FEWEST])
        return Draws(rows, 0, weights)
    points = sobol_draws(space, 2 ** int(math.log2(max(most, FEWEST))), seed)
    values = pilot(points[:FEWEST])
    while True:
        count = values.shape[1]
        draws = Draws(points[:count], _variance(values))
        if count == len(points) or (
            draws.error(0.5) <= TOLERANCE and draws.error(risk) <= risk / 5
        ):
            return draws
        values = np.hstack([values, pilot(points[count : 2 * count])])


def _variance(values: np.ndarray) -> float:
    """From how the chance of passing each of several quantiles differs from block to block.

    A whole Sobol sequence is more even than its blocks would be apart, so this errs on the large
    side.
    """
    count = values.shape[1]
    marks = np.sort(values)[:, (np.array([0.05, 0.25, 0.5, 0.75, 0.95]) * count).astype(int)]
    blocks = (values[:, None] <= marks[..., None]).reshape(marks.size, BLOCKS, -1).mean(-1)
    chance = blocks.mean(1)
    if not (varies := (chance > 0) & (chance < 1)).any():
        return 1.0
    independent = (chance * (1 - chance))[varies] / count
    return float(np.mean(blocks[varies].var(1, ddof=1) / BLOCKS / independent).clip(1e-6, 1))
