"""How forecast hubs score quantiles (Bracher et al. 2021), and their naive forecast.

Quantiles are [..., level], at LEVELS, and what was observed is [...].
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

LEVELS = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
PATHS = 10_001  # of the naive walk, each taken both ways


def at(quantiles: np.ndarray, level: float) -> np.ndarray:
    [place] = np.flatnonzero(np.isclose(LEVELS, level))
    return quantiles[..., place]


def band(quantiles: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the central interval that holds this share."""
    return at(quantiles, (1 - share) / 2), at(quantiles, (1 + share) / 2)


def covers(quantiles: np.ndarray, observed: ArrayLike, share: float) -> np.ndarray:
    low, high = band(quantiles, share)
    return (low <= observed) & (high >= observed)


def wis(quantiles: np.ndarray, observed: ArrayLike) -> np.ndarray:
    """The weighted interval score: the mean of 2 (1[y < q] − τ) (q − y). Lower is better."""
    errors = quantiles - np.asarray(observed)[..., None]
    return (2 * ((errors > 0) - LEVELS) * errors).mean(-1)


def wis_log(quantiles: np.ndarray, observed: ArrayLike) -> np.ndarray:
    """Of log(1 + x), so that a peak does not decide it. A negative value keeps its sign."""
    logs = (np.sign(x) * np.log1p(np.abs(x)) for x in (quantiles, np.asarray(observed)))
    return wis(*logs)


def bias(quantiles: np.ndarray, observed: ArrayLike) -> np.ndarray:
    """From −1, where every quantile is too low, to 1. As scoringutils has it (Funk et al. 2019)."""
    seen, median = np.asarray(observed), at(quantiles, 0.5)
    below = np.where(quantiles <= seen[..., None], LEVELS, 0).max(-1)
    above = np.where(quantiles >= seen[..., None], LEVELS, 1).min(-1)
    return np.select([seen < median, seen > median], [1 - 2 * below, 1 - 2 * above], 0.0).round(9)


def naive(weekly: ArrayLike, weeks: int) -> np.ndarray:
    """[horizon, level]: the last week, spread by past changes taken both ways.

    A week that is unknown is NaN. The forecast is never negative unless some week was.
    """
    values = np.asarray(weekly, float)
    known, changes = np.flatnonzero(np.isfinite(values)), np.diff(values)
    changes, late = changes[np.isfinite(changes)], len(values) - 1 - known[-1]
    both = np.r_[changes, -changes] if len(changes) else np.zeros(1)
    steps, rng = np.quantile(both, np.linspace(0, 1, PATHS)), np.random.default_rng(0)
    walks = np.cumsum([rng.permutation(steps) for _ in range(late + weeks)], 0)[late:]
    found = values[known[-1]] + np.quantile(np.c_[walks, -walks], LEVELS, 1).T
    return found if values[known].min() < 0 else found.clip(0)


def chance_of_covering(covered: float, share: float, trials: float) -> float:
    """That a sound band of this `share` holds no more of so many independent trials than that."""
    missed = (1 - covered) * trials
    return float(betainc(missed, trials - missed + 1, 1 - share)) if missed else 1.0
