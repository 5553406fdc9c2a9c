"""One evaluation of the function, wherever it came from."""

import math
from dataclasses import dataclass, field
from typing import Literal

from sensitivity.space import Space

State = Literal["done", "pending", "failed", "abandoned"]


@dataclass
class Run:
    point: tuple[float, ...]
    state: State = "pending"
    value: float = math.nan
    sem: float = 0.0  # the value's standard error; NaN if unknown
    extras: dict[str, float] = field(default_factory=dict)  # other metrics
    reason: str = ""  # why it failed
    origin: str = "manual"  # or sobol, straddle, lookahead, imported
    trial: int = -1
    arm: str = ""

    def finish(self, value: float, sem: float = 0.0, reason: str = "") -> None:
        if reason or not math.isfinite(value):
            self.state, self.reason = "failed", reason or f"the outcome is {value}"
        else:
            self.state, self.value, self.sem, self.reason = "done", value, sem, ""

    def describe(self, names: list[str]) -> str:
        return ", ".join(f"{name} = {x:g}" for name, x in zip(names, self.point, strict=True))


@dataclass
class Source:
    """The runs in someone's file, and the space that they were drawn from."""

    space: Space
    outcome: str
    runs: list[Run]
    fixed: dict[str, float] = field(default_factory=dict)
