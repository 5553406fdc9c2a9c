"""What happens over time, in some cases of a study."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, recording
from sensitivity.io.files import locked
from sensitivity.io.tables import write_table
from sensitivity.plots.courses import Course, plot_courses
from sensitivity.plots.figure import Plot
from sensitivity.space import Space, product, ticks
from studies.analyses.calibration import informed
from studies.analyses.curves.courses import Courses
from studies.analyses.findings.section import Section
from studies.definition.calendar import date_of
from studies.definition.requirements import faults, require_cases
from studies.definition.study import Study
from studies.simulation.case_tables import Cases, read_cases

log = logging.getLogger("fpsp")

MOST_DRAWN, MOST_ROWS = 6, 10_000_000


@dataclass(frozen=True)
class Curves:
    table: pd.DataFrame
    plot: Plot
    section: Section


def draw_curves(
    study: Study,
    out: Path | str = "results",
    *,
    cases: Path | str | Mapping[str, Any] | pd.DataFrame | None = None,
    seed: int = 0,
    **reading: Any,
) -> Curves:
    """Write curves.csv to `out`/<study>. `reading` takes keep, decimal and where, for a file."""
    study.require("compartments")
    study = informed(study, out)
    folder = Path(out) / study.name
    with locked(folder), recording(study.source.warnings) as warnings:
        chosen = _chosen(study, cases, **reading)
        courses = Courses(study, chosen.table[chosen.parameters], seed)
        if (rows := len(chosen.table) * courses.horizon) > MOST_ROWS:
            raise InputError(
                f"{rows:,.0f} rows are over the limit of {MOST_ROWS:,}; give fewer cases"
            )
        titles = _titles(study, chosen)
        if len(titles) > MOST_DRAWN:
            log.info(f"The plot shows the first {MOST_DRAWN} of the {len(titles)} cases.")
        table, drawn = courses.simulate(titles[:MOST_DRAWN])
        table = _labelled(study, table, chosen)
        answers = [_answer(study, each) for each in drawn]
        section = Section.of(study, "curves", seed, answers, warnings, {"draws": courses.draws})
        write_table(folder / "curves.csv", table)
    plot = plot_courses(courses.quantities, drawn, study.text.title, study.text.start_date)
    return Curves(table, plot, section)


def policy_curves(study: Study, policy: Mapping[str, float], seed: int = 0) -> Plot:
    """One policy over the uncertain inputs, for a study whose reports have been taken in."""
    courses = Courses(study, pd.DataFrame([policy]), seed)
    title = ", ".join(f"{name} = {study.text.show(name, x)}" for name, x in policy.items())
    return plot_courses(courses.quantities, courses.simulate([title])[1], "", study.text.start_date)


def _chosen(
    study: Study, cases: Any, keep: Any = (), decimal: Any = None, where: Any = None
) -> Cases:
    if cases is None:
        return _spread(study)
    if isinstance(cases, str | Path):
        medians = {item.name: item.median for item in study.space.uncertain}
        certain = replace(study, space=Space(study.space.axes), fixed={**study.fixed, **medians})
        return read_cases(certain, Path(cases), keep, decimal, where)
    table = pd.DataFrame(
        dict(zip(cases, np.broadcast_arrays(*map(np.ravel, dict(cases).values())), strict=True))
    )
    return Cases(study, table, list(table))


def _spread(study: Study) -> Cases:
    """A few possible cases across the first two axes, with any others at their middles."""
    axes = study.space.axes
    counts = [MOST_DRAWN] if len(axes) == 1 else [3, 2, *[1] * len(axes)]
    values = [
        ticks(axis, 3 if count < 3 else count) for axis, count in zip(axes, counts, strict=False)
    ]
    if math.prod(map(len, values)) > MOST_DRAWN:
        places = (np.linspace(0, 1, n) if n > 1 else np.array([0.5]) for n in counts)
        values = [
            np.unique(x[(u * (len(x) - 1)).round().astype(int)])
            for x, u in zip(values, places, strict=False)
        ]
    names = [axis.name for axis in axes]
    values = [
        _whole(x) if study.text.is_day(name) else x for name, x in zip(names, values, strict=True)
    ]
    table = pd.DataFrame(product(values[::-1])[:, ::-1], columns=names)
    given = {name: table[name].to_numpy() for name in names}
    given |= {item.name: np.full(len(table), item.median) for item in study.space.uncertain}
    require_cases(study, given)
    broken, reason = faults(study, given, len(table))
    if broken.all():
        raise InputError(f"{study.source.origin}: {reason(0)}")
    return Cases(study, table[~broken].reset_index(drop=True), names)


def _whole(days: np.ndarray) -> np.ndarray:
    return np.unique(days.round().clip(days.min(), days.max()))


def _titles(study: Study, cases: Cases) -> list[str]:
    labels = [name for name in cases.table if name not in cases.parameters]
    return [
        (str(row[labels[0]]) if labels else "")
        or ", ".join(f"{name} = {study.text.show(name, row[name])}" for name in cases.parameters)
        for _, row in cases.table.iterrows()
    ]


def _labelled(study: Study, table: pd.DataFrame, cases: Cases) -> pd.DataFrame:
    """With dates, and each case's own columns. T may be both a period and a compartment."""
    if start := study.text.start_date:
        table.insert(
            2, "date", table["day"].map({d: str(date_of(start, d)) for d in {*table["day"]}})
        )
    own = cases.beside({}).rename(columns=lambda name: f"{name}_given" if name in table else name)
    return table.join(own, on="case")


def _answer(study: Study, course: Course) -> str:
    infected = course.values[0][np.isfinite(course.values[0][:, 0])]
    if not len(infected):
        return f"{course.title}: the simulation failed."
    peaks, days = np.nanmax(infected, 1), course.days[np.nanargmax(infected, 1)]
    low, middle, high = np.quantile(peaks, [0.025, 0.5, 0.975])
    day = round(float(np.median(days)))
    when = str(date_of(study.text.start_date, day)) if study.text.start_date else f"day {day}"
    doubt = f" ({low:.3g}% to {high:.3g}% in 95% of draws)" * (len(peaks) > 1)
    text = f"the most infected at once is {middle:.3g}%{doubt}, around {when}"
    if (days == course.days[np.isfinite(infected).all(0)][-1]).mean() > study.criteria.risk:
        text += "; infections may still be rising at the horizon"
    closed = float(course.closed @ np.diff(course.days))
    text += f". {closed:.0f} days are closed{' on average' * (len(peaks) > 1)}."
    return f"With {course.title}, {text}" if course.title else text[0].upper() + text[1:]
