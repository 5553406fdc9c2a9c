"""The one namespace of the model's, the policy's and the timeline's parameters."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from models import Model
from sensitivity.errors import InputError

MAX_DAYS = 100_000
POLICIES = "fpsp", "outer_loop", "threshold", "constant"
CHANGE = re.compile(r"(.+)_from_day_(\d{1,6}(?:\.\d+)?)")  # such as sigma5_from_day_120


@dataclass(frozen=True)
class Parameter:
    meaning: str
    default: float | None = None  # None if it follows from others, or does nothing unless given
    low: float = 0.0
    high: float = 1e12
    policies: tuple[str, ...] = POLICIES  # those on which it has an effect
    per_input: bool = False

    def allows(self, value: Any) -> Any:
        return (self.low <= value) & (value <= self.high)

    @property
    def advice(self) -> str:
        if self.low == -math.inf:
            return "give a finite number"
        return f"give a number from {self.low:g} to {self.high:g}"


ANY_NUMBER = Parameter("", low=-math.inf, high=math.inf)
OPEN_LOOP, OUTER, THRESHOLD = ("fpsp",), ("outer_loop",), ("threshold",)
SHARED = {
    "X": Parameter("open days per period", 2, 0, MAX_DAYS, OPEN_LOOP, True),
    "T": Parameter("period (days)", 7, 1e-3, MAX_DAYS, OPEN_LOOP + OUTER, True),
    "Y": Parameter("closed days per period", None, 0, MAX_DAYS, OPEN_LOOP, True),
    "duty": Parameter("share of days that are open", None, 0, 1, OPEN_LOOP, True),
    "R0": Parameter("basic reproduction number", None, 0, 1e4),
    "q": Parameter("contact in lockdown (1 = normal)", 0.175, 0, 100, per_input=True),
    "q_first": Parameter("contact in the first lockdown", None, 0, 100, per_input=True),
    "d": Parameter("extra contact on open days (0 = none)", 0, -1, 100, per_input=True),
    "beta": Parameter("contact after the release", None, 0, 100, ("constant",), True),
    "lockdown_day": Parameter("start of the first lockdown (day)", 20, 0, MAX_DAYS),
    "release_day": Parameter("end of the first lockdown (day)", 50, 0, MAX_DAYS),
    "release_below": Parameter("detected cases that allow the release (%)", None, 1e-9, 100),
    "days": Parameter("horizon (days)", 365, 0, MAX_DAYS),
    "X_start": Parameter("open days in the first period", 0, 0, MAX_DAYS, OUTER),
    "alpha_x": Parameter("fall in reports that opens a day", 0.4, 0, 1, OUTER),
    "alpha_y": Parameter("rise in reports that closes a day", 0, 0, 1e6, OUTER),
    "report_noise": Parameter("relative error of a daily report", 0, 0, 10, OUTER),
    "delay": Parameter("reporting delay (days)", 0, 0, MAX_DAYS, OUTER + THRESHOLD),
    "close_above": Parameter("observed cases that start a lockdown (%)", 0.2, 1e-9, 100, THRESHOLD),
    "open_below": Parameter("observed cases that end a lockdown (%)", 0.1, 1e-9, 100, THRESHOLD),
}
AGENTS = {
    "population": Parameter("persons", 20_000, 10, 1e6),
    "contacts": Parameter("contacts per person", 20, 2, 200),
    "delay_shape": Parameter("gamma shape of each stay (1 = exponential)", 3, 0.05, 1e4),
}


def namespace(model: Model, dynamics: str) -> dict[str, Parameter]:
    inputs = dict(_per_input(model))
    if taken := sorted({*model.parameters} & {*SHARED, *inputs, *AGENTS} - {"beta"}):
        raise InputError(f"the model's parameter {taken[0]} has a name that fpsp uses; rename it")
    known = SHARED | inputs
    for name, value in model.values.items():
        persons = name == "population" or name.startswith("initial_")
        known[name] = Parameter("persons" if persons else "", value, float(name == "population"))
    if dynamics == "agents":
        known |= AGENTS
    for name, value in model.defaults.items():
        if name not in known or name in ("Y", "duty") or not known[name].allows(value):
            raise InputError(f"the model's defaults cannot set {name} to {value}")
        known[name] = replace(known[name], default=value)
    return known


def _per_input(model: Model) -> Iterator[tuple[str, Parameter]]:
    """A model with several inputs has q_public, X_public and so on, which default to q and X."""
    for suffix in model.inputs if len(model.inputs) > 1 else ():
        for name, parameter in SHARED.items():
            if parameter.per_input:
                meaning = f"{parameter.meaning}, {suffix}"
                yield f"{name}_{suffix}", replace(parameter, meaning=meaning, default=None)
