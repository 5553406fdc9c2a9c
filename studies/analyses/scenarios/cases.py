"""The cases in which boxes are sought, and the fresh ones on which they are measured."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.evaluation import Runner, evaluate, run_pending
from sensitivity.experiment import Experiment, arrays
from sensitivity.experiment.runs import RULES, Run
from sensitivity.progress import progress
from sensitivity.sampling import Use, derive, uniform
from studies.analyses.findings.section import Section
from studies.definition.study import Study
from studies.experiments.study_experiment import RISING, StudyExperiment
from studies.simulation.limits import Breach, with_chance

log = logging.getLogger("fpsp")


@dataclass(frozen=True)
class Tried:
    """Cases that were simulated to the end."""

    points: np.ndarray  # [case, input]
    broken: pd.DataFrame  # [case, limit]
    rising: np.ndarray  # [case]: infections, at the horizon
    lost: int  # the simulations that failed, which are not among these

    @classmethod
    def of(
        cls,
        study: Study,
        points: np.ndarray,
        outcomes: Mapping[str, np.ndarray],
        reasons: Sequence[str] = (),
    ) -> "Tried":
        limited = pd.DataFrame(outcomes).reindex(columns=list(study.criteria.limits))
        if not (done := limited.notna().all(axis=1).to_numpy()).all() or not len(done):
            cause = Counter(reasons or ["a limited outcome is not a number"]).most_common(1)[0][0]
            if not done.any():
                raise InputError(f"{cause}. So every simulation failed in {study.source.origin}")
            log.warning(f"{study.name}: some simulations failed, and are left out: {cause}")
        broken = {
            name: ~limit.holds(limited[name][done]) for name, limit in study.criteria.limits.items()
        }
        rising = np.asarray(outcomes.get(RISING, 0 * done))[done] > 0
        return cls(points[done, : len(study.space)], pd.DataFrame(broken), rising, np.sum(~done))

    @property
    def fails(self) -> np.ndarray:
        return self.broken.any(axis=1).to_numpy()

    def take(self, rows: np.ndarray) -> "Tried":
        return Tried(self.points[rows], self.broken.iloc[rows], self.rising[rows], self.lost)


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
        found = evaluate(_breach(study, len(distinct), seed), distinct, runner, report)
    failed = np.isnan(found.values)
    outcomes = {name: np.where(failed, np.nan, x)[which] for name, x in found.extras.items()}
    return Tried.of(study, points, outcomes or {"": failed[which]}, [*found.failures.values()])


def simulate_and_save(
    study: Study, points: np.ndarray, path: Path, seed: int, runner: Runner, retry: bool
) -> Tried:
    """For dear simulations, which resume and outlast a change in the limits' levels."""
    asked = {
        "limited": sorted(study.criteria.limits),
        "own": repr(study.source.document.get("outcomes")),
    }
    identity = {**study.source.identity, **asked}

    def opened(afresh: bool) -> Experiment:
        space = with_chance(study)
        return Experiment(path, space, "_broken", identity=identity, seed=seed, afresh=afresh)

    try:
        experiment = opened(afresh=False)
    except InputError:
        log.info(f"{path} was made for another question, so its simulations are made anew.")
        experiment = opened(afresh=True)
    experiment.add(points[len(experiment.runs) :], "manual")
    if retry:
        experiment.retry_failed()
    if experiment.having("pending"):
        with progress(f"{study.name}: fresh simulations") as report:
            run_pending([experiment], _breach(study, len(points), seed), runner, report)
    return _of_runs(study, experiment.runs, points.shape[1])


def proposed(sampled: StudyExperiment, section: Section) -> tuple[np.ndarray, np.ndarray]:
    """Points, and whether each fails, drawn with the chance that the surrogates give it."""
    study, experiment = sampled.study, sampled.experiment
    # With more, the search would take every ripple of the surrogate for real.
    count = int(np.clip(16 * len(experiment.having("done")), 1024, 16384))
    points = spread_points(study, count, experiment.seed)[:, : len(study.space)]
    holds = np.ones(count)
    for name, limit in study.criteria.limits.items():
        surrogate, checks = sampled.fit(name)
        section.describe_surrogate(surrogate.description, checks, study.text.words(name))
        predicted = surrogate.predict(points)
        if surrogate.description["scale"] == "probit":  # the estimate is the chance of a 1
            holds *= np.interp(predicted.estimate, [0, 1], limit.holds(np.arange(2)))
        else:
            holds *= predicted.p_below(limit.below) + predicted.p_above(limit.above) - 1
    return points, np.random.default_rng(experiment.seed).random(count) >= holds


def told(sampled: StudyExperiment) -> tuple[Tried, Tried]:
    """An outside simulator's runs: two thirds to seek in, and a third to measure on."""
    study = sampled.study
    runs = [run for run in sampled.experiment.having("done", "failed") if run.origin not in RULES]
    if len(runs) < 30:
        raise InputError(
            f"{study.source.origin}: boxes need at least 30 evenly spread runs, and there are "
            f"{len(runs)}; use level_sets --ask, and then --tell"
        )
    tried = _of_runs(study, runs, len(study.space), study.outcome)
    order = np.random.default_rng(sampled.experiment.seed).permutation(len(tried.points))
    return tried.take(order[len(order) // 3 :]), tried.take(order[: len(order) // 3])


def _breach(study: Study, cases: int, seed: int) -> Breach:
    return Breach.of(study, cases, seed, [RISING] * (RISING in study.outcomes))


def _of_runs(study: Study, runs: Sequence[Run], width: int, outcome: str = "") -> Tried:
    rows = [{**run.extras, outcome: run.value} if run.state == "done" else {} for run in runs]
    table = pd.DataFrame(rows).reindex(columns=[*{*study.criteria.limits, RISING}])
    outcomes = {name: table[name].to_numpy(float) for name in table}
    reasons = [run.reason for run in runs if run.reason]
    return Tried.of(study, arrays(runs, width)[0], outcomes, reasons)
