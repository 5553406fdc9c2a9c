"""What a surrogate cannot tell of a map, from the nearest runs: caveats, failures, and luck."""

import math
from dataclasses import replace

import numpy as np

from sensitivity.evaluation import Results, evaluate
from sensitivity.levels import LevelMap
from sensitivity.mapping.nearest import nearest_flags, nearest_mean, nearest_share
from sensitivity.proportions import highest_chance, lowest_chance
from sensitivity.sampling import uniform
from sensitivity.space import product
from studies.analyses.maps import verdicts
from studies.analyses.maps.verdicts import JudgedMap, by_chances, flags_of, marked
from studies.definition.caveats import EARLIER, PEAK
from studies.definition.criteria import Judgement
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.judging import judge, judge_runs, simulate_and_judge, with_chance
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE
from studies.simulation.study_function import StudyFunction

SCOUTS, SECONDS = 1000, 10  # runs that the caveats are read from, if they take no longer
SINGLE_RUNS, CELLS = 8192, 32  # for a random model, and the parts of the map that share them


def scouted_map(sampled: StudyExperiment, found: LevelMap) -> JudgedMap:
    study, space = sampled.study, sampled.study.space
    single = study.random and found.region and study.spec.has("simulation")
    if single and (
        study.drifts_on or simulator_for(study.one_run()).seconds(SINGLE_RUNS) <= PATIENCE
    ):
        return _by_single_runs(sampled, found)
    points, judged = _scouts(sampled)
    lost = _failures(sampled)
    if not space.uncertain:
        failed = nearest_flags(space, found.ticks, *lost)[0] if lost[1].any() else None
        caveats = _caveats(sampled, found, points, judged) if len(points) else {}
        return JudgedMap(found if failed is None else found.without(failed), caveats, failed)
    shares = {
        k: nearest_share(space, found.ticks, points, x) for k, x in flags_of(study, judged).items()
    }
    shares[verdicts.FAILED] = nearest_share(space, found.ticks, *lost)
    within = found.region.chance if found.region else np.ones((3, *map(len, found.ticks)))
    safe = (within - shares[verdicts.UNDECIDED] - shares[verdicts.FAILED]).clip(0)
    return by_chances(study, found, shares, safe)


def _by_single_runs(sampled: StudyExperiment, found: LevelMap) -> JudgedMap:
    """The map is of means, and a limit is about each epidemic."""
    study, space = sampled.study, with_chance(sampled.study)
    points = space.quantiles(uniform(len(space), SINGLE_RUNS, sampled.experiment.seed))
    _, judged = simulate_and_judge(study, points, sampled.experiment.seed, sampled.runner)
    count = SINGLE_RUNS // min(math.prod(map(len, found.ticks)), CELLS) * 9 // 10
    flags = flags_of(study, judged)
    shares = nearest_mean(space, found.ticks, points, flags, count)
    share, rows = 1 - shares[verdicts.UNSAFE], min(count, space.effective_rows)
    safe = np.array([share, lowest_chance(share, rows), highest_chance(share, rows)])
    if study.drifts_on and found.region:  # the surrogate's chances are only of the paths' trends
        least = round(1 - study.criteria.risk, 12)
        sides = {"within": safe[1] >= least, "possible": safe[2] >= least}
        region = replace(found.region, chance=safe, margin=least - safe[0] - 1e-13, **sides)
        found = replace(found, region=region)
    return by_chances(study, found, shares, safe)


def _caveats(
    sampled: StudyExperiment, found: LevelMap, points: np.ndarray, judged: Judgement
) -> dict[str, np.ndarray]:
    """Where it would change the answer, one in doubt is simulated, or else taken to apply."""
    study, names = sampled.study, marked(sampled.study)
    seems_safe = found.region.margin < 0 if found.region else np.True_
    marks, unsure = {}, {}
    for name in names:
        marks[name], doubt = nearest_flags(study.space, found.ticks, points, judged.caveats[name])
        unsure[name] = doubt & seems_safe
    where = np.any([np.zeros(found.columns["estimate"].shape, bool), *unsure.values()], 0)
    fresh = _simulated(sampled, product(found.ticks)[where.ravel()])
    for name in names:
        marks[name][where] = fresh.caveats[name] if fresh else (marks[name] | unsure[name])[where]
    if EARLIER in marks:
        peak = found.columns["estimate" if study.outcome == PEAK else f"{PEAK}_estimate"]
        marks[EARLIER] &= study.criteria.limits[PEAK].holds(peak)
    return marks


def _scouts(sampled: StudyExperiment) -> tuple[np.ndarray, Judgement]:
    """The saved runs that hold all that is needed, or where those are few, cheap new ones."""
    study, space = sampled.study, sampled.study.space
    needs = {*study.criteria.needs} - {study.outcome}

    def saved() -> tuple[np.ndarray, Judgement]:
        done = sampled.experiment.having("done")
        return judge_runs(study, [run for run in done if run.extras.keys() >= needs])

    if marked(study) and len(saved()[0]) < min(SCOUTS / 2, space.size):
        points = np.unique(space.quantiles(uniform(len(space), SCOUTS, 0)), axis=0)
        if judged := _simulated(sampled, points):
            return points, judged
        for name in needs if study.spec.has("policy") else ():
            sampled.runs(name)  # release 1 kept fewer outcomes
    return saved()


def _failures(sampled: StudyExperiment) -> tuple[np.ndarray, np.ndarray]:
    """Each point that was tried, and whether it failed."""
    names = dict.fromkeys([sampled.study.outcome, *sampled.study.criteria.limits])
    runs = [run for name in names for run in sampled.runs(name)]
    failures = {run.point for run in runs if run.state == "failed"}
    tried = list(dict.fromkeys(run.point for run in runs))
    return np.array(tried), np.array([point in failures for point in tried])


def _simulated(sampled: StudyExperiment, points: np.ndarray) -> Judgement | None:
    """None if nothing can simulate the caveats, or so many points would take long."""
    study, function = sampled.study, sampled.marker
    if study.spec.has("policy"):
        function = StudyFunction.of(
            study, len(points), sampled.experiment.seed, study.criteria.needs
        )
        function = function if function.simulator.seconds(len(points)) <= SECONDS else None
    if not (function and len(points)):
        return None
    found: Results = evaluate(function, points, sampled.runner)
    outcomes = {**found.extras, study.outcome: found.values}
    return judge(study, points, outcomes, np.isnan(found.values))
