"""How well a surrogate predicts runs that it did not see."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import bdtr

from sensitivity.experiment import arrays
from sensitivity.experiment.runs import Run
from sensitivity.surrogate.fitting import fit_runs, needed
from sensitivity.surrogate.inflation import Z95
from sensitivity.surrogate.prediction import Surrogate, varies
from sensitivity.surrogate.scales import Chance

FOLDS = 5
FEWEST = 10


@dataclass(frozen=True)
class Checks:
    method: str
    count: int
    rmse: float
    median_relative_error: float  # a share of each value, or else of the values' range
    r2: float
    coverage: float  # of the 95% band
    wrong_side: float  # the share on the wrong side of a level, averaged over the levels
    relative_to: Literal["value", "range", "chance"] = "value"
    mean_relative_error: float = 0.0  # for a chance: the share of runs that gave the less likely
    noise: float = 0.0  # the RMSE that the runs' own stated errors would give a perfect surrogate

    @property
    def faults(self) -> list[str]:
        """Why the surrogate should not be trusted; empty if there is no reason."""
        by_chance = bdtr(round(self.coverage * self.count), self.count, 0.95) > 0.02
        unexplained = self.r2 < 0.9 and self.rmse > 1.5 * self.noise
        tests = {
            f"only {self.count} runs were left to check it on": self.count < FEWEST,
            f"it explains only {max(self.r2, 0):.0%} of the variance": unexplained,
            f"its 95% band covers only {self.coverage:.0%}": self.coverage < 0.88 and not by_chance,
            f"{self.wrong_side:.1%} fall on the wrong side of a level": self.wrong_side > 0.02,
        }
        return [fault for fault, found in tests.items() if found]

    @property
    def typical_error(self) -> str:
        """Where half the runs may be exactly 0, the median error would say nothing."""
        if self.relative_to == "chance":
            return f"{self.mean_relative_error:.1%} of runs"
        if self.relative_to == "range":
            return f"{_percent(self.mean_relative_error)} of the range"
        return _percent(self.median_relative_error)

    def __str__(self) -> str:
        error = {"value": "median error", "range": "mean error", "chance": "wrong on"}
        return (
            f"on {self.count} {self.method}: {error[self.relative_to]} {self.typical_error}, "
            f"RMSE {self.rmse:.3g}, R² {self.r2:.4f}, 95% band covers {self.coverage:.1%}"
        )


def check(surrogate: Surrogate, runs: Sequence[Run], levels: Sequence[float] = ()) -> Checks:
    points, values, sem = arrays(runs, len(surrogate.space))
    compared = [_compare(surrogate, points, values, sem)]
    return _score("fresh simulations", surrogate, values, sem, compared, levels)


def cross_check(
    surrogate: Surrogate, runs: Sequence[Run], levels: Sequence[float] = ()
) -> Checks | None:
    """For runs that cannot be added to: fit again without each fifth, and predict it."""
    space = surrogate.space
    points, values, sem = arrays(runs, len(space))
    order = np.random.default_rng(1).permutation(len(runs))
    folds = np.array_split(order, min(FOLDS, len(runs)))[: FOLDS if len(runs) <= 1000 else 1]
    if len(runs) - len(folds[0]) < needed(space):
        return None
    compared = []
    for held in folds:
        kept = np.setdiff1d(order, held)
        other = fit_runs(space, [runs[i] for i in kept], surrogate.bounds)
        compared.append(_compare(other, points[held], values[held], sem[held]))
    held = np.concatenate(folds)
    return _score("held-out runs", surrogate, values[held], sem[held], compared, levels)


def _compare(
    surrogate: Surrogate, points: np.ndarray, values: np.ndarray, sem: np.ndarray
) -> np.ndarray:
    """Rows: the estimate, whether the band covers the value, and the value's own noise."""
    predicted, scale = surrogate.predict(points), surrogate.scale
    estimate, noise = predicted.estimate, surrogate.noise_at(points)
    if isinstance(scale, Chance):
        towards = np.where(values == 1, predicted.mean, -predicted.mean)
        covered = towards > -Z95 * np.sqrt(predicted.sd**2 + noise)
        return np.stack([estimate, covered, np.isnan(sem) * np.sqrt(estimate * (1 - estimate))])
    slope = scale.slope(estimate)
    noise = np.fmax(noise, (sem * slope) ** 2)
    band = replace(predicted, sd=np.sqrt(predicted.sd**2 + noise))
    rounding = 1e-9 * np.abs(values) * any(scale.flat)  # values at a floor tie only so closely
    covered = (band.lower - rounding <= values) & (values <= band.upper + rounding)
    return np.stack([estimate, covered, np.sqrt(noise) / slope])


def _score(
    method: str,
    surrogate: Surrogate,
    values: np.ndarray,
    stated: np.ndarray,
    compared: list[np.ndarray],
    levels: Sequence[float],
) -> Checks:
    estimate, covered, sem = np.hstack(compared)
    every = np.append(values, surrogate.values)
    size = np.abs(every).max() or 1.0  # squares of extreme values would overflow
    error, chance = np.abs(estimate - values), isinstance(surrogate.scale, Chance)
    square = float(np.mean((error / size) ** 2))
    # An error is no share of a value that is 0, or that the scale cannot tell from 0.
    near_zero = np.abs(every).min() < size / 20 and not surrogate.scale.log
    tied = surrogate.scale.whole or any(surrogate.scale.flat)
    ranged = every.min() <= 0 <= every.max() or near_zero or tied
    relative = error / ((np.ptp(every) or 1.0) if ranged else np.abs(values))
    # A noisy run may itself lie on the wrong side, which is no fault of the surrogate.
    blamed = (error > Z95 * sem) & ((stated == 0) | (covered == 0))
    wrong = [((estimate <= L) != (values <= L)) & blamed for L in levels]
    known = sem if chance else np.nan_to_num(stated).clip(max=size)  # learned noise may be misfit
    return Checks(
        method,
        len(values),
        rmse=float(size * square**0.5),
        median_relative_error=float(np.median(relative)),
        r2=1 - square / float(np.var(values / size)) if varies(values) else float(square < 1e-6),
        coverage=float(covered.mean()),
        wrong_side=float(np.mean(wrong)) if wrong else 0.0,
        relative_to="chance" if chance else "range" if ranged else "value",
        mean_relative_error=float(np.mean(error > 0.5 if chance else relative)),
        noise=float(size * np.mean((known / size) ** 2) ** 0.5),
    )


def _percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{share:.2%}"
