"""What a posterior predicts of a series, and how well that forecasts it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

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
    memory: Any = None  # [row] or [draw, row]: the correlation of each error with the one before

    @np.errstate(all="ignore")
    def log_density(self) -> np.ndarray:
        """Of each row, given those before it."""
        return self.model.log_density(self.observed, *self._given(self.observed))

    @np.errstate(all="ignore")
    def residuals(self, values: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self.model.residuals(values, *self._given(values)))

    @np.errstate(all="ignore")
    def replicate(self, rng: np.random.Generator, known: int = 0) -> np.ndarray:
        """Series [draw, row] that might have been observed.

        Errors that have a memory go on from the last of the first so many rows, as it was observed.
        """
        found = self.model.draw(rng, self.expected, self.size).astype(float)
        if self.memory is None:
            return found
        errors, seen = self._errors(found), self._errors(self.observed)
        memory = np.broadcast_to(self.memory, found.shape)
        for row in range(1, errors.shape[1]):
            before, kept = (seen if row == known else errors)[:, row - 1], memory[:, row]
            errors[:, row] = kept * before + np.sqrt(1 - kept**2) * errors[:, row]
        return self._with_errors(errors)

    def _given(self, values: np.ndarray) -> tuple[np.ndarray, Any]:
        """What each row expects, and the size of its noise, once the row before is known."""
        if self.memory is None:
            return self.expected, self.size
        before = np.roll(np.nan_to_num(self._errors(values)), 1, -1)
        return self._with_errors(self.memory * before), self.size * np.sqrt(1 - self.memory**2)

    def _errors(self, values: np.ndarray) -> np.ndarray:
        return np.log(values / self.expected) if self.model.log else values - self.expected

    def _with_errors(self, errors: np.ndarray) -> np.ndarray:
        return self.expected * np.exp(errors) if self.model.log else self.expected + errors

    def with_noise_of(self, draw: int) -> Self:
        size, memory = (
            None if x is None else np.broadcast_to(x, self.expected.shape)[draw]
            for x in (self.size, self.memory)
        )
        return replace(self, size=size, memory=memory)

    def flat_deviance(self, draw: int) -> float:
        """Of the series about its own mean level, under the noise of one draw."""
        exposure = np.broadcast_to(self.exposure, self.observed.shape)
        if not np.ptp(self.observed / exposure):
            return 0.0
        level = exposure * self.observed.sum() / exposure.sum()
        flat = replace(self.with_noise_of(draw), expected=level)
        return float((flat.residuals(self.observed) ** 2).sum())


@dataclass(frozen=True)
class Forecast:
    """Of the rows of a series that a fit has not seen. The forecasts are [draw, row held out]."""

    held_out: np.ndarray  # [row], booleans
    observed: np.ndarray
    predicted: np.ndarray
    naive: np.ndarray | None  # unless there are no earlier rows

    @classmethod
    def of(
        cls,
        series: Predictive,
        replicates: np.ndarray,
        times: np.ndarray,
        cut: float,
        rng: np.random.Generator,
    ) -> Self:
        late, naive = times > cut, None
        if not late.all():
            exposure = np.broadcast_to(series.exposure, times.shape)
            past = times[~late], (series.observed / exposure)[~late]
            naive = random_walk(*past, times[late], len(replicates), rng) * exposure[late]
            naive = naive if series.observed.min() < 0 else naive.clip(0)
        return cls(late, series.observed[late], replicates[:, late], naive)

    @property
    def scores(self) -> dict[str, Any]:
        naive = None if self.naive is None else float(crps(self.naive, self.observed).mean())
        return {
            "rows": len(self.observed),
            "coverage_50": coverage(self.predicted, self.observed, 0.5),
            "coverage_95": coverage(self.predicted, self.observed, 0.95),
            "crps": float(crps(self.predicted, self.observed).mean()),
            "naive_crps": naive,
        }


def rows_digest(series: Iterable[Predictive]) -> str:
    """The same for fits to the same numbers, which alone have evidences that can be compared."""
    parts = sorted((each.observed + 0.0).astype("<f8").tobytes() for each in series)
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:6]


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
