"""A study's criteria as a choice under uncertainty."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from policies.fpsp import cycle_of
from sensitivity.decisions.problem import Bound, Problem, Trials
from sensitivity.evaluation import Results
from sensitivity.space import Space, pair
from studies.definition.criteria import Judgement, Objective
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.judging import UNDECIDED, judge, with_chance

OPEN, DUTY = "open_fraction", "duty_cycle"


@dataclass(frozen=True)
class Choice:
    study: Study

    @property
    def objective(self) -> Objective:
        return self.study.criteria.objective or Objective(OPEN, maximize=True)

    @property
    def outcomes(self) -> list[str]:
        """To simulate."""
        names = self.study.criteria.needs
        if not self._by_cycle:
            names += self.study.criteria.aims or [OPEN]
        elif self.study.spec.has("policy"):
            names.append(DUTY)
        return list(dict.fromkeys(names))

    def problem(self, run: Callable[[np.ndarray], Results], seed: int) -> Problem:
        """`run` is an `Unsafe` with the `outcomes`."""
        study, criteria = self.study, self.study.criteria

        def with_openness(points: np.ndarray) -> Results:
            found = run(points)
            duty = found.extras[DUTY] if study.spec.has("policy") else self._duty(points)
            return replace(found, extras=found.extras | {OPEN: duty})

        bounds = [
            Bound(name, level, side)
            for name, limit in criteria.limits.items()
            for level, side in ((limit.below, 1), (limit.above, -1))
            if math.isfinite(level)
        ]
        if any(each.decides for each in criteria.caveats):
            bounds.insert(0, Bound(UNDECIDED, 0.5))
        return Problem(
            run=with_openness if self._by_cycle else run,
            space=with_chance(study),
            aim=self.objective.outcome,
            maximize=self.objective.maximize,
            bounds=bounds,
            risk=criteria.risk,
            keep=self.outcomes,
            possible=lambda choices: ~self.impossible(choices)[0],
            seed=seed,
        )

    def impossible(self, choices: np.ndarray) -> tuple[np.ndarray, str]:
        """Which choices cannot be simulated for some draw, such as X > T, and one reason."""
        study, unknown = self.study, Space(uncertain=self.study.space.uncertain)
        points = pair(choices, unknown.corners(16 if len(unknown) else 1))
        given = dict(zip(study.space.names, points.T, strict=True))
        faulty, why = faults(study, given, len(points))
        reasons = [why(int(faulty.argmax()))] if faulty.any() else []
        rules = {"the axes' constraints do not allow it": study.space.allows(points)}
        if self._by_cycle and not study.spec.has("policy"):
            rules["X does not fit in T"] = self._duty(points) <= 1 + 1e-9
        reasons += [reason for reason, holds in rules.items() if not holds.all()]
        faulty = faulty | ~np.all([*rules.values()], 0)
        return np.any(faulty.reshape(len(choices), -1), axis=1), next(iter(reasons), "")

    @cached_property
    def _by_cycle(self) -> bool:
        """A fixed cycle is as open as X / T, so that a part period at the horizon favours none."""
        study = self.study
        if study.criteria.objective or OPEN in study.criteria.limits:
            return False
        if not study.spec.has("policy"):
            return True
        return study.control.cyclic and not (study.control.reacts or study.phases)

    def _duty(self, points: np.ndarray) -> np.ndarray:
        """X / T, going by the names of a plain function's parameters."""
        given = dict(zip(self.study.space.names, points.T, strict=False))
        with np.errstate(all="ignore"):
            cycle = cycle_of([self.study.worked_out(given), {"T": 7}])
            return np.broadcast_to(cycle["X"] / cycle["T"], len(points))


def judged(study: Study, trials: Trials) -> Judgement:
    """Its arrays are [choice, draw]."""
    shape, outcomes = trials.violated.shape, {k: x.ravel() for k, x in trials.outcomes.items()}
    found = judge(
        study, pair(trials.choices, trials.draws), outcomes, np.isnan(trials.utility).ravel()
    )
    return found.map(lambda cases: cases.reshape(shape))
