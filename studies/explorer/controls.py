"""A study's controls: a slider over likely values, beside a box that holds the exact one."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from policies.fpsp import CYCLE
from sensitivity.errors import InputError, within
from sensitivity.space import Input, Range, Steps
from studies.definition.calendar import date_of
from studies.definition.criteria import Limit
from studies.definition.effects import idle_parameters
from studies.definition.fields import number
from studies.definition.file.dates import in_days
from studies.definition.parameters import CHANGE, SHARED
from studies.definition.requirements import faults, require_cases, require_outcomes
from studies.definition.study import Study
from studies.explorer.start import Start

STOPS, MOST_FOLDED = 120, 48
OTHERS = "Other parameters"
USUAL = {"R0": (0.5, 6), "q": (0, 1), "q_first": (0, 1), "beta": (0, 1), "delay": (0, 28)}
YEARS = 100 * 365  # days beyond this are not shown as dates


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    text: str  # empty for a parameter that is not set
    stops: list[str]


def controls_of(start: Start) -> dict[str, list[Control]]:
    """Under their headings. Only those that the study is about are outside OTHERS."""
    study = start.study
    stated, policy = list(study.fixed), study.control.parameters
    cycle = [name for name in dict.fromkeys([*stated, "T", "X"]) if name in {*CYCLE} & {*policy}]
    spare = {*CYCLE} - {*cycle[:2]} - {*study.named}  # two of them settle the rest
    idle = {*idle_parameters(study), "offset"} - {*stated}
    axes = [name for name in start.inputs if name in stated and name not in start.uncertain]
    groups = {
        "Choices": [*axes, *(name for name in policy if name not in idle)],
        "Uncertain inputs": start.uncertain,
        "Assumptions": [*study.named, *stated, *(n for n in ("R0", "q", "d") if n not in idle)],
        OTHERS: list(_others(study)),
    }
    found, seen = {}, spare
    for heading, names in groups.items():
        new = [name for name in dict.fromkeys(names) if name not in seen and study.uses(name)]
        found[heading] = [_control(start, name) for name in new]
        seen = seen | {*new}
    others = found.pop(OTHERS)[:MOST_FOLDED]
    return found | {"Limits": list(_limits(study)), OTHERS: others}


def set_to(start: Start, texts: Mapping[str, str | None]) -> Study:
    """The study with what the boxes hold, checked. An empty box sets nothing."""
    study, fixed = start.study, {}
    boxes = {name: str(text).strip() for name, text in texts.items() if str(text or "").strip()}
    limits: dict[str, Any] = {}
    for name in study.criteria.limits:
        with within(f"the limit on {name}"):
            keys = {side: _key(name, side) for side in ("below", "above")}
            ends = {k: _read(study, name, boxes.pop(x)) for k, x in keys.items() if x in boxes}
            limits |= {name: Limit(**ends)} if ends else {}
    for name, text in boxes.items():
        value = _read(study, name, text)
        if name in study.fixed or value != study.defaults.get(name):
            fixed[name] = value
    if empty := {*study.named} & {*study.fixed} - {*fixed, *study.defaults}:
        raise InputError(f"{min(empty)} is empty; give it a value")
    study = replace(study, fixed=fixed).with_limits(limits)
    require_outcomes(study, study.asked)
    require_cases(study, ())
    broken, reason = faults(study, {name: np.array([x]) for name, x in fixed.items()}, 1)
    if broken.any():
        raise InputError(reason(0))
    return study


def is_date(study: Study, name: str, value: float) -> bool:
    return (
        bool(study.text.start_date and study.text.is_day(name))
        and value % 1 == 0
        and abs(value) < YEARS
    )


def label(study: Study, name: str) -> str:
    """Where days are shown as dates, they are no longer the unit."""
    text = study.text.label(name)
    dated = study.text.start_date and study.text.is_day(name)
    return text.replace(" (days)", "").replace(" (day)", "") if dated else text


def _others(study: Study) -> Iterator[str]:
    """Those with a value first, and then those that follow another until they are set."""
    yield from (name for name, x in study.defaults.items() if x or "initial_" not in name)
    for name in study.parameters:
        if name not in study.defaults and not name.startswith(("initial_", "Y_", "duty_")):
            yield name


def _control(start: Start, name: str) -> Control:
    study = start.study
    value = study.known.get(name)
    item = start.inputs.get(name) or _span(study, name, value)
    text = "" if value is None else _write(study, name, value)
    return Control(name, label(study, name), text, _stops(study, name, item))


def _limits(study: Study) -> Iterator[Control]:
    for name, limit in study.criteria.limits.items():
        least, most = study.outcomes[name].bounds if name in study.outcomes else (0, math.inf)
        for side, level in asdict(limit).items():
            if math.isfinite(level):
                low, high = sorted([0, 4 * level or 1])
                low, high = max(low, least), min(high, most)
                stops = _stops(study, name, Range(name, low, max(high, low + 1e-9)))
                words = f"{label(study, name)}: at {'most' if side == 'below' else 'least'}"
                yield Control(_key(name, side), words, _write(study, name, level), stops)


def _key(outcome: str, side: str) -> str:
    return f"{outcome} {side}"


def _span(study: Study, name: str, value: float | None) -> Range:
    """For a parameter that the study gives no range. That of X_work is that of X."""
    known, allowed = study.known, study.parameter(name)
    kind = change[1] if (change := CHANGE.fullmatch(name)) else name
    if kind not in SHARED and (allowed.per_input or kind in study.model.follows):
        kind = kind.split("_")[0] if allowed.per_input else kind.rpartition("_")[0]
    value = known.get(kind, 0) if value is None else value
    usual: dict[str, tuple[float, float]] = USUAL | {
        "X": (0, known["T"]),
        "Y": (0, known["T"]),
        "offset": (0, known["T"]),
        "T": (1, 56),
    }
    usual |= {"X_start": usual["X"], "days": (known["release_day"], max(2 * known["days"], 730))}
    around = (0, known["days"]) if study.text.is_day(name) else sorted([0, 3 * value or 1])
    low, high = usual.get(kind, (0, 1) if allowed.high == 1 else around)
    low, high = max(min(low, value), allowed.low), min(max(high, value), allowed.high)
    return Range(name, low, max(high, low + 1e-9))


def _stops(study: Study, name: str, item: Input) -> list[str]:
    """The steps of an axis, or round numbers across a range or the bulk of a distribution."""
    if isinstance(item, Steps) and not item.table:
        return [_write(study, name, x) for x in item.values]
    low, high = item.low, item.high
    if not isinstance(item, Range | Steps) and item.family != "uniform":
        low, high = item.quantile(np.array([0.001, 0.999]))
    if item.log and high > 10 * low:
        values = [float(f"{x:.3g}") for x in np.geomspace(low, high, STOPS)]
    else:
        power = 10 ** math.floor(math.log10((high - low) / STOPS))
        step = next(k * power for k in (1, 2, 5, 10) if k * power * STOPS >= high - low)
        step = max(step // 7 * 7, 1) if study.text.is_day(name) and high - low > 2 else step
        counts = range(math.ceil(low / step - 1e-5), math.floor(high / step + 1e-5) + 1)
        values = [float(f"{count * step:.12g}") for count in counts]
    return [_write(study, name, x) for x in dict.fromkeys(values)]


def _write(study: Study, name: str, value: float) -> str:
    """As text that reads back as exactly this value."""
    if study.text.start_date and is_date(study, name, value):
        return str(date_of(study.text.start_date, value))
    text, fraction = repr(float(value)).removesuffix(".0"), Fraction(value).limit_denominator(400)
    return str(fraction) if len(text) > 12 and float(fraction) == value else text


def _read(study: Study, name: str, text: str) -> float:
    entry = text
    if study.text.start_date and study.text.is_day(name):
        entry = in_days({"start_date": study.text.start_date, "fixed": {"": text}})[0]["fixed"][""]
    try:
        return number(entry)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
