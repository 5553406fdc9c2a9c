"""The built-in fit to Italy, against the rates of Giordano et al. 2020 (Nature Medicine 26)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from benchmarks.accuracy import Records, Rows
from studies import load
from studies.analyses.calibration.fitting import Fit
from studies.definition.study import Study

SEEDS = range(2)
DAYS = np.arange(4, 46)  # 24 February to 5 April, which they fitted
# From each day on, in their letters. They have δ = β, η = ζ and ξ = κ throughout.
RATES = {
    0: {"α": 0.57, "β": 0.0114, "γ": 0.456, "ε": 0.171, "θ": 0.3705, "ζ": 0.1254, "μ": 0.0171}
    | {"ν": 0.0274, "τ": 0.01, "λ": 0.0342, "ρ": 0.0342, "κ": 0.0171, "σ": 0.0171},
    4: {"α": 0.4218, "β": 0.0057, "γ": 0.285},
    12: {"ε": 0.1425},
    22: {"α": 0.36, "β": 0.005, "γ": 0.2, "ζ": 0.034, "μ": 0.008, "ν": 0.015, "λ": 0.08}
    | {"ρ": 0.0171},
    28: {"α": 0.21, "γ": 0.11},
    38: {"ε": 0.2, "ρ": 0.02, "κ": 0.02, "σ": 0.01, "ζ": 0.025},
}


def published() -> np.ndarray:
    """D, R and T on DAYS."""

    def slopes(t: float, x: np.ndarray) -> list[float]:
        k = {name: rate for day in RATES if day <= t for name, rate in RATES[day].items()}
        S, I, D, A, R, T = x
        infections = S / 60e6 * (k["α"] * I + k["β"] * (D + R) + k["γ"] * A)
        return [
            -infections,
            infections - (k["ε"] + k["ζ"] + k["λ"]) * I,
            k["ε"] * I - (k["ζ"] + k["ρ"]) * D,
            k["ζ"] * I - (k["θ"] + k["μ"] + k["κ"]) * A,
            k["ζ"] * D + k["θ"] * A - (k["ν"] + k["κ"]) * R,
            k["μ"] * A + k["ν"] * R - (k["σ"] + k["τ"]) * T,
        ]

    start = [60e6 - 223, 200, 20, 1, 2, 0]
    return solve_ivp(slopes, (0, DAYS[-1]), start, t_eval=DAYS, rtol=1e-8).y[[2, 4, 5]]


def errors(paths: Sequence[np.ndarray], study: Study) -> np.ndarray:
    """The mean absolute relative error of each series."""
    pairs = zip(paths, study.observations, strict=True)
    return np.array([np.abs(x[: len(DAYS)] / y.values[: len(DAYS)] - 1).mean() for x, y in pairs])


def measure(seed: int) -> Records:
    study = load("italy")
    fit = Fit.of(study, study.observations, seed=seed)
    ours = errors([np.median(each.expected, 0) for each in fit.predictives.values()], study)
    for name, error, theirs in zip("DRT", ours, errors(list(published()), study), strict=True):
        yield {"series": name, "ours": error, "theirs": theirs}


def report(found: pd.DataFrame) -> Rows:
    for name, row in found.groupby("series").max().iterrows():
        measure = f"`italy`: mean relative error of {name}, 24 February to 5 April"
        yield measure, f"published rates, {row['theirs']:.1%}", f"{row['ours']:.1%}"
