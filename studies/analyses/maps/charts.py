"""A study's map with its verdicts, its labels, its dates and the curves that are laid over it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from models.system import System
from sensitivity.levels import LevelMap
from sensitivity.mapping.grid import interpolate, knots
from sensitivity.plots.chart import Chart
from sensitivity.space import pair, product
from studies.analyses.maps.verdicts import FAILED, JudgedMap
from studies.definition.caveats import CLIMBING, EARLIER, RISING, UNFINISHED
from studies.definition.criteria import Verdict
from studies.definition.study import Study
from studies.simulation.cases import outcomes_of

KNOTS = 41  # overlays are smooth
LABELS = {
    RISING: "Still rising at the horizon",
    UNFINISHED: "Undecided: still rising at the horizon",
    EARLIER: "Limit broken before the release",
    FAILED: "Simulations failed",
    "single_run": "Safe on average, but too risky in one run",
}


def chart_of(study: Study, judged: JudgedMap) -> Chart:
    text, found = study.text, _as_judged(study, judged)
    names = [axis.name for axis in found.axes]
    days = {name for name in (*names, study.outcome) if text.is_date(name)}
    labels = LABELS | {name: text.label(name) for name in names}
    labels |= {name: labels[name].replace(" (day)", "") for name in days & {*names}}
    for bound in found.region.bounds if found.region else ():
        holds, breaks = ("below", "above")[:: bound.sign]
        words, level = text.words(bound.outcome), text.show(bound.outcome, bound.level)
        labels[bound.name] = f"{words} {holds} {level}"
        labels[f"not_{bound.name}"] = f"Unsafe: {words} {breaks} {level}"
    if judged.risk and (judged.risk.undecided + judged.risk.failed).max() > 1e-3:
        labels["risk"] = "Risk: broken, undecided or failed"
    return Chart(
        found,
        np.nan,  # what is safe is the map's own region
        text.label(study.outcome),
        text.title or study.name,
        study.outcomes[study.outcome].unit,
        labels,
        _overlays(study, found),
        study.outcome,
        text.start_date,
        days,
        {"R0": own_R0(study)} if "R0" in names and study.spec.has("compartments") else {},
    )


def own_R0(study: Study) -> float:
    """What the rates give before R0 rescales them, with other inputs at their medians."""
    medians = {item.name: item.median for item in study.space.inputs}
    rates = {name: x for name, x in study.values(medians, 0.0).rates.items() if name != "R0"}
    system = System(study.model, rates)
    return float(system.disease_free.without_immunity().number(system.rates_at(system.zeros)))


def with_dates(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """With a last column, `<axis>_date`, for each axis that counts days."""
    dates = {}
    for name in (axis.name for axis in study.space.axes if study.text.is_date(axis.name)):
        whole = np.floor(table[name].to_numpy(float) + 1e-9).astype("timedelta64[D]")
        dates[f"{name}_date"] = (np.datetime64(str(study.text.start_date)) + whole).astype(str)
    return table.assign(**dates)


def _as_judged(study: Study, judged: JudgedMap) -> LevelMap:
    """Its region is where the verdict is `holds`, and its chance is that of nothing else."""
    found, region, verdicts = judged.map, judged.map.region, judged.verdicts(study)
    if not region or verdicts is None:
        return replace(found, marks=judged.columns)
    seems_safe, unsafe = region.margin < 0, verdicts != Verdict.HOLDS
    marks = {name: where & seems_safe for name, where in judged.caveats.items() if name != CLIMBING}
    marks |= {
        each.name: marks[each.name] & unsafe
        for each in study.criteria.caveats
        if each.decides and each.name in marks
    }
    if judged.failed is not None:
        marks[FAILED] = judged.failed
    region = replace(region, within=~unsafe)
    if region.chance is not None and judged.safe is not None:
        margin = round(1 - study.criteria.risk, 12) - judged.safe[0] - 1e-13
        possible = judged.safe[2] >= 1 - study.criteria.risk
        region = replace(region, chance=judged.safe, margin=margin, possible=possible)
    elif judged.risk:
        marks["single_run"] = seems_safe & (verdicts == Verdict.BROKEN)
    return replace(found, region=region, marks=marks)


def _overlays(study: Study, found: LevelMap) -> dict[str, np.ndarray]:
    """Where each reproduction number is 1."""
    if not (names := study.focus.overlay):
        return {}
    known = knots(found.axes, found.ticks, KNOTS)
    points = pair(product(known), np.array([[item.median for item in study.space.uncertain]]))
    cases = study.space.table(points)
    values = outcomes_of(study.with_spec(dynamics="ode"), cases, names)
    fields = {name: values[name].numpy().reshape([*map(len, known)]) - 1 for name in names}
    return {
        f"{k} = 1": interpolate(x, found.axes, known, found.ticks, 2) for k, x in fields.items()
    }
