"""What a policy must keep to, and what it should make least or most."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sensitivity.errors import InputError

ROUNDING = 1e-9  # relative: a quarter of the days, added up, is not under 0.25


@dataclass(frozen=True)
class Limit:
    """It is broken by passing it, so a value on it holds."""

    below: float = math.inf
    above: float = -math.inf

    def __post_init__(self) -> None:
        if not self.levels:
            raise InputError("needs below, above or both")
        if self.above >= self.below:
            raise InputError(f"nothing is above {self.above:g} and below {self.below:g}")

    @property
    def levels(self) -> list[float]:
        return [level for level in (self.below, self.above) if math.isfinite(level)]

    def holds(self, values: Any) -> Any:
        """NaN holds no limit."""
        high, low = (x + ROUNDING * abs(x) for x in (self.below, -self.above))
        return (values <= high) & (values >= -low)


@dataclass(frozen=True)
class Objective:
    """The mean of an outcome over the uncertain inputs."""

    outcome: str
    maximize: bool = False


@dataclass(frozen=True)
class Criteria:
    limits: Mapping[str, Limit] = field(default_factory=dict)
    objective: Objective | None = None  # None is the most open policy
    risk: float = 0.05
    stated: bool = False  # whether the analyst chose the limits, or they are only the default
