"""The study `waves`, from its file to its posterior, against NUTS."""

import pandas as pd

from benchmarks.accuracy import Records, Rows
from benchmarks.outbreaks import DATA, WAVES
from studies import load
from studies.analyses.calibration.fitting import Fit

SEEDS = range(10)


def measure(seed: int) -> Records:
    study, exact = load(WAVES), pd.read_csv(DATA / "answers.csv", index_col=0)
    fit = Fit.of(study, study.observations, seed=seed)
    draws = pd.DataFrame(fit.posterior.draws, columns=fit.posterior.names)[exact.index]
    yield {
        "mean": ((draws.mean() - exact["mean"]) / exact["sd"]).abs().max(),
        "sd": (draws.std() / exact["sd"] - 1).abs().max(),
        "good": fit.posterior.converged and fit.fits,
    }


def report(found: pd.DataFrame) -> Rows:
    worst = f"{found['mean'].max():.3f} sd, {found['sd'].max():.1%}"
    yield (
        f"`waves` as a study, worst of {len(found)} seeds: mean, sd",
        "0.15 sd, 15%",
        f"{worst}; {found['good'].sum()} converge and fit",
    )
