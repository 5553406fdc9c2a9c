"""Simulated cases before the study's judge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Function, Results, Runner, evaluate
from sensitivity.experiment.runs import Run
from sensitivity.progress import Progress
from sensitivity.space import Range, Space
from studies.definition.criteria import Judgement, Verdict
from studies.definition.study import Study
from studies.simulation.study_function import StudyFunction

CHANCE, UNDECIDED = "_chance", "_undecided"


@dataclass(frozen=True)
class Unsafe:
    """1 where a case does not hold, 0 where it does, and NaN where it failed.

    Its extras are all that `function` gives, and `UNDECIDED` where a case is `doubted`.
    """

    study: Study
    function: Function

    @classmethod
    def of(cls, study: Study, cases: int, seed: int, extras: Sequence[str] = ()) -> Self:
        """For about so many `cases`, each a single epidemic and not a mean of replicates."""
        outcomes = [*study.criteria.needs, *extras]
        return cls(study, StudyFunction.of(study.one_run(), cases, seed, outcomes))

    def __call__(self, points: Tensor) -> Results:
        study, found = self.study, self.function(points)
        assert isinstance(found, Results)
        outcomes = {study.outcome: found.values, **found.extras}
        judged = judge(study, points.numpy(), outcomes, np.isnan(found.values))
        failed = judged.verdicts == Verdict.FAILED
        reasons = dict.fromkeys(np.flatnonzero(failed).tolist(), "a limited outcome is no number")
        outcomes[UNDECIDED] = 1.0 * judged.doubted
        values = np.where(failed, np.nan, judged.unsafe)
        return Results(values, None, outcomes, reasons | dict(found.failures))


def judge(
    study: Study, points: np.ndarray, outcomes: Mapping[str, np.ndarray], failed: np.ndarray
) -> Judgement:
    """Runs from elsewhere may lack what a caveat needs, and it then does not apply."""
    unknown = dict.fromkeys(study.criteria.needs, np.full(len(points), np.nan))
    inputs = dict(zip(study.space.names, points.T, strict=False))
    return study.criteria.judge({**unknown, **outcomes, **inputs}, failed)


def judge_runs(study: Study, runs: Sequence[Run]) -> tuple[np.ndarray, Judgement]:
    """Saved runs that are done or failed, and their points."""
    points = np.array([run.point for run in runs] or np.zeros((0, len(study.space))))
    rows = [{study.outcome: run.value, **run.extras} for run in runs]
    outcomes = {x: np.array([row.get(x, np.nan) for row in rows]) for x in study.criteria.needs}
    failed = np.array([run.state != "done" for run in runs], bool)
    return points, judge(study, points, outcomes, failed)


def with_chance(study: Study) -> Space:
    """The study's space, and where it is random, a last input that only changes the seed.

    A case's seed comes from its values, so without it equal cases would have equal luck.
    """
    if not study.random:
        return study.space
    space = study.space
    return Space(space.axes, [*space.uncertain, Range(CHANCE, 0, 1)], space.constraints)


def simulate_and_judge(
    study: Study, points: np.ndarray, seed: int, runner: Runner, report: Progress | None = None
) -> tuple[Results, Judgement]:
    found = evaluate(Unsafe.of(study, len(points), seed), points, runner, report)
    return found, judge(study, points, found.extras, np.isnan(found.values))
