"""What a policy must keep to and aim at, and the one judge of whether a case holds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from sensitivity.errors import InputError

ROUNDING = 1e-9  # relative: a quarter of the days, added up, is not under 0.25

Columns = Mapping[str, Any]  # the inputs and the outcomes of some cases, each [case]


class Verdict(IntEnum):
    """Only a case that holds is safe. An undecided one keeps its limits only so far."""

    HOLDS, UNDECIDED, BROKEN, FAILED = range(4)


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
    second: str = ""  # another to make least, so that there is a front of best policies


@dataclass(frozen=True)
class Caveat:
    """A way in which limits may only seem to hold. Its name is also that of its finding."""

    name: str
    needs: Sequence[str]  # outcomes
    test: Callable[[Columns], np.ndarray]
    decides: bool = False  # it leaves a case undecided, and is not only noted


class Risk(NamedTuple):
    """The chance of each verdict but `holds`: numbers, or arrays over a map."""

    undecided: Any
    broken: Any
    failed: Any

    @classmethod
    def of(cls, verdicts: np.ndarray, average: Callable[[np.ndarray], Any] = np.mean) -> "Risk":
        return cls(*(average(verdicts == each) for each in list(Verdict)[1:]))

    @property
    def total(self) -> Any:
        return self.undecided + self.broken + self.failed

    def verdict(self, accepted: float) -> np.ndarray:
        """Of all the cases together: they hold if the risk is accepted, or else why they do not."""
        room = accepted + ROUNDING
        return np.select(
            [self.total <= room, self.broken + self.failed <= room, self.broken >= self.failed],
            [Verdict.HOLDS, Verdict.UNDECIDED, Verdict.BROKEN],
            Verdict.FAILED,
        )


@dataclass(frozen=True)
class Judgement:
    """Each array is [case]."""

    verdicts: np.ndarray
    doubted: np.ndarray  # it failed, or a caveat decides: so it is unsafe whatever its limits say
    broken: Mapping[str, np.ndarray]  # for each limit
    caveats: Mapping[str, np.ndarray]  # where each applies, whether or not the limits hold

    @property
    def unsafe(self) -> np.ndarray:
        return self.verdicts != Verdict.HOLDS

    def map(self, change: Callable[[np.ndarray], np.ndarray]) -> "Judgement":
        named = ({k: change(x) for k, x in each.items()} for each in (self.broken, self.caveats))
        return Judgement(change(self.verdicts), change(self.doubted), *named)


@dataclass(frozen=True)
class Criteria:
    limits: Mapping[str, Limit] = field(default_factory=dict)
    objective: Objective | None = None  # None is the most open policy
    risk: float = 0.05  # the accepted chance that a case does not hold
    stated: bool = False  # whether the analyst chose the limits, or they are only the default
    caveats: Sequence[Caveat] = ()

    @property
    def aims(self) -> list[str]:
        """The outcomes of the objective."""
        both = (self.objective.outcome, self.objective.second) if self.objective else ()
        return [name for name in both if name]

    @property
    def needs(self) -> list[str]:
        """The outcomes that `judge` reads."""
        return [*dict.fromkeys([*self.limits, *(x for each in self.caveats for x in each.needs)])]

    def judge(self, cases: Columns, failed: np.ndarray) -> Judgement:
        """A case has also failed if a limited outcome is not a number."""
        failed = np.any([failed, *(np.isnan(cases[name]) for name in self.limits)], 0)
        broken = {name: ~each.holds(cases[name]) & ~failed for name, each in self.limits.items()}
        caveats = {each.name: each.test(cases) & ~failed for each in self.caveats}
        doubted = np.any([failed, *(caveats[x.name] for x in self.caveats if x.decides)], 0)
        causes = [failed, np.any([failed, *broken.values()], 0), doubted]
        verdicts = np.select(causes, [Verdict.FAILED, Verdict.BROKEN, Verdict.UNDECIDED])
        return Judgement(verdicts, doubted, broken, caveats)
