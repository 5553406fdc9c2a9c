"""Indices, main effects and their intervals against exact values, and against SALib."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
import torch
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

from benchmarks.accuracy import Records, Rows
from sensitivity.evaluation import Function, Local, evaluate
from sensitivity.indices import direct_indices, surrogate_indices
from sensitivity.indices.replicates import Indices
from sensitivity.sampling import uniform
from sensitivity.space import Space, product
from sensitivity.surrogate import UNBOUNDED, fit
from studies import load
from studies.simulation.study_function import StudyFunction
from tests import reference
from tests.sensitivity.indices import exact

Effect = Callable[[str, float], float]  # the exact mean at an input's value


def measure(seed: int) -> Records:
    def fitted(function: Function, space: Space, count: int, bounds: tuple = UNBOUNDED) -> Indices:
        x = space.quantiles(uniform(len(space), count, seed))
        y = evaluate(function, x, Local(2000)).values
        return surrogate_indices(fit(space, x, y, bounds=bounds, own_scale=True), seed=seed)

    ishigami = reference.ishigami, reference.ISHIGAMI, reference.ISHIGAMI_INDICES, 320
    g = reference.sobol_g, reference.cube(6), reference.G_INDICES, 512
    for name, effect, (function, space, truth, count) in (
        ("Ishigami", exact.ishigami_effect, ishigami),
        ("Sobol's G", exact.g_effect, g),
    ):
        truth = truth | {"pawn": exact.pawn(function, space)}
        theirs = _peer(function, space, count, seed)
        yield _score(f"{name}, {count} runs", fitted(function, space, count), truth, effect) | {
            "theirs": max(np.abs(theirs[k] - truth[k]).max() for k in ("S1", "ST"))
        }
        yield _score(f"{name}, directly", direct_indices(function, space, seed=seed), truth, effect)

    function, space, truth, effect = _x_q()
    yield _score("x_q, 100 runs", fitted(function, space, 100, (0, 100)), truth, effect)

    space, known = exact.correlated(seed), (exact.CORRELATED, exact.correlated_effect)
    name = "a + b + c from a table of 4,000"
    yield _score(f"{name}, 30 runs", fitted(exact.total, space, 30), *known)
    yield _score(f"{name}, directly", direct_indices(exact.total, space, seed=seed), *known)
    found = direct_indices(lambda x: x[:, 1], exact.bent(seed), seed=seed)
    yield _score("b = a² + noise from a table of 4,000, directly", found, exact.BENT, None)


def _score(problem: str, found: Indices, truth: dict, effect: Effect | None) -> dict:
    table, curves = found.table.merge(found.pawn), found.main_effects
    record = {"problem": problem, "flagged": found.heavy_tails or found.misfit}
    covered = []
    for name, x in truth.items():
        covered += [*(table[f"{name}_lower"].le(x + 1e-12) & table[f"{name}_upper"].ge(x))]
        record[name] = np.abs(table[name] - x).max()
    if effect:
        means = [effect(*at) for at in zip(curves["parameter"], curves["value"], strict=True)]
        record["bands"] = np.mean(curves["mean_lower"].le(means) & curves["mean_upper"].ge(means))
    return record | {"covered": np.mean(covered)}


def _peer(function: Function, space: Space, count: int, seed: int) -> dict:
    bounds = [[axis.low, axis.high] for axis in space.axes]
    problem = {"num_vars": len(space), "names": space.names, "bounds": bounds}
    options = {"calc_second_order": False, "seed": seed + 1}
    points = sample(problem, count // (len(space) + 2), **options)
    return analyze(problem, function(torch.tensor(points)).numpy(), **options)


@cache
def _x_q() -> tuple[Function, Space, dict, Effect]:
    """By the midpoint rule over q, at each X."""
    study, X, q = load("x_q"), np.arange(1.0, 8), (np.arange(1000) + 0.5) / 1000
    function = StudyFunction.of(study, 0, 0)
    y = evaluate(function, product([X, q]), Local(7000)).values.reshape(7, -1)
    first = np.array([y.mean(1).var(), y.mean(0).var()]) / y.var()
    total = 1 - first[::-1]

    def effect(name: str, x: float) -> float:
        return np.interp(x, X, y.mean(1)) if name == "X" else np.interp(x, q, y.mean(0))

    return function, study.space, {"S1": first, "ST": total, "shapley": (first + total) / 2}, effect


def report(found: pd.DataFrame) -> Rows:
    for problem, runs in found.groupby("problem", sort=False):
        errors = {"S1 and ST": runs[["S1", "ST"]].max(axis=1), "Shapley": runs["shapley"]}
        shown = [
            f"{name}: median {x.median():.4f}, largest {x.max():.4f}"
            for name, x in errors.items()
            if x.notna().any()
        ]
        shown += [f"SALib's median {runs['theirs'].median():.3f}"] * int(runs["theirs"].any())
        shown += [f"{runs['flagged'].sum()} called not reliable"] * int(runs["flagged"].any())
        target = "0.02" if "+ c" in problem else ""
        if problem.startswith("Ishigami, 320"):
            target = "0.02, and a fifth of SALib's"
        yield f"{problem}: worst error", target, "; ".join(shown)
        bands = f"; main-effect bands {runs['bands'].mean():.1%}" if runs["bands"].any() else ""
        yield "Its 95% intervals cover", "93%", f"{runs['covered'].mean():.1%}{bands}"
