"""Which of a study's inputs matter most."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.evaluation import Results, Runner
from sensitivity.indices import direct_indices, screening, surrogate_indices
from sensitivity.indices.replicates import Constant
from sensitivity.indices.sobol import fewest_samples
from sensitivity.io.files import locked
from sensitivity.progress import progress
from sensitivity.surrogate import Surrogate, fit
from studies.analyses.calibration import informed
from studies.analyses.ranking.rankings import Rankings
from studies.definition.criteria import Verdict
from studies.definition.plan import DIRECT_SAMPLES, METHODS, Plan
from studies.definition.requirements import require_inputs, require_outcomes
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.results import Result, answer, check, recorded, warning
from studies.simulation.judging import judge_runs
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE
from studies.simulation.study_function import StudyFunction, runner_for

# These belong together, so one that a run does not make again is out of date.
OF_ONE_RUN = (
    *("indices", "indices_direct", "indices_log", "indices_limits"),
    *("second_order", "groups", "main_effects", "pawn"),
)


@dataclass(frozen=True, kw_only=True)
class Ranked(Result):
    analysis, summary = "indices", "indices_summary.json"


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
    if study.drifts_on and "surrogate" in methods:  # it would see only the trend of a path
        if "direct" not in methods:
            affordable = int(2 * PATIENCE / simulator_for(study).seconds(1))
            direct_samples = max(
                min(direct_samples, affordable), fewest_samples(study.space, study.focus.groups)
            )
        methods = [*dict.fromkeys("direct" if each == "surrogate" else each for each in methods)]
    if "morris" in methods:
        with within(study.source.origin):
            screening.require_independence(study.space)
    if "elasticities" in methods and study.random:
        raise InputError(f"{study.source.origin}: elasticities need a simulation without noise")
    folder, runner = Path(out) / study.name, runner_for(study, client)

    def analyse() -> Ranked:
        ranked, seed = (
            Rankings(study.with_outcome(outcome), details={"methods": [*methods]}),
            wanted.seed or 0,
        )
        try:
            if "surrogate" in methods:
                sampled = StudyExperiment.open(study, folder, wanted, client)
                seed = sampled.experiment.seed
                _by_surrogate(ranked, sampled)
            if "direct" in methods:
                _directly(ranked, study, direct_samples, seed, runner)
            _screen(ranked, methods, seed, runner)
            if study.drifts_on:
                ranked.findings.append(check("whole_paths"))
        except Constant:
            ranked.findings = [answer("constant"), warning("constant")]
        whole = {"surrogate", "direct"} & {*methods}
        return Ranked(**vars(ranked), seed=seed, replaces=OF_ONE_RUN if whole else ())

    with locked(folder):
        return recorded(study, folder, analyse)


def _by_surrogate(ranked: Rankings, sampled: StudyExperiment) -> None:
    study, outcome, experiment = sampled.study, ranked.study.outcome, sampled.experiment
    if study.spec.has("simulation"):  # to an outside simulator's runs only --ask may add
        sampled.sample()
    complete = len(experiment.having("done")) >= study.space.size
    surrogate, checks = sampled.fit(outcome, own_scale=True)
    ranked.details |= sampled.summary(surrogate, checks)
    ranked.findings.append(check("surrogate", fit=surrogate.description, checks=checks))
    if surrogate.space.constraints:
        ranked.findings.append(warning("constraints"))

    def trusted(name: str) -> Surrogate | None:
        try:
            fitted, tested = (surrogate, checks) if name == outcome else sampled.fit(name)
        except InputError as error:
            ranked.findings.append(warning("unfitted", error=str(error)))
            return None
        return fitted if (not tested.faults if tested else complete) else None

    stated = study.criteria.limits if study.criteria.stated else {}
    limits: list[tuple[Surrogate, Callable[[Any], Any]]]
    limits = [(each, limit.holds) for name, limit in stated.items() if (each := trusted(name))]
    limits = limits + _doubts(sampled) if stated and len(limits) == len(stated) else []
    with progress(f"{study.name}: indices") as report:
        found = surrogate_indices(
            surrogate, study.focus.groups, limits=limits, seed=experiment.seed, progress=report
        )
    ranked.add_indices(found, poor=not trusted(outcome))
    ranked.add_limits(study, found)


def _doubts(sampled: StudyExperiment) -> list[tuple[Surrogate, Callable[[Any], Any]]]:
    """Runs that are undecided or failed are unsafe too, so where there are any, they get a fit."""
    for name in sampled.study.criteria.needs if sampled.study.spec.has("policy") else ():
        sampled.runs(name)  # release 1 kept fewer outcomes
    points, judged = judge_runs(sampled.study, sampled.experiment.having("done", "failed"))
    if not np.isin(judged.verdicts, [Verdict.UNDECIDED, Verdict.FAILED]).any():
        return []
    return [(fit(sampled.experiment.space, points, 1.0 * judged.doubted), lambda x: x < 0.5)]


def _directly(ranked: Rankings, study: Study, samples: int, seed: int, runner: Runner) -> None:
    about, stated = ranked.study, study.criteria.stated and study.criteria.limits
    if study.random:
        ranked.findings.append(warning("noise"))

    def holds(found: Results) -> np.ndarray:
        cases = {about.outcome: found.values, **found.extras}
        return ~study.criteria.judge(cases, np.isnan(found.values)).unsafe

    with progress(f"{study.name}: direct estimate") as report:
        found = direct_indices(
            StudyFunction.of(about, samples, seed, study.criteria.needs if stated else ()),
            study.space,
            study.focus.groups,
            holds=holds if stated else None,
            samples=samples,
            seed=seed,
            runner=runner,
            progress=report,
        )
    if "indices" in ranked.tables:
        ranked.add_cross_check(found.table)
    else:
        ranked.add_indices(found, poor=False, direct=True)
        ranked.add_limits(study, found)


def _screen(ranked: Rankings, methods: Sequence[str], seed: int, runner: Runner) -> None:
    study, space = ranked.study, ranked.study.space
    if "morris" in methods:
        function = StudyFunction.of(study, 0, seed)
        ranked.add_screening("morris", screening.morris(function, space, seed=seed, runner=runner))
    if "elasticities" in methods:
        if study.spec.has("solver"):
            study = study.with_spec(tolerance=min(study.compartmental.tolerance, 1e-10))
        function = StudyFunction(
            simulator_for(study, engine="eager"), [study.outcome], space.names, seed
        )
        ranked.add_screening("elasticities", screening.elasticities(function, space))
