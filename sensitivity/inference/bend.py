"""Straightens a curved ridge, along which the later unknowns make up for the first."""

import numpy as np
from scipy.special import ndtr

from sensitivity.inference.modes import Linear, Residuals
from sensitivity.space import Steps

LEADERS = 12  # the most inputs whose products are used
ROWS = 500  # pairs of points at which a table of several columns is tried
REACH = 2  # standard deviations, over which the bend is measured


class Bend:
    """Shifts each of a mode's white coordinates by a function of those before it, so keeps volume.

    Its terms are products of the leading coordinates, and the values of tables, whose rows are in
    no smooth order. Their weights best cancel what is not linear in the residuals.
    """

    def __init__(self, mode: Linear, evaluate: Residuals) -> None:
        self.mode, prior = mode, mode.prior
        self.tables = int(prior.stepped[prior.others].sum())  # these lead, and are not shifted
        self.leaders = max(min(prior.plain.size - len(prior.scales), LEADERS), self.tables)
        self.pairs = later, _ = np.tril_indices(self.leaders)
        self.weights = np.zeros((self._terms(np.zeros((1, self.leaders))).shape[1], len(mode.root)))
        kept = 8 * len(self.weights) + 1
        count = max(kept, ROWS) if prior.rough.any() else kept
        leading = np.random.default_rng(0).uniform(-REACH, REACH, (count, self.leaders))
        leading = np.vstack([leading, -leading])
        offsets = leading @ mode.root[:, : self.leaders].T
        points = np.tile(mode.centre, (len(offsets), 1))
        points[:, prior.others] += offsets
        heights, rows = evaluate(points)
        shifts = (mode.residuals + offsets @ mode.design.T - rows) @ (mode.design @ mode.root)
        # Most rows of a table may be far from the ridge, and say nothing of its shape.
        best = np.argsort(-heights - (shifts**2).sum(1) / 2)[: 2 * kept]
        best = best[np.isfinite(heights[best])]
        terms = self._terms(leading[best])
        gram = terms.T @ terms + 0.1 * np.eye(terms.shape[1])
        self.weights = np.linalg.solve(gram, terms.T @ shifts[best])
        self.weights[: len(later)] *= later[:, None] < np.arange(len(mode.root))
        self.weights[:, : self.tables] = 0

    def straighten(self, white: np.ndarray) -> np.ndarray:
        return white - self._terms(white[:, : self.leaders]) @ self.weights

    def restore(self, straight: np.ndarray) -> np.ndarray:
        leading = straight[:, : self.leaders].copy()
        for i in range(self.tables, self.leaders):
            leading[:, i] += self._terms(leading) @ self.weights[:, i]
        return straight + self._terms(leading) @ self.weights

    def _terms(self, leading: np.ndarray) -> np.ndarray:
        """[point, term], each of which is 0 at the mode."""
        capped, first = leading.clip(-4 * REACH, 4 * REACH), leading[:, : self.tables]
        terms = [capped[:, self.pairs[0]] * capped[:, self.pairs[1]], first]
        prior, offsets = self.mode.prior, first @ self.mode.root[: self.tables, : self.tables].T
        for item, column in zip(prior.plain.inputs, prior.plain.columns, strict=True):
            if isinstance(item, Steps) and column in prior.others:
                offset = offsets[:, list(prior.others).index(column)]
                values = item.quantile(ndtr(self.mode.centre[column] + np.append(0, offset)))
                terms.append((values[1:, None] - values[0]) / (np.std(item.values) or 1))
                if min(item.values) > 0:
                    terms.append(10 * np.log(values[1:, None] / values[0]))
        return np.hstack(terms)
