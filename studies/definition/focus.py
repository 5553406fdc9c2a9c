"""What a study maps and ranks."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Focus:
    outcome: str = "peak_percent"
    levels: tuple[float, ...] = ()  # empty if they are to be chosen from the results
    limit: float = math.nan  # the level that the safe set is about
    binding: bool = True  # whether that level is the study's one limit, in place of [limits]
    stated: bool = True  # whether the study names an outcome, or this is only the default
    overlay: Sequence[str] = ()
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)  # inputs to rank together
