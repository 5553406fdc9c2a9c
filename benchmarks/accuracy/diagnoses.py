"""Whether a misfit names its cause. Each series is simulated with one fault, or with none.

The data come from SciPy's solver and NumPy's distributions, and go through a file and a study.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

from benchmarks.accuracy import Records, Rows
from studies import load
from studies.analyses.calibration.fitting import Fit

SEEDS = range(10)
FAULTS = "none", "weekday", "incomplete", "change", "correlated"
DAYS = np.arange(70)
STUDY = {
    "model": "sir",
    "policy": "constant",
    "fixed": {"population": 1e7, "alpha": 0.2, "lockdown_day": 0, "release_day": 0},
    "uncertain": {
        "R0": {"lognormal": [0.3, 0.3]},
        "initial_I": {"lognormal": [6, 1]},
        "scatter": {"lognormal": [-2.5, 1]},
    },
}


def series(fault: str, rng: np.random.Generator) -> np.ndarray:
    """Daily cases, with errors of 15%."""
    R0, change = rng.uniform(1.1, 1.4), rng.uniform(25, 50) if fault == "change" else np.inf

    def slopes(t: float, x: np.ndarray) -> list[float]:
        new = 0.2 * R0 * (0.8 if t > change else 1) * x[0] * x[1] / 1e7
        return [-new, new - 0.2 * x[1]]

    mean = -np.diff(solve_ivp(slopes, (0, 70), [1e7 - 500, 500], t_eval=range(71), rtol=1e-9).y[0])
    if fault == "weekday":
        mean *= np.roll([1.25, 1.15, 1.1, 1.05, 1, 0.8, 0.65], rng.integers(7))[DAYS % 7]
    if fault == "incomplete":
        mean *= stats.gamma(2, scale=1).cdf(70 - DAYS)
    correlations = (0.85 if fault == "correlated" else 0) ** np.abs(DAYS - DAYS[:, None])
    return mean * np.exp(0.15 * np.linalg.cholesky(correlations) @ rng.standard_normal(70))


def measure(seed: int) -> Records:
    for fault in FAULTS:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "days.csv"
            cases = series(fault, np.random.default_rng(seed))
            pd.DataFrame({"day": DAYS, "cases": cases}).to_csv(file, index=False)
            report = {"file": str(file), "column": "cases", "entered": "I", "cumulative": False}
            study = load(STUDY | {"reports": [report | {"noise": "lognormal", "sd": "scatter"}]})
        [found] = Fit.of(study, study.observations, seed=seed).assessments.values()
        yield {"fault": fault, "named": " and ".join(found.causes) or "none"}


def report(found: pd.DataFrame) -> Rows:
    for fault, runs in found.groupby("fault", sort=False):
        named = ", ".join(f"{name} {n}" for name, n in runs["named"].value_counts().items())
        yield f"What is named in {len(runs)} series with the fault `{fault}`", str(fault), named
