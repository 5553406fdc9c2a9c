"""The inputs of a function: axes that are chosen, and uncertain ones that are not."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.errors import InputError

MAX_INPUTS = 50
MAX_STEPS = 1000
FAMILIES = {
    "uniform": "low, high",
    "normal": "mean, standard deviation",
    "lognormal": "mean and standard deviation of the logarithm",
    "beta": "a, b",
    "gamma": "shape, scale",
}
TAIL = 1e-9  # the probability cut from each end of a distribution, to give it bounds


@dataclass(frozen=True)
class Range:
    name: str
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(
                f"the range [{self.low:g}, {self.high:g}] is reversed, empty or not finite; "
                "give [low, high] with low below high"
            )
        if self.log and self.low <= 0:
            raise InputError("a logarithmic range must be above 0")

    @property
    def median(self) -> float:
        return float(self.quantile(np.array(0.5)))

    def quantile(self, u: np.ndarray) -> np.ndarray:
        if self.log:
            return (self.low * (self.high / self.low) ** u).clip(self.low, self.high)
        return (self.low * (1 - u) + self.high * u).clip(self.low, self.high)


@dataclass(frozen=True)
class Steps:
    """Equally likely values. Those that share a `table` are its columns, drawn row by row."""

    name: str
    values: tuple[float, ...]
    log: bool = False
    table: str | None = None

    def __post_init__(self) -> None:
        if len(set(self.values)) < 2:
            raise InputError("needs at least two different values; to keep one, fix it instead")
        if self.table is None and len(self.values) > MAX_STEPS:
            raise InputError(f"has over {MAX_STEPS:,} steps; use a larger step, or none")
        if self.log and self.low <= 0:
            raise InputError("a logarithmic axis must be above 0")

    @cached_property
    def low(self) -> float:
        return min(self.values)

    @cached_property
    def high(self) -> float:
        return max(self.values)

    @property
    def median(self) -> float:
        return sorted(self.values)[(len(self.values) - 1) // 2]

    def quantile(self, u: np.ndarray) -> np.ndarray:
        rows = (u * len(self.values)).astype(int).clip(0, len(self.values) - 1)
        return np.array(self.values, dtype=float)[rows]


@dataclass(frozen=True)
class Distribution:
    """One of FAMILIES, truncated to [min, max]."""

    name: str
    family: str
    arguments: tuple[float, float]
    min: float = -math.inf
    max: float = math.inf

    def __post_init__(self) -> None:
        a, b = self.arguments
        valid = {"uniform": a < b, "normal": b > 0, "lognormal": b > 0}
        if not valid.get(self.family, a > 0 and b > 0):
            raise InputError(
                f"{self.family} = [{a:g}, {b:g}] is no distribution; give [{FAMILIES[self.family]}]"
            )
        if not self._ends[1] - self._ends[0] > 1e-6:
            raise InputError("min and max leave almost none of the distribution; widen them")
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError("the distribution is too narrow or too wide to compute with")

    @property
    def log(self) -> bool:
        return self.family == "lognormal"

    @cached_property
    def low(self) -> float:
        return float(self.quantile(np.zeros(1))[0])

    @cached_property
    def high(self) -> float:
        return float(self.quantile(np.ones(1))[0])

    @property
    def median(self) -> float:
        return float(self.quantile(np.array(0.5)))

    def quantile(self, u: np.ndarray) -> np.ndarray:
        first, last = self._ends
        p = first + (last - first) * u.clip(TAIL, 1 - TAIL)
        return self._law.ppf(p).clip(self.min, self.max)

    @cached_property
    def _ends(self) -> np.ndarray:
        return self._law.cdf([self.min, self.max])

    @cached_property
    def _law(self) -> Any:
        from scipy import stats  # slow to import, and most study files have no distribution

        a, b = self.arguments
        return {
            "uniform": lambda: stats.uniform(a, b - a),
            "normal": lambda: stats.norm(a, b),
            "lognormal": lambda: stats.lognorm(b, scale=np.exp(a)),
            "beta": lambda: stats.beta(a, b),
            "gamma": lambda: stats.gamma(a, scale=b),
        }[self.family]()


Axis = Range | Steps
Input = Range | Steps | Distribution


class Space:
    """Points are arrays [point, input], with the axes first."""

    def __init__(self, axes: Sequence[Axis] = (), uncertain: Sequence[Input] = ()) -> None:
        self.axes, self.uncertain = tuple(axes), tuple(uncertain)
        self.inputs: tuple[Input, ...] = (*axes, *uncertain)
        self.names = [item.name for item in self.inputs]
        if len(self.inputs) > MAX_INPUTS:
            raise InputError(f"{len(self.inputs)} inputs are over the limit of {MAX_INPUTS}")
        # For each input, the one whose random number it uses: the first column of its table.
        keys = [getattr(item, "table", None) or i for i, item in enumerate(self.inputs)]
        self.leaders = [keys.index(key) for key in keys]

    def __len__(self) -> int:
        return len(self.inputs)

    @property
    def size(self) -> float:
        """The number of different points, which is infinite if any input is continuous."""
        size = 1.0
        for leader in set(self.leaders):
            columns = [
                item for item, i in zip(self.inputs, self.leaders, strict=True) if i == leader
            ]
            values = [item.values for item in columns if isinstance(item, Steps)]
            size *= len(set(zip(*values, strict=True))) if values else math.inf
        return size

    def describe(self, point: Iterable[float]) -> str:
        return ", ".join(f"{name} = {x:g}" for name, x in zip(self.names, point, strict=True))

    def quantiles(self, u: np.ndarray) -> np.ndarray:
        """Points with the inputs' distribution, from uniform numbers of the same shape."""
        points = np.empty_like(u)
        for i, (item, leader) in enumerate(zip(self.inputs, self.leaders, strict=True)):
            points[:, i] = item.quantile(u[:, leader])
        return points

    def corners(self, count: int) -> np.ndarray:
        """Points with each input at one of its ends, or for joint draws at any row, at random."""
        u = np.random.default_rng(0).random((count, len(self)))
        joint = [isinstance(item, Steps) and bool(item.table) for item in self.inputs]
        return self.quantiles(np.where(joint, u, u.round()))

    def unit(self, points: np.ndarray) -> np.ndarray:
        """Points rescaled so that each input's bulk spans [0, 1], on its linear or log scale."""
        columns = []
        for item, (low, high), column in zip(self.inputs, self._bulk, points.T, strict=True):
            scale = np.log if item.log else np.asarray
            columns.append((scale(column) - scale(low)) / (scale(high) - scale(low)))
        return np.stack(columns, 1)

    @cached_property
    def _bulk(self) -> list[Any]:
        ends = np.array([0.001, 0.999])
        return [
            item.quantile(ends) if isinstance(item, Distribution) else (item.low, item.high)
            for item in self.inputs
        ]


def ticks(axis: Axis, count: int) -> np.ndarray:
    """Every step of a stepped axis, or `count` evenly spread points of a continuous one."""
    if isinstance(axis, Steps):
        return np.array(axis.values, dtype=float)
    return (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, count)


def product(values: Sequence[np.ndarray]) -> np.ndarray:
    """All combinations as [point, axis], the last axis running fastest."""
    if not values:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*values, indexing="ij"), -1).reshape(-1, len(values))


def pair(points: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Each point beside each draw, the draws running fastest."""
    return np.hstack([points.repeat(len(draws), 0), np.tile(draws, (len(points), 1))])
