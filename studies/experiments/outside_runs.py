"""A study's exchange with a simulator outside fpsp: tables of points, and of their results."""

import logging
import math
from dataclasses import replace
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.experiment import Experiment
from sensitivity.experiment.exchange import read_source, runs_table, unmatched
from sensitivity.experiment.runs import Source
from sensitivity.io.choosing import Where
from sensitivity.io.tables import write_table
from studies.definition.study import Study
from studies.experiments.kept_outcomes import derive

log = logging.getLogger("fpsp")


def read_results(
    study: Study, path: Path, outcome: str | None, decimal: str | None, where: Where
) -> Source:
    """The runs in a file, in the study's space and about its outcome, which `outcome` holds."""
    first, *others = _wanted(study)
    source = read_source(
        path, outcome, prefer=first, space=study.space, decimal=decimal, where=where, others=others
    )
    if first != study.outcome:  # which is a formula
        runs = [replace(run, extras={**run.extras}) for run in source.runs]
        for run in runs:
            if run.state == "done":
                run.keep({first: (run.value, run.sem)})
                run.state, run.value = "pending", math.nan
        source = replace(source, runs=runs)
    return replace(source, goal=source.goal and source.goal.renamed({source.outcome: first}))


def complete(study: Study, source: Source) -> Source:
    """The runs in the study's order of inputs, with its formulas worked out."""
    source = source.over(study.space)
    if not study.spec.has("simulation"):
        derive(study, source.runs, study.formulas)
    return source


def require_told(study: Study, experiment: Experiment, path: Path) -> None:
    """Refuse to write over a table whose results the experiment has not had."""
    if not path.exists():
        return
    runs = complete(study, read_results(study, path, None, None, None)).runs
    told = [run for run in runs if run.state == "done" or run.extras]
    if unmatched(experiment, told):
        raise InputError(f"{path}: holds results that would be lost; hand them in with --tell")


def write_request(study: Study, experiment: Experiment, path: Path) -> None:
    """The points that are due, with empty columns for an outside simulator to fill."""
    wanted = _wanted(study)
    if not (due := experiment.due(wanted)):
        log.info("No more points are due. Raise --samples, or leave out --ask to draw the map.")
        return
    table = runs_table(experiment, due).reindex(columns=[*study.space.names, *wanted])
    for item in study.space.inputs:
        if getattr(item, "whole", False) and (table[item.name] % 1 == 0).all():
            table[item.name] = table[item.name].astype(int)
    write_table(path, table)
    log.info(f"Wrote {len(due)} points to {path}. Fill in {', '.join(wanted)}, and use --tell.")


def _wanted(study: Study) -> list[str]:
    if study.spec.has("simulation"):
        return study.asked
    return study.simulated([*study.simulated([study.outcome]), *study.asked]) or [study.outcome]
