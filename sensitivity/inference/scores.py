"""A prior as independent standard normal scores, in which the sampler moves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from sensitivity.distributions import TAIL
from sensitivity.space import Input, Space, Steps
from sensitivity.weights import mid_shares

EDGE = -ndtri(TAIL)  # the score at which a distribution is cut off


class Prior:
    """The columns of one table share a score, which picks the row."""

    def __init__(self, inputs: Sequence[Input]) -> None:
        leaders = Space(uncertain=inputs).leaders
        self.inputs = [_in_order(x, inputs[i]) for x, i in zip(inputs, leaders, strict=True)]
        self.columns = np.unique(leaders, return_inverse=True)[1]
        self.size = len(set(leaders))

    def values(self, scores: np.ndarray) -> np.ndarray:
        """From [point, score] to [point, input]."""
        shares = ndtr(scores)[:, self.columns]
        return np.stack([x.quantile(u) for x, u in zip(self.inputs, shares.T, strict=True)], 1)


def _in_order(item: Input, leader: Input) -> Input:
    """With rows sorted by the table's first column, so that a small step changes little."""
    if not (isinstance(item, Steps) and isinstance(leader, Steps)):
        return item
    rows = np.argsort(leader.values, kind="stable")
    weights = tuple(item.weights[row] for row in rows) if item.weights else ()
    return replace(item, values=tuple(item.values[row] for row in rows), weights=weights)


def quantiles(item: Input, shares: np.ndarray) -> np.ndarray:
    """Of one input by itself, whatever order a table's rows are in."""
    return item.percentiles(shares) if isinstance(item, Steps) else item.quantile(shares)


def scores_of(item: Input, values: np.ndarray) -> np.ndarray:
    """Where values lie in one input's prior, as standard normal scores."""
    if isinstance(item, Steps):
        return ndtri(mid_shares(np.array(item.values), item.probabilities, values))
    grid = np.linspace(-EDGE, EDGE, 2001)
    return np.interp(values, item.quantile(ndtr(grid)), grid)
