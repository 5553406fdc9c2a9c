"""How far a true chance may lie from the share of some draws."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import betaincinv

TABLE_ALPHA = 0.025  # the chance that a table of draws misleads by more than is allowed for


def clopper_pearson(events: float, trials: float, alpha: float) -> tuple[float, float]:
    """An exact two-sided interval for a probability, with confidence 1 − `alpha`."""
    lower = betaincinv(events, trials - events + 1, alpha / 2) if events else 0.0
    return float(lower), float(_upper(events, trials, alpha))


def highest_chance(share: ArrayLike, rows: float) -> np.ndarray:
    """Of an event in the distribution behind a table, where it has this share of the table.

    It is the upper end of Clopper and Pearson's interval, at the effective number of `rows` (Korn
    and Graubard 1998). A table that is no sample has infinitely many.
    """
    if rows == math.inf:
        return np.asarray(share)
    shares, back = np.unique(np.clip(share, 0, 1), return_inverse=True)
    return _upper(shares * rows, rows, TABLE_ALPHA)[back]


def lowest_chance(share: ArrayLike, rows: float) -> np.ndarray:
    if rows == math.inf:
        return np.asarray(share)
    return 1 - highest_chance(np.subtract(1, share), rows)


def highest_share(risk: float, rows: float) -> float:
    """The largest share of a table whose `highest_chance` is within the risk; 0 if none is."""
    if rows == math.inf:
        return risk
    if highest_chance(0, rows) >= risk:
        return 0.0
    return brentq(lambda share: highest_chance(share, rows) - risk, 0, risk)


def fewest_rows(risk: float) -> int:
    """With fewer effective rows, even a table without a breach cannot show so small a risk."""
    return math.ceil(math.log(TABLE_ALPHA / 2) / math.log1p(-risk))


def _upper(events: ArrayLike, trials: float, alpha: float) -> np.ndarray:
    others = np.subtract(trials, events)
    return np.where(others > 0, betaincinv(np.add(events, 1), others, 1 - alpha / 2), 1.0)
