"""Where a map only looks safe: infections still rise, or an earlier wave broke the limit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sensitivity.evaluation import Function, evaluate
from sensitivity.levels import LevelMap
from sensitivity.mapping.nearest import nearest_flags, nearest_share
from sensitivity.sampling import uniform
from sensitivity.space import product
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import StudyFunction

RISING, EARLIER, FAILED = "still_rising", "earlier_peak", "failed"
PEAK, OVERALL = "peak_percent", "overall_peak_percent"
LABELS = {
    RISING: "Still rising at the horizon",
    EARLIER: "Limit broken before the release",
    FAILED: "Simulations failed",
}
HIDDEN = "hidden_"  # before a flag's name: it is set, and yet every limit holds
SCOUTS = 1000  # runs that the flags are read from, where simulating is cheap
PATIENCE = 10  # seconds


@dataclass(frozen=True)
class Flags:
    """What each run says of the caveats that a study's limits are open to."""

    study: Study
    names: tuple[str, ...]

    @classmethod
    def of(cls, sampled: StudyExperiment) -> "Flags":
        study = sampled.study
        if not study.spec.has("policy"):
            known = sampled.marker or any(RISING in run.extras for run in sampled.experiment.runs)
            return cls(study, (RISING,) if known and study.spec.outcomes(study) else ())
        capped = [name for name, limit in study.criteria.limits.items() if limit.below < np.inf]
        to_horizon = [
            name
            for name, each in study.spec.measures.items()
            if each.kind == "peak" and each.until_day == "days"
        ]
        peaks = {*study.read_by([study.outcome, *capped])} & {
            PEAK,
            OVERALL,
            "peak_day",
            *to_horizon,
        }
        earlier = PEAK in capped and OVERALL in study.outcomes
        return cls(study, (RISING,) * bool(peaks) + (EARLIER,) * earlier)

    @property
    def outcomes(self) -> list[str]:
        """Those that `read` needs."""
        needed = {RISING: [RISING], EARLIER: [PEAK, OVERALL]}
        names = [name for flag in self.names for name in needed[flag]]
        return list(dict.fromkeys([self.study.outcome, *self.study.criteria.limits, *names]))

    def read(self, found: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        flags, limits = {}, self.study.criteria.limits
        if RISING in self.names:
            flags[RISING] = found[RISING] > 0.5
        if EARLIER in self.names:
            earlier = found[OVERALL] > found[PEAK] * (1 + 1e-6)
            flags[EARLIER] = earlier & (found[OVERALL] > limits[PEAK].below)
        if not self.study.space.uncertain:
            return flags
        holds = np.all([limit.holds(found[name]) for name, limit in limits.items()], 0)
        hidden = {HIDDEN + name: flag & holds for name, flag in flags.items()}
        return hidden | ({RISING: flags[RISING]} if RISING in flags else {})

    def marks(self, found: LevelMap, shares: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """On a chance map: where counting the caveat as a breach would pass the accepted risk."""
        marks, risk = {}, self.study.criteria.risk
        for name in self.names:
            marks[name] = shares.get(name, 0 * found.columns["estimate"]) > risk
            if found.region and found.region.chance is not None:
                hidden, least = shares[HIDDEN + name], found.region.chance[1]
                counts = (hidden > risk / 50) & (least - hidden < 1 - risk)
                marks[name] |= counts & (found.region.margin < 0)
        return marks


def marks_from_runs(sampled: StudyExperiment, found: LevelMap) -> dict[str, np.ndarray]:
    flags, space = Flags.of(sampled), sampled.study.space
    if not flags.names:
        return {}
    points, known = _scouted(sampled, flags)
    if not len(points):
        return {}
    if space.uncertain:
        shares = {k: nearest_share(space, found.ticks, points, v) for k, v in known.items()}
        return flags.marks(found, shares)
    nearest = {name: nearest_flags(space, found.ticks, points, v) for name, v in known.items()}
    marks = {name: each[0] for name, each in nearest.items()}
    # Where it would change the answer, a flag in doubt is simulated, or else taken to be set.
    seems_safe = found.region.margin < 0 if found.region else np.ones((), bool)
    unsure = {name: each[1] & seems_safe for name, each in nearest.items()}
    where = np.any([*unsure.values()], 0)
    if where.any() and (function := _simulator(sampled, flags, int(where.sum()))):
        cells = product(found.ticks)[where.ravel()]
        for name, flag in flags.read(_outcomes(sampled, function, cells)).items():
            marks[name][where] = flag
    else:
        marks = {name: mark | unsure[name] for name, mark in marks.items()}
    if EARLIER in marks:
        peak = found.columns["estimate" if sampled.study.outcome == PEAK else f"{PEAK}_estimate"]
        marks[EARLIER] &= sampled.study.criteria.limits[PEAK].holds(peak)
    return marks


def without_failures(sampled: StudyExperiment, found: LevelMap) -> LevelMap:
    """The surrogate knows nothing where simulations fail, so nothing is called safe there."""
    study, space = sampled.study, sampled.study.space
    runs = [
        run
        for name in dict.fromkeys([study.outcome, *study.criteria.limits])
        for run in sampled.runs(name)
    ]
    if not (failures := {run.point for run in runs if run.state == "failed"}):
        return found
    tried = list(dict.fromkeys(run.point for run in runs))
    points, flags = np.array(tried), np.array([point in failures for point in tried])
    if space.uncertain:
        failed = nearest_share(space, found.ticks, points, flags) > sampled.study.criteria.risk
    else:
        failed = nearest_flags(space, found.ticks, points, flags)[0]
    return replace(found.without(failed), marks=found.marks | {FAILED: failed})


def _scouted(sampled: StudyExperiment, flags: Flags) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The saved runs that hold all that is needed, or where those are few, cheap new ones."""
    space, names = sampled.study.space, flags.outcomes

    def saved() -> list[tuple[tuple[float, ...], dict[str, float]]]:
        done = sampled.experiment.having("done")
        rows = [(run.point, {**run.extras, sampled.study.outcome: run.value}) for run in done]
        return [row for row in rows if row[1].keys() >= {*names}]

    if len(saved()) < min(SCOUTS / 2, space.size):
        points = np.unique(space.quantiles(uniform(len(space), SCOUTS, 0)), axis=0)
        if function := _simulator(sampled, flags, len(points)):
            return points, flags.read(_outcomes(sampled, function, points))
        for name in names if sampled.study.spec.has("policy") else ():
            sampled.runs(name)  # release 1 kept fewer outcomes
    rows = saved()
    found = {name: np.array([values[name] for _, values in rows]) for name in names}
    return np.array([point for point, _ in rows]), flags.read(found)


def _simulator(sampled: StudyExperiment, flags: Flags, cases: int) -> Function | None:
    """None if there is none, or so many cases would take long."""
    study = sampled.study
    if not study.spec.has("policy"):
        return sampled.marker
    if simulator_for(study).seconds(cases) > PATIENCE:
        return None
    return StudyFunction.of(study, cases, sampled.experiment.seed, flags.outcomes)


def _outcomes(
    sampled: StudyExperiment, function: Function, points: np.ndarray
) -> dict[str, np.ndarray]:
    results = evaluate(function, points, sampled.runner)
    return {**results.extras, sampled.study.outcome: results.values}
