"""How observations scatter about what is expected. Log densities keep every constant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, gammaln, xlog1py, xlogy

Array = np.ndarray
MOST = 1e15  # the largest mean from which NumPy is asked for a count


@dataclass(frozen=True)
class ObservationModel:
    """`size` is the overdispersion, the sd or the number tested. All arguments broadcast."""

    log_density: Callable[[Array, Array, Any], Array]  # of the observed, the expected and the size
    draw: Callable[[Generator, Array, Any], Array]
    counts: bool = True  # whether it gives whole numbers
    log: bool = False  # whether its errors are those of the logarithm

    def residuals(self, observed: Array, expected: Array, size: Any) -> Array:
        """Deviance residuals, which are about standard normal if the noise is right."""
        best, found = (self.log_density(observed, x, size) for x in (observed, expected))
        return np.sign(observed - expected) * np.sqrt(2 * (best - found).clip(0))


def _poisson(y: Array, mean: Array, _: Any) -> Array:
    return xlogy(y, mean) - mean - gammaln(y + 1)


def _shape(overdispersion: Any) -> Array:
    return 1 / np.maximum(overdispersion, 1e-30)


def _negative_binomial(y: Array, mean: Array, overdispersion: Any) -> Array:
    """With variance m + overdispersion · m². Two gammaln would cancel when that is small."""
    k = _shape(overdispersion)
    ways = -betaln(k, y + 1) - np.log(k + y)
    return ways + xlogy(y, mean / k) - (k + y) * np.log1p(mean / k)


def _draw_negative_binomial(rng: Generator, mean: Array, overdispersion: Any) -> Array:
    k = _shape(overdispersion)
    return rng.poisson(rng.gamma(k, mean / k).clip(max=MOST))


def outlying(y: Array, mean: Array, share: float) -> Array:
    """The log of the chance that a count is an outlier, and is y."""
    return np.log(share) + xlogy(y, mean) - (y + 1) * np.log1p(mean)


def with_outliers(model: ObservationModel, share: float) -> ObservationModel:
    """So many of the counts are geometric: of the same mean, but from none to several times it."""

    def log_density(y: Array, mean: Array, size: Any) -> Array:
        usual = np.log1p(-share) + model.log_density(y, mean, size)
        return np.logaddexp(usual, outlying(y, mean, share))

    def draw(rng: Generator, mean: Array, size: Any) -> Array:
        usual = model.draw(rng, mean, size)
        return np.where(
            rng.random(usual.shape) < share, _draw_negative_binomial(rng, mean, 1), usual
        )

    return ObservationModel(log_density, draw) if share else model


def _normal(y: Array, mean: Array, sd: Any) -> Array:
    return -(((y - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))


def _lognormal(y: Array, median: Array, sd: Any) -> Array:
    return _normal(np.log(y), np.log(median), sd) - np.log(y)


def _binomial(y: Array, mean: Array, tested: Any) -> Array:
    share, rest = (mean / tested).clip(max=1), np.maximum(tested - y, 0)
    ways = -betaln(rest + 1, y + 1) - np.log(tested + 1)
    return np.where(y <= tested, ways + xlogy(y, share) + xlog1py(rest, -share), -np.inf)


def _draw_binomial(rng: Generator, mean: Array, tested: Any) -> Array:
    return rng.binomial(np.asarray(tested).astype(int), (mean / tested).clip(max=1))


OBSERVATION_MODELS = {
    "poisson": ObservationModel(_poisson, lambda rng, mean, _: rng.poisson(mean.clip(max=MOST))),
    "negative_binomial": ObservationModel(_negative_binomial, _draw_negative_binomial),
    "normal": ObservationModel(_normal, Generator.normal, counts=False),
    "lognormal": ObservationModel(
        _lognormal,
        lambda rng, median, sd: rng.lognormal(np.log(median), sd),
        counts=False,
        log=True,
    ),
    "binomial": ObservationModel(_binomial, _draw_binomial),
}
