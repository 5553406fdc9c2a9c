"""The function in the experiments that the paper's authors saved, in their names and units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Results
from sensitivity.experiment.runs import Source
from studies.definition.file.loading import load
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Cases, Request, Series

METRIC = "peak_daily"
DEFAULTS = {"X": 2.0, "period": 1.0, "q": 0.175, "d": 0.0}  # and the model's own R0
LABELS = {
    "X": "X, open days per week",
    "period": "period (weeks)",
    "R0": "R0, basic reproduction number",
    "q": "q, contact in lockdown (1 = normal)",
    "d": "d, extra contact on open days (0 = none)",
}
NOTEBOOKS_START = {"initial_D": 20, "initial_A": 1, "initial_R": 2}
RELEASE, HORIZON = 50, 365


def is_theirs(source: Source) -> bool:
    return source.outcome == METRIC and {*source.space.names, *source.fixed} <= LABELS.keys()


@dataclass(frozen=True)
class AuthorsFunction:
    """The highest percentage infected on a whole day, from the release on."""

    names: Sequence[str]
    fixed: Mapping[str, float]

    def __call__(self, points: Tensor) -> Results:
        zeros = points.new_zeros(len(points))
        given = {name: zeros + value for name, value in {**DEFAULTS, **self.fixed}.items()}
        given |= dict(zip(self.names, points.T, strict=True))
        weeks = given.pop("period")
        given |= {"X": given["X"] * weeks, "T": 7 * weeks}
        days, infected = np.arange(RELEASE, HORIZON + 1.0), Series(study().model.infected)
        batch = simulator_for(study(), engine="eager").run(
            Cases(given, zeros.long()), Request(["still_rising"], [infected], days)
        )
        extras = {name: x.numpy() for name, x in batch.outcomes.items()}
        return Results(100 * batch.series[0].max(1), None, extras, batch.failures)


@cache
def study() -> Study:
    return load({"fixed": NOTEBOOKS_START})
