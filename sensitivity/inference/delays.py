"""Delays from an event to its report: their chances by whole days, and what they do to a series.

Arguments are numbers or [draw, 1], and so results are [day] or [draw, day].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import toeplitz
from scipy.special import gammainc, gammainccinv, ndtr, ndtri

TAIL = 1e-10  # the chance beyond which a delay is cut off
MOST_SQUARE = 1500  # days for which one matrix is the quickest way to delay many series


class Lag(Protocol):
    @property
    def mean(self) -> Any: ...

    def cdf(self, days: np.ndarray) -> np.ndarray: ...

    def chances(self, most: int) -> np.ndarray:
        """That a report comes 0, 1, … days after its event's day, for at most so many."""


class _Continuous:
    """An event lies anywhere in its day, so the chance of k days is ∫₀¹ F(k+1−u) − F(k−u) du.

    That is the second difference of G(x) = ∫₀ˣ F = x F(x) − E[D; D ≤ x].
    """

    longest: Any

    def _integral(self, days: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def chances(self, most: int) -> np.ndarray:
        longest = self.longest + 1
        days = np.arange(-1.0, min(most, np.nan_to_num(longest, nan=1).max()) + 1)
        found = np.diff(self._integral(days.clip(0)), 2).clip(0)
        return np.where(days[1:-1] > longest, 0, found)


@dataclass(frozen=True)
class Gamma(_Continuous):
    shape: Any
    scale: Any

    @classmethod
    def with_moments(cls, mean: Any, sd: Any) -> Self:
        return cls(np.square(np.divide(mean, sd)), np.divide(sd**2, mean))

    @property
    def mean(self) -> Any:
        return self.shape * self.scale

    @property
    def longest(self) -> Any:
        return gammainccinv(self.shape, TAIL) * self.scale

    def cdf(self, days: np.ndarray) -> np.ndarray:
        return gammainc(self.shape, days.clip(0) / self.scale)

    def _integral(self, days: np.ndarray) -> np.ndarray:
        return days * self.cdf(days) - self.mean * gammainc(self.shape + 1, days / self.scale)


@dataclass(frozen=True)
class Lognormal(_Continuous):
    log_mean: Any
    log_sd: Any

    @classmethod
    def with_moments(cls, mean: Any, sd: Any) -> Self:
        variance = np.log1p(np.square(np.divide(sd, mean)))
        return cls(np.log(mean) - variance / 2, np.sqrt(variance))

    @property
    def mean(self) -> Any:
        return np.exp(self.log_mean + self.log_sd**2 / 2)

    @property
    def longest(self) -> Any:
        return np.exp(self.log_mean - ndtri(TAIL) * self.log_sd)

    def cdf(self, days: np.ndarray) -> np.ndarray:
        return ndtr(self._scores(days))

    def _integral(self, days: np.ndarray) -> np.ndarray:
        return days * self.cdf(days) - self.mean * ndtr(self._scores(days) - self.log_sd)

    @np.errstate(divide="ignore")
    def _scores(self, days: np.ndarray) -> np.ndarray:
        return (np.log(days.clip(0)) - self.log_mean) / self.log_sd


class Daily:
    """The chances of 0, 1, … days, which are scaled to add up to 1."""

    def __init__(self, weights: Sequence[Any]) -> None:
        table = np.hstack([np.atleast_1d(each) for each in np.broadcast_arrays(*weights)])
        self._chances = table / table.sum(-1, keepdims=True)

    @property
    def mean(self) -> Any:
        days = np.arange(self._chances.shape[-1])
        return (self._chances * days).sum(-1, keepdims=self._chances.ndim > 1)

    def cdf(self, days: np.ndarray) -> np.ndarray:
        places = days.clip(0, self._chances.shape[-1] - 1).astype(int)
        return np.where(days < 0, 0, self._chances.cumsum(-1)[..., places])

    def chances(self, most: int) -> np.ndarray:
        return self._chances[..., :most]


def delayed(events: np.ndarray, lag: Lag) -> np.ndarray:
    """The reports [draw, day] of events [draw, day], of which there were none before."""
    days = events.shape[1]
    chances = lag.chances(days)
    width = chances.shape[-1]
    if chances.ndim == 1 and days <= MOST_SQUARE:
        return events @ np.triu(toeplitz(np.pad(chances, (0, days - width))))
    earlier = sliding_window_view(np.pad(events, ((0, 0), (width - 1, 0))), width, 1)
    backwards = np.ascontiguousarray(np.broadcast_to(chances[..., ::-1], (len(events), width)))
    return np.einsum("dtk,dk->dt", earlier, backwards)
