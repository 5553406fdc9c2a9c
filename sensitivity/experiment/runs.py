"""One evaluation of the function, wherever it came from."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from traceback import format_exception
from typing import Any, Literal

from sensitivity.errors import InputError
from sensitivity.space import Categories, Space

log = logging.getLogger("fpsp")

State = Literal["done", "pending", "failed", "abandoned"]
Results = dict[str, tuple[float, float]]  # each outcome's value and standard error
RULES = "straddle", "lookahead"  # the origins of runs that a surrogate placed
MAX_RUNS = 100_000
MOST_FRAMES, MOST_TEXT = 20, 500  # that are kept of a failure


class Failure(str):
    """Why a case failed, in a line, with the function's own traceback beside it."""

    traceback: str

    def __new__(cls, reason: str, traceback: str = "") -> "Failure":
        failure = super().__new__(cls, reason)
        failure.traceback = traceback
        return failure

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """Without our own frames that led to the function, and with what a program printed."""
        frames = error.__traceback__
        while frames and frames.tb_frame.f_globals.get("__name__", "").startswith("sensitivity."):
            frames = frames.tb_next
        lines = format_exception(type(error), error, frames, limit=-MOST_FRAMES)
        if isinstance(said := getattr(error, "stderr", None), str | bytes):
            lines.append(said if isinstance(said, str) else said.decode(errors="replace"))
        reason = " ".join(f"{type(error).__name__}: {error}".split())
        return cls(reason[:MOST_TEXT], "".join(lines)[-10 * MOST_TEXT :].rstrip())


@dataclass
class Run:
    """`state`, `value` and `sem` are those of the experiment's outcome."""

    point: tuple[float, ...]
    state: State = "pending"
    value: float = math.nan
    sem: float = 0.0  # the value's standard error; NaN if unknown
    extras: dict[str, float] = field(default_factory=dict)  # other outcomes, and their NAME_sem
    reason: str = ""  # why it failed
    origin: str = "manual"  # or sobol, straddle, lookahead, imported
    trial: int = -1
    arm: str = ""

    def finish(self, value: float, sem: float = 0.0, reason: str = "") -> None:
        if reason or not math.isfinite(value):
            self.state, self.reason = "failed", reason or f"the outcome is {value}"
        else:
            self.state, self.value, self.sem, self.reason = "done", value, sem, ""

    def keep(self, results: Results) -> None:
        """Add other outcomes. Those that it has already stay as they are."""
        for name, (value, sem) in results.items():
            if name not in self.extras:
                self.extras[name] = value
                if sem:
                    self.extras[f"{name}_sem"] = sem

    def drop(self, name: str) -> None:
        for key in name, f"{name}_sem":
            self.extras.pop(key, None)

    def results(self, outcome: str) -> Results:
        """All that it holds, with its own value under the name `outcome`."""
        own = {"done": (self.value, self.sem), "failed": (math.nan, 0.0)}.get(self.state)
        return paired(self.extras) | ({outcome: own} if own else {})

    def about(self, name: str) -> "Run":
        """A copy whose state and value are those of one of its other outcomes."""
        run = replace(self, state="pending", value=math.nan, sem=0.0)
        if name in self.extras:
            value = self.extras[name]
            reason = "" if math.isfinite(value) else self.reason or f"{name} is {value}"
            run.finish(value, self.extras.get(f"{name}_sem", 0.0), reason)
        elif self.state != "done":
            run.state = self.state
        return run


def paired(numbers: Mapping[str, Any]) -> Results:
    """NAME_sem is the standard error of NAME, and no outcome of its own."""
    return {name: (numbers[name], numbers[sem] if sem else 0.0) for name, sem in _pairs(*numbers)}


@lru_cache
def _pairs(*names: str) -> list[tuple[str, str]]:
    """Thousands of runs have the same names."""
    errors = {name: f"{name}_sem" for name in names if f"{name}_sem" in names}
    return [(name, errors.get(name, "")) for name in names if name not in errors.values()]


@dataclass(frozen=True)
class Goal:
    """What an optimiser should seek. Each objective is a weighted sum, to be made large."""

    objectives: Sequence[Mapping[str, float]]
    limits: Sequence[tuple[str, Literal["<=", ">="], float]] = ()

    def renamed(self, names: Mapping[str, str]) -> "Goal":
        return Goal(
            [{names.get(k, k): w for k, w in each.items()} for each in self.objectives],
            [(names.get(name, name), side, bound) for name, side, bound in self.limits],
        )

    @property
    def outcomes(self) -> list[str]:
        sought = [name for each in self.objectives for name in each]
        return list(dict.fromkeys([*sought, *(limit[0] for limit in self.limits)]))


@dataclass
class Source:
    """The runs in someone's file, and the space that they were drawn from."""

    space: Space
    outcome: str
    runs: list[Run]
    fixed: dict[str, float] = field(default_factory=dict)
    goal: Goal | None = None
    header: Mapping[str, Any] = field(default_factory=dict)  # if fpsp wrote the file

    def over(self, space: Space) -> "Source":
        """The same runs in another space, which has the same inputs in any order."""
        if set(space.names) != set(self.space.names):
            raise InputError(
                f"varies {', '.join(self.space.names)}, and the study varies "
                f"{', '.join(space.names)}; make them match, or leave out the study"
            )
        columns = []
        for name in space.names:
            place, words = self.space.names.index(name), self.space.words.get(name)
            column = [run.point[place] for run in self.runs]
            if words and name not in space.words and isinstance(words[0], str):
                raise InputError(f"has words for {name}, and the study numbers; make them match")
            given = [words[round(x)] for x in column] if words else column
            columns.append(space.numbers(name, given).tolist())
        points = zip(*columns, strict=True)
        runs = [replace(run, point=point) for run, point in zip(self.runs, points, strict=True)]
        space = space.under(self.space.constraints)
        return replace(self, space=space, runs=on_the_axes(runs, space))


def on_the_axes(runs: Sequence[Run], space: Space) -> list[Run]:
    """Without those, such as a baseline at 0, that an axis has no place for."""
    for i, item in enumerate(space.inputs):
        if item.log and (off := [run for run in runs if run.point[i] <= 0]):
            log.warning(
                f"{len(off)} of the runs are left out, since {item.name} is on a logarithmic scale "
                f"and is not above 0 in them. The first is at {space.describe(off[0].point)}."
            )
            runs = [run for run in runs if run.point[i] > 0]
        if isinstance(item, Categories):
            if off := [run for run in runs if run.point[i] not in item.values]:
                log.warning(
                    f"{len(off)} of the runs are left out, since {item.name} is none of its "
                    f"choices in them. The first is at {space.describe(off[0].point)}."
                )
            runs = [run for run in runs if run.point[i] in item.values]
    return list(runs)
