"""Choosing the scale and the kernel that suit a function's runs."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import torch
from botorch.exceptions import OptimizationWarning
from linear_operator.utils.errors import NotPSDError
from linear_operator.utils.warnings import NumericalWarning
from torch import Tensor

from sensitivity.errors import InputError
from sensitivity.space import Space
from sensitivity.surrogate.censoring import Observations
from sensitivity.surrogate.features import features, owners
from sensitivity.surrogate.gp import GP
from sensitivity.surrogate.inflation import NUGGET, Neighbourhoods
from sensitivity.surrogate.model import InflatedGP
from sensitivity.surrogate.prediction import Surrogate
from sensitivity.surrogate.scales import Bounds, Chance, Scale, candidates
from sensitivity.surrogate.training import USUAL, Trained, smoothness, train

MAX_CONDITIONED = 2500  # beyond this, the points that the rest already predict best are left out
LOUD = 0.5  # with noise above this share of a value, the mean of its logarithm is far too low


@contextmanager
def _fitting() -> Iterator[None]:
    """Training needs gradients, whatever the caller's mode. Jitter and stalls are no fault."""
    with torch.inference_mode(False), torch.enable_grad(), warnings.catch_warnings():
        warnings.simplefilter("ignore", NumericalWarning)
        warnings.simplefilter("ignore", OptimizationWarning)
        try:
            yield
        except NotPSDError:
            raise InputError(
                "the surrogate cannot be fitted, as its covariance matrix is not positive "
                "definite; remove repeated runs"
            ) from None


@_fitting()
def select(
    space: Space,
    points: np.ndarray,
    y: np.ndarray,
    sem: np.ndarray,
    bounds: Bounds,
    own_scale: bool,
    focus: float,
) -> Surrogate:
    X = torch.tensor(points)
    x = features(space, X)
    if not (x.isfinite().all() and np.isfinite(y).all()):
        raise InputError("a fit needs finite points and values; leave out the runs that failed")
    complete = (sem == 0).all() and len(x.unique(dim=0)) >= space.size  # so it is only to be copied
    scales = candidates(y, bounds, exact=not (complete or (sem > 0).any()), focus=focus)
    if np.mean(sem > LOUD * np.abs(y)) > 0.02:
        scales = scales[:1]
    elif bounds[0] == 0 and 0 < 4 * y.min() < y.max() and not own_scale:
        scales = scales[1:]  # the evidence would favour large values, and levels are often small
    fits = [_Fit.start(space, scale, x, y, sem) for scale in scales]
    if not (fits := [each for each in fits if not each.biased]):
        fits = [_Fit.start(space, Scale(bounds).standardised(y), x, y, sem)]
    if own_scale:
        return min((each.refined().finish(X, bounds) for each in fits), key=_own_scale_error)
    first, *others = sorted(fits, key=attrgetter("evidence"), reverse=True)
    best = first.refined()
    if best.trained.kernel.nu > USUAL:  # so smooth a function may be far smoother on another scale
        best = max([best, *(each.refined() for each in others)], key=attrgetter("evidence"))
    elif focus:  # runs that huddle on a level favour a logarithm, and so hide a smooth function
        linear = (each.refined() for each in others if not each.scale.log)
        smooth = (each for each in linear if each.trained.kernel.nu > USUAL)
        best = max([best, *smooth], key=attrgetter("evidence"))
    return best.finish(X, bounds)


@dataclass(frozen=True)
class _Fit:
    """The runs on one scale, with a kernel trained on a few of them."""

    space: Space
    scale: Scale
    y: np.ndarray
    seen: Observations
    few: np.ndarray
    trained: Trained

    @classmethod
    def start(cls, space: Space, scale: Scale, x: Tensor, y: np.ndarray, sem: np.ndarray) -> "_Fit":
        chance = isinstance(scale, Chance)
        noise = np.ones(len(y)) if chance else _pooled(x, scale, y, sem)
        seen = Observations(x, *scale.intervals(y), noise)
        few = _shuffled(len(y))[: int(np.clip(40 * len(space), 200, 800))]
        learn = bool(np.isnan(sem).any()) and not chance
        return cls(space, scale, y, seen, few, train(seen.take(few), owners(space), USUAL, learn))

    @property
    def evidence(self) -> float:
        """The density of the values themselves, so that scales can be compared."""
        plain = self.few[~self.seen.censored[self.few]]
        return self.trained.evidence + float(np.log(self.scale.slope(self.y[plain])).sum())

    @property
    def biased(self) -> bool:
        """Whether the learned noise is so large that a bent scale would miss the runs' mean."""
        sd, scale = self.trained.noise**0.5, self.scale
        cut = scale.whole or any(scale.flat)
        return (cut and sd > 0.1) or (bool(scale.log) and sd * scale.spread > LOUD)

    def refined(self) -> "_Fit":
        """With the smoothness that suits it, in place of the usual one."""
        best = smoothness(self.trained, self.seen.take(self.few), owners(self.space))
        return replace(self, trained=best)

    def finish(self, points: Tensor, bounds: Bounds) -> Surrogate:
        best, seen, rows = self.trained, self.seen, np.arange(len(self.y))
        if len(rows) > MAX_CONDITIONED:
            # The first runs of a Sobol design are evenly spread; those of a table may be sorted.
            rows = _shuffled(len(rows))[: MAX_CONDITIONED * 3 // 5]
            for _ in range(2):
                y, noise, _ = seen.take(rows).gaussian(best.kernel, best.noise)
                mean = GP(best.kernel, seen.x[rows], y, noise).mean_at(seen.x).numpy()
                misfit = np.maximum(seen.low - mean, mean - seen.high)
                misfit /= np.sqrt(seen.noise + np.median(seen.noise))
                misfit[rows] = -np.inf
                rows = np.append(rows, np.argsort(-misfit)[: MAX_CONDITIONED // 5])
        model = InflatedGP(self.space, points[rows], seen.take(rows), best.kernel, best.noise)
        return Surrogate(self.space, self.scale, model, self.y[rows], bounds)


def _pooled(x: Tensor, scale: Scale, y: np.ndarray, sem: np.ndarray) -> np.ndarray:
    """Each run's noise on the process's scale, from the standard errors of the runs around it.

    Its own comes from few replicates. If they all died out it is 0, though the next might not.
    """
    stated = np.nan_to_num(sem * scale.slope(y)).clip(max=1e6) ** 2
    if not stated.any():
        return stated + NUGGET
    useless = sem > np.ptp(y)  # such a run says nothing of the noise of others
    if useless.all():
        return stated + NUGGET
    near = Neighbourhoods(x[~useless])
    pooled = near.mean(torch.tensor(stated[~useless]), x, float(stated[~useless].mean()))
    return np.where(useless, stated, pooled.numpy()) + NUGGET


def _shuffled(count: int) -> np.ndarray:
    return np.random.default_rng(0).permutation(count)


def _own_scale_error(surrogate: Surrogate) -> float:
    return float(np.square(surrogate.residuals / (np.abs(surrogate.values).max() or 1.0)).mean())
