"""Draws that are not equally likely. Weights need not add up to 1."""

import numpy as np

TINY = 1e-15  # a share that keeps a normal score finite


def effective_size(weights: np.ndarray) -> float:
    """Kish's: so many equally weighted draws would give as precise a mean."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def cumulated(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values in order, and the weight before each of them and after the last."""
    order = np.argsort(values, kind="stable")
    return values[order], np.r_[0, weights[order].cumsum()]


def mid_shares(values: np.ndarray, weights: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The share of the weight that lies below each of `at`, with half of what lies just there."""
    ordered, before = cumulated(values, weights)
    below, through = (before[ordered.searchsorted(at, side)] for side in ("left", "right"))
    return ((below + through) / 2 / before[-1]).clip(TINY, 1 - TINY)
