"""The fused stepper: whole legs in compiled code, without the GIL. For the CPU; no gradients."""

from functools import lru_cache

import numpy as np
import torch
from numba import config
from torch import Tensor

from models.auxiliary import AuxiliaryStates
from models.equations import OVERSHOOT, equations_of
from models.solvers import kernel
from models.solvers.generated import Curve, Step, step_for
from models.solvers.loop import Leg, Run
from models.solvers.taylor import ORDER, TOLERANCE
from models.solvers.workspace import TIME, Sizes
from models.system import System

LANES = 8  # cases that take a step together
CACHE_LINE = 8  # numbers
RECORDED = 128  # steps of a case that are kept in one call, where a history is wanted


class Fused:
    def __init__(self, system: System, tolerance: float = TOLERANCE) -> None:
        if config.DISABLE_JIT:
            raise RuntimeError("NUMBA_DISABLE_JIT is set")
        self.auxiliary, self.zeros, self.tolerance = system.auxiliary, system.zeros, tolerance
        self.step: Step | None = None  # known once the policy has shown its events

    def __call__(self, run: Run, leg: Leg) -> None:
        step = self.step = self.step or self._step(run, leg)
        n, rows = step.n, step.rows
        bounds: list[tuple[Tensor | float, ...]] = [(-1.0, -level) for level in run.gauges.levels]
        bounds += [event[1:] for event in leg.events] + [(-1.0, OVERSHOOT)] * n.discontinuities
        blocks = [run.t, run.steps, run.x, run.top, run.top_day, run.above, leg.until]
        blocks += leg.cycles[:-1]
        blocks += [self.zeros + each[i] for i in range(2) for each in bounds]
        table = torch.vstack([*blocks, leg.rates.base]).contiguous()
        saves = tuple(
            (*(part.numpy() for part in (s.times, s.shift, s.whole, s.filled)), *s.table)
            for s in run.gauges.saves
        )
        phases = leg.cycles.phases
        unset = np.array([[-np.inf, np.inf]]), np.full((1, n.inputs, 1), np.nan)
        changes = (
            *(each.numpy() for each in (*leg.rates.changes, leg.rates.changing)),
            *([each.numpy() for each in phases] if phases else unset),
        )
        room = np.zeros(n.lanes, np.int64), np.zeros(n.lanes, bool), np.zeros(n.powers)
        work = _aligned(step.height, n.lanes)
        shape = len(self.zeros) if n.recorded else 0, RECORDED, 1 + n.recorded * n.powers
        history = np.zeros(shape), np.zeros(shape[0], np.int64)
        kernel.advance(
            step.machine.addresses, n, rows, table.numpy(), work, *room, saves, changes, history
        )
        if run.gauges.history:
            kept, filled = torch.from_numpy(history[0][:, : history[1].max()]), history[1]
            unused = torch.arange(kept.shape[1])[:, None] >= torch.from_numpy(filled)
            series = kept[..., 1:].unflatten(2, (-1, n.powers)).permute(1, 3, 2, 0)
            run.gauges.history.add(kept[..., 0].T.masked_fill(unused, torch.inf), series)
        edges = [
            1,
            *(row - TIME for row in (rows.x, rows.top, rows.top_day, rows.above, rows.until)),
        ]
        t, steps, run.x, run.top, run.top_day, run.above, _ = table.tensor_split(edges)
        run.t, run.steps = t[0], steps[0]

    def _step(self, run: Run, leg: Leg) -> Step:
        peaks, timed, _, saves, readings, history = run.gauges
        events = [event[0] for event in leg.events]
        sampled = [weights for each in saves for weights in each.weights]
        groups = (tuple(map(_curve, group)) for group in (peaks, timed, events, sampled))
        recorded = tuple(history.readings if history else ())
        return _step(self.auxiliary, self.tolerance, tuple(readings), recorded, *groups)


@lru_cache(64)
def _step(
    auxiliary: AuxiliaryStates,
    tolerance: float,
    readings: Curve,
    history: Curve,
    *groups: tuple[Curve, ...],
) -> Step:
    equations, (peaks, timed, events, sampled) = equations_of(auxiliary), groups
    discontinuities = tuple((row,) for row in (*equations.discontinuities, *equations.kinks))
    read, recorded = (tuple((equations.readings[i],) for i in x) for x in (readings, history))
    groups = peaks + read, timed, events, discontinuities, recorded, sampled
    sizes = Sizes(
        LANES,
        ORDER + 1,
        auxiliary.size,
        auxiliary.size + len(equations.operations),
        len(auxiliary.layout.inputs),
        len(equations.inputs),
        *map(len, (*groups, read, equations.kinks)),
    )
    return step_for(equations, sum(groups, ()), sizes, tolerance)


def _curve(weights: Tensor) -> Curve:
    return tuple(np.flatnonzero(weights.numpy()).tolist())


def _aligned(rows: int, lanes: int) -> np.ndarray:
    """Zeros, placed so that no vector straddles two lines of the cache."""
    room = np.zeros(rows * lanes + CACHE_LINE)
    first = -room.ctypes.data // room.itemsize % CACHE_LINE
    return room[first : first + rows * lanes].reshape(rows, lanes)
