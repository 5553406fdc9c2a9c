"""A study's map with its labels, its dates and the curves that are laid over it."""

import numpy as np
import pandas as pd

from sensitivity.levels import LevelMap
from sensitivity.mapping.grid import interpolate, knots
from sensitivity.plots.chart import Chart
from sensitivity.space import pair, product
from studies.analyses.maps.marks import LABELS
from studies.definition.study import Study
from studies.simulation.cases import outcomes_of

OVERLAYS = {"R_average": "R_average = 1", "R_periodic": "R_periodic = 1"}
KNOTS = 41  # overlays are smooth


def chart_of(study: Study, found: LevelMap) -> Chart:
    names = [axis.name for axis in found.axes]
    days = {
        name
        for name in (*names, study.outcome)
        if study.text.start_date and study.text.is_day(name)
    }
    labels = LABELS | {
        name: study.text.label(name).replace(" (day)" * (name in days), "") for name in names
    }
    for bound in found.region.bounds if found.region else ():
        holds, breaks = ("below", "above")[:: bound.sign]
        words, level = (
            study.text.words(bound.outcome),
            study.text.show(bound.outcome, bound.level),
        )
        labels[bound.name] = f"{words} {holds} {level}"
        labels[f"not_{bound.name}"] = f"Unsafe: {words} {breaks} {level}"
    return Chart(
        found,
        np.nan,  # what is safe is the map's own region
        study.text.label(study.outcome),
        study.text.title or study.name,
        study.outcomes[study.outcome].unit,
        labels,
        _overlays(study, found),
        study.outcome,
        study.text.start_date,
        days,
    )


def with_dates(chart: Chart, table: pd.DataFrame) -> pd.DataFrame:
    """With a last column, `<axis>_date`, for each axis that counts days."""
    dates = {}
    for name in (axis.name for axis in chart.map.axes if axis.name in chart.days):
        whole = np.floor(table[name].to_numpy(float) + 1e-9).astype("timedelta64[D]")
        dates[f"{name}_date"] = (np.datetime64(str(chart.start)) + whole).astype(str)
    return table.assign(**dates)


def _overlays(study: Study, found: LevelMap) -> dict[str, np.ndarray]:
    """With uncertain inputs at their medians."""
    if not study.focus.overlay:
        return {}
    known = knots(found.axes, found.ticks, KNOTS)
    points = pair(product(known), np.array([[item.median for item in study.space.uncertain]]))
    cases = dict(zip(study.space.names, points.T, strict=True))
    values = outcomes_of(study.with_spec(dynamics="ode"), cases, study.focus.overlay)
    fields = {
        name: values[name].numpy().reshape([*map(len, known)]) - 1 for name in study.focus.overlay
    }
    return {
        OVERLAYS[name]: interpolate(field, found.axes, known, found.ticks, 2)
        for name, field in fields.items()
    }
