"""Each choice's mean, and its chance of a violation, given only some of the inputs.

Both are regressions on piecewise linear functions (after Strong, Oakley and Brennan 2014), which
need no new simulations and hold for dependent inputs. Akaike's criterion picks how fine they are,
so an input with no effect usually gets a constant.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import expit

KNOTS = 2, 3, 5, 9, 17, 33
DRAWS_PER_TERM = 12
RIDGE = 1e-7  # keeps the weights finite where violations begin at a sharp edge


class Means:
    """`values` [choice, draw] against `inputs` [draw, input], by least squares."""

    def __init__(self, inputs: np.ndarray, values: np.ndarray) -> None:
        self.values, count = values, values.shape[1]

        def score(basis: np.ndarray) -> float:
            self.basis = basis
            error = np.mean((values - self.given(np.ones(count, bool))) ** 2)
            return count * math.log(error + 1e-12 * values.var() + 1e-300) + 2 * basis.shape[1]

        self.basis = min(bases(inputs, 130), key=score)

    def given(self, rows: np.ndarray) -> np.ndarray:
        """At every draw, as learnt from some."""
        some = self.basis[rows]
        weights = np.linalg.lstsq(some.T @ some, (self.values[:, rows] @ some).T, rcond=1e-12)[0]
        return weights.T @ self.basis.T


class Chances:
    """The same for `events`, by probit regression. A logistic curve overstates small chances."""

    def __init__(self, inputs: np.ndarray, events: np.ndarray) -> None:
        self.events, self.varied = events * 1.0, events.any(1) & ~events.all(1)
        best, misses = math.inf, 0
        for basis in bases(inputs, 17):
            start = np.zeros((self.varied.sum(), basis.shape[1]))
            weights, loss = _probit(basis, self.events[self.varied], start)
            if (score := loss + weights.size) < best:
                best, misses, self.basis, self.weights = score, 0, basis, weights
            elif (misses := misses + 1) == 3:
                break

    def given(self, rows: np.ndarray) -> np.ndarray:
        if self.basis.shape[1] == 1:
            return self.events[:, rows].mean(1, keepdims=True).repeat(len(rows), 1)
        weights, _ = _probit(self.basis[rows], self.events[self.varied][:, rows], self.weights)
        chances = self.events.copy()
        chances[self.varied] = expit(_odds(weights @ self.basis.T))
        return chances


def bases(inputs: np.ndarray, most: int) -> Iterator[np.ndarray]:
    """Ever larger sets of terms [draw, term]: a constant, a plane, and then at most `most`."""
    count, width = inputs.shape
    yield np.ones((count, 1))
    sizes = {
        (knots, order): sum(math.comb(width, k) * (knots - 1) ** k for k in range(order + 1))
        for knots in KNOTS
        for order in range(1, min(width, 3) + 1)
    }
    for knots, order in sorted(sizes, key=sizes.__getitem__):
        if sizes[knots, order] > max(
            min(most, count // DRAWS_PER_TERM), min(width + 1, count // 4)
        ):
            return
        hats = [_hats(column, knots) for column in inputs.T]
        terms = [np.ones((count, 1))]
        for together in (each for k in range(order) for each in combinations(hats, k + 1)):
            product = terms[0]
            for factor in together:
                product = (product[:, :, None] * factor[:, None]).reshape(count, -1)
            terms.append(product)
        yield np.hstack(terms)


def _hats(x: np.ndarray, count: int) -> np.ndarray:
    """With a constant, these span the broken lines that bend at `count` quantiles."""
    knots = np.unique(x)
    if len(knots) > count:
        knots = np.unique(np.quantile(x, np.linspace(0, 1, count), method="nearest"))
    return np.stack([np.interp(x, knots, peak) for peak in np.eye(len(knots))], 1)[:, 1:]


def _odds(z: np.ndarray) -> np.ndarray:
    """The log odds of the normal Φ(z) to 1.4e-4 (Bowling et al. 2009), and far quicker."""
    return z * (1.5976 + 0.07056 * (z * z).clip(0, 36))


def _probit(basis: np.ndarray, events: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, float]:
    """Damped Newton steps for all rows of `events` at once. Gives weights, and −log likelihood."""
    size = basis.shape[1]
    squares = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)

    def loss(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
        odds = _odds(weights @ basis.T)
        each = np.maximum(odds, 0) + np.log1p(np.exp(-abs(odds).clip(0, 40))) - events[rows] * odds
        return each.sum(1) + RIDGE / 2 * (weights**2).sum(1)

    weights, rows, damping = start.copy(), np.arange(len(start)), np.ones(len(start))
    losses = loss(weights, rows)
    for _ in range(40):
        if not len(rows):
            break
        z = weights[rows] @ basis.T
        p = expit(_odds(z).clip(-40, 40))
        steep = 1.5976 + 0.07056 * np.where(abs(z) < 6, 3 * z * z, 36)
        slope = (p - events[rows]) * steep @ basis + RIDGE * weights[rows]
        curvature = (p * (1 - p) * steep**2 @ squares).reshape(-1, size, size) + RIDGE * np.eye(
            size
        )
        step = np.linalg.solve(curvature, slope[..., None])[..., 0]
        tried = weights[rows] - damping[rows, None] * step
        better = (found := loss(tried, rows)) < losses[rows]
        weights[rows[better]], losses[rows[better]] = tried[better], found[better]
        damping[rows] = np.where(better, np.minimum(2 * damping[rows], 1), damping[rows] / 4)
        rows = rows[(slope * step).sum(1) > 0.05]
    return weights, float(losses.sum())
