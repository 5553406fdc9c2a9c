"""The compiled loop around any model's generated step. It is the same for all, so compiled once.

A case stays in its lane through all the switches and changes of a leg, and the next then takes its
place.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from models.equations import LATE
from models.solvers.compiling import compiled, helper
from models.solvers.loop import FREE_STEPS, STEPS_PER_DAY
from models.solvers.polynomials import INTERVALS, MOST_ITERATIONS, PRECISION
from models.solvers.workspace import (
    AT,
    BEGAN,
    CHANGE,
    ERA,
    NOTICE,
    PHASE,
    STEPS,
    TIME,
    H,
    Rows,
    Sizes,
)

IDLE = -1


@compiled
def advance(
    functions: tuple[int, int, int],
    n: Sizes,
    rows: Rows,
    table: np.ndarray,  # [row from TIME on, case]
    w: np.ndarray,  # [row, lane]
    lanes: np.ndarray,  # the case in each
    stopped: np.ndarray,  # [lane]
    poly: np.ndarray,  # room for one polynomial
    saves: tuple,
    changes: tuple,  # the fields of `Rates.changes`, `Rates.changing`, and those of the phases
    history: tuple,  # [case, step, its first day and its series], and how many each has filled
) -> None:
    expand, move, sample = functions
    waiting = busy = 0
    for lane in range(n.lanes):
        waiting = _admit(rows, table, w, lanes, lane, waiting)
        busy += lanes[lane] != IDLE
    while busy:
        _change(rows, table, w, lanes, changes)
        _run(expand, w)
        for lane in range(n.lanes if n.timed + n.events + n.discontinuities else 0):
            if lanes[lane] != IDLE:
                stopped[lane] = _follow_bounds(n, rows, w, lane, poly)
        _run(move, w)
        for lane in range(n.lanes if n.recorded else 0):
            if lanes[lane] != IDLE:
                stopped[lane] |= _record(n, rows, w, lane, lanes[lane], history)
        first = rows.values
        for save in saves:
            first = _take_samples(sample, w, lanes, save, first)
        for lane in range(n.lanes):
            if lanes[lane] == IDLE or not (w[NOTICE, lane] or stopped[lane]):
                continue
            for peak in range(n.peaks):
                if w[rows.turns + peak, lane]:
                    _note_summit(n, rows, w, lane, peak, poly)
            t = w[TIME, lane]
            stuck = w[STEPS, lane] > FREE_STEPS + STEPS_PER_DAY * t
            if stuck or stopped[lane] or t >= w[rows.until, lane]:
                for row in range(rows.until - TIME):
                    table[row, lanes[lane]] = w[TIME + row, lane]
                waiting, stopped[lane] = _admit(rows, table, w, lanes, lane, waiting), False
                busy -= lanes[lane] == IDLE


@intrinsic
def _run(_: Any, address: Any, w: Any) -> tuple:
    """Call the machine code at an address, on the workspace."""

    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> None:
        data = context.make_array(w)(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])

    return types.void(address, w), write


@helper
def _admit(
    rows: Rows, table: np.ndarray, w: np.ndarray, lanes: np.ndarray, lane: int, case: int
) -> int:
    """Give a lane to the first from `case` on that has a way to go. Returns the one after."""
    while case < table.shape[1] and not table[0, case] < table[rows.until - TIME, case]:
        case += 1
    lanes[lane] = IDLE
    if case < table.shape[1]:
        lanes[lane] = case
        w[ERA, lane] = w[PHASE, lane] = w[CHANGE, lane] = 0
        for row in range(table.shape[0]):
            w[TIME + row, lane] = table[row, case]
    return case + 1


@helper
def _change(
    rows: Rows, table: np.ndarray, w: np.ndarray, lanes: np.ndarray, changes: tuple
) -> None:
    """Bring each lane's rates and phases up to its time. Unsigned places need no test of sign."""
    days, factors, changing, edges, beta = changes
    whole, one = np.uint64, np.uint64(1)
    for lane in range(len(lanes)):
        t, case = w[TIME, lane], whole(lanes[lane])
        if t < w[CHANGE, lane] or lanes[lane] == IDLE:
            continue
        era, phase = whole(int(w[ERA, lane])), whole(int(w[PHASE, lane]))
        own = case if len(edges) > 1 else whole(0)
        while days[0, era + one] <= t:
            era += one
        while edges[own, phase + one] <= t:
            phase += one
        w[ERA, lane], w[PHASE, lane] = np.int64(era), np.int64(phase)
        w[CHANGE, lane] = min(days[0, era + one], edges[own, phase + one])
        for i in range(len(changing)):
            row = rows.rates + changing[i, 0]
            rate = table[whole(row - TIME), case] * factors[era, whole(changing[i, 1]), case]
            w[whole(row), lane] = rate * factors[era, whole(changing[i, 2]), case]
        for i in range(beta.shape[1]):
            w[whole(rows.phases + i), lane] = beta[
                phase, i, case if beta.shape[2] > 1 else whole(0)
            ]


