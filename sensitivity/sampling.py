"""Space-filling designs."""

import logging
from collections.abc import Iterator
from enum import IntEnum, auto
from itertools import islice

import numpy as np
import torch

from sensitivity.errors import InputError
from sensitivity.experiment import Experiment
from sensitivity.space import Input, Range, Space, Steps, product

log = logging.getLogger("fpsp")

MOST_REFUSED = 2**20  # points in a row that the constraints may rule out


def add_sobol(experiment: Experiment, total: int) -> None:
    """Add the next points of the experiment's Sobol sequence, until it has `total` runs."""
    size = experiment.space.size
    if total > size > len(experiment.runs):
        log.info(f"The space has only {size:.0f} points, so it is complete with that many.")
    if (missing := total - len(experiment.counted)) > 0:
        known = {run.point for run in experiment.runs}
        # A file from Ax has probably used the start of this very sequence.
        start = sum(run.origin == "imported" for run in experiment.runs)
        fresh = (p for p in _sequence(experiment.space, experiment.seed, start) if p not in known)
        experiment.add(islice(fresh, missing), "sobol")


def _sequence(space: Space, seed: int, start: int) -> Iterator[tuple[float, ...]]:
    """Every point of the space once, in an order that does not depend on how many are wanted."""
    from sensitivity.experiment.ax_bridge.sobol import generate  # Ax is slow to import

    seen: set[tuple[float, ...]] = set()

    def unseen(u: np.ndarray) -> Iterator[tuple[float, ...]]:
        for point in map(tuple, allowed(space, space.quantiles(u)).tolist()):
            if point not in seen:
                seen.add(point)
                yield point

    size, drawn = space.size, 0
    while drawn < 2 * size:
        block, before = max(drawn, 256), len(seen)
        yield from unseen(generate(len(space), block, seed, start + drawn))
        drawn += block
        if len(seen) == before and block >= MOST_REFUSED:
            raise InputError(f"the ranges and constraints leave no more than {before} points")
    # Waiting for chance to find the last points of a finite space would take very long.
    shares = [
        _midpoints(x) if space.leaders[i] == i else np.zeros(1) for i, x in enumerate(space.inputs)
    ]
    yield from unseen(product(shares))


def _midpoints(item: Input) -> np.ndarray:
    """Uniform numbers that give each value of a stepped or a whole input once."""
    if isinstance(item, Steps):
        return item.midpoints
    count = item.high - item.low + 1
    return (np.arange(count) + 0.5) / count


def allowed(space: Space, points: np.ndarray) -> np.ndarray:
    """Those that meet the constraints. None would meet an equation by chance, so all are moved."""
    free = [i for i, x in enumerate(space.inputs) if isinstance(x, Range) and not x.whole]
    if free and (equations := [each for each in space.constraints if each.equal]):
        weights = np.array([[each.weights.get(x, 0) for x in space.names] for each in equations])
        excess = points @ weights.T - [each.bound for each in equations]
        low, high = np.array([(space.inputs[i].low, space.inputs[i].high) for i in free]).T
        points[:, free] -= excess @ np.linalg.pinv(weights[:, free] * (high - low)).T * (high - low)
        points = points[((low <= points[:, free]) & (points[:, free] <= high)).all(1)]
    return points[space.allows(points)]


def uniform(dimension: int, count: int, seed: int, start: int = 0) -> np.ndarray:
    """Scrambled Sobol numbers from `start` on, for sums and searches that are no experiment."""
    if dimension == 0:
        return np.empty((count, 0))
    engine = torch.quasirandom.SobolEngine(dimension, scramble=True, seed=seed)
    return engine.fast_forward(start).draw(count, dtype=torch.float64).numpy()


class Use(IntEnum):
    """Saved experiments depend on these numbers: add new ones at the end."""

    CHECKS = auto()
    CANDIDATES = auto()
    DRAWS = auto()
    INDICES = auto()
    PATHS = auto()
    MORRIS = auto()
    CONFIRMATION = auto()


def derive(seed: int, use: Use, turn: int = 0) -> int:
    """A seed for one use, independent of the seed itself and of other uses."""
    return int(np.random.SeedSequence(seed, spawn_key=(use, turn)).generate_state(1)[0] >> 1)
