"""What is seen of one input at a time: the outcome's mean, and its whole distribution."""

import numpy as np

from sensitivity.indices.law import Law
from sensitivity.indices.variance import Paths
from sensitivity.sampling import uniform
from sensitivity.space import Space, Steps
from sensitivity.surrogate import Surrogate
from sensitivity.surrogate.features import owners

CURVE_POINTS = 15
NEAR = 16  # the fewest runs that can show a bias
SLICES, LEVELS = 10, 256  # of an input, and of the outcome


def curve_points(space: Space) -> list[tuple[int, float]]:
    """Each input, with each of the values at which its main effect is given."""
    u = np.linspace(0.01, 0.99, CURVE_POINTS)
    found = []
    for i, item in enumerate(space.inputs):
        if not isinstance(item, Steps):
            values = item.quantile(u)
        elif item.words or len({*item.values}) <= CURVE_POINTS + 2:
            values = np.array(item.values)
        else:
            values = item.percentiles(u if item.table else np.r_[0, u, 1], "nearest")
        found += [(i, float(x)) for x in np.unique(values)]
    return found


def main_effects(f: Paths, law: Law, rows: int, seed: int) -> np.ndarray:
    """E[f | x_i = x] at the `curve_points`, as [path, point]."""
    rest, keep = law.sample(uniform(law.width, rows, seed)), np.eye(len(law.space), dtype=bool)
    blocks = [
        law.points(np.array(law.state_of(i, x)), keep[i], rest) for i, x in curve_points(law.space)
    ]
    return f(np.concatenate(blocks)).reshape(-1, len(blocks), rows).mean(-1)


def bias(surrogate: Surrogate) -> np.ndarray:
    """By how much the runs around each of the `curve_points` clearly lie above the surrogate.

    It rounds off a kink, and flattens a weak input, by more than its own doubt allows for.
    """
    space, residuals, found = surrogate.space, surrogate.residuals, []
    runs, usual = surrogate.model.x.numpy(), space.quantiles(np.full((1, len(space)), 0.5))
    count = min(max(len(runs) // CURVE_POINTS, NEAR), len(runs))
    for i, x in curve_points(space):
        there = surrogate.unit(np.where(np.arange(len(space)) == i, x, usual)).numpy()
        distance = np.abs(runs - there)[:, owners(space) == i].sum(1)
        near = residuals[distance <= np.sort(distance)[count - 1]]
        error = np.hypot.reduce(near - near.mean()) / len(near)
        found.append(near.mean() - near.mean().clip(-error, error))
    return np.array(found)


def pawn(f: Paths, law: Law, rows: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """How far a slice of an input moves the outcome's distribution: too low and too high.

    That is the Kolmogorov–Smirnov distance (Pianosi and Wagener, 2018), averaged over the slices,
    as [path, input]. The largest gap in a sample owes something to noise, so it errs upwards. The
    gap in one half of the sample, at the level that the other half picks, errs downwards.
    """
    sample = law.sample(uniform(law.width, rows, seed))
    points = law.points(sample.state, True, sample)
    levels = np.stack([slices(values, LEVELS) for values in f(points)])
    low, high = [], []
    for column in points.T:
        which = slices(column, SLICES)
        share = np.bincount(which, minlength=SLICES) / rows
        halves = [_gaps(*each) for each in zip(*_halves(which, levels), strict=True)]
        picked = [np.abs(gaps).argmax(-1, keepdims=True) for gaps in halves]
        crossed = [
            np.take_along_axis(np.sign(one) * other, level, -1)[..., 0]
            for one, other, level in zip(halves, halves[::-1], picked, strict=True)
        ]
        low.append(np.mean(crossed, 0) @ share)
        high.append(np.abs(np.mean(halves, 0)).max(-1) @ share + 1 / LEVELS)
    return np.transpose(low), np.transpose(high)


def slices(values: np.ndarray, count: int) -> np.ndarray:
    """Which of up to `count` equally likely slices each value is in. Equal values share one."""
    distinct, which, repeats = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) <= count:
        return which
    return ((repeats.cumsum() - repeats / 2) * count / len(values)).astype(int)[which]


def _halves(*arrays: np.ndarray) -> list[list[np.ndarray]]:
    return [np.split(each, 2, axis=-1) for each in arrays]


def _gaps(which: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """P(outcome ≤ level | slice) − P(outcome ≤ level), as [path, slice, level]."""
    cells = (np.arange(len(levels))[:, None] * SLICES + which) * LEVELS + levels
    counts = np.bincount(cells.ravel(), minlength=len(levels) * SLICES * LEVELS)
    below = counts.reshape(-1, SLICES, LEVELS).cumsum(-1)
    return below / below[..., -1:].clip(min=1) - below.sum(1, keepdims=True) / len(which)
