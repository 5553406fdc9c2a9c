"""A `delay` or a `truncation` of [[reports]], as a study file states it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from pydantic import ValidationInfo

from policies.declaration import Parameter
from sensitivity.errors import InputError
from studies.definition.fields import amount, names_in, parameters_in, value_of

FAMILIES = {"gamma": ("shape", "scale"), "lognormal": ("log mean", "log sd")}
MOMENTS = "mean", "sd"
MOST_DAYS = 1000  # in a list of chances
ROUNDING = 0.02  # by which such a list may miss 1
FORMS = (
    "{ gamma = [shape, scale] }, { lognormal = [log mean, log sd] }, either of them with "
    "{ mean = 6, sd = 4 }, or a list of the chances of 0, 1, 2 and more days"
)


@dataclass(frozen=True)
class Delay:
    family: str  # one of FAMILIES, or "daily" for a list of chances
    entries: Mapping[str, float | str]  # by their meanings

    @classmethod
    def read(cls, given: Any, info: ValidationInfo) -> Self:
        if isinstance(given, Mapping) and {*given} == {*MOMENTS}:
            given = {"lognormal": given}
        family, stated = "daily", given
        if isinstance(given, Mapping) and len(given) == 1:
            [(family, stated)] = given.items()
        listed = isinstance(stated, list | tuple)
        if family in FAMILIES and listed and len(stated) == 2:
            entries = dict(zip(FAMILIES[family], stated, strict=True))
        elif family in FAMILIES and isinstance(stated, Mapping) and {*stated} == {*MOMENTS}:
            entries = {key: stated[key] for key in MOMENTS}
        elif stated is given and listed and 0 < len(stated) <= MOST_DAYS:
            entries = {f"chance of day {day}": x for day, x in enumerate(stated)}
        else:
            raise InputError(f"is {str(given)[:60]}; write it as {FORMS}")
        return cls(family, {key: amount(x, info) for key, x in entries.items()})

    def parameters(self, of: str) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for key, entry in self.entries.items():
            low = -math.inf if key == "log mean" else 0
            found |= parameters_in(entry, Parameter(f"{key} of the {of}", low=low))
        return found

    def at(self, values: Mapping[str, Any]) -> Self:
        """With values in place of those names that have one."""
        entries = {
            key: value_of(entry, values) if {*names_in(entry)} <= values.keys() else entry
            for key, entry in self.entries.items()
        }
        return replace(self, entries=entries)

    def faults(self) -> Iterator[str]:
        numbers = {key: x for key, x in self.entries.items() if not isinstance(x, str)}
        for key, x in numbers.items():
            if key != "log mean" and (x < 0 if self.family == "daily" else x <= 0):
                yield f"its {key} is {x:g}; give a number above 0"
        whole = self.family == "daily" and len(numbers) == len(self.entries)
        if whole and abs((total := sum(numbers.values())) - 1) > ROUNDING:
            yield f"its daily chances add up to {total:g}, and not to 1; write it as {FORMS}"

    def lag(self, values: Mapping[str, Any]) -> Any:
        """Its distribution, for numbers or for arrays [draw, 1]."""
        from sensitivity.inference import delays  # the sampler beside it is slow to import

        numbers = [value_of(entry, values) for entry in self.entries.values()]
        if self.family == "daily":
            return delays.Daily(numbers)
        kind = delays.Gamma if self.family == "gamma" else delays.Lognormal
        return kind.with_moments(*numbers) if "mean" in self.entries else kind(*numbers)
