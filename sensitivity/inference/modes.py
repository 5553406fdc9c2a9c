"""The posterior's modes, by Levenberg–Marquardt steps from many starts at once.

The log posterior is minus half a sum of squared residuals, the data's and the prior's, plus terms
that hardly bend. One batch of finite differences so gives both its slope and its curvature.
A joint mode would put the scales in the neck of a funnel, so they climb Laplace's approximation
to their marginal posterior instead (MacKay 1992).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from sensitivity.inference.scores import EDGE
from sensitivity.inference.unknowns import Unknowns

# From [point, coordinate] to the log posterior [point] and residuals [point, row], the prior's last
Residuals = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
NUDGE, STRIDE = 1e-3, 0.3  # finite differences; the second spans many rows of a table
# Dampings and lengths. The first stays where it is.
TRIALS = (0, 0), (0, 1), (0, 0.5), (0, 0.2), (3, 1), (30, 1), (1e3, 1), (3e4, 1), (1e6, 1)
PATIENCE, MOST_STEPS = 8, 80
MOST_MODES = 8
NEGLIGIBLE = 12  # in log evidence, below the best mode


@dataclass(frozen=True)
class Linear:
    """The residuals near one point."""

    prior: Unknowns
    centre: np.ndarray  # [coordinate]
    height: float  # the log posterior
    residuals: np.ndarray  # [row]
    jacobian: np.ndarray  # [row, coordinate]
    slope: np.ndarray  # [coordinate], of the log posterior
    shrinkage: np.ndarray  # [row, scale]: how fast each scale lowers the log of each residual

    @classmethod
    def around(
        cls, centres: np.ndarray, prior: Unknowns, evaluate: Residuals, held: np.ndarray
    ) -> list["Linear"]:
        """Coordinates that are `held` have no slope, and the curvature of their prior alone."""
        count, size = centres.shape
        steps = np.tile(np.where(prior.stepped, STRIDE, NUDGE), (count, 1))
        points = centres[:, None] + np.eye(size + 1, size, -1) * steps[:, None]
        heights, rows = evaluate(points.reshape(-1, size))
        heights, rows = heights.reshape(count, -1), rows.reshape(count, size + 1, -1)
        if (walled := np.isinf(heights[:, 1:])).any():
            steps[walled] *= -1
            points[:, 1:] = centres[:, None] + np.eye(size) * steps[:, None]
            heights[:, 1:][walled], rows[:, 1:][walled] = evaluate(points[:, 1:][walled])
        known = np.isfinite(heights[:, 1:]) & np.isfinite(heights[:, :1]) & ~held
        rest = np.where(np.isfinite(heights), heights, 0) + (rows**2).sum(2) / 2
        jacobians = ((rows[:, 1:] - rows[:, :1]) * (known / steps)[..., None]).mT
        slopes = (rest[:, 1:] - rest[:, :1]) * known / steps - (rows[:, :1] @ jacobians)[:, 0]
        jacobians[:, -size:] += np.diag(held)
        log_sds = prior.log_sds(np.vstack(points)).reshape(count, -1, size)
        of_prior = ((log_sds[:, 1:] - log_sds[:, :1]) / steps[..., None])[:, prior.scales].mT
        data = rows[:, 0, :-size, None]
        of_data = (-jacobians[:, :-size, prior.scales] * data / (data**2 + 1e-6)).clip(0, EDGE)
        shrinkages = np.nan_to_num(np.hstack([of_data, of_prior])).clip(0)
        parts = zip(centres, heights[:, 0], rows[:, 0], jacobians, slopes, shrinkages, strict=True)
        return [cls(prior, *each) for each in parts]

    @cached_property
    def design(self) -> np.ndarray:
        """[row, other]: the Jacobian with the scales held."""
        return self.jacobian[:, self.prior.others]

    @cached_property
    def curvature(self) -> np.ndarray:
        return _gram(self.design)

    @cached_property
    def root(self) -> np.ndarray:
        """Of the covariance, which is root @ root.T. It is lower triangular."""
        return np.tril(np.flip(np.linalg.inv(np.linalg.cholesky(np.flip(self.curvature))).T))

    @cached_property
    def leverages(self) -> np.ndarray:
        return ((self.design @ self.root) ** 2).sum(1).clip(max=1)

    @cached_property
    def scale_precisions(self) -> np.ndarray:
        return 1 + 2 * (1 - self.leverages) ** 2 @ self.shrinkage**2

    def scale_step(self, residuals: np.ndarray) -> np.ndarray:
        """Once the other unknowns have moved, and left these residuals."""
        squares = self.leverages + residuals**2 - self.residuals**2
        slope = self.slope[self.prior.scales] + squares @ self.shrinkage
        slope[self.prior.rough[self.prior.scales]] = 0
        return (slope / (1 + 2 * (1 - self.leverages) @ self.shrinkage**2)).clip(-0.7, 0.7)

    @cached_property
    def log_evidence(self) -> float:
        """By Laplace's approximation, up to a constant."""
        volume = np.log(self.root.diagonal()).sum() - np.log(self.scale_precisions).sum() / 2
        return self.height + volume

    def trials(self) -> np.ndarray:
        """[trial, coordinate]: steps of several dampings and lengths."""
        others, metric = self.prior.others, self.design[-self.prior.size :]
        dampings, lengths = np.array(TRIALS).T
        curvatures = self.curvature + dampings[:, None, None] * _gram(metric)
        points = np.tile(self.centre, (len(TRIALS), 1))
        points[:, others] += lengths[:, None] * np.linalg.solve(curvatures, self.slope[others])
        return points

    def covers(self, point: np.ndarray) -> bool:
        offset = point - self.centre
        distance = ((self.design @ offset[self.prior.others]) ** 2).sum()
        return distance + offset[self.prior.scales] ** 2 @ self.scale_precisions < 9


