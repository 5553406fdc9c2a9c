"""`--from`: an experiment that starts from the runs in someone's file."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.evaluation import Function
from sensitivity.evaluation.agreement import Repeat
from sensitivity.experiment import ax_json
from sensitivity.experiment.exchange import beyond, read_source, tell
from sensitivity.experiment.resumable import WAYS_FORWARD
from sensitivity.experiment.runs import Source, paired
from sensitivity.io.choosing import Where
from sensitivity.levels import round_levels
from studies.definition.criteria import Criteria, Limit
from studies.definition.file.consistency import RESERVED
from studies.definition.file.schema import StudyFile
from studies.definition.focus import Focus
from studies.definition.outcomes import OUTCOMES
from studies.definition.plan import Plan
from studies.definition.source import StudySource
from studies.definition.specs.external import External
from studies.definition.study import Study
from studies.definition.text import Captions
from studies.experiments.kept_outcomes import definitions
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
        saved = _saved(folder)
        if study:
            source = read_results(study, path, self.outcome, self.decimal, self.where)
        else:
            source = self._read(saved)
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
        imported = [run for run in sampled.experiment.having("done") if run.origin == "imported"]
        with within(path):
            if lost := beyond(imported, source.runs):
                raise InputError(
                    f"no longer holds the run at {source.space.describe(lost[0].point)} as "
                    f"{folder} has it, so the two are not mixed; {WAYS_FORWARD}"
                )
            _connect(sampled, source, theirs, asking, client)
            tell(sampled.experiment, source.runs, "imported")
        return sampled

    def _read(self, saved: Source | None) -> Source:
        """Release 1 chose a table's inputs otherwise, and its folders keep the ones they have."""
        reading: dict[str, Any] = {"decimal": self.decimal, "where": self.where}
        read = partial(read_source, self.path, self.outcome, others=[*OUTCOMES], **reading)
        if not (saved and saved.header.get("made", saved.header.get("format")) == 1):
            return read()
        source = read(space=saved.space)
        if {*source.space.names} != {*saved.space.names}:
            return source
        with suppress(InputError):
            if {*(names := read().space.names)} != {*saved.space.names}:
                log.warning(
                    f"{self.folder} keeps the inputs that release 1 took from {self.path}: "
                    f"{', '.join(saved.space.names)}. With a new --out they are {', '.join(names)}."
                )
        fixed = {k.removeprefix("[fixed] "): x for k, x in saved.header["identity"].items()}
        return replace(source, fixed=source.fixed or fixed)


def _connect(
    sampled: StudyExperiment, source: Source, theirs: bool, asking: bool, client: Any
) -> None:
    """Give the experiment its function, once that is known to be the file's."""
    wanted = sampled.plan.samples > 0
    if theirs:
        function = authors_function.AuthorsFunction(source.space.names, source.fixed)
        sampled.runner = runner_for(authors_function.study(), client)
        try:
            _confirm(function, source, sampled)
            sampled.marker, sampled.function = function, function if wanted else None
        except InputError:
            if wanted:
                raise
    elif sampled.function:
        _confirm(sampled.function, source, sampled)
    elif wanted and not asking and sampled.plan.samples > len(source.runs):
        log.warning("With no study there is nothing to simulate; name one, or use --ask.")
        sampled.plan = replace(sampled.plan, samples=0, active=0, stop_at=None)


def _confirm(function: Function, source: Source, sampled: StudyExperiment) -> None:
    """Refuse a file whose outcome is not the function's, and rename any other that is not."""
    repeat = Repeat(function, source.space, source.runs, sampled.runner, rounding=1e-10)
    found = repeat.difference()
    for i, reason in list(repeat.again.failures.items())[:1]:
        found = found or f"at {source.space.describe(repeat.runs[i].point)} it fails ({reason})"
    if found:
        raise InputError(
            f"is not from the same function: {found}. Mend the study's fixed values, or leave out "
            "the study and --samples to plot the file's own data"
        )
    study = sampled.study
    ours, theirs = definitions(study), source.header.get("definitions")
    for name in dict.fromkeys(name for run in source.runs for name in paired(run.extras)):
        redefined = theirs is not None and theirs.get(name, "") != ours.get(name, "")
        untried = name in ours and name not in repeat.again.extras
        if (name in ours and (redefined or untried)) or repeat.difference(name):
            log.warning(
                f"The file's {name} may not be the study's, so it is kept as {name}_imported."
            )
            for run in source.runs:
                if name in run.extras:
                    run.keep({f"{name}_imported": paired(run.extras)[name]})
                    run.drop(name)


def _saved(folder: Path) -> Source | None:
    """The folder's experiment. Opening it will report any fault."""
    path = folder / "experiment.json"
    try:
        return ax_json.read_source(path) if path.exists() else None
    except InputError:
        return None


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
