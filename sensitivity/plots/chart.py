"""A map with the words to draw it with. Making one does not import matplotlib."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np

from sensitivity.levels import LevelMap, Region, Slice
from sensitivity.plots.tips import amount, when
from sensitivity.space import Space


def short(value: float, digits: int = 6) -> str:
    if 1e6 <= abs(value) < 1e9:
        return f"{value / 1e6:.{digits}g}M"
    return f"{value:,.{digits}g}" if abs(value) >= 1e4 else f"{value:.{digits}g}"


@dataclass(frozen=True)
class Chart:
    """The map's region is shown as safe. If it has none, the set below `limit` is, if any."""

    map: LevelMap
    limit: float
    outcome: str = "outcome"
    title: str = ""
    unit: str = ""  # follows each level's number
    labels: Mapping[str, str] = field(default_factory=dict)  # for axes, marks and bounds' names
    overlays: Mapping[str, np.ndarray] = field(default_factory=dict)  # drawn where they are zero
    name: str = "outcome"  # of the outcome, as bounds know it
    start: date | None = None
    days: Collection[str] = ()  # the axes, or the outcome, that count days since `start`
    own: Mapping[str, float] = field(default_factory=dict)  # the model's own value of an axis

    @cached_property
    def region(self) -> Region | None:
        return self.map.region or self.map.below(self.limit, self.name)

    @property
    def limited(self) -> bool:
        """Whether a bound is on the mapped outcome. If not, the picture is of the outcome."""
        return bool(self.region and any(b.outcome == self.name for b in self.region.bounds))

    @property
    def limits(self) -> Sequence[str]:
        """Each bound in words."""
        return [
            self.labels.get(b.name) or f"{'above' if b.above else 'below'} {self.level(b.level)}"
            for b in (self.region.bounds if self.region else ())
        ]

    @cached_property
    def risk(self) -> np.ndarray | None:
        """The chance of breaking a bound, in percent: [estimate, lower, upper]."""
        chance = self.region.chance if self.region and self.limited else None
        return None if chance is None else 100 * (1 - chance[[0, 2, 1]])

    @property
    def estimated(self) -> str:
        return f"{self.outcome}, median" if self.map.chance else self.outcome

    @property
    def risk_label(self) -> str:
        usual = f"Chance of breaking {'a' if self.limits[1:] else 'the'} limit"
        return self.labels.get("risk", usual)

    @property
    def accepted(self) -> float:
        """The risk that is accepted, in percent."""
        return round(100 * (1 - (self.map.chance or 1)), 10)

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def level(self, level: float) -> str:
        return self.show(self.name, level) + (self.unit if len(self.unit) == 1 else "")

    def show(self, name: str, value: float) -> str:
        if name in (space := Space(self.map.axes)).words:
            return space.show(name, value)
        if self.start and name in self.days:
            return when(self.start, value)
        return short(value, 6 if abs(value) >= 1e3 else 4)

    def held(self, cut: Slice) -> str:
        places = zip(self.map.axes[2:4], self.map.ticks[2:], cut, strict=False)
        return ", ".join(f"{a.name} = {self.show(a.name, ticks[i])}" for a, ticks, i in places)

    def describe(self, cell: tuple[int, ...]) -> str:
        found = self.map
        places = zip(found.axes, found.ticks, cell, strict=True)
        where = ", ".join(f"{a.name} = {self.show(a.name, ticks[i])}" for a, ticks, i in places)
        if (risk := self.risk) is not None:
            mid, low, high = (each[cell] for each in risk)
            return f"{where}: a risk of {mid:.1f}% ({low:.1f}% to {high:.1f}%)"
        start = self.start if self.name in self.days else None
        ends = (found.columns[name][cell] for name in ("estimate", "lower", "upper"))
        return "{}: {} ({} to {})".format(where, *(amount(x, self.unit, start) for x in ends))
