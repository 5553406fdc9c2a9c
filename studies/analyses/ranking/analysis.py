"""Which of a study's inputs matter most."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, recording, within
from sensitivity.evaluation import Results, Runner
from sensitivity.indices import direct_indices, screening, surrogate_indices
from sensitivity.indices.replicates import Constant
from sensitivity.io.files import locked, remove, write_json
from sensitivity.io.tables import write_table
from sensitivity.plots import FORMATS
from sensitivity.progress import progress
from sensitivity.surrogate import Surrogate
from studies.analyses.calibration import informed
from studies.analyses.findings.section import Section
from studies.analyses.ranking.results import Ranked
from studies.definition.plan import DIRECT_SAMPLES, METHODS, Plan
from studies.definition.requirements import require_inputs, require_outcomes
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import StudyFunction, runner_for

log = logging.getLogger("fpsp")

# These belong together, so one that a run does not make again is out of date.
OF_ONE_RUN = (
    *("indices", "indices_direct", "indices_log", "indices_limits"),
    *("second_order", "groups", "main_effects", "pawn"),
)


def rank_inputs(
    study: Study,
    out: Path | str = "results",
    *,
    outcome: str | None = None,
    methods: Sequence[str] = ("surrogate",),
    direct_samples: int = DIRECT_SAMPLES,
    client: Any = None,
    **plan: Any,
) -> Ranked:
    """Sample or resume in `out`/<study>, and write the tables there. `client` is Dask's."""
    if unknown := set(methods) - set(METHODS):
        raise InputError(f"{min(unknown)} is no method; choose from {', '.join(METHODS)}")
    outcome, wanted = outcome or study.outcome, Plan(**plan)
    require_outcomes(study, [outcome])
    study = informed(study, out, client)
    require_inputs(study)
    if "morris" in methods:
        with within(study.source.origin):
            screening.require_independence(study.space)
    if "elasticities" in methods and study.random:
        raise InputError(f"{study.source.origin}: elasticities need a simulation without noise")
    folder, about = Path(out) / study.name, study.with_outcome(outcome)
    with locked(folder), recording(study.source.warnings) as warnings:
        runner = runner_for(study, client)
        sampled = (
            StudyExperiment.open(study, folder, wanted, client) if "surrogate" in methods else None
        )
        seed = sampled.experiment.seed if sampled else wanted.seed or 0
        ranked = Ranked(
            Section.of(about, "indices", seed, [], warnings, {"methods": list(methods)})
        )
        try:
            if sampled:
                _by_surrogate(ranked, sampled, about)
            if "direct" in methods:
                _directly(ranked, study, about, direct_samples, seed, runner)
            _screen(ranked, about, methods, seed, runner)
        except Constant as reason:
            log.warning(f"{study.name}: {reason}.")
            ranked.section.answers[:] = [f"{str(reason).capitalize()}."]
        for name in {*OF_ONE_RUN} - {*ranked.tables} if sampled or "direct" in methods else ():
            for suffix in "csv", *FORMATS:
                remove(folder / f"{name}.{suffix}")
        for name, table in ranked.tables.items():
            write_table(folder / f"{name}.csv", table)
        write_json(folder / "indices_summary.json", ranked.section.summary)
    return ranked


def _stated_limits(study: Study) -> list[str]:
    """The limited outcomes, unless the only limit is a default that the study never asked for."""
    return list(study.criteria.limits) if study.criteria.stated else []


def _by_surrogate(ranked: Ranked, sampled: StudyExperiment, about: Study) -> None:
    study = sampled.study
    if study.spec.has("simulation"):  # whose runs only --ask may add to
        sampled.sample()
    complete = len(sampled.experiment.having("done")) >= study.space.size
    fits = {about.outcome: sampled.fit(about.outcome, own_scale=True)}
    surrogate, checks = fits[about.outcome]
    ranked.section.details.update(sampled.summary(surrogate, checks))
    ranked.section.describe_surrogate(surrogate.description, checks)
    if surrogate.space.constraints:
        log.warning(f"{study.name}: indices are over the whole ranges, and ignore the constraints.")

    def trusted(name: str) -> Surrogate | None:
        try:
            fitted, tested = fits.get(name) or sampled.fit(name)
        except InputError as error:
            log.warning(f"{error}. So nothing is ranked for whether the limits hold.")
            return None
        return fitted if (not tested.faults if tested else complete) else None

    limited = {name: trusted(name) for name in _stated_limits(study)}
    limits = [(each, study.criteria.limits[name].holds) for name, each in limited.items() if each]
    with progress(f"{study.name}: indices") as report:
        found = surrogate_indices(
            surrogate,
            study.focus.groups,
            limits=limits if len(limits) == len(limited) else (),
            seed=sampled.experiment.seed,
            progress=report,
        )
    ranked.add_indices(about, found, poor=not trusted(about.outcome))
    ranked.add_limits(study, found)


def _directly(
    ranked: Ranked, study: Study, about: Study, samples: int, seed: int, runner: Runner
) -> None:
    if study.random:
        log.warning(f"{study.name}: the simulation's own noise counts towards every direct ST.")
    limited = _stated_limits(study)

    def holds(results: Results) -> np.ndarray:
        values = {about.outcome: results.values, **results.extras}
        return np.all([study.criteria.limits[name].holds(values[name]) for name in limited], 0)

    with progress(f"{study.name}: direct estimate") as report:
        found = direct_indices(
            StudyFunction.of(about, samples, seed, limited),
            study.space,
            study.focus.groups,
            holds=holds if limited else None,
            samples=samples,
            seed=seed,
            runner=runner,
            progress=report,
        )
    if "indices" in ranked.tables:
        ranked.add_cross_check(study, found.table)
    else:
        ranked.add_indices(about, found, poor=False, direct=True)
        ranked.add_limits(study, found)


def _screen(
    ranked: Ranked, study: Study, methods: Sequence[str], seed: int, runner: Runner
) -> None:
    space = study.space
    if "morris" in methods:
        table = screening.morris(StudyFunction.of(study, 0, seed), space, seed=seed, runner=runner)
        ranked.add_screening(study, "morris", table)
    if "elasticities" in methods:
        precise = study
        if study.spec.has("solver"):
            precise = study.with_spec(tolerance=min(study.compartmental.tolerance, 1e-10))
        function = StudyFunction(
            simulator_for(precise, engine="eager"), [study.outcome], space.names, seed
        )
        table = screening.elasticities(function, space)
        ranked.add_screening(study, "elasticities", table)
