"""A scenario over what is uncertain or random in it, judged as `recommend` judges a policy."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensitivity.decisions.choice import Confirmation, confirm
from sensitivity.errors import InputError
from sensitivity.evaluation import evaluate
from sensitivity.space import Input, Space
from studies.analyses.recommendation.problem import Choice, judged
from studies.definition.criteria import Judgement, Risk
from studies.definition.study import Study
from studies.simulation.judging import Unsafe
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import runner_for

SECONDS = 1.0  # for the draws of one scenario, unless the fewest take longer
FEWEST, USUAL, MOST_DRAWN = 16, 4000, 256
ENDS = 0.025, 0.975


@dataclass(frozen=True)
class Spread:
    study: Study  # with its uncertain inputs, and no axis
    found: Confirmation
    judged: Judgement
    drawn: dict[str, np.ndarray]  # fewer draws, evenly spread, for the curves' bands
    count: int  # of those

    @classmethod
    def of(cls, case: Study, unknown: Sequence[Input], outcomes: Sequence[str]) -> "Spread":
        space = Space(uncertain=unknown)
        fixed = {name: x for name, x in case.fixed.items() if name not in space.names}
        study = replace(case, fixed=fixed, space=space)
        choice = Choice(study)
        impossible, reason = choice.impossible(np.empty((1, 0)))
        if impossible.any():
            raise InputError(f"for some values of the uncertain inputs, {reason}")
        kept = [*choice.outcomes, *(name for name in outcomes if not study.outcomes[name].slow)]
        unsafe = Unsafe.of(study, sys.maxsize, 0, kept)
        problem = choice.problem(partial(evaluate, unsafe, runner=runner_for(study)), 0)
        problem = replace(problem, keep=kept)
        enough = max(USUAL, math.ceil(60 / study.criteria.risk))
        affordable = SECONDS / max(simulator_for(study.one_run()).seconds(1), 1e-9)
        draws = int(np.clip(affordable, FEWEST, enough))
        found, points = (
            confirm(problem, np.empty(0), draws, 1),
            problem.draws(min(draws, MOST_DRAWN)),
        )
        drawn = dict(zip(space.names, points.T.copy(), strict=False))
        return cls(study, found, judged(study, found.fresh).map(np.ravel), drawn, len(points))

    def chance(self, where: np.ndarray) -> float:
        return float(self.found.fresh.average(where))

    @property
    def risk(self) -> Risk:
        return Risk.of(self.judged.verdicts, self.chance)

    def interval(self, outcome: str) -> np.ndarray | None:
        """It holds 95% of the draws that give a number. None if they are all alike."""
        trials = self.found.fresh
        values = trials.outcomes.get(outcome, np.zeros((1, 0)))[0]
        if not (known := np.isfinite(values)).any():
            return None
        weights = None if trials.weights is None else trials.weights[known]
        ends = np.quantile(values[known], ENDS, method="inverted_cdf", weights=weights)
        return None if math.isclose(*ends) else ends
