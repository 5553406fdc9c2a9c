"""Which quantities of a study are worth following over time, and their limits."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.expr import Expr
from policies.declaration import Values
from sensitivity.plots.courses import Quantity
from studies.definition.fields import value_of
from studies.definition.followed import Followed
from studies.definition.measures import UNITS, Measure
from studies.definition.outcomes.effective import RT
from studies.definition.study import Study
from studies.simulation.simulator import Series

MOST_QUANTITIES = 4


class Watched(NamedTuple):
    """What one row of the plot follows. Arrivals are added up from the day `since`."""

    compartments: tuple[str, ...]
    unit: str = "percent"
    since: float | None = None
    formula: Expr | None = None

    @property
    def series(self) -> Series:
        return Series(self.compartments, self.since is not None, self.formula)


REPRODUCTION = Watched(())  # Rt, which has no unit


def watched(study: Study, usual: Values) -> dict[Watched, Quantity]:
    """The infected, and what the study's limits and outcomes are about, at `usual` parameters."""
    found: dict[Watched, Quantity] = {}
    for name, each in _measures(study):
        first, last = (float(value_of(day, usual)) for day in (each.from_day, each.until_day))
        since = first if each.kind in ("entered", "total") else None
        key = Watched(each.compartments, each.unit, since, getattr(each, "formula", None))
        levels = study.criteria.limits[name].levels if name in study.criteria.limits else []
        new = Quantity(
            label_of(study, each), [], _seen(study, usual, key), unit=UNITS[each.unit][1]
        )
        row = found.setdefault(key, new)
        if each.kind == "days_above":
            level = value_of(each.level, usual), first, last
            found[key] = replace(row, levels=[*row.levels, level])
        else:  # all but a peak's hold only at the end
            first = first if each.kind == "peak" else last - (last - first) / 8
            found[key] = replace(row, limits=[*row.limits, *((x, first, last) for x in levels)])
    found = dict(list(found.items())[:MOST_QUANTITIES])
    if study.follows_Rt:
        last, limit = float(usual["days"]), study.criteria.limits.get(RT)
        limits = [(x, last * 7 / 8, last) for x in (limit.levels if limit else ())]
        found[REPRODUCTION] = Quantity(study.text.label(RT), limits, mark=1.0)
    return found


def _measures(study: Study) -> Iterator[tuple[str, Measure]]:
    model = study.model
    infected = Measure("peak", tuple(model.infected_people), subject="infected")
    built_in = {
        "peak_percent": replace(infected, from_day="release_day"),
        "overall_peak_percent": infected,
        "final_percent": replace(infected, kind="final"),
        "deaths_percent": Measure("final", tuple(model.dead), subject="dead"),
    }
    yield "", infected
    known, wanted = built_in | {**study.spec.measures}, [*study.criteria.limits, *study.asked]
    for name in dict.fromkeys([*wanted, *sorted(study.read_by(wanted))]):
        if name in known:
            yield name if study.criteria.stated else "", known[name]


def label_of(study: Study, measure: Measure) -> str:
    if isinstance(measure, Followed):
        return f"Total so far of {measure.subject}" if measure.kind == "total" else measure.subject
    subject = study.text.labels.get(measure.subject) or study.model.labels.get(measure.subject)
    words = f"{subject}, {measure.subject}" if subject else measure.subject
    if measure.kind == "entered":
        words = f"arrivals so far in {words}"
    elif not subject and measure.subject not in ("infected", "dead"):
        words = f"compartment {words}"
    return f"{words[0].upper()}{words[1:]} ({UNITS[measure.unit][0]})"


def _seen(study: Study, usual: Values, row: Watched) -> tuple[np.ndarray, np.ndarray] | None:
    """Reports of just this, where all are reported."""
    for report in study.observations if row.since is None else ():
        parts = {part for name in report.sources for part in study.model.sums[name]}
        direct = report.kind == "prevalence" and report.noise != "binomial"
        direct &= report.shares is None  # with no delay, weekdays or drift
        if direct and parts == {*row.compartments} and report.settings["ascertainment"] == 1:
            whole = Measure("final", (), row.unit).scale(usual)
            return report.ends, report.values * whole / usual["population"]
    return None
