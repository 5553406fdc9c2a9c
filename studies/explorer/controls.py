"""A study's controls: a slider over likely values, beside a box that holds the exact one."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from policies.fpsp import CYCLE
from sensitivity.errors import InputError, suggest, within
from sensitivity.space import Input, Range, Steps
from studies.analyses.maps.charts import own_R0
from studies.definition.calendar import date_of
from studies.definition.effects import idle_parameters
from studies.definition.fields import number
from studies.definition.file.dates import in_days
from studies.definition.file.derived import PI, TODAY
from studies.definition.options import Options
from studies.definition.parameters import CHANGE, SHARED
from studies.definition.requirements import faults, require_cases, require_outcomes
from studies.definition.study import Study
from studies.explorer.start import Start

STOPS, MOST_FOLDED = 120, 48
OTHERS = "Other parameters"
USUAL: dict[str, tuple[float, float]] = {"R0": (0.5, 6), "T": (1, 56), "delay": (0, 28)}
USUAL |= dict.fromkeys(["q", "q_first", "beta"], (0, 1))
OF_PERIOD = re.compile(r"(?:X_start|X|Y|offset)(_.+)?")  # these span the period
YEARS = 100 * 365  # days beyond this are not shown as dates


Boxes = Mapping[str, str]  # what the user typed; all else is as the study has it


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    text: str  # empty for a parameter that is not set
    used: str  # the value that it then has
    stops: list[str]


def controls_of(start: Start, boxes: Boxes) -> dict[str, list[Control]]:
    """Under their headings, as they are while their own boxes are empty and others hold `boxes`."""
    study = start.study
    with suppress(InputError):
        study = _with_values(start, typed(start, boxes))
    used = _in_use(study)
    found = {
        heading: [_control(start, study, name, used) for name in names]
        for heading, names in _offered(start).items()
    }
    others = found.pop(OTHERS)
    return found | {"Limits": list(_limits(start)), OTHERS: others}


def _offered(start: Start) -> dict[str, list[str]]:
    """Only the parameters that the study is about are outside OTHERS."""
    study = start.study
    stated, policy = list(study.fixed), study.control.parameters
    cycle = [name for name in dict.fromkeys([*stated, "T", "X"]) if name in {*CYCLE} & {*policy}]
    spare = {*CYCLE} - {*cycle[:2]} - {*study.named}  # two of them settle the rest
    idle = {*idle_parameters(study), "offset"} - {*stated}
    axes = [name for name in start.inputs if name in stated and name not in start.uncertain]
    groups = {
        "Choices": [*axes, *(name for name in policy if name not in idle)],
        "Uncertain inputs": [name for name in start.uncertain if name in stated],
        "Assumptions": [*study.named, *stated, *(n for n in ("R0", "q", "d") if n not in idle)],
        OTHERS: list(_others(study)),
    }
    constants = {PI, TODAY} - {
        *start.inputs,
        *study.source.document.get("fixed", ()),
        *study.defaults,
    }
    paths = {each.latest for each in study.drifts.values()}
    found, seen = {}, spare | constants | paths | study.options.names
    for heading, names in groups.items():
        found[heading] = [x for x in dict.fromkeys(names) if x not in seen and study.uses(x)]
        seen = seen | {*found[heading]}
    return found | {OTHERS: found[OTHERS][:MOST_FOLDED]}


def typed(start: Start, boxes: Boxes) -> dict[str, str]:
    """Those that are on the page and not empty. The rest may be for another policy."""
    names = {name for each in _offered(start).values() for name in each}
    names |= {each.name for each in _limits(start)}
    return {name: text.strip() for name, text in boxes.items() if name in names and text.strip()}


def set_to(start: Start, boxes: Boxes) -> Study:
    """The study with what is `typed`, checked."""
    limits = {}
    for name, limit in start.study.criteria.limits.items():
        with within(f"the limit on {name}"):
            texts = {side: boxes.get(_key(name, side)) for side in ("below", "above")}
            limits[name] = replace(
                limit, **{k: _read(start, name, x) for k, x in texts.items() if x}
            )
    study = _with_values(start, boxes).with_limits(limits)
    require_outcomes(study, study.asked)
    require_cases(study, ())
    broken, reason = faults(study, {x: np.array([study.known[x]]) for x in study.fixed}, 1)
    if broken.any():
        raise InputError(reason(0))
    return study


def _with_values(start: Start, boxes: Boxes) -> Study:
    """An option gives way to the values that it sets."""
    study, limits = start.study, {each.name for each in _limits(start)}
    given = {name: _read(start, name, text) for name, text in boxes.items() if name not in limits}
    fixed = {**study.fixed, **{k: float(x) for k, x in study.chosen(given).items()}, **given}
    fixed = {name: x for name, x in fixed.items() if name not in study.options.axes}
    return replace(study, fixed=fixed, options=Options())


def _in_use(study: Study) -> dict[str, float]:
    """The value of each parameter, and also of those that follow others until they are set.

    It is NaN for one that stands for several inputs, which differ.
    """
    with np.errstate(all="ignore"):
        values = study.values({}, np.float64(0))
    found: dict[str, set[float]] = {}
    for ends, own in zip(study.model.suffixes, values.inputs, strict=True):
        for (kind, x), end in product({**own, "q_first": own["first"]}.items(), ["", *ends]):
            if kind in SHARED:
                found.setdefault(kind + end, set()).add(float(x))
    alike = {name: min(each) if len(each) == 1 else math.nan for name, each in found.items()}
    return alike | {name: x for name, x in values.named.items() if isinstance(x, float)}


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


def _control(start: Start, study: Study, name: str, used: Mapping[str, float]) -> Control:
    known = start.study.known if name not in study.derived else study.known
    value = known.get(name)
    if name == "R0" and value is None:
        used = {name: own_R0(study)}
    text = "" if value is None else write(start, name, value)
    hint = "several" if name in used else "not set"
    if math.isfinite(follows := used.get(name, math.nan)):
        hint, value = write(start, name, float(f"{follows:.6g}")), value or follows
    item = start.inputs.get(name) or _span(start.study, name, value)
    if (part := OF_PERIOD.fullmatch(name)) and name not in study.model.parameters:
        period = f"T{part[1] or ''}"
        days = used.get(period, math.nan)
        stated = name in start.inputs and days == _in_use(start.study).get(period)
        if 0 < days < math.inf and not stated:
            item = Range(name, 0, days)
    return Control(name, label(start.study, name), text, text or hint, _stops(start, name, item))


def _limits(start: Start) -> Iterator[Control]:
    study = start.study
    for name, limit in study.criteria.limits.items():
        least, most = study.outcomes[name].bounds if name in study.outcomes else (0, math.inf)
        for side, level in asdict(limit).items():
            if math.isfinite(level):
                low, high = sorted([0, 4 * level or 1])
                low, high = max(low, least), min(high, most)
                stops = _stops(start, name, Range(name, low, max(high, low + 1e-9)))
                words = f"{label(study, name)}: at {'most' if side == 'below' else 'least'}"
                text = write(start, name, level)
                yield Control(_key(name, side), words, text, text, stops)


def _key(outcome: str, side: str) -> str:
    return f"{outcome} {side}"


def _span(study: Study, name: str, value: float | None) -> Range:
    """For a parameter that the study gives no range. That of q_work is that of q."""
    known, allowed = study.known, study.parameter(name)
    kind = change[1] if (change := CHANGE.fullmatch(name)) else name
    if kind not in SHARED and (allowed.per_input or kind in study.model.follows):
        kind = kind.split("_")[0] if allowed.per_input else kind.rpartition("_")[0]
    value = known.get(kind, 0) if value is None else value
    usual = USUAL | {"days": (known["release_day"], max(2 * known["days"], 730))}
    around = (0, known["days"]) if study.text.is_day(name) else sorted([0, 3 * value or 1])
    low, high = usual.get(kind, (0, 1) if allowed.high == 1 else around)
    low, high = max(min(low, value), allowed.low), min(max(high, value), allowed.high)
    return Range(name, low, max(high, low + 1e-9))


def _stops(start: Start, name: str, item: Input) -> list[str]:
    """The steps of an axis, or round numbers across a range or the bulk of a distribution."""
    if isinstance(item, Steps) and not item.table:
        return [write(start, name, x) for x in item.values]
    low, high = item.low, item.high
    if not isinstance(item, Range | Steps) and item.family != "uniform":
        low, high = item.quantile(np.array([0.001, 0.999]))
    if item.log and high > 10 * low:
        values = [float(f"{x:.3g}") for x in np.geomspace(low, high, STOPS)]
    else:
        power = 10 ** math.floor(math.log10((high - low) / STOPS))
        step = next(k * power for k in (1, 2, 5, 10) if k * power * STOPS >= high - low)
        step = max(step // 7 * 7, 1) if start.study.text.is_day(name) and high - low > 2 else step
        counts = range(math.ceil(low / step - 1e-5), math.floor(high / step + 1e-5) + 1)
        values = [float(f"{count * step:.12g}") for count in counts]
    return [write(start, name, x) for x in dict.fromkeys(values)]


def write(start: Start, name: str, value: float) -> str:
    """As text that reads back as exactly this value."""
    study = start.study
    if name in start.words:
        return start.words[name][round(value)]
    if study.text.start_date and is_date(study, name, value):
        return str(date_of(study.text.start_date, value))
    text = repr(float(value)).removesuffix(".0")
    if len(text) > 12 and float(fraction := Fraction(value).limit_denominator(400)) == value:
        return str(fraction)
    return text


def _read(start: Start, name: str, text: str) -> float:
    study, entry = start.study, text
    if words := start.words.get(name):
        if text not in words:
            raise InputError(f"{name} has no option {text}; {suggest(text, words)}")
        return words.index(text)
    if study.text.start_date and study.text.is_day(name):
        entry = in_days({"start_date": study.text.start_date, "fixed": {"": text}})[0]["fixed"][""]
    try:
        return number(entry)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
