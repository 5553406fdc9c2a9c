"""What a posterior predicts of a series, and how well that forecasts it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sensitivity.inference.observation import ObservationModel


@dataclass(frozen=True)
class Predictive:
    """One series, as each draw expects it."""

    model: ObservationModel
    observed: np.ndarray  # [row]
    expected: np.ndarray  # [draw, row]
    size: Any = None  # of the noise, broadcast against that
    exposure: Any = 1.0  # [row]: a row's length, or the number tested, to which it is in proportion

    @np.errstate(all="ignore")
    def log_density(self) -> np.ndarray:
        return self.model.log_density(self.observed, self.expected, self.size)

    @np.errstate(all="ignore")
    def residuals(self, values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.model.residuals(values, self.expected, self.size))

    @np.errstate(all="ignore")
    def replicate(self, rng: np.random.Generator) -> np.ndarray:
        """Series [draw, row] that might have been observed."""
        return self.model.draw(rng, self.expected, self.size).astype(float)

    def flat_deviance(self, draw: int) -> float:
        """Of the series about its own mean level, under the noise of one draw."""
        exposure = np.broadcast_to(self.exposure, self.observed.shape)
        if not np.ptp(self.observed / exposure):
            return 0.0
        level = exposure * self.observed.sum() / exposure.sum()
        size = np.broadcast_to(self.size, self.expected.shape)[draw]
        flat = Predictive(self.model, self.observed, level, size)
        return float((flat.residuals(self.observed) ** 2).sum())


def holdout_scores(
    forecasts: np.ndarray, naive: np.ndarray | None, observed: np.ndarray
) -> dict[str, float]:
    return {
        "rows": len(observed),
        "coverage_50": coverage(forecasts, observed, 0.5),
        "coverage_95": coverage(forecasts, observed, 0.95),
        "crps": float(crps(forecasts, observed).mean()),
        "naive_crps": np.nan if naive is None else float(crps(naive, observed).mean()),
    }


def crps(forecasts: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """E|X − y| − E|X − X′|/2 for each row of [draw, row]: a proper score, and lower is better."""
    count = len(forecasts)
    ranks = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(forecasts - observed).mean(0) - ranks @ np.sort(forecasts, 0)


def coverage(forecasts: np.ndarray, observed: np.ndarray, share: float) -> float:
    """How many of the rows lie in the central band that holds this share of the forecasts."""
    low, high = np.quantile(forecasts, [(1 - share) / 2, (1 + share) / 2], 0)
    return float(((low <= observed) & (observed <= high)).mean())


def random_walk(
    times: np.ndarray, values: np.ndarray, later: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """A naive forecast [draw, later]: the last value, which wanders as the series has so far."""
    changes = np.diff(values) / np.sqrt(np.diff(times)) if len(values) > 1 else np.zeros(1)
    steps = rng.choice(np.r_[changes, -changes], (count, len(later)))
    return values[-1] + (steps * np.sqrt(np.diff(later, prepend=times[-1]))).cumsum(1)
