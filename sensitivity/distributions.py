"""The distributions that an uncertain input may have."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.lazy import stats

FAMILIES = {
    "uniform": "low, high",
    "normal": "mean, standard deviation",
    "lognormal": "mean and standard deviation of the logarithm",
    "beta": "a, b",
    "gamma": "shape, scale",
}
TAIL = 1e-9  # the probability cut from each end of a distribution, to give it bounds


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
        a, b = self.arguments
        return {
            "uniform": lambda: stats.uniform(a, b - a),
            "normal": lambda: stats.norm(a, b),
            "lognormal": lambda: stats.lognorm(b, scale=np.exp(a)),
            "beta": lambda: stats.beta(a, b),
            "gamma": lambda: stats.gamma(a, scale=b),
        }[self.family]()
