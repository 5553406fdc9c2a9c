"""The paper's six maps against the simulator."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import Records, Rows
from sensitivity.acquisitions.design import Design
from sensitivity.evaluation import Function, Local, evaluate, run_pending
from sensitivity.experiment import Experiment
from sensitivity.mapping import grid_ticks, level_map
from sensitivity.space import Space, product
from sensitivity.surrogate import Surrogate, fit_experiment, fit_runs
from studies import load
from studies.definition.file.loading import PAPERS_SIX
from studies.simulation.study_function import StudyFunction

LEVELS = 1, 2, 5, 10, 20
SIZES = 24, 50, 100, 1000


def sampled(function: Function, space: Space, design: Design, seed: int) -> Experiment:
    with tempfile.TemporaryDirectory() as folder:
        experiment = Experiment(Path(folder, "experiment.json"), space, seed=seed)
        while design.extend(experiment):
            run_pending([experiment], function, Local(2000))
    return experiment


def fitted(
    function: Function, space: Space, design: Design, seed: int, own_scale: bool = False
) -> Surrogate:
    experiment = sampled(function, space, design, seed)
    return fit_experiment(experiment, design.bounds, own_scale=own_scale)


@cache
def panel(name: str) -> tuple[Function, Space, np.ndarray, np.ndarray]:
    study = load(name)
    function, grid = StudyFunction.of(study, 10**5, 0), product(grid_ticks(study.space.axes))
    return function, study.space, grid, evaluate(function, grid, Local(3000)).values


def measure(seed: int) -> Records:
    for name in PAPERS_SIX:
        function, space, _, truth = panel(name)
        runs = sampled(function, space, Design(SIZES[-1]), seed).having("done")
        for size in SIZES:
            found = level_map(fit_runs(space, runs[:size], (0, 100)), LEVELS)
            grid = found.grid
            for level in LEVELS:
                safe, below = found.safe[level].ravel(), truth < level
                yield {
                    "size": size,
                    "seed": seed,
                    "panel": name,
                    "level": level,
                    "wrong": np.mean((grid["estimate"] < level) != below),
                    "covered": np.mean((grid["lower"] <= truth) & (truth <= grid["upper"])),
                    "least": grid["lower"].min(),
                    "clean": not (safe & ~below).any(),
                    "kept": (safe & below).sum() / below.sum(),
                }


def report(found: pd.DataFrame) -> Rows:
    seeds = found["seed"].nunique()
    for size, runs in found.groupby("size"):
        full, covered = size == SIZES[-1], runs["covered"]
        wrong = runs.groupby("seed")["wrong"].mean()
        clean = runs.groupby(["panel", "level"])["clean"].sum()
        yield (
            f"Six maps, {size:,} samples: wrong side",
            "0.0048%" if full else "",
            f"{wrong.mean():.4%} (worst seed {wrong.max():.4%})",
        )
        yield (
            "Their 95% bands cover",
            "93% to 99%; 80% at worst",
            f"{covered.mean():.1%}; {covered.min():.1%} at worst",
        )
        yield (
            "Conservative sets with no unsafe point",
            "19 of 20 at worst" if full else "",
            f"{runs['clean'].mean():.1%}; {clean.min()} of {seeds} at the worst panel and level",
        )
        yield (
            "Safe points that they keep",
            "95% at worst" if full else "",
            f"{runs['kept'].mean():.1%}; {runs['kept'].min():.1%} at worst",
        )
    yield "The least lower bound", "0", f"{found['least'].min():.1g}"
