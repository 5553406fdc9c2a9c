"""Three posteriors that are known by quadrature."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import Records, Rows
from studies import load
from studies.analyses.calibration.fitting import Fit

SEEDS = range(10)
DATA = Path(__file__).parents[2] / "tests/data/calibration"


def measure(seed: int) -> Records:
    for name, exact in pd.read_csv(DATA / "answers.csv").groupby("study", sort=False):
        study = load(DATA / f"{name}.toml")
        fit = Fit.of(study, study.observations, seed=seed)
        draws = fit.posterior.draws
        yield {
            "study": name,
            "mean": np.abs((draws.mean(0) - exact["mean"]) / exact["sd"]).max(),
            "sd": np.abs(draws.std(0) / exact["sd"] - 1).max(),
            "evidence": abs(fit.posterior.log_evidence - exact["log_evidence"].iloc[0]),
            "passes": fit.posterior.converged and fit.fits,
        }


def report(found: pd.DataFrame) -> Rows:
    for name, runs in found.groupby("study", sort=False):
        worst = runs.max()
        yield (
            f"`{name}`, worst of {len(runs)} seeds: mean, sd, log evidence",
            "0.1 sd, 10%, 0.3",
            f"{worst['mean']:.3f} sd, {worst['sd']:.1%}, {worst['evidence']:.2f}; "
            f"{runs['passes'].sum()} converge and fit",
        )