def _gram(design: np.ndarray) -> np.ndarray:
    """Positive definite, in spite of rounding and of differences that could not be taken."""
    found = design.T @ design
    return found + np.diag(1e-12 * found.diagonal() + 1e-3)


@dataclass
class Climber:
    at: Linear
    starts: int = 1  # that led here
    resting: bool = False


def find_modes(
    starts: Iterable[np.ndarray], prior: Unknowns, evaluate: Residuals
) -> tuple[np.ndarray, bool]:
    """[mode, coordinate], the best first, and whether the search looks complete.

    It takes more `starts` while most of the posterior lies in modes that only one start has led
    to, since others as good are then likely to be unseen (Good 1953).
    """
    found: list[Climber] = []
    for points in starts:
        found += map(Climber, Linear.around(points, prior, evaluate, prior.rough))
        for step in range(MOST_STEPS):
            if all(each.resting for each in found):
                break
            _climb(found, step, evaluate)
            found = _merged(found)
        shares = softmax([each.at.log_evidence for each in found])
        if complete := bool(shares @ [each.starts == 1 for each in found] < 0.5):
            break
    kept = found[: min((shares > shares[0] * np.exp(-NEGLIGIBLE)).sum(), MOST_MODES)]
    complete &= bool(shares[len(kept) :].sum() < 0.01)
    return np.array([each.at.centre for each in kept]), complete


def _climb(climbers: list[Climber], step: int, evaluate: Residuals) -> None:
    """One step, for each that is neither at its top nor too far behind to matter."""
    best, prior = max(each.at.log_evidence for each in climbers), climbers[0].at.prior
    climbers = [each for each in climbers if not each.resting]
    tried = np.stack([each.at.trials() for each in climbers])
    heights, rows = evaluate(np.concatenate(tried))
    outcomes = heights.reshape(len(tried), -1), rows.reshape(*tried.shape[:2], -1)
    centres = []
    for each, *trials in zip(climbers, tried, *outcomes, strict=True):
        centre, height, residuals = (x[trials[1].argmax()] for x in trials)
        gain, change = height - each.at.height, each.at.scale_step(residuals)
        # The scales wait for the rest, or wide noise would explain away a bad start.
        if gain < prior.size or step > PATIENCE:
            centre[prior.scales] = (centre[prior.scales] + change).clip(0.1 - EDGE, EDGE - 0.1)
        gain += change**2 @ each.at.scale_precisions
        close = gain < 0.05 * max(step - PATIENCE, 1)  # the chains make up for the rest
        each.resting = (
            close or each.at.log_evidence + gain * (MOST_STEPS - step) < best - NEGLIGIBLE
        )
        if not each.resting:
            centres.append(centre)
    if moving := [each for each in climbers if not each.resting]:
        moved = Linear.around(np.array(centres), prior, evaluate, prior.rough)
        for each, at in zip(moving, moved, strict=True):
            each.resting = not np.isfinite(at.height)
            each.at = each.at if each.resting else at


def _merged(climbers: list[Climber]) -> list[Climber]:
    kept: list[Climber] = []
    for each in sorted(climbers, key=lambda each: -each.at.log_evidence):
        if better := next((other for other in kept if other.at.covers(each.at.centre)), None):
            better.starts += each.starts
        else:
            kept.append(each)
    return kept
