"""One case of a study: its outcomes and its curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch

from models.random import mix
from sensitivity.bands import quantiles
from sensitivity.errors import InputError
from sensitivity.plots.courses import Quantity
from sensitivity.space import Input
from studies.analyses.curves.watched import REPRODUCTION, Watched, label_of, watched
from studies.definition.criteria import Judgement
from studies.definition.measures import Measure, parts
from studies.definition.study import Study
from studies.explorer.spread import Spread
from studies.simulation.compartmental import SCARCE, averaged_study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Batch, Cases, Request

POINTS, MOST_PANELS = 1500, 8
SHARES = 0.025, 0.25, 0.75, 0.975
DAILY = -1.0  # as a row's `since`: arrivals a day, and not their total


@dataclass(frozen=True)
class Panel:
    quantity: Quantity
    values: np.ndarray  # [time]
    averaged: np.ndarray | None  # with each β held at its mean over the cycle
    bands: np.ndarray | None  # [share, time], at the SHARES of the draws


@dataclass(frozen=True)
class Scenario:
    study: Study
    outcomes: dict[str, float]
    days: np.ndarray  # [time], evenly spaced
    panels: list[Panel]
    closed: np.ndarray  # [lockdown, start and end and cut in contact]
    judged: Judgement  # of the draws of its spread, or else of its one run
    scarce: bool  # counts are too small for an SDE
    spread: Spread | None  # if anything is uncertain or random

    def chance(self, where: np.ndarray) -> float:
        return self.spread.chance(where) if self.spread else float(where.mean())


@torch.inference_mode()
def simulate(study: Study, unknown: Sequence[Input], reports: pd.DataFrame) -> Scenario:
    """The outcomes are those of `outcomes_of`: means, if the curves are of one random run."""
    known = study.known
    rows = _with_reports(study, watched(study, study.values({}, 0.0).named), reports)
    each_day = min(max(POINTS // max(known["days"], 1), 1), 1 if study.random else 16)
    days = np.linspace(0, known["days"], int(np.clip(known["days"] * each_day, 1, 4 * POINTS)) + 1)
    shown = _shown(study)
    batch = simulator_for(study).run(_cases({}, 1), Request([*shown, *study.criteria.needs]))
    if batch.failures:
        raise InputError(f"the simulation failed: {batch.failures[0]}")
    outcomes = {name: values.numpy() for name, values in batch.outcomes.items()}
    run, curves = _curves(study, [*rows], days)
    averages: Sequence[np.ndarray | None] = [None] * len(rows)
    bands = averages
    # A mean stands for a cycle only if that is fixed, and no phase or chance disturbs it.
    fixed_cycle = study.control.cyclic and not study.control.reacts
    if fixed_cycle and not study.random and "R_average" in study.outcomes:
        averages = [*_curves(averaged_study(study), [*rows], days)[1][:, 0]]
    if spread := Spread.of(study, unknown, shown) if unknown or study.random else None:
        drawn = _curves(spread.study, [*rows], days, spread.drawn, spread.count)[1]
        bands = [*np.concatenate(quantiles(drawn, SHARES), 1)]
    return Scenario(
        study,
        {name: outcomes[name].item() for name in shown},
        days,
        list(map(Panel, rows.values(), curves[:, 0], averages, bands)),
        run.lockdowns[:, 1:],
        spread.judged if spread else study.criteria.judge(outcomes, np.zeros(1, bool)),
        SCARCE in run.warnings,
        spread,
    )


def _cases(given: Mapping[str, np.ndarray], count: int) -> Cases:
    columns = {name: torch.tensor(x) for name, x in given.items()}
    return Cases(columns, torch.tensor(mix(0, np.arange(count))), override=False)


def _curves(
    study: Study,
    rows: Sequence[Watched],
    days: np.ndarray,
    given: Mapping[str, np.ndarray] = {},
    count: int = 1,
) -> tuple[Batch, np.ndarray]:
    """A run, and its [row, case, day]."""
    times = np.union1d(days, [max(row.since or 0, 0) for row in rows])
    series = [row.series for row in rows]
    request = Request(series=series, times=times, switches=count == 1)
    run, found = simulator_for(study).run(_cases(given, count), request), []
    people = {"population": np.reshape(study.worked_out(given)["population"], (-1, 1))}
    for row, paths in zip(rows, run.series, strict=True):
        values = paths[:, times.searchsorted(days.clip(min=row.since or 0))]
        if row.since == DAILY:
            values = np.gradient(values, days, axis=1)
        elif row.since is not None:
            values = values - paths[:, times.searchsorted([row.since])]
        found.append(_scale(row, people) * values)
    return run, np.array(found)


def _shown(study: Study) -> list[str]:
    """The study's own outcomes, and then a few that any study is about."""
    usual = ["peak_percent", "peak_day", "closed_days" if study.phases else "open_fraction"]
    usual += ["final_X"] if study.control.reacts else ["R_periodic"]
    return [
        n
        for n in dict.fromkeys([*study.criteria.limits, *study.asked, *usual])
        if n in study.outcomes
    ]


def _with_reports(
    study: Study, rows: dict[Watched, Quantity], reports: pd.DataFrame
) -> dict[Watched, Quantity]:
    """Each series goes over the row that follows the same persons, or on a new one."""
    known, rows = study.known, dict(rows)
    for (kind, names), points in reports.groupby(["kind", "compartments"], sort=False):
        new = Watched(parts(study.model, names), "persons", DAILY if kind == "entered" else None)
        alike = (
            x for x in rows if ({*x.compartments}, x.since) == ({*new.compartments}, new.since)
        )
        row = next(alike, new)
        words = label_of(study, Measure(kind, (), "persons", subject=" + ".join(names)))
        persons = points["persons"].to_numpy() * _scale(row, known) / known["population"]
        quantity = rows.get(row, Quantity(words.replace("so far", "a day", 1)))
        rows[row] = replace(quantity, seen=(points["day"].to_numpy(), persons))
    return dict(list(rows.items())[:MOST_PANELS])


def _scale(row: Watched, known: Mapping[str, Any]) -> Any:
    return 1 if row == REPRODUCTION else Measure("final", (), row.unit).scale(known)
