"""`--from`: an experiment that starts from the runs in someone's file."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.campaign.importing import (
    confirm,
    read_as_before,
    require_earlier_imports,
    saved_source,
)
from sensitivity.errors import InputError, within
from sensitivity.experiment.exchange import beyond, read_source, tell
from sensitivity.experiment.runs import Source
from sensitivity.io.choosing import Where
from sensitivity.levels import round_levels
from studies.definition.criteria import Criteria, Limit
from studies.definition.file.consistency import RESERVED
from studies.definition.file.schema import StudyFile
from studies.definition.focus import Focus
from studies.definition.identity import definitions
from studies.definition.outcomes import OUTCOMES
from studies.definition.plan import Plan
from studies.definition.source import StudySource
from studies.definition.specs.external import External
from studies.definition.study import Study
from studies.definition.text import Captions
from studies.experiments.outside_runs import complete, read_results
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation import authors_function
from studies.simulation.study_function import runner_for

log = logging.getLogger("fpsp")


@dataclass(frozen=True)
class Origin:
    path: Path
    folder: Path  # for the results
    outcome: str | None = None
    decimal: str | None = None
    where: Where = None

    def open(
        self, study: Study | None, plan: Plan, client: Any = None, asking: bool = False
    ) -> StudyExperiment:
        """With no study, `plan.samples` of 0 means the file's own data and no more."""
        path, folder = self.path, self.folder
        if path.resolve().parent == folder.resolve():
            raise InputError(f"{path}: its results would go to its own folder; use another --out")
        saved = saved_source(folder / "experiment.json")
        if study:
            source = read_results(study, path, self.outcome, self.decimal, self.where)
        else:
            reading: dict[str, Any] = {"decimal": self.decimal, "where": self.where}
            read = partial(read_source, path, self.outcome, others=[*OUTCOMES], **reading)
            source = read_as_before(read, saved, folder)
        saved = saved if saved and {*saved.space.names} == {*source.space.names} else None
        # An experiment that holds nothing but what the file holds can be made again from the file.
        afresh = saved is not None and not beyond(saved.runs, source.over(saved.space).runs)
        with within(path):
            if study:
                source = complete(study, source)
            elif saved and not afresh:
                source = source.over(saved.space)
            theirs = not study and authors_function.is_theirs(source)
            if study:
                study = replace(study, name=folder.name, space=source.space)
            study = study or _own_study(path, source, theirs)
        study = study.with_source(provenance=study.source.provenance.reading(path))
        goal = None if study.listed_limits or study.criteria.objective else source.goal
        sampled = StudyExperiment.open(study, folder, plan, client, afresh, goal)
        with within(path):
            require_earlier_imports(sampled.experiment, source)
            _connect(sampled, source, theirs, asking, client)
            tell(sampled.experiment, source.runs, "imported")
        return sampled


def _connect(
    sampled: StudyExperiment, source: Source, theirs: bool, asking: bool, client: Any
) -> None:
    """Give the experiment its function, once that is known to be the file's."""
    wanted, ours = sampled.plan.samples > 0, definitions(sampled.study)
    if theirs:
        function = authors_function.AuthorsFunction(source.space.names, source.fixed)
        sampled.runner = runner_for(authors_function.study(), client)
        try:
            confirm(function, sampled.runner, source, ours)
            sampled.marker, sampled.function = function, function if wanted else None
        except InputError:
            if wanted:
                raise
    elif sampled.function:
        confirm(sampled.function, sampled.runner, source, ours)
    elif wanted and not asking and sampled.plan.samples > len(source.runs):
        log.warning("With no study there is nothing to simulate; name one, or use --ask.")
        sampled.plan = replace(sampled.plan, samples=0, active=0, stop_at=None)


def _own_study(path: Path, source: Source, theirs: bool) -> Study:
    for name in source.space.names:
        if RESERVED.fullmatch(name) or name == source.outcome:
            raise InputError(f"its input {name} has the name of a column in the results; rename it")
    values = np.array([run.value for run in source.runs if run.state == "done"])
    peak = (
        source.outcome in (authors_function.METRIC, "peak_percent")
        and ((values >= 0) & (values <= 100)).all()
    )
    levels = StudyFile().levels if peak or not len(values) else round_levels(values)
    if source.goal and any(each.get(source.outcome, 0) > 0 for each in source.goal.objectives):
        log.warning(
            f"{path} maximises {source.outcome}, and so does the saved experiment. The map marks "
            "where it is below each level; for above, name a study with [limits]."
        )
    fixed = {name: value for name, value in source.fixed.items() if type(value) in (int, float)}
    identity = {f"[fixed] {name}": value for name, value in source.fixed.items()}
    return Study(
        name=path.stem,
        source=StudySource(str(path), identity=identity),
        spec=External(
            name="the authors' SIDARTHE" if theirs else "external",
            known={source.outcome: OUTCOMES["peak_percent"]} if peak else {},
        ),
        fixed=fixed,
        space=source.space,
        wanted=Criteria({source.outcome: Limit(below=float(min(levels)))}),
        focus=Focus(source.outcome, tuple(map(float, levels)), float(min(levels))),
        captions=Captions(labels=authors_function.LABELS if theirs else {}),
    )