@helper
def _record(n: Sizes, rows: Rows, w: np.ndarray, lane: int, case: int, history: tuple) -> bool:
    """True if the case has no room for another step."""
    steps, filled = history
    first = rows.curves + (n.peaks + n.timed + n.events + n.discontinuities) * n.powers
    steps[case, filled[case], 0] = w[BEGAN, lane]
    for i in range(n.recorded * n.powers):
        steps[case, filled[case], 1 + i] = w[first + i, lane]
    filled[case] += 1
    return filled[case] == steps.shape[1]


@helper
def _take_samples(sample: int, w: np.ndarray, lanes: np.ndarray, save: tuple, first: int) -> int:
    """Its curves are those from the row `first` on. Returns the row after them."""
    times, shift, whole, filled, values, offset = save
    while values.size:
        due = 0
        for lane in range(len(lanes)):
            case = lanes[lane]
            if case != IDLE:
                time = times[filled[case]] + shift[case]
                w[AT, lane] = time - w[BEGAN, lane]
                due |= (time <= w[TIME, lane]) << lane
        if not due:
            break
        _run(sample, w)
        for lane in range(len(lanes)):
            if due >> lane & 1:
                case = np.uint64(lanes[lane])  # which then needs no test for counting back
                row, place, unit = case + np.uint64(offset), np.uint64(filled[case]), whole[case]
                for curve in range(len(values)):
                    values[curve, row, place] = w[np.uint64(first + curve), lane] * unit
                filled[case] += 1
    return first + len(values)


@helper
def _follow_bounds(n: Sizes, rows: Rows, w: np.ndarray, lane: int, poly: np.ndarray) -> bool:
    """End the step at any discontinuity or event, and time the rest. True if it met an event."""
    stopped = False
    for bound in range(n.timed + n.events + n.discontinuities - 1, -1, -1):
        reach = _fetch(n, rows, w, lane, n.peaks + bound, -w[rows.sign + bound, lane], poly)
        poly[0] += w[rows.level + bound, lane]
        first, share = _crossings(poly) if abs(poly[0]) < reach else (2.0, 1.0 * (poly[0] > 0))
        if bound < n.timed:
            w[rows.above + bound, lane] += share * w[H, lane]
        elif first <= 1 and bound >= n.timed + n.events + n.discontinuities - n.kinks:
            w[H, lane] = min(w[H, lane], w[H, lane] * first + LATE)
        elif first <= 1:
            w[H, lane] *= first
            stopped |= bound < n.timed + n.events
    return stopped


@helper
def _note_summit(
    n: Sizes, rows: Rows, w: np.ndarray, lane: int, peak: int, poly: np.ndarray
) -> None:
    _fetch(n, rows, w, lane, peak, 1.0, poly)
    part = w[rows.turns + peak, lane]
    x = _root(poly, 1, (part - 1) / INTERVALS, part / INTERVALS, True)
    height = _horner(poly, x)[0]
    if height > w[rows.top + peak, lane]:
        w[rows.top + peak, lane] = height
        w[rows.top_day + peak, lane] = w[BEGAN, lane] + x * w[H, lane]


@helper
def _fetch(
    n: Sizes, rows: Rows, w: np.ndarray, lane: int, curve: int, factor: float, poly: np.ndarray
) -> float:
    """Fill `poly` with a curve, in shares of the step. Returns the most that it can move by."""
    reach = 0.0
    for k in range(n.powers):
        poly[k] = w[rows.curves + curve * n.powers + k, lane] * factor
        reach += abs(poly[k]) if k else 0.0
        factor *= w[H, lane]
    return reach


@helper
def _crossings(poly: np.ndarray) -> tuple[float, float]:
    """Where it first stops being positive, or 2; and for what share of the step it is positive."""
    low, positive, rising, part = 0.0, poly[0] > 0, poly[1] > 0, 1
    first, share = 2.0, 1.0 * positive
    while part <= INTERVALS:
        high = part / INTERVALS
        height, slope, _ = _horner(poly, high)
        if (slope > 0) != rising:  # go only as far as the turn, so no brief crossing is missed
            high, rising = _root(poly, 1, low, high, rising), not rising
            height = _horner(poly, high)[0]
        else:
            part += 1
        if (height > 0) != positive:
            x = _root(poly, 0, low, high, positive)
            first = min(first, x) if positive else first
            share, positive = share + (x - 1 if positive else 1 - x), not positive
        low = high
    return first, share


@helper
def _root(poly: np.ndarray, derivative: int, low: float, high: float, falls: bool) -> float:
    """Newton's method, which bisects where it would leave the bracket."""
    x = (low + high) / 2
    for _ in range(MOST_ITERATIONS):
        value, slope, bend = _horner(poly, x)
        value, slope = (slope, bend) if derivative else (value, slope)
        low, high = (x, high) if (value > 0) == falls else (low, x)
        guess = x - value / slope
        x, last = guess if low <= guess <= high else (low + high) / 2, x
        if abs(x - last) < PRECISION:
            break
    return x


@helper
def _horner(poly: np.ndarray, x: float) -> tuple[float, float, float]:
    value = slope = bend = 0.0
    for k in range(len(poly) - 1, -1, -1):
        value, slope, bend = value * x + poly[k], slope * x + value, bend * x + 2 * slope
    return value, slope, bend
