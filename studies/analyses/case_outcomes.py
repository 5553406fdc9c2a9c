"""Simulating a table of cases, here or on a cluster."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.random import mix
from sensitivity.campaign.tables import NAMED_FAILURES
from sensitivity.errors import InputError
from sensitivity.evaluation import evaluate
from sensitivity.memory import require_room
from sensitivity.progress import progress
from sensitivity.space import Space
from studies.definition.cautions import warn_of_model
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.case_tables import DRAWS, MOST_CASES, Cases
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import StudyFunction, runner_for

log = logging.getLogger("fpsp")


def simulate_table(
    cases: Cases, outcomes: Sequence[str], seed: int, engine: str, client: Any
) -> pd.DataFrame:
    """With no `outcomes`, all that the study has, or that its function gives."""
    study, count, names = cases.study, len(cases.table), cases.parameters
    wanted = outcomes or list(study.outcomes)
    warn_of_model(study, wanted, {name: cases.table[name].to_numpy(float) for name in names})
    numbers = 2 * count * (len(wanted) + len(cases.table.columns))  # with a copy, or with errors
    require_room(numbers, f"{count:,} cases", "give fewer, or name some --outcomes")
    simulator = simulator_for(study, count, engine)
    function = StudyFunction(simulator, wanted, names, seed=None, override=bool(cases.lines))
    points = np.c_[cases.table[names].to_numpy(float), mix(seed, np.arange(count))]
    with progress(f"{study.name}: simulating") as report:
        results = evaluate(function, points, runner_for(study, client), report)
    if len(failures := sorted(results.failures.items())) == count:
        row, why = failures[0]
        raise InputError(f"{why}. That is at {cases.place(row)}, and every case failed")
    if failures:
        named = "; ".join(f"{cases.place(row)} ({why})" for row, why in failures[:NAMED_FAILURES])
        log.warning(f"{len(failures)} of {count} cases failed, and have empty outcomes: {named}.")
    found = results.extras
    if outcomes:
        found = {
            k: x for k, x in found.items() if k in outcomes or k.removesuffix("_sem") in outcomes
        }
    for name in [name for name in found if name in wanted or not name.endswith("_sem")]:
        if len(rows := np.setdiff1d(np.flatnonzero(np.isnan(found[name])), list(results.failures))):
            log.warning(
                f"{name} has no value in {len(rows)} cases, the first at {cases.place(rows[0])}."
            )
    return cases.beside(found)


def with_draws(cases: Cases, informed: Study, seed: int) -> Cases:
    """Each of a table's rows beside the same draws of the uncertain inputs that it leaves out."""
    space = Space(cases.study.space.axes, informed.space.uncertain)  # with the table's own words
    study = replace(informed, space=space, spec=cases.study.spec)
    missing = [each for each in study.space.uncertain if each.name not in cases.parameters]
    if not missing:
        return replace(cases, study=study)
    if len(cases.table) * DRAWS > MOST_CASES:
        raise InputError(f"with {DRAWS} draws each, that is over {MOST_CASES:,} cases; give fewer")
    drawn = Space(uncertain=missing)
    log.info(f"Each case is simulated with {DRAWS} draws of {', '.join(drawn.names)}.")
    draws = drawn.quantiles(np.random.default_rng(seed).random((DRAWS, len(missing))))
    rows = np.arange(len(cases.table)).repeat(DRAWS)
    table = cases.table.iloc[rows].reset_index(drop=True)
    table[drawn.names] = np.tile(draws, (len(cases.table), 1))
    as_dates = {name: np.asarray(x)[rows] for name, x in cases.as_dates.items()}
    lines = tuple(cases.lines[row] for row in rows)
    names = [*cases.parameters, *drawn.names]
    broken, reason = faults(study, {}, len(table), {name: table[name].to_numpy() for name in names})
    if broken.any():
        row = int(broken.argmax())
        raise InputError(f"line {lines[row]}, with a draw of what it leaves out: {reason(row)}")
    return Cases(study, table, names, lines, as_dates)
