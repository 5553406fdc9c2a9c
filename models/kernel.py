"""The compiled loop around a model's generated step. models/fused.py describes the workspace."""

from collections.abc import Callable

import numpy as np
from numba import njit

from models.polynomials import INTERVALS, NEWTON_STEPS
from models.solver import FREE_STEPS, STEPS_PER_DAY

LANES = 32  # cases that take a step together
STEP, TURNS, STATE = 0, 1, 2  # rows of the workspace


@njit(inline="always", error_model="numpy")
def advance(
    step: Callable[[np.ndarray, float], None],
    states: int,
    terms: int,
    order: int,
    tolerance: float,
    t: np.ndarray,
    x: np.ndarray,
    peak: np.ndarray,
    peak_day: np.ndarray,
    steps: np.ndarray,
    rates: np.ndarray,
    until: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Bring every case to `until`. Those that have not arrived queue again, so no lane idles."""
    curve = STATE + states + terms
    work = np.zeros((curve + order + 1, LANES))
    flat = work.reshape(-1)
    queue = np.flatnonzero(t < until).astype(np.uint64)
    waiting = len(queue)
    while waiting:
        queued, waiting = waiting, 0
        for first in range(0, queued, LANES):
            block = queue[first : min(first + LANES, queued)]
            for lane, case in enumerate(block):
                work[STEP, lane] = until[case] - t[case]
                for i in range(states):
                    work[STATE + i, lane] = x[i, case]
                for i in range(terms):
                    work[STATE + states + i, lane] = rates[i, case]
            step(flat, tolerance)
            for lane, case in enumerate(block):
                h = work[STEP, lane]
                if not h > 0:
                    steps[case] = np.inf
                    continue
                for i in range(states):
                    x[i, case] = work[STATE + i, lane]
                if counts[case]:
                    top, height = 0.0, work[curve, lane]
                    if work[TURNS, lane]:
                        top, height = _summit(work[curve:, lane])
                    if height > peak[case]:
                        peak[case], peak_day[case] = height, t[case] + top * h
                if h >= until[case] - t[case]:
                    t[case] = until[case]
                    continue
                t[case] += h
                steps[case] += 1
                if t[case] < until[case] and steps[case] <= FREE_STEPS + STEPS_PER_DAY * t[case]:
                    queue[waiting] = case
                    waiting += 1


@njit(error_model="numpy")
def _summit(poly: np.ndarray) -> tuple[float, float]:
    """The place and height of a polynomial's first maximum, as in polynomials.first_fall."""
    left = poly[1]
    for part in range(INTERVALS):
        low, high = part / INTERVALS, (part + 1) / INTERVALS
        right = _horner(poly, high)[1]
        if left > 0 >= right:
            top = low + left / (left - right) / INTERVALS
            for _ in range(NEWTON_STEPS):
                _, slope, bend = _horner(poly, top)
                top = min(max(top - slope / min(bend, -1e-300), low), high)
            return top, _horner(poly, top)[0]
        left = right
    return 0.0, poly[0]


@njit(error_model="numpy", fastmath={"contract"})
def _horner(poly: np.ndarray, x: float) -> tuple[float, float, float]:
    value = slope = bend = 0.0
    for k in range(len(poly) - 1, -1, -1):
        value, slope, bend = value * x + poly[k], slope * x + value, bend * x + 2 * slope
    return value, slope, bend
