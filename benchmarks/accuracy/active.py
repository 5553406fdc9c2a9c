"""Runs placed on a level, against Sobol points."""

import numpy as np
import pandas as pd
import torch
from botorch.test_functions import Branin, Hartmann

from benchmarks.accuracy import Records, Rows
from benchmarks.accuracy.maps import LEVELS, fitted, panel
from sensitivity.acquisitions.design import Design
from sensitivity.sampling import uniform
from sensitivity.space import Range, Space
from sensitivity.surrogate import UNBOUNDED
from studies.definition.file.loading import PAPERS_SIX
from tests import reference

TARGETS = {"Six maps, 50 runs": "0.04%", "Hartmann 6, 150 runs": "half of Sobol's"}


def measure(seed: int) -> Records:
    """Each seed aims at another of the five levels, and Sobol is the yardstick."""
    problems = {name: (*panel(name), LEVELS[seed % 5], 50, (0, 100)) for name in PAPERS_SIX}
    plane = Space([Range("a", -5, 10), Range("b", 0, 15)])
    others = {
        "Branin": (Branin(), plane, 20, 80),
        "Hartmann 6": (Hartmann(), reference.cube(6), -0.5, 150),
    }
    for name, (function, space, level, count) in others.items():
        points = space.quantiles(uniform(len(space), 2**15, 99))
        problems[name] = (
            function,
            space,
            points,
            function(torch.tensor(points)).numpy(),
            level,
            count,
            UNBOUNDED,
        )
    for name, (function, space, points, truth, level, count, bounds) in problems.items():
        for rule, placed in {
            "sobol": 0,
            "lookahead": count * 7 // 10,
            "straddle": count * 7 // 10,
        }.items():
            surrogate = fitted(
                function, space, Design(count, placed, [level], rule, bounds=bounds), seed
            )
            wrong = np.mean((surrogate.estimate(points) < level) != (truth < level))
            yield {
                "problem": f"{'Six maps' if name in PAPERS_SIX else name}, {count} runs",
                "rule": rule,
                "wrong": wrong,
            }


def report(found: pd.DataFrame) -> Rows:
    for problem, runs in found.groupby("problem", sort=False):
        means = runs.groupby("rule")["wrong"].mean()
        shown = "; ".join(
            f"{rule} {means[rule]:.3%}" for rule in ("lookahead", "straddle", "sobol")
        )
        yield f"{problem}, one level: wrong side", TARGETS.get(problem, ""), shown
