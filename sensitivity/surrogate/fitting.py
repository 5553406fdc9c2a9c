"""From a function's runs to its surrogate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.errors import InputError
from sensitivity.experiment import Experiment, arrays
from sensitivity.experiment.runs import RULES, Run
from sensitivity.space import Space
from sensitivity.surrogate.prediction import Surrogate
from sensitivity.surrogate.scales import UNBOUNDED, Bounds


def needed(space: Space) -> int:
    """The fewest finished runs that a fit can do with."""
    return int(min(len(space) + 2, space.size))


def fit_experiment(
    experiment: Experiment, bounds: Bounds = UNBOUNDED, *, own_scale: bool = False
) -> Surrogate:
    return fit_runs(experiment.space, experiment.having("done"), bounds, own_scale=own_scale)


def fit_runs(
    space: Space, runs: Sequence[Run], bounds: Bounds = UNBOUNDED, *, own_scale: bool = False
) -> Surrogate:
    """Runs that were placed lie on the levels, and so show which values matter."""
    placed = [abs(run.value) for run in runs if run.origin in RULES]
    focus = float(np.quantile(placed, 0.25)) if placed else 0.0
    return fit(space, *arrays(runs, len(space)), bounds=bounds, own_scale=own_scale, focus=focus)


def fit(
    space: Space,
    points: ArrayLike,
    values: ArrayLike,
    sem: ArrayLike = 0.0,
    *,
    bounds: Bounds = UNBOUNDED,
    own_scale: bool = False,
    focus: float = 0.0,
) -> Surrogate:
    """Choose the scale and the kernel by their evidence, and condition on the data.

    `sem` is each value's standard error; with a NaN in it, the noise is learned. With `own_scale`
    the scale is the one that predicts the values themselves best, as shares of variance need.
    `focus` is the size of the smallest level that matters, if that is known.
    """
    y = np.asarray(values, dtype=float)
    if len(y) < needed(space):
        raise InputError(
            f"a fit needs at least {needed(space)} finished simulations, and there are {len(y)}; "
            "raise --samples"
        )
    from sensitivity.surrogate.selection import select  # BoTorch is slow to import

    sem = np.broadcast_to(np.asarray(sem, dtype=float), y.shape)
    return select(
        space, np.ascontiguousarray(points, dtype=float), y, sem, bounds, own_scale, focus
    )
