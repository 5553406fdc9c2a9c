"""Simulation-based calibration with drift, a delay, weekdays and truncation.

The data come from SciPy's solver and NumPy's distributions, and go through a file and a study.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

from benchmarks.accuracy import Records, Rows, ranks
from studies import load
from studies.analyses.calibration.fitting import Fit

SEEDS, EACH = range(12), 10
WEEKS, FIRST = 9, 7
DAYS = np.arange(7 * WEEKS)
PRIORS = {  # all lognormal
    "R0": [0.3, 0.2],
    "initial_I": [7, 0.5],
    "wander": [-2, 0.5],
    "scatter": [-4, 0.7],
    "lag": [0.4, 0.2],
    "filling": [0, 0.3],
}
STUDY = {
    "model": "seir",
    "policy": "constant",
    "fixed": {"population": 5e6, "kappa": 1 / 3, "alpha": 0.25}
    | {"lockdown_day": 0, "release_day": 0},
    "drift": {"R0": {"every": 7, "sd": "wander"}},
    "uncertain": {name: {"lognormal": each} for name, each in PRIORS.items()},
}
REPORT = {
    "column": "cases",
    "entered": "I",
    "cumulative": False,
    "fraction": 0.3,
    "overdispersion": "scatter",
    "delay": {"gamma": [4, "lag"]},
    "weekday": True,
    "truncation": {"gamma": [2, "filling"]},
}


def onsets(r0: np.ndarray, first: float) -> np.ndarray:
    def rates(t: float, x: np.ndarray, R0: float) -> list[float]:
        infections = R0 / 4 * x[0] * x[2] / 5e6
        return [-infections, infections - x[1] / 3, x[1] / 3 - x[2] / 4, x[1] / 3]

    state, found = np.array([5e6 - first, 0, first, 0]), []
    for each in r0:
        week = solve_ivp(rates, (0, 7), state, t_eval=range(8), args=[each], rtol=1e-9).y
        state = week[:, -1]
        found += [*np.diff(week[3])]
    return np.array(found)


def measure(seed: int) -> Records:
    rng, within = np.random.default_rng(seed), (np.arange(500)[:, None] + 0.5) / 500
    for _ in range(EACH):
        truth = {name: rng.lognormal(*each) for name, each in PRIORS.items()}
        steps = np.r_[0, rng.normal(0, truth["wander"], WEEKS - 1)]
        r0, factors = truth["R0"] * np.exp(steps.cumsum()), 7 * rng.dirichlet(np.ones(7))
        cdf = stats.gamma(4, scale=truth["lag"]).cdf
        chances = (cdf(DAYS + 1 - within) - cdf(DAYS - within)).mean(0)
        mean = 0.3 * np.convolve(onsets(r0, truth["initial_I"]), chances)[DAYS] * factors[DAYS % 7]
        mean *= stats.gamma(2, scale=truth["filling"]).cdf(len(DAYS) - DAYS)
        cases = rng.negative_binomial(1 / truth["scatter"], 1 / (1 + truth["scatter"] * mean))
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "days.csv"
            pd.DataFrame({"day": DAYS, "cases": cases})[FIRST:].to_csv(file, index=False)
            study = load(STUDY | {"reports": [REPORT | {"file": str(file)}]})
        fit = Fit.of(study, study.observations, seed=int(rng.integers(2**31)))
        truth |= {f"R0_from_day_{7 * week}": r0[week] for week in (WEEKS // 2, WEEKS - 1)}
        truth |= {f"cases_weekday_{day}": factors[day] for day in (0, 6)}
        verdict = {"converged": fit.posterior.converged, "fits": fit.fits}
        yield {name: (fit.values[name] < x).mean() for name, x in truth.items()} | verdict


def report(found: pd.DataFrame) -> Rows:
    first, *rest = ranks.report(found)
    yield f"With drift, a delay, weekdays and truncation. {first[0]}", *first[1:]
    yield from rest
