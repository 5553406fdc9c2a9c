"""[drift]: a value that takes a random step every so many days."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from policies.declaration import MAX_DAYS, Parameter
from sensitivity.hidden_columns import HiddenColumns
from studies.definition.fields import Entry, Section, Word

SETTINGS = {
    "sd": Parameter("size of a step of the drift"),
    "half_life": Parameter("half-life of the drift (days)", None, 1e-3, 1e12),
}


class DriftEntry(Section):
    every: Annotated[int, Field(ge=1, le=MAX_DAYS, strict=True)] = 7
    """days between steps"""
    sd: Entry
    """the standard deviation of a step's logarithm: a number, or a parameter's name"""
    ahead: Annotated[Literal["drift", "hold"], Word] = "drift"
    """whether it goes on after the last report"""
    half_life: Entry = math.inf
    """days in which the logarithm goes half way back to its first value"""


@dataclass(frozen=True, kw_only=True, eq=False)
class Drift:
    """A change that the study itself states starts the walk afresh, in place of any step then."""

    name: str
    every: int
    sd: float | str
    half_life: float | str = math.inf
    held: bool = False
    acts: bool = True  # on the model, and not only on the reports
    today: float = 0.0  # the steps before it are fitted
    horizon: float = 0.0
    stated: Collection[float] = ()  # the days of the study's own changes
    past: HiddenColumns | None = None  # the posterior's fitted steps

    @property
    def future(self) -> str:
        """The input that stands for all the steps from today on."""
        return f"{self.name}_drift"

    @property
    def latest(self) -> str:
        """The input that stands for a fitted path: its last value."""
        return f"{self.name}_today"

    def on(self, day: float) -> str:
        return f"{self.name}_from_day_{day:.10g}"

    def days(self, until: float) -> list[int]:
        """Of its steps, up to and including that day."""
        return list(range(self.every, int(until) + 1, self.every))

    @property
    def fitted(self) -> list[int]:
        return [day for day in self.days(self.today) if day < self.today and day not in self.stated]

    @property
    def ahead(self) -> list[int]:
        """The days of its steps between today and the horizon."""
        days = [] if self.held else self.days(self.horizon)
        return [day for day in days if self.today <= day < self.horizon]

    @property
    def settings(self) -> dict[str, Parameter]:
        """The parameters that it names."""
        return {
            x: kind for key, kind in SETTINGS.items() if isinstance(x := getattr(self, key), str)
        }

    @property
    def paths(self) -> dict[str, Parameter]:
        """The parameters that say which path it takes."""
        found = {self.future: Parameter(f"future drift of {self.name} (0 = none)", None, -10, 10)}
        if not self.acts:
            return found | {
                self.on(day): Parameter("share that is reported") for day in self.fitted
            }
        if self.past is not None:
            found[self.latest] = Parameter(f"{self.name} at the last report")
        return found
