"""A region of a map, read as ranges of one axis at some values of the other."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from math import floor, log10
from typing import NamedTuple

import numpy as np

from sensitivity.levels import LevelMap, in_slice
from sensitivity.mapping.grid import FEW, spread
from sensitivity.space import Space, Steps

ROWS = 7  # values of the other axis, where it has more than a few


class Span(NamedTuple):
    """From `low` to `high` on the map's axis `along`, with the other axis `at` a value."""

    at: float | None
    low: float
    high: float


def spans(found: LevelMap, where: np.ndarray) -> list[Span]:
    """In the middle slice. The ends are rounded inwards, and each word stands alone."""
    along, plane = found.along, in_slice(where, found.middle)
    if plane.ndim == 1:
        return [Span(None, *ends) for ends in _ends(found, plane)]
    rows, others = np.moveaxis(plane, along, -1), found.ticks[1 - along]
    chosen = np.flatnonzero(rows.any(1))
    if len(chosen) and len(others) > FEW:
        chosen = chosen[spread(len(chosen), ROWS)]
    return [Span(float(others[i]), *ends) for i in chosen for ends in _ends(found, rows[i])]


def _ends(found: LevelMap, inside: np.ndarray) -> Iterator[tuple[float, float]]:
    axis, ticks = found.axes[found.along], found.ticks[found.along]
    if axis.name in Space(found.axes).words:
        yield from ((x, x) for x in ticks[inside].tolist())
        return
    runs = np.flatnonzero(np.diff(np.r_[False, inside, False])).reshape(-1, 2) - [0, 1]
    for first, last in runs.tolist():
        low, high = _round(ticks, first, ROUND_CEILING), _round(ticks, last, ROUND_FLOOR)
        exact = isinstance(axis, Steps) or low > high
        yield (float(ticks[first]), float(ticks[last])) if exact else (low, high)


def _round(ticks: np.ndarray, i: int, way: str) -> float:
    """To about the grid's spacing. The ends of an axis stay as they were given."""
    if i in (0, len(ticks) - 1):
        return float(ticks[i])
    unit = Decimal(10) ** floor(log10(np.gradient(ticks)[i] * 2))
    return float((Decimal(f"{ticks[i]:.15g}") / unit).to_integral_value(way) * unit)
