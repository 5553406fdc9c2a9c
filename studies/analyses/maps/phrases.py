"""An axis of a map in words: its name, its values, and stretches of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from math import ceil, floor, log10

import numpy as np

from sensitivity.mapping.grid import FEW
from sensitivity.space import Axis, Steps
from studies.analyses.findings.words import listed
from studies.definition.study import Study

COUNTS = "no", "one", "two", "three", "four", "five", "six", "seven"
MOST_SPANS = 3
SLIVER = 0.05  # of an axis


def spans(holds: np.ndarray) -> np.ndarray:
    """The first and last index of each unbroken run."""
    return np.flatnonzero(np.diff(np.r_[False, holds, False])).reshape(-1, 2) - [0, 1]


@dataclass(frozen=True)
class Ruled:
    """An axis with its ticks."""

    study: Study
    axis: Axis
    ticks: np.ndarray

    @property
    def name(self) -> str:
        return self.axis.name

    @property
    def stepped(self) -> bool:
        return isinstance(self.axis, Steps)

    @property
    def worded(self) -> bool:
        return self.name in self.study.space.words

    @property
    def dated(self) -> bool:
        return bool(self.study.text.start_date) and self.study.text.is_day(self.name)

    @property
    def plain(self) -> str:
        return self.study.text.words(self.name)

    def value(self, i: int, up: bool | None = None) -> str:
        """To about the grid's spacing, and towards the side on which a statement stays true."""
        x = float(self.ticks[i])
        if self.worded or (self.dated and self.stepped):
            return self.study.text.show(self.name, x)
        if self.dated:
            return self.study.text.show(self.name, round(x) if up is None else (floor, ceil)[up](x))
        if not (self.stepped or len(self.ticks) <= FEW or i in (0, len(self.ticks) - 1)):
            unit = Decimal(10) ** floor(log10(np.gradient(self.ticks)[i] * 2))
            rounding = None if up is None else (ROUND_FLOOR, ROUND_CEILING)[up]
            x = float((Decimal(f"{x:.15g}") / unit).to_integral_value(rounding) * unit)
        return f"{x:.10g}"

    def limit(self, high: bool) -> str:
        """What goes before a bound."""
        if self.dated:
            return "no later than" if high else "no earlier than"
        return ("over", "under", "at least", "at most")[2 * self.stepped + high]

    def at(self, i: int) -> str:
        return f"{self.name} = {self.value(i)}"

    def among(self, holds: np.ndarray, inwards: bool = True) -> str:
        """As it follows "is". Inwards it leaves out slivers, and outwards it fills gaps."""
        if self.worded or (self.stepped and holds.sum() <= 2):
            return listed([self.value(i) for i in np.flatnonzero(holds).tolist()], "or")
        parts, runs = [], spans(holds)
        if not (self.stepped or inwards):
            runs = np.array([[runs.min(), runs.max()]])
        elif not self.stepped:
            lengths = np.diff(runs)[:, 0]
            at_end = (runs[:, 0] == 0) | (runs[:, 1] == len(holds) - 1)
            kept = lengths >= SLIVER * len(holds)
            runs = runs[kept] if kept.any() else runs[[(lengths + at_end * len(holds)).argmax()]]
        for first, last in runs[:MOST_SPANS].tolist():
            low, high = self.value(first, up=inwards), self.value(last, up=not inwards)
            if first == last or low == high or (last - first < 3 and inwards and not self.stepped):
                parts.append("about " * (not self.stepped) + self.value((first + last) // 2))
            elif first == 0 and last < len(holds) - 1 and not self.stepped:
                parts.append(f"{self.limit(True)} {high}")
            else:
                parts.append(f"from {low} to {high}")
        return ", or ".join(parts) + ", and in places beyond" * (len(runs) > MOST_SPANS)

    def where(self, holds: np.ndarray, name: str = "") -> str:
        if holds.all():
            span = f", from {self.value(0)} to {self.value(len(holds) - 1)}" * (not self.worded)
            return f"whatever {name or self.name} is{span}"
        return f"while {name or self.name} is {self.among(holds)}"

    def setting(self, rows: Sequence[int]) -> str:
        """Some of its values, as they follow "With"."""
        study, values = self.study, self.ticks[list(rows)]
        others = {*study.space.names} & {"T", "Y", "duty"} or {*study.fixed} & {"Y", "duty"}
        weekly = study.spec.has("policy") and not others and study.known.get("T") == 7
        if self.name == "X" and weekly and all(value in range(8) for value in values):
            days = listed([COUNTS[int(value)] for value in values], "or")
            return f"{days} open day{'s' * (days != 'one')} a week"
        return f"{self.name} = {listed([self.value(i) for i in rows], 'or')}"
