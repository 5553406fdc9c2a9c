"""Patterns in residuals [draw, row], and what a misfit looks like. None minds the errors' size."""

import numpy as np
from scipy.fft import dct

FEWEST_STEPS, FEWEST_ROWS = 14, 12  # in which to look for weekdays, and for a fall at the end
LATE = 1, 2, 4  # rows
SURE = 3.5  # standard errors
CLEAR = 3.0  # in log likelihood


def run_lengths(residuals: np.ndarray) -> np.ndarray:
    """For how many rows each residual has been on its side."""
    rows, sides = np.arange(residuals.shape[1]), np.sign(residuals)
    turned = np.diff(sides, prepend=sides[:, :1]) != 0
    return rows - np.maximum.accumulate(turned * rows, 1) + 1


def persistence(residuals: np.ndarray) -> np.ndarray:
    """The correlation of each residual with the next, about zero."""
    return (residuals[:, 1:] * residuals[:, :-1]).sum(1) / ((residuals**2).sum(1) + 1e-300)


def trend(residuals: np.ndarray) -> np.ndarray:
    """Their correlation with time. It sees a wrong direction in very few rows."""
    residuals = residuals - residuals.mean(1, keepdims=True)
    times = np.arange(residuals.shape[1]) - (residuals.shape[1] - 1) / 2
    return residuals @ times / np.sqrt((residuals**2).sum(1) * (times**2).sum() + 1e-300)


def is_daily(days: np.ndarray) -> bool:
    return not (days % 1).any() and (np.diff(days) == 1).sum() >= FEWEST_STEPS


def weekly(residuals: np.ndarray, days: np.ndarray) -> np.ndarray:
    """The share of their changes from day to day that the weekday explains."""
    adjacent = np.diff(days) == 1
    steps, weekdays = np.diff(residuals)[:, adjacent], _weekdays(days[1:][adjacent])
    explained = ((steps @ weekdays) ** 2 / weekdays.sum(0).clip(1)).sum(1)
    return explained / ((steps**2).sum(1) + 1e-300)


def shortfall(residuals: np.ndarray) -> np.ndarray:
    """How far the last rows fall below those before, against such falls earlier in the series."""
    sums, base = np.pad(residuals.cumsum(1), ((0, 0), (1, 0))), min(7, residuals.shape[1] // 4)
    found = []
    for late in (each for each in LATE if each <= base):
        first, middle, last = sums[:, : -base - late], sums[:, base:-late], sums[:, base + late :]
        falls = (middle - first) / base - (last - middle) / late
        found.append(falls[:, -1] / np.sqrt((falls[:, :-base] ** 2).mean(1) + 1e-300))
    return np.max(found, 0)


def causes(failed: set[str], residuals: np.ndarray, days: np.ndarray) -> list[str]:
    """What the checks that `failed` look like, given the usual residual of each row.

    That is "weekday", "incomplete", "change" (a smooth departure from the model) or "correlated".
    A pattern of the first two kinds is taken out before the others are looked for.
    """
    found, slow = [], bool(failed & {"run", "drift", "trend"})
    if "incomplete" in failed:
        found.append("incomplete")
        kept = len(days) - min(10, len(days) // 4)
        residuals, days = residuals[:kept], days[:kept]
    if "weekday" in failed:
        found.insert(0, "weekday")
        residuals = _without(residuals, _weekdays(days))
    if found:  # a fit bends to follow incomplete rows
        rest = _without(residuals, np.vander(days - days.mean(), 3 if "incomplete" in found else 2))
        slow = persistence(rest[None])[0] * np.sqrt(len(rest)) > SURE
    return found + _slow_causes(residuals) if slow else found


def _slow_causes(residuals: np.ndarray) -> list[str]:
    """A smooth curve in white noise, an autoregression, or both, by Whittle's likelihood.

    The curve is an integrated random walk. The slowest terms are left out, as the fit absorbs them.
    """
    if len(residuals) < 2 * FEWEST_ROWS:
        return ["change"]
    power = dct(residuals, norm="ortho")[2:] ** 2 + 1e-300
    cosines = np.cos(np.pi * np.arange(2, len(residuals)) / len(residuals))
    rhos, sizes = np.linspace(0, 1, 21)[:, None, None], np.r_[0, np.logspace(-7, 3, 41)][:, None]
    spectra = 1 / (1 + rhos**2 - 2 * rhos * cosines) + sizes / (2 - 2 * cosines) ** 2
    fits = -(len(power) * np.log((power / spectra).mean(2)) + np.log(spectra).sum(2)) / 2
    change, correlated = fits[0].max(), fits[:, 0].max()
    if fits.max() > max(change, correlated) + CLEAR:
        return ["change", "correlated"]
    return ["correlated" if correlated > change else "change"]


def _weekdays(days: np.ndarray) -> np.ndarray:
    return np.eye(7)[days.astype(int) % 7]


def _without(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return values - columns @ np.linalg.lstsq(columns, values)[0]
