"""One case of a study: its outcomes and its curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch

from models.random import mix
from sensitivity.errors import InputError
from sensitivity.plots.courses import Quantity
from studies.analyses.curves.watched import REPRODUCTION, Watched, label_of, watched
from studies.definition.criteria import Judgement
from studies.definition.measures import Measure, parts
from studies.definition.study import Study
from studies.simulation.compartmental import SCARCE, averaged_study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Batch, Cases, Request

POINTS, MOST_PANELS = 1500, 8
DAILY = -1.0  # as a row's `since`: arrivals a day, and not their total


@dataclass(frozen=True)
class Panel:
    quantity: Quantity
    values: np.ndarray  # [time]
    averaged: np.ndarray | None  # with each β held at its mean over the cycle


@dataclass(frozen=True)
class Scenario:
    study: Study
    outcomes: dict[str, float]
    days: np.ndarray  # [time], evenly spaced
    panels: list[Panel]
    closed: np.ndarray  # [lockdown, start and end]
    judged: Judgement  # of each of its random runs, or of its one
    scarce: bool  # counts are too small for an SDE


@torch.inference_mode()
def simulate(study: Study, reports: pd.DataFrame) -> Scenario:
    """The outcomes are those of `outcomes_of`: means, if the curves are of one random run."""
    known = study.known
    rows = _with_reports(study, watched(study, study.values({}, 0.0).named), reports)
    each_day = min(max(POINTS // max(known["days"], 1), 1), 1 if study.random else 16)
    days = np.linspace(0, known["days"], int(np.clip(known["days"] * each_day, 1, 4 * POINTS)) + 1)
    times = np.union1d(days, [max(row.since or 0, 0) for row in rows])
    shown, case = _shown(study), Cases({}, torch.tensor(mix(0, [0])))
    batch = simulator_for(study).run(case, Request([*shown, *study.criteria.needs]))
    if batch.failures:
        raise InputError(f"the simulation failed: {batch.failures[0]}")

    def solved(study: Study) -> Batch:
        series = [row.series for row in rows]
        return simulator_for(study).run(case, Request(series=series, times=times, switches=True))

    def curves(run: Batch) -> list[np.ndarray]:
        paths = zip(rows, run.series[:, 0], strict=True)
        return [_scale(row, known) * _curve(row, times, path, days) for row, path in paths]

    run = solved(study)
    averages: Sequence[np.ndarray | None] = [None] * len(rows)
    # A mean stands for a cycle only if that is fixed, and no phase or chance disturbs it.
    fixed_cycle = study.control.cyclic and not study.control.reacts
    if fixed_cycle and not study.random and "R_average" in study.outcomes:
        averages = curves(solved(averaged_study(study)))
    return Scenario(
        study,
        {name: float(batch.outcomes[name]) for name in shown},
        days,
        list(map(Panel, rows.values(), curves(run), averages)),
        run.lockdowns[:, 1:3],
        _judged(study, batch),
        SCARCE in run.warnings,
    )


def _judged(study: Study, batch: Batch) -> Judgement:
    """A limit is about each epidemic, and not their mean."""
    if study.replicates > 1:
        runs = Cases(
            {}, torch.tensor(mix(mix(0, [0])[:, None], np.arange(study.replicates)).ravel())
        )
        batch = simulator_for(study.one_run()).run(runs, Request(study.criteria.needs))
    outcomes = {name: values.numpy() for name, values in batch.outcomes.items()}
    return study.criteria.judge(outcomes, np.zeros(study.replicates, bool))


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


def _scale(row: Watched, known: dict[str, float]) -> float:
    return 1 if row == REPRODUCTION else Measure("final", (), row.unit).scale(known)


def _curve(row: Watched, times: np.ndarray, path: np.ndarray, days: np.ndarray) -> np.ndarray:
    if row.since is None:
        return np.interp(days, times, path)
    if row.since == DAILY:
        return np.gradient(np.interp(days, times, path), days)
    return np.interp(days.clip(min=row.since), times, path) - np.interp(row.since, times, path)
