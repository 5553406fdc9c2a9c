"""A table of joint draws as a distribution, in which some columns can be drawn given the others.

It is a copula. Each column keeps its own values, and their normal scores follow a mixture of
Gaussians, with as many parts as the table supports. Several parts can bend, and can have gaps.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.special import ndtr, ndtri, softmax
from sklearn.mixture import GaussianMixture

from sensitivity.axes import FEW_ROWS
from sensitivity.weights import cumulated, effective_size, mid_shares

PARTS = 1, 2, 4, 8, 16, 32


@dataclass(frozen=True)
class Mixture:
    table: np.ndarray  # [row, column]
    masses: np.ndarray  # [row], in proportion to which they are drawn
    weights: np.ndarray  # [part]
    means: np.ndarray  # [part, column]
    covariances: np.ndarray  # [part, column, column]
    exact: bool = False  # each row is a part

    @classmethod
    def of(cls, table: np.ndarray, masses: np.ndarray) -> "Mixture":
        scores, width = _scores(table, masses), table.shape[1]
        rows, which = np.unique(scores, axis=0, return_inverse=True)
        if len(rows) <= FEW_ROWS:
            tiny = np.tile(1e-12 * np.eye(width), (len(rows), 1, 1))
            shares = np.bincount(which, masses) / masses.sum()
            return cls(table, masses, shares, rows, tiny, exact=True)
        scores = _equally_likely(scores, masses, 2)
        rows = np.unique(scores, axis=0)
        fits: list[tuple[float, GaussianMixture]] = []
        for parts in PARTS:
            fitted = _fit(scores, parts)
            fits.append((fitted.bic(scores), fitted))
            best = min(fits, key=lambda each: each[0])[1]
            if parts >= 4 * best.n_components or len(rows) < 10 * parts * (width + 1):
                break
        # With like parts side by side, close random numbers give close draws, and less noise.
        order = np.arange(best.n_components)
        if len(order) > 2:
            order = leaves_list(linkage(best.means_, "average", optimal_ordering=True))
        return cls(
            table, masses, best.weights_[order], best.means_[order], best.covariances_[order]
        )

    def resampled(self, rng: np.random.Generator) -> "Mixture":
        """As it might have been from another table of the same size."""
        if self.exact:
            return self
        rows = rng.choice(len(self.table), len(self.table))
        table, masses = self.table[rows], self.masses[rows]
        new = _fit(
            _equally_likely(_scores(table, masses), masses, 2 * len(self.weights)),
            len(self.weights),
            weights_init=self.weights,
            means_init=self.means,
            precisions_init=np.linalg.inv(self.covariances),
        )
        return Mixture(table, masses, new.weights_, new.means_, new.covariances_)

    def draw(self, held: np.ndarray, keep: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Scores [row, column] that equal `held` where `keep`, and follow the mixture elsewhere.

        `u` is uniform, with one more column, which picks the part.
        """
        patterns, pattern = np.unique(keep, axis=0, return_inverse=True)
        both = patterns[:, None, :, None] & patterns[:, None, None]
        among_kept = np.where(both, self.covariances, np.eye(keep.shape[1]))  # [pattern, part, ...]
        precision, volume = np.linalg.inv(among_kept)[pattern], np.linalg.slogdet(among_kept)[1]
        gap = (held[:, None] - self.means) * keep[:, None]
        distance = np.vecdot(gap, np.einsum("rpij,rpj->rpi", precision, gap))
        chances = softmax(np.log(self.weights) - (distance + volume[pattern]) / 2, axis=1)
        part = (chances.cumsum(1)[:, :-1] < u[:, -1:]).sum(1)
        noise = ndtri(u[:, :-1].clip(1e-9, 1 - 1e-9))
        free = self.means[part] + _times(np.linalg.cholesky(self.covariances)[part], noise)
        pull = _times(precision[np.arange(len(u)), part], (held - free) * keep)
        return np.where(keep, held, free + _times(self.covariances[part], pull))

    def values(self, scores: np.ndarray) -> np.ndarray:
        columns = []
        for z, margin, (values, below) in zip(scores.T, self._margins, self._sorted, strict=True):
            rows = below[1:-1].searchsorted(np.interp(z, *margin) * below[-1], "right")
            columns.append(values[rows])
        return np.stack(columns, 1)

    def score(self, column: int, value: float) -> float:
        grid, cumulative = self._margins[column]
        place = mid_shares(self.table[:, column], self.masses, np.array(value))
        return float(np.interp(place, cumulative, grid))

    @cached_property
    def _sorted(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [cumulated(column, self.masses) for column in self.table.T]

    @cached_property
    def _margins(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each column, scores and the chance of lying below each."""
        margins = []
        for mean, variance in zip(self.means.T, self.covariances.diagonal(0, 1, 2).T, strict=True):
            grid = np.sort(mean + np.sqrt(variance) * np.linspace(-6, 6, 241)[:, None], axis=None)
            margins.append((grid, ndtr((grid[:, None] - mean) / np.sqrt(variance)) @ self.weights))
        return margins


def _scores(table: np.ndarray, masses: np.ndarray) -> np.ndarray:
    return ndtri(np.stack([mid_shares(column, masses, column) for column in table.T], 1))


def _equally_likely(scores: np.ndarray, masses: np.ndarray, fewest: int) -> np.ndarray:
    """As many rows as the table is worth, picked systematically: the fit takes no weights."""
    count, totals = max(round(effective_size(masses)), fewest), masses.cumsum()
    return scores[totals.searchsorted((np.arange(count) + 0.5) / count * totals[-1])]


def _fit(scores: np.ndarray, parts: int, **start: np.ndarray) -> GaussianMixture:
    with warnings.catch_warnings(action="ignore"):  # a search cut short still leaves its best fit
        return GaussianMixture(parts, random_state=0, **start).fit(scores)


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("rij,rj->ri", matrices, vectors)
