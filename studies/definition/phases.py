"""[[phases]]: stretches of the calendar on which β is set, whatever the policy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, Field

from models import Model
from policies.declaration import MAX_DAYS, Fault, Parameter, Values
from sensitivity.errors import InputError, suggest
from studies.definition.fields import Amount, Section, parameters_in, range_faults, value_of

KINDS = {
    "start": Parameter("start of the phase (day)", None, -MAX_DAYS, MAX_DAYS),
    "end": Parameter("end of the phase (day)", None, -MAX_DAYS, MAX_DAYS),
    "length": Parameter("length of the phase (days)", None, 0, MAX_DAYS),
    "beta": Parameter("contact in the phase (1 = normal)", None, 0, 100),
}


class PhaseEntry(Section):
    model_config = ConfigDict(extra="allow")  # for beta_INPUT
    __pydantic_extra__: dict[str, Amount] = Field(init=False)

    start: Amount
    """the first day"""
    end: Amount | None = None
    """the first day that it does not cover; by default it lasts to the horizon"""
    length: Amount | None = None
    """its days, in place of end"""
    beta: Amount | None = None
    """contact during it (1 = normal); beta_INPUT sets that of one input"""


@dataclass(frozen=True)
class Phase:
    """Each entry is a number, a parameter's name or a formula. With no end or length, it lasts."""

    start: float | str
    end: float | str | None
    length: float | str | None
    beta: Sequence[float | str | None]  # for each input; None leaves it as it would be

    @classmethod
    def of(cls, entry: PhaseEntry, model: Model) -> "Phase":
        beta = betas_of(entry, model)
        if entry.end is not None and entry.length is not None:
            raise InputError("has both end and length; keep one")
        phase = cls(entry.start, entry.end, entry.length, beta)
        for kind, value in phase._entries:
            if isinstance(value, float) and not KINDS[kind].allows(value):
                raise InputError(f"{kind} is {value:g}; {KINDS[kind].advice}")
        return phase

    @property
    def parameters(self) -> dict[str, Parameter]:
        found = (parameters_in(entry, KINDS[kind]) for kind, entry in self._entries)
        return {name: kind for each in found for name, kind in each.items()}

    @property
    def _entries(self) -> list[tuple[str, float | str | None]]:
        times = [("start", self.start), ("end", self.end), ("length", self.length)]
        return times + [("beta", each) for each in self.beta]

    def span(self, values: Mapping[str, Any]) -> tuple[Any, Any]:
        """Its first instant, and the first that it does not cover."""
        start = value_of(self.start, values)
        if self.length is not None:
            return start, start + value_of(self.length, values)
        return start, math.inf if self.end is None else value_of(self.end, values)

    def faults(self, number: int, values: Values) -> Iterator[Fault]:
        zeros = 0 * values["days"]
        start, end = (zeros + day for day in self.span(values))
        message = f"phase {number} ends on day {{end:g}}, before it starts on day {{start:g}}"
        yield end < start, message, {"start": start, "end": end}
        for kind, entry in self._entries:
            yield from range_faults(f"{kind} of phase {number}", KINDS[kind], entry, values)


def betas_of(entry: Section, model: Model) -> list[float | str | None]:
    """Each input's β in a phase or a tier, from `beta` and `beta_INPUT`."""
    given = {key: value for key, value in entry if value is not None}
    known = [*type(entry).model_fields, *(f"beta{end}" for ends in model.suffixes for end in ends)]
    if stray := [key for key in given if key not in known]:
        raise InputError(f"{stray[0]} is not a setting; {suggest(stray[0], known)}")
    beta = [
        next((given[key] for end in [*ends, ""] if (key := f"beta{end}") in given), None)
        for ends in model.suffixes
    ]
    if all(each is None for each in beta):
        raise InputError("needs beta, the contact during it (1 = normal)")
    return beta
