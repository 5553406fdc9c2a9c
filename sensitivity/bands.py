"""Bands over time, from draws that may end early or fail."""

from collections.abc import Iterable

import numpy as np


def quantiles(values: np.ndarray, shares: Iterable[float]) -> list[np.ndarray]:
    """Of [case, draw, day], over the draws with a value. np.nanquantile would loop over days."""
    ordered, last = np.sort(values, 1), np.isfinite(values).sum(1, keepdims=True).clip(1) - 1
    found = []
    for place in (share * last for share in shares):
        low, high = (
            np.take_along_axis(ordered, f(place).astype(int), 1) for f in (np.floor, np.ceil)
        )
        found.append(low + (high - low) * (place % 1))
    return found
