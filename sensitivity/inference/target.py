"""A log likelihood as the sampler sees it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Runner
from sensitivity.inference.unknowns import Unknowns
from sensitivity.sampling import uniform

SURVEY = 4096  # points of the prior, to find how much of it fails


class Impossible(InputError):
    """Hardly any draw from the prior could have given the data."""


@dataclass
class Target:
    """The log likelihood of the prior's coordinates, with a tally of the work."""

    function: Function
    prior: Unknowns
    runner: Runner
    evaluations: int = 0
    failures: int = 0
    reason: str = ""  # for the first failure
    rows: int = 0  # of residuals, for a batch in which every point fails

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        flat = scores.reshape(-1, self.prior.size)
        return self.with_rows(self.function, flat)[0].reshape(scores.shape[:-1])

    def with_rows(self, function: Function, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood [point], and the residuals [point, row] if `function` gives any."""
        inside = np.flatnonzero(self.prior.allows(points))
        values, parts = np.full(len(points), -np.inf), []
        reasons: dict[int, str] = {}
        for first, part in self.runner(function, self.prior.values(points[inside])):
            chunk = inside[first : first + len(part.values)]
            values[chunk] = part.values
            if (residuals := part.extras.get("residuals")) is not None:
                self.rows = residuals.shape[1]
                parts.append((chunk, residuals))
            reasons |= {first + row: why for row, why in part.failures.items()}
        if (failed := np.isnan(values) | (values == np.inf)).any():
            self.reason = self.reason or (
                reasons[min(reasons)] if reasons else "it is not a number"
            )
        self.evaluations += len(inside)
        self.failures += int(failed.sum())
        rows = np.zeros((len(points), self.rows))
        for chunk, residuals in parts:
            rows[chunk] = residuals
        return np.where(failed, -np.inf, values), rows

    def untallied(self, scores: np.ndarray) -> np.ndarray:
        return replace(self)(scores)

    def possible_share(self) -> float:
        """Of the prior, where the function gives a number, though that be a likelihood of 0."""
        if not (self.failures or self.prior.walks):
            return 1.0
        scores = ndtri(uniform(self.prior.scored, SURVEY, 0))
        points = self.prior.with_walks(scores, np.random.default_rng(0))
        survey = replace(self, evaluations=0, failures=0)
        if self.failures:
            survey(points)
        return max(int(self.prior.allows(points).sum()) - survey.failures, 1) / SURVEY

    def impossible(self, possible: int, count: int) -> Impossible:
        cause = f" ({self.reason})" if self.reason else ""
        return Impossible(
            f"{possible or 'none'} of {count:,} draws from the priors could have "
            f"given the data{cause}"
        )
