"""A study's exchange with a simulator outside fpsp: tables of points, and of their results."""

import math
from dataclasses import replace
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.experiment import Experiment
from sensitivity.experiment.exchange import read_source, unmatched
from sensitivity.experiment.runs import Source
from sensitivity.io.choosing import Where
from studies.definition.study import Study
from studies.experiments.kept_outcomes import derive


def read_results(
    study: Study, path: Path, outcome: str | None, decimal: str | None, where: Where
) -> Source:
    """The runs in a file, in the study's space and about its outcome, which `outcome` holds."""
    first, *others = wanted(study)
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


def wanted(study: Study) -> list[str]:
    """The columns that an outside simulator is to fill."""
    if study.spec.has("simulation"):
        return study.asked
    return study.simulated([*study.simulated([study.outcome]), *study.asked]) or [study.outcome]
