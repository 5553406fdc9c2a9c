"""The cases in which boxes are sought, and the fresh ones on which they are measured."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError
from sensitivity.evaluation import Runner, run_pending
from sensitivity.experiment import Experiment
from sensitivity.experiment.runs import RULES, Run
from sensitivity.mapping.nearest import nearest_runs
from sensitivity.progress import progress
from sensitivity.sampling import Use, derive, uniform
from studies.definition.corrections import marks
from studies.definition.criteria import Judgement, Verdict
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.results import Finding, check
from studies.simulation.judging import Unsafe, judge_runs, simulate_and_judge, with_chance


@dataclass(frozen=True)
class Tried:
    points: np.ndarray  # [case, input]
    judged: Judgement
    reasons: Sequence[str]  # of the simulations that failed

    @classmethod
    def of(
        cls, study: Study, points: np.ndarray, judged: Judgement, reasons: Sequence[str]
    ) -> "Tried":
        if (judged.verdicts == Verdict.FAILED).all():
            cause = Counter(reasons or ["a limited outcome is no number"]).most_common(1)[0][0]
            raise InputError(f"{cause}. So every simulation failed in {study.source.origin}")
        return cls(points[:, : len(study.space)], judged, reasons)

    def take(self, rows: np.ndarray) -> "Tried":
        return replace(self, points=self.points[rows], judged=self.judged.map(lambda x: x[rows]))


def spread_points(study: Study, count: int, seed: int) -> np.ndarray:
    space = with_chance(study)
    return space.quantiles(uniform(len(space), count, derive(seed, Use.DRAWS)))


def fresh_points(study: Study, count: int, seed: int) -> np.ndarray:
    """Independent draws, as exact intervals need. More of them begin with the same ones."""
    space, rng = with_chance(study), np.random.default_rng(derive(seed, Use.CONFIRMATION))
    return space.quantiles(rng.random((count, len(space))))


def simulate(study: Study, points: np.ndarray, seed: int, runner: Runner) -> Tried:
    distinct, which = np.unique(points, axis=0, return_inverse=True)
    with progress(f"{study.name}: simulating") as report:
        found, judged = simulate_and_judge(study, distinct, seed, runner, report)
    return Tried.of(study, distinct, judged, [*found.failures.values()]).take(which)


def simulate_and_save(
    study: Study, points: np.ndarray, path: Path, seed: int, runner: Runner, retry: bool
) -> Tried:
    """For dear simulations, which resume, and outlast a change in the limits' levels."""
    source, needs = study.source, study.criteria.needs
    asked = {"limited": sorted(study.criteria.limits), "own": repr(source.document.get("outcomes"))}
    experiment = Experiment(
        path,
        with_chance(study),
        "_broken",
        definitions=marks(study),
        identity={**source.identity, **asked},
        seed=seed,
        renew="always",
    )
    experiment.add(points[len(experiment.runs) :], "manual")
    if retry:
        experiment.retry_failed()
    if experiment.due(needs):
        with progress(f"{study.name}: fresh simulations") as report:
            run_pending([experiment], Unsafe.of(study, len(points), seed), runner, report, needs)
    return _of_runs(study, experiment.runs)


def proposed(sampled: StudyExperiment) -> tuple[np.ndarray, np.ndarray, list[Finding]]:
    """Points, and whether each is unsafe, drawn with the chance that the surrogates give it."""
    study, experiment, findings = sampled.study, sampled.experiment, []
    # With more, the search would take every ripple of the surrogate for real.
    count = int(np.clip(16 * len(experiment.having("done")), 1024, 16384))
    points = spread_points(study, count, experiment.seed)[:, : len(study.space)]
    holds = np.ones(count)
    for name, limit in study.criteria.limits.items():
        surrogate, checks = sampled.fit(name)
        findings.append(check("surrogate", fit=surrogate.description, checks=checks, outcome=name))
        predicted = surrogate.predict(points)
        if surrogate.description["scale"] == "probit":  # the estimate is the chance of a 1
            holds *= np.interp(predicted.estimate, [0, 1], limit.holds(np.arange(2)))
        else:
            holds *= predicted.p_below(limit.below) + predicted.p_above(limit.above) - 1
    known, judged = judge_runs(study, experiment.having("done", "failed"))
    holds *= ~judged.doubted[nearest_runs(study.space, known, points)]
    return points, np.random.default_rng(experiment.seed).random(count) >= holds, findings


def told(sampled: StudyExperiment) -> tuple[Tried, Tried]:
    """An outside simulator's runs: two thirds to seek in, and a third to measure on."""
    study = sampled.study
    runs = [run for run in sampled.experiment.having("done", "failed") if run.origin not in RULES]
    if len(runs) < 30:
        raise InputError(
            f"{study.source.origin}: boxes need at least 30 evenly spread runs, and there are "
            f"{len(runs)}; use level_sets --ask, and then --tell"
        )
    tried, order = (
        _of_runs(study, runs),
        np.random.default_rng(sampled.experiment.seed).permutation(len(runs)),
    )
    return tried.take(order[len(order) // 3 :]), tried.take(order[: len(order) // 3])


def _of_runs(study: Study, runs: Sequence[Run]) -> Tried:
    return Tried.of(study, *judge_runs(study, runs), [run.reason for run in runs if run.reason])
