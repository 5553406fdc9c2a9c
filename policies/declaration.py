"""What a policy's file declares: its rule, its parameters, and what they must satisfy."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from policies.lazy import Tensor
from policies.rule import Rule

MAX_DAYS = 100_000

Values = Mapping[str, Any]  # arrays or tensors [case]
Fault = tuple[Any, str, Values]  # where a rule is broken, its message, and values to put in it


@dataclass(frozen=True)
class Parameter:
    meaning: str
    default: float | None = None  # None if it follows from others, or does nothing unless given
    low: float = 0.0
    high: float = 1e12
    per_input: bool = False  # whether each input β_i may have its own

    def allows(self, value: Any) -> Any:
        return (self.low <= value) & (value <= self.high)

    @property
    def advice(self) -> str:
        if self.low == -math.inf:
            return "give a finite number"
        return f"give a number from {self.low:g} to {self.high:g}"


class Watch(NamedTuple):
    """What a rule may see of the epidemic."""

    observed: Tensor  # weights [state]
    daily: Callable[[Tensor], Tensor]  # from a delay, reports [case, day] that fill as time passes
    normal: Callable[[Tensor], Tensor]  # each case's own standard normal draw for a day
    printed: bool  # the study's `rule`
    tiered: Rule | None = None  # under tiers, this input's part in the reviews that all share


@dataclass(frozen=True, kw_only=True)
class Policy:
    title: str
    rule: Callable[[Values, Watch], Rule]  # for one input
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    settle: Callable[[Sequence[Values]], Values] = lambda layers: {}  # what follows from them
    faults: Callable[[Values], Iterable[Fault]] = lambda values: ()
    axes: Mapping[str, str] = field(default_factory=dict)  # names that stand for a parameter
    settings: Sequence[str] = ()  # of the study, which it reads
    cyclic: bool = False  # its rule has X and T
    daily: bool = False  # its rule reads daily reports
    crossings: bool = False  # its rule has events

    @property
    def reacts(self) -> bool:
        return bool({"observed", "watch"} & {*self.settings})

    @property
    def closes(self) -> bool:
        """Whether it has lockdowns, in which β is q."""
        return self.cyclic or self.crossings


def first(layers: Iterable[Values], *names: str) -> Any:
    """The value in the first layer that has one of the names, or None."""
    return next((layer[name] for layer in layers for name in names if name in layer), None)


DELAY = Parameter("reporting delay (days)", 0, 0, MAX_DAYS)
