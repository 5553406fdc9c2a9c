"""Simulation-based calibration (Talts et al. 2018): the truth ranks uniformly in its posterior.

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

EACH = 10  # data sets for a seed
WEEKS = 7 * np.arange(13)
STUDY = {
    "model": "seir",
    "policy": "constant",
    "fixed": {"population": 1e6, "initial_I": 100, "kappa": 0.2, "alpha": 0.125, "release_day": 90},
    "uncertain": {
        "R0": {"lognormal": [0.9, 0.3]},
        "q": {"uniform": [0, 1]},
        "lockdown_day": {"uniform": [25, 55]},
        "reported": {"beta": [2, 2]},
        "extra": {"gamma": [2, 0.02]},
    },
}
REPORT = {"column": "cases", "entered": "I", "fraction": "reported", "overdispersion": "extra"}
REPORT |= {"cumulative": False}


def weekly_onsets(R0: float, q: float, lockdown_day: float) -> np.ndarray:
    def rates(t: float, x: np.ndarray) -> list[float]:
        infections = R0 * 0.125 * (q if t >= lockdown_day else 1) * x[0] * x[2] / 1e6
        return [-infections, infections - 0.2 * x[1], 0.2 * x[1] - 0.125 * x[2], 0.2 * x[1]]

    start = [1e6 - 100, 0, 100, 0]
    return np.diff(solve_ivp(rates, (0, WEEKS[-1]), start, t_eval=WEEKS, rtol=1e-9).y[3])


def measure(seed: int) -> Records:
    rng = np.random.default_rng(seed)
    for _ in range(EACH):
        truth = rng.lognormal(0.9, 0.3), rng.random(), rng.uniform(25, 55)
        reported, extra = rng.beta(2, 2), rng.gamma(2, 0.02)
        mean = reported * weekly_onsets(*truth)
        cases = rng.negative_binomial(1 / extra, 1 / (1 + extra * mean))
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "weeks.csv"
            pd.DataFrame({"day": WEEKS[:-1], "cases": cases}).to_csv(file, index=False)
            study = load(STUDY | {"reports": [REPORT | {"file": str(file)}]})
        fit = Fit.of(study, study.observations, seed=int(rng.integers(2**31)))
        ranks = (fit.posterior.draws < [*truth, reported, extra]).mean(0)
        verdict = {"converged": fit.posterior.converged, "fits": fit.fits}
        yield dict(zip(fit.posterior.names, ranks, strict=True)) | verdict


def report(found: pd.DataFrame) -> Rows:
    ranks = found.drop(columns=["converged", "fits"])
    chances = (f"{name} {stats.kstest(x, 'uniform').pvalue:.2f}" for name, x in ranks.items())
    yield f"Ranks in {len(found)} data sets: Kolmogorov–Smirnov p", "uniform", ", ".join(chances)
    held = ((ranks - 0.5).abs() < 0.475).to_numpy().mean()
    yield "The same: 95% credible intervals that hold the truth", "95%", f"{held:.1%}"
    yield "The same: converged; fits", "", "{converged:.1%}; {fits:.1%}".format_map(found.mean())
