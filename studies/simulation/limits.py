"""A study as the function that says where its limits break."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Function, Results
from sensitivity.space import Range, Space
from studies.definition.criteria import Limit
from studies.definition.study import Study
from studies.simulation.study_function import StudyFunction

CHANCE = "_chance"


@dataclass(frozen=True)
class Breach:
    """1 where any limit breaks, 0 where all hold, and NaN where the simulation failed.

    Every outcome that `function` gives is among the extras, with its own values as `outcome`.
    """

    function: Function
    outcome: str
    limits: Mapping[str, Limit]

    @classmethod
    def of(cls, study: Study, cases: int, seed: int, extras: Sequence[str] = ()) -> "Breach":
        """For about so many `cases`, each a single epidemic and not a mean of replicates."""
        function = StudyFunction.of(study.one_run(), cases, seed, [*study.criteria.limits, *extras])
        return cls(function, study.outcome, study.criteria.limits)

    def __call__(self, points: Tensor) -> Results:
        found = self.function(points)
        assert isinstance(found, Results)
        outcomes, failures = {self.outcome: found.values, **found.extras}, {**found.failures}
        broken = np.zeros(len(points))
        for name, limit in self.limits.items():
            broken[~limit.holds(outcomes[name])] = 1
            for case in np.flatnonzero(np.isnan(outcomes[name])).tolist():
                failures.setdefault(case, f"{name} is not a number")
        broken[list(failures)] = np.nan
        return Results(broken, None, outcomes, failures)


def with_chance(study: Study) -> Space:
    """The study's space, and where it is random, a last input that only changes the seed.

    A case's seed comes from its values, so without it equal cases would have equal luck.
    """
    space, chance = study.space, [Range(CHANCE, 0, 1)] * study.random
    return Space(space.axes, [*space.uncertain, *chance], space.constraints)
