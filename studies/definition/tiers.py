"""[[tiers]]: the alert levels of policy = "tiers"."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import ConfigDict, Field

from models import Model
from policies.declaration import Fault, Parameter, Values
from sensitivity.errors import InputError
from studies.definition.fields import Amount, Section, parameters_in, range_faults
from studies.definition.phases import betas_of

MAX_TIERS = 20


class TierEntry(Section):
    model_config = ConfigDict(extra="allow")  # for beta_INPUT
    __pydantic_extra__: dict[str, Amount] = Field(init=False)

    above: Amount
    """a review goes up to this tier if `watch` is over this"""
    below: Amount | None = None
    """a review goes down one from this tier if `watch` is under this; by default `above`"""
    beta: Amount | None = None
    """contact in this tier (1 = normal); beta_INPUT sets that of one input"""


@dataclass(frozen=True)
class Tier:
    """Each entry is a number, a parameter's name or a formula."""

    number: int
    above: float | str
    below: float | str
    beta: Sequence[float | str | None]  # for each input; None leaves it open

    @classmethod
    def of(cls, entry: TierEntry, model: Model, lower: Sequence["Tier"]) -> "Tier":
        above, below = entry.above, entry.above if entry.below is None else entry.below
        tier = cls(len(lower) + 1, above, below, betas_of(entry, model))
        if isinstance(above, float):
            if isinstance(below, float) and below > above:
                raise InputError(f"below = {below:g} is over above = {above:g}; swap them")
            if any(isinstance(each.above, float) and each.above >= above for each in lower):
                raise InputError(
                    f"above = {above:g} is no higher than in a tier before; reorder them"
                )
        for _, kind, value in tier._entries:
            if isinstance(value, float) and not kind.allows(value):
                raise InputError(f"beta is {value:g}; {kind.advice}")
        return tier

    @property
    def parameters(self) -> dict[str, Parameter]:
        found = (parameters_in(entry, kind) for _, kind, entry in reversed(self._entries))
        return {name: kind for each in found for name, kind in each.items()}

    def faults(self, values: Values) -> Iterator[Fault]:
        for key, kind, entry in self._entries:
            yield from range_faults(f"{key} of tier {self.number}", kind, entry, values)

    @property
    def _entries(self) -> list[tuple[str, Parameter, float | str | None]]:
        start, end = (
            Parameter(f"level that {verb} tier {self.number}", None, -math.inf, math.inf)
            for verb in ("starts", "ends")
        )
        contact = Parameter(f"contact in tier {self.number} (1 = normal)", None, 0, 100)
        levels = [("above", start, self.above), ("below", end, self.below)]
        return [*levels, *(("beta", contact, each) for each in self.beta)]
