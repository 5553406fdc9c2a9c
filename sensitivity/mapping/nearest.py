"""Yes-or-no results over a grid, going by the nearest runs."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from sensitivity.mapping.draws import sobol_draws
from sensitivity.mapping.grid import interpolate, knots
from sensitivity.space import Space, Steps, pair, product

KNOTS, DRAWS = 17, 128


def nearest_flags(
    space: Space, grid: Sequence[np.ndarray], points: np.ndarray, flags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest run's flag, and whether the runs around a point disagree."""
    around = 6 * sum(not isinstance(axis, Steps) for axis in space.axes) or 2
    distance, near = _nearest(space, points, product(grid), min(around, len(points)))
    # A run on another step says nothing while there is one on this step.
    counts = distance <= 2 * distance[:, :1] + 1
    unsure = ((flags[near] != flags[near[:, :1]]) & counts).any(1) | (distance[:, 0] > 1)
    shape = [len(values) for values in grid]
    return flags[near[:, 0]].reshape(shape), (unsure & (distance[:, 0] > 0)).reshape(shape)


def nearest_share(
    space: Space, grid: Sequence[np.ndarray], points: np.ndarray, flags: np.ndarray
) -> np.ndarray:
    """The share of the uncertain inputs for which a flag holds. Few knots keep it smooth."""
    if not flags.any():
        return np.zeros([len(values) for values in grid])
    known = knots(space.axes, grid, KNOTS)
    near = _nearest(space, points, pair(product(known), sobol_draws(space, DRAWS, 0)), 1)[1]
    share = flags[near].reshape(*map(len, known), -1).mean(-1)
    return interpolate(share, space.axes, known, grid, 2)


def nearest_mean(
    space: Space,
    grid: Sequence[np.ndarray],
    points: np.ndarray,
    flags: Mapping[str, np.ndarray],
    count: int,
) -> dict[str, np.ndarray]:
    """Each flag's share of the `count` runs that are nearest on the axes alone."""
    axes, known = Space(space.axes), knots(space.axes, grid, KNOTS)
    near = _nearest(axes, points[:, : len(axes)], product(known), count)[1]
    shares = {name: x[near].mean(1).reshape([*map(len, known)]) for name, x in flags.items()}
    return {name: interpolate(x, space.axes, known, grid, 2) for name, x in shares.items()}


def nearest_runs(space: Space, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each wanted point, the index of the nearest of the others."""
    return _nearest(space, points, wanted, 1)[1][:, 0]


def _nearest(
    space: Space, points: np.ndarray, wanted: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    # Few steps lie further apart than the ends of a continuous axis do.
    stretch = np.ones(len(space))
    for i, axis in enumerate(space.axes):
        if isinstance(axis, Steps) and len(axis.values) <= 25:
            stretch[i] = 50
    tree = KDTree(space.unit(points) * stretch)
    return tree.query(space.unit(wanted) * stretch, [*range(1, count + 1)])
