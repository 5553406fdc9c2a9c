"""Sobol indices, Shapley effects, PAWN and main effects, from a surrogate or from the function."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Results, Runner, evaluate
from sensitivity.indices.effects import bias
from sensitivity.indices.replicates import (
    REPLICATES,
    Constant,
    Indices,
    Views,
    power_of_two,
    replicate,
)
from sensitivity.indices.variance import Groups, cost
from sensitivity.progress import Progress
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space
from sensitivity.surrogate import Surrogate

PATHS = 32
EVALUATIONS = 24_000  # of the paths, in each replicate


def surrogate_indices(
    surrogate: Surrogate,
    groups: Groups | None = None,
    *,
    limits: Sequence[tuple[Surrogate, Callable[[np.ndarray], np.ndarray]]] = (),
    seed: int = 0,
    progress: Progress | None = None,
) -> Indices:
    """Each of `limits` is the surrogate of an outcome, and a test of whether its values hold."""
    if not surrogate.varies:
        raise Constant
    surrogates = [surrogate, *(each for each, _ in limits if each is not surrogate)]

    def views_of(paths: Sequence[Callable[[np.ndarray], np.ndarray]]) -> Views:
        def views(points: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
            values = {
                id(s): _outcomes(s, f(points)) for s, f in zip(surrogates, paths, strict=True)
            }
            held = [holds(values[id(each)]) for each, holds in limits]
            return values[id(surrogate)], np.all(held, 0) if held else None

        return views

    def draw(turn: int) -> Views:
        first = derive(seed, Use.PATHS, turn)
        return views_of([each.paths(first + i, PATHS) for i, each in enumerate(surrogates)])

    typical = views_of([each.estimate for each in surrogates])
    space, groups = surrogate.space, groups or {}
    rows = max(power_of_two(EVALUATIONS / cost(space, groups)), 512)
    found, off = replicate(draw, typical, space, groups, rows, seed, progress), bias(surrogate)
    lower, upper = found.main_effects["mean_lower"], found.main_effects["mean_upper"]
    band = {"mean_lower": lower + off.clip(max=0), "mean_upper": upper + off.clip(min=0)}
    return replace(found, main_effects=found.main_effects.assign(**band))


def fewest_samples(space: Space, groups: Groups) -> int:
    return 8 * REPLICATES * cost(space, groups)


def direct_indices(
    function: Function,
    space: Space,
    groups: Groups | None = None,
    *,
    holds: Callable[[Results], np.ndarray] | None = None,
    samples: int = 200_000,
    seed: int = 0,
    runner: Runner | None = None,
    progress: Progress | None = None,
) -> Indices:
    """The shares take at most `samples` evaluations. `holds` says where the limits do.

    It finds the inputs among the extras.
    """
    groups = groups or {}
    if samples < (fewest := fewest_samples(space, groups)):
        raise InputError(
            f"a direct estimate needs at least {fewest:,} simulations; raise --direct-samples"
        )

    def views(points: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        results = evaluate(function, points, runner)
        if results.failures:
            row, reason = min(results.failures.items())
            raise InputError(
                f"{reason}, first at {space.describe(points[row])}. {len(results.failures):,} of "
                f"{len(points):,} simulations failed, and a direct estimate needs all"
            )
        inputs = dict(zip(space.names, points.T, strict=True))
        results = replace(results, extras=inputs | results.extras)
        return results.values[None], holds(results)[None] if holds else None

    views(space.quantiles(uniform(len(space), 16, seed)))  # a broken function is found at once
    rows = power_of_two(samples / (REPLICATES * cost(space, groups)))
    return replicate(lambda _: views, views, space, groups, rows, seed, progress)


def _outcomes(surrogate: Surrogate, paths: np.ndarray) -> np.ndarray:
    """Values [path, point], led by their mean. The fit to a 0 or 1 gives a chance of it."""
    values = np.vstack([paths.mean(0), paths]) if paths.ndim > 1 else paths[None]
    return values.round() if surrogate.description["scale"] == "probit" else values
