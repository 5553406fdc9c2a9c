"""From the function's values to the process's, and back."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

Bounds = tuple[float, float]
UNBOUNDED = (-math.inf, math.inf)
NEGLIGIBLE = 1e-3  # a smaller chance reads as 0


@dataclass(frozen=True)
class Scale:
    """A logarithm or none, then standardisation. The way back rounds counts, and clips."""

    bounds: Bounds = UNBOUNDED  # what the function stays within
    flat: tuple[bool, bool] = (False, False)  # whether it rests on each bound over a region
    whole: bool = False
    log: int = 0  # 1 for log(value − origin), and −1 for −log(origin − value)
    origin: float = 0.0
    centre: float = 0.0
    spread: float = 1.0

    def __str__(self) -> str:
        name = "log" if self.log else "linear"
        if any(self.flat):
            name = f"censored {name}"
        return f"{name} whole-number" if self.whole else name

    def standardised(self, values: np.ndarray) -> "Scale":
        warped = self.to(values)
        size = float(np.abs(warped).max()) or 1.0  # squares of extreme values would overflow
        spread = size * max(float((warped / size).std()), 1e-13)
        return replace(self, centre=float(warped.mean()), spread=spread)

    def to(self, values: ArrayLike) -> np.ndarray:
        warped = np.asarray(values, dtype=float)
        if self.log:
            with np.errstate(divide="ignore"):
                warped = self.log * np.log(np.maximum(self.log * (warped - self.origin), 0))
        return (warped - self.centre) / self.spread

    def back(self, z: np.ndarray) -> np.ndarray:
        values = self.centre + self.spread * z
        if self.log:
            values = self.origin + self.log * np.exp((self.log * values).clip(max=700))
        return (values.round() + 0.0 if self.whole else values).clip(*self.bounds)

    def slope(self, values: np.ndarray) -> np.ndarray:
        return 1 / (
            self.spread * (np.abs(values - self.origin) if self.log else np.ones_like(values))
        )

    def intervals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the process lies, given each value."""
        low, high = self.to(values - self.whole / 2), self.to(values + self.whole / 2)
        low[self.flat[0] & _ties(values, self.bounds[0])] = -math.inf
        high[self.flat[1] & _ties(values, self.bounds[1])] = math.inf
        return low, high

    def threshold(self, level: float) -> float:
        """The function is at most `level` where the process is below this."""
        if not self.bounds[0] <= level < self.bounds[1]:
            return math.inf if level >= self.bounds[1] else -math.inf
        return float(self.to(math.floor(level) + 0.5 if self.whole else level))


@dataclass(frozen=True)
class Chance(Scale):
    """For 0 or 1: a run gives 1 if the process, plus noise of variance 1, is above 0."""

    bounds: Bounds = (0, 1)

    def __str__(self) -> str:
        return "probit"

    def to(self, values: ArrayLike) -> np.ndarray:
        return ndtri(NEGLIGIBLE + (1 - 2 * NEGLIGIBLE) * np.asarray(values))

    def back(self, z: np.ndarray) -> np.ndarray:
        return ((ndtr(z) - NEGLIGIBLE) / (1 - 2 * NEGLIGIBLE)).clip(0, 1)

    def intervals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.where(values == 1, 0, -math.inf), np.where(values == 1, math.inf, 0)


def candidates(values: np.ndarray, bounds: Bounds, *, exact: bool, focus: float) -> list[Scale]:
    """The linear scale, and then the logarithmic ones that may suit.

    With `exact`, ties are looked for: a floor or a ceiling, a count, or only 0 and 1.
    With a `focus`, log(value + focus) is offered too, which flattens what lies far below it.
    """
    low, high = float(values.min()), float(values.max())
    linear = Scale(bounds)
    if exact and low < high:
        if np.isin(values, (0, 1)).all():
            return [Chance()]
        floor, ceiling = _rests(values, low, bounds[0]), _rests(values, high, bounds[1])
        whole = bool((values % 1 == 0).all()) and 3 * len(np.unique(values)) <= len(values)
        ends = low if floor else bounds[0], high if ceiling else bounds[1]
        linear = Scale(ends, (floor, ceiling), whole)
    scales, (lowest, highest) = [linear], linear.bounds
    for sign, near, far in (1, low, high), (-1, -high, -low):
        if 0 < 2 * near < far:
            scales.append(replace(linear, log=sign))
            if focus > near:
                kept = (max(lowest, 0), highest) if sign > 0 else (lowest, min(highest, 0))
                scales.append(replace(linear, bounds=kept, log=sign, origin=-sign * focus))
        elif 0 == near < far and exact:  # as log(1 + count), with the least value for the 1
            least = max(np.abs(values[values != 0]).min(), 1e-12 * far)
            scales.append(replace(linear, log=sign, origin=-sign * float(least)))
    return [scale.standardised(values) for scale in scales]


def _rests(values: np.ndarray, end: float, bound: float) -> bool:
    """Whether the function is flat at `end`. Where all values tie alike, an input has steps."""
    tied = int(_ties(values, end).sum())
    inner = values[~_ties(values, values.min()) & ~_ties(values, values.max())]
    usual = np.unique(inner, return_counts=True)[1].max(initial=1)
    return tied >= max(3, len(values) / 20) and (end in (0, bound) or bool(tied >= 3 * usual))


def _ties(values: np.ndarray, end: float) -> np.ndarray:
    return np.abs(values - end) <= 1e-9 * min(abs(end), np.ptp(values))
