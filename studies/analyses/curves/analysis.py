"""What happens over time, in some cases of a study."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.io.files import locked
from sensitivity.plots.courses import Course, plot_courses
from sensitivity.plots.figure import Plot
from sensitivity.space import product, ticks
from studies.analyses.calibration import informed
from studies.analyses.curves.courses import Courses
from studies.definition.calendar import date_of
from studies.definition.requirements import faults, require_cases
from studies.definition.study import Study
from studies.results import Finding, Result, answer, check, recorded
from studies.simulation.case_tables import Cases, given_cases

MOST_DRAWN, MOST_ROWS = 6, 10_000_000


@dataclass(frozen=True, kw_only=True)
class Curves(Result):
    analysis = "curves"

    table = property(lambda self: self.tables["curves"])
    plot = property(lambda self: self.plots["curves"])


def draw_curves(
    study: Study,
    out: Path | str = "results",
    *,
    cases: Path | str | Mapping[str, Any] | pd.DataFrame | None = None,
    seed: int | None = None,
    client: Any = None,
    **reading: Any,
) -> Curves:
    """Write curves.csv to `out`/<study>. `reading` takes keep, decimal and where, for a file."""
    study.require("compartments")
    study = informed(study, out, client)
    if isinstance(cases, str | Path):
        study = study.with_source(provenance=study.source.provenance.reading(Path(cases)))

    def analyse() -> Curves:
        chosen = _spread(study) if cases is None else given_cases(study, cases, **reading)
        return _analyse(study, chosen, seed or 0)

    with locked(folder := Path(out) / study.name):
        return recorded(study, folder, analyse)


def policy_curves(study: Study, choice: np.ndarray, seed: int) -> Plot:
    """One policy over the uncertain inputs, for a study whose reports have been taken in."""
    courses = Courses(study, pd.DataFrame([choice], columns=study.space.names[: len(choice)]), seed)
    drawn = courses.simulate([study.text.policy(choice)])[1]
    return plot_courses(courses.quantities, drawn, "", study.text.start_date)


def _analyse(study: Study, chosen: Cases, seed: int) -> Curves:
    courses, titles = Courses(study, chosen.table[chosen.parameters], seed), chosen.titles
    if (rows := len(titles) * courses.horizon) > MOST_ROWS:
        raise InputError(f"{rows:,.0f} rows are over the limit of {MOST_ROWS:,}; give fewer cases")
    table, drawn = courses.simulate(titles[:MOST_DRAWN])
    findings = [_finding(study, each) for each in drawn]
    if len(titles) > MOST_DRAWN:
        findings.append(check("first_cases", drawn=MOST_DRAWN, count=len(titles)))
    captions = study.text.title, study.text.start_date
    return Curves(
        study=study,
        seed=seed,
        findings=findings,
        tables={"curves": _labelled(study, table, chosen)},
        figures={"curves": partial(plot_courses, courses.quantities, drawn, *captions)},
        details={"draws": courses.draws},
    )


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


def _labelled(study: Study, table: pd.DataFrame, cases: Cases) -> pd.DataFrame:
    """With dates, and each case's own columns. T may be both a period and a compartment."""
    if start := study.text.start_date:
        table.insert(
            2, "date", table["day"].map({d: str(date_of(start, d)) for d in {*table["day"]}})
        )
    own = cases.beside({}).rename(columns=lambda name: f"{name}_given" if name in table else name)
    return table.join(own, on="case")


def _finding(study: Study, course: Course) -> Finding:
    infected = course.values[0][np.isfinite(course.values[0][:, 0])]
    if not len(infected):
        return answer("failed", title=course.title)
    peaks, days = np.nanmax(infected, 1), course.days[np.nanargmax(infected, 1)]
    last = course.days[np.isfinite(infected).all(0)][-1]
    return answer(
        "course",
        title=course.title,
        peak=np.quantile(peaks, [0.025, 0.5, 0.975]),
        day=round(float(np.median(days))),
        rising=(days == last).mean() > study.criteria.risk,
        closed=float(course.closed @ np.diff(course.days)),
        draws=len(peaks),
    )
