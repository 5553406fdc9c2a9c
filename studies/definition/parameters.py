"""The one namespace of the model's, the policy's and the timeline's parameters."""

import math
import re
from dataclasses import replace

from models import Model
from policies import POLICIES
from policies.declaration import MAX_DAYS, Parameter, Policy
from sensitivity.errors import InputError

CHANGE = re.compile(r"(.+)_from_day_(\d{1,6}(?:\.\d+)?)")  # such as sigma5_from_day_120
ANY_NUMBER = Parameter("", low=-math.inf, high=math.inf)
TIMELINE = {
    "R0": Parameter("basic reproduction number", None, 0, 1e4),
    "q": Parameter("contact in lockdown (1 = normal)", 0.175, 0, 100, per_input=True),
    "q_first": Parameter("contact in the first lockdown", None, 0, 100, per_input=True),
    "d": Parameter("extra contact on open days (0 = none)", 0, -1, 100, per_input=True),
    "lockdown_day": Parameter("start of the first lockdown (day)", 20, 0, MAX_DAYS),
    "release_day": Parameter("end of the first lockdown (day)", 50, 0, MAX_DAYS),
    "release_below": Parameter("detected cases that allow the release (%)", None, 1e-9, 100),
    "season": Parameter("seasonal swing in transmission (0 = none)", 0, 0, 1),
    "season_peak_day": Parameter("day of the highest transmission", 0, -MAX_DAYS, MAX_DAYS),
    "days": Parameter("horizon (days)", 365, 0, MAX_DAYS),
}
SHARED = {k: v for policy in POLICIES.values() for k, v in policy.parameters.items()} | TIMELINE
YIELDED = {"beta", "season", "season_peak_day", "offset"}  # to a model that has such a name
RENAMED = {"d": "policy_d", "q": "policy_q"}  # where a model has taken the name
INFECTED = "initial_infected"
AGENTS = {
    "population": Parameter("persons", 20_000, 10, 1e6),
    "contacts": Parameter("contacts per person", 20, 2, 200),
    "delay_shape": Parameter("gamma shape of each stay (1 = exponential)", 3, 0.05, 1e4),
}


def namespace(model: Model, policy: Policy, dynamics: str, phased: bool) -> dict[str, Parameter]:
    _refuse_clashes(model, policy, dynamics)
    known = _for_inputs(model, SHARED | {**policy.parameters})
    known |= {RENAMED[name]: known[name] for name in RENAMED if name in model.parameters}
    for name, value in model.values.items():
        seeded = name.startswith("initial_") and f"persons in {name[8:]} on day 0"
        meaning = (
            model.labels.get(name) or seeded or ("persons in all" if name == "population" else "")
        )
        default = None if name in model.follows else value
        known[name] = Parameter(meaning, default, float(name == "population"))
    known.setdefault(INFECTED, Parameter("persons infected on day 0"))
    if dynamics == "agents":
        known |= AGENTS
    for name, value in model.defaults.items():
        if name not in known or name in ("Y", "duty") or not known[name].allows(value):
            raise InputError(f"the model's defaults cannot set {name} to {value}")
        known[name] = replace(known[name], default=value)
    if phased:  # there is then no first lockdown, unless its day is given
        known["lockdown_day"] = replace(known["lockdown_day"], default=None)
        known["release_day"] = replace(known["release_day"], default=0)
    return known


def _refuse_clashes(model: Model, policy: Policy, dynamics: str) -> None:
    """A model may have any name that the study has no other use for."""
    used = TIMELINE | {**policy.parameters} | {name: SHARED[name] for name in policy.axes}
    used = _for_inputs(model, used) | (AGENTS if dynamics == "agents" else {})
    free = {*YIELDED, "d"} if policy.closes else {*YIELDED, *RENAMED}
    used |= {RENAMED[name]: SHARED[name] for name in RENAMED if name in model.parameters}
    for name in sorted({*model.parameters} & {*used} - free):
        clash = f"{name} is also this study's name for the {used[name].meaning}"
        if rate := model.follows.get(name):
            stratum = name.removeprefix(f"{rate.names[0]}_")
            raise InputError(
                f"the stratum {stratum} makes {rate.names[0]} into {name}, and {clash}; rename "
                "the stratum"
            )
        raise InputError(f"the model's parameter {clash}; rename it")


def timeline_name(model: Model, name: str) -> str | None:
    """What a study calls a parameter of the timeline or a policy, if it has a name left."""
    return RENAMED.get(name) if name in model.parameters else name


def idle(model: Model, policy: Policy) -> set[str]:
    """The parameters that only other policies use."""
    others = {k: v for k, v in SHARED.items() if k not in (*TIMELINE, *policy.parameters)}
    return {*_for_inputs(model, others)} - {*model.parameters}


def suffixes(model: Model) -> list[str]:
    """A model with several inputs has q_public, X_public and so on, which default to q and X."""
    return [ends[0] if ends else "" for ends in model.suffixes]


def _for_inputs(model: Model, shared: dict[str, Parameter]) -> dict[str, Parameter]:
    return shared | {
        name + suffix: replace(each, meaning=_for(each.meaning, suffix[1:]), default=None)
        for ends in model.suffixes
        for suffix in ends
        for name, each in shared.items()
        if each.per_input
    }


def _for(meaning: str, name: str) -> str:
    words, bracket, unit = meaning.partition(" (")
    return f"{words} for {name}{bracket}{unit}"
