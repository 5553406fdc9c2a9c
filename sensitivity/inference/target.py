"""A log likelihood as the sampler sees it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from sensitivity.evaluation import Function, Runner
from sensitivity.inference.scores import EDGE, Prior
from sensitivity.sampling import uniform

SURVEY = 4096  # points of the prior, to find how much of it fails


@dataclass
class Target:
    """The log likelihood of scores, with a tally of the work."""

    function: Function
    prior: Prior
    runner: Runner
    evaluations: int = 0
    failures: int = 0
    reason: str = ""  # for the first failure

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        flat = scores.reshape(-1, self.prior.size)
        inside = np.flatnonzero((np.abs(flat) < EDGE).all(1))
        values = np.full(len(flat), -np.inf)
        reasons: dict[int, str] = {}
        for first, part in self.runner(self.function, self.prior.values(flat[inside])):
            values[inside[first : first + len(part.values)]] = part.values
            reasons |= {first + row: why for row, why in part.failures.items()}
        if (failed := np.isnan(values) | (values == np.inf)).any():
            self.reason = self.reason or (
                reasons[min(reasons)] if reasons else "it is not a number"
            )
        self.evaluations += len(inside)
        self.failures += int(failed.sum())
        return np.where(failed, -np.inf, values).reshape(scores.shape[:-1])

    def untallied(self, scores: np.ndarray) -> np.ndarray:
        return replace(self)(scores)

    def possible_share(self) -> float:
        """Of the prior, where the function gives a number, though that be a likelihood of 0."""
        if not self.failures:
            return 1.0
        survey = replace(self, evaluations=0, failures=0)
        survey(ndtri(uniform(self.prior.size, SURVEY, 0)))
        return max(survey.evaluations - survey.failures, 1) / survey.evaluations
