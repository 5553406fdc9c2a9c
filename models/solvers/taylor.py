"""The eager stepper: a Taylor series in time, differentiable, on any device.

The series' coefficients follow from a recurrence. The last two set the step before it is taken, so
none is rejected (Jorba and Zou, 2005), and the series itself gives the peaks, the crossings and the
samples inside the step.
"""

import torch
from torch import Tensor

from models.equations import LATE, OVERSHOOT, equations_of
from models.program import INFINITE
from models.solvers import polynomials
from models.solvers.loop import FREE_STEPS, Leg, Run
from models.solvers.series import Series, SeriesInPlace
from models.system import System

ORDER = 16
TOLERANCE = 1e-5
# The error is relative to each state, or to this share of the infected if the state is smaller.
# There is no absolute tolerance: an epidemic may shrink by many powers of ten and come back.
FLOOR = 1e-8
TINY = 1e-290  # a share below this is 0, since the floats run out and leave only noise
BRAKE = 1e120  # makes a step of about 1e-8 days, where a function has no series


class Taylor:
    def __init__(self, system: System, tolerance: float = TOLERANCE, order: int = ORDER) -> None:
        self.tolerance, self.order, self.infected = (
            tolerance,
            order,
            system.total(system.layout.infected),
        )
        self.equations = equations = equations_of(system.auxiliary)
        kind = Series if torch.is_grad_enabled() else SeriesInPlace
        self.series = kind(system, equations, order)
        guarded = [guard.row for guard in equations.guards]
        groups = equations.discontinuities, equations.kinks, equations.checked, equations.readings
        self.discontinuities, self.kinks, self.checked, self.readings, self.guarded = (
            [self.series.place[row] for row in rows] for rows in (*groups, guarded)
        )
        self.least = system.zeros.new_tensor([guard.least for guard in equations.guards])[:, None]
        self.sources = system.total(equations.sources)[:, None] > 0

    def __call__(self, run: Run, leg: Leg) -> None:
        """Step until some case needs the policy, so that none waits for another."""
        moving = run.t < leg.until
        while not self._step(run, leg) and torch.equal(run.t < leg.until, moving):
            if run.steps.max() > FREE_STEPS and (run.stuck & moving).any():
                return

    def _step(self, run: Run, leg: Leg) -> bool:
        """Returns whether some case has met an event."""
        rates, beta, end = leg.at(run.t)
        rows = self.series(run.x, rates, beta)
        series, remaining = rows[:, : len(run.x)], end - run.t
        h = self._step_size(rows, remaining)
        failed = (h == 0) & (remaining > 0)
        for kink in self.kinks:
            h = h.minimum(_stop_at(OVERSHOOT, -rows[:, kink], h)[0] + LATE)
        for discontinuity in self.discontinuities:
            h, _ = _stop_at(OVERSHOOT, -rows[:, discontinuity], h)
        stopped = False
        for weights, sign, level in leg.events:
            h, met = _stop_at(level, sign * (weights @ series), h)
            stopped |= met
        short = h < remaining
        began, run.t = run.t, torch.where(short, run.t + h, end)
        x, run.steps = (
            self.series.after(rows, h),
            (run.steps + short).masked_fill(failed, torch.inf),
        )
        run.x = x.where((h > 0) | x.isfinite(), run.x) if self.guarded else x  # to tell what failed
        # In place and unseen by autograd, as a state at 0 may still have a gradient.
        torch.threshold_(run.x.data[: self.equations.amounts], TINY, 0)
        if self.discontinuities:
            run.x = run.x.masked_fill(self.sources & (run.x <= 0), 0)
        powers = polynomials.powers(h, len(series))[:, None]
        if len(run.top):
            curves = run.gauges.peaks @ series
            if run.gauges.readings:
                read = rows[:, [self.readings[i] for i in run.gauges.readings]]
                curves = torch.cat([curves, read.where(h > 0, -INFINITE)], 1)
            _note_peaks(run, curves * powers, began, h)
        if run.gauges.history:
            read = rows[:, [self.readings[i] for i in run.gauges.history.readings]]
            run.gauges.history.add(began.masked_fill(h <= 0, torch.inf)[None], read[None])
        if len(run.above):
            run.above = run.above + h * _share_above(run, (run.gauges.timed @ series) * powers)
        for save in run.gauges.saves:
            save.take_along(began, run.t, series)
        return stopped

    def _step_size(self, rows: Tensor, remaining: Tensor) -> Tensor:
        """The step at which the last two terms add up to the tolerance; 0 if the case fails."""
        with torch.no_grad():
            floor = FLOOR * (self.infected @ rows[0, : len(self.infected)]).abs() + TINY
            series = rows[:, : self.equations.controlled]
            scale = series[0].abs().add_(floor)
            before, last = (term.abs().div_(scale).sum(0) for term in series[-2:])
            earlier = None
            if self.guarded or self.checked:  # other rows than the states have one term fewer
                series = rows[:, self.checked].abs()
                earlier, later = (series[-3:-1] / (series[0] + FLOOR * series[1] + floor)).sum(1)
                values = rows[0, self.guarded]
                proper = ((values >= self.least) & (values < INFINITE)).all(0)
                before = before + later
                last = (last + BRAKE * self.series.held()).where(proper, torch.nan)
            h = remaining
            for _ in range(2 if earlier is None else 4):
                lower = before if earlier is None else before + earlier / h
                h = h.minimum(((self.tolerance / (last + lower / h)).log() / self.order).exp())
            h = h.nan_to_num(0)
        return torch.where(h < remaining, h, remaining)


def _stop_at(level: Tensor | float, curve: Tensor, h: Tensor) -> tuple[Tensor, bool]:
    """The step to where a curve [power, case] first rises to a level, and whether any does."""
    curve = curve * polynomials.powers(h, len(curve))
    cases, when, falls = polynomials.crossings(torch.cat([level - curve[:1], -curve[1:]]))
    if not falls.any():
        return h, False
    return h * torch.ones_like(h).scatter_reduce(0, cases[falls], when[falls], "amin"), True


def _note_peaks(run: Run, curves: Tensor, began: Tensor, h: Tensor) -> None:
    """`curves` [power, gauge, case] are in shares of the step."""
    flat = curves.flatten(1)
    offers = [(flat.sum(0).view_as(run.top), run.t)]
    if run.gauges.readings:  # which may jump where a step begins
        first = curves[0].clone()
        first[: len(run.gauges.peaks)] = -INFINITE
        offers.insert(0, (first, began))
    places, summit = polynomials.summits(flat)
    if len(places):
        found = polynomials.value(flat[:, places], summit), summit
        height, share = (torch.full_like(flat[0], -INFINITE).index_put((places,), x) for x in found)
        offers.insert(0, (height.view_as(run.top), began + h * share.view_as(run.top)))
    for height, day in offers:
        higher = height > run.top
        run.top, run.top_day = height.where(higher, run.top), day.where(higher, run.top_day)


def _share_above(run: Run, curves: Tensor) -> Tensor:
    excess = torch.cat([curves[:1] - run.gauges.levels, curves[1:]]).flatten(1)
    places, when, falls = polynomials.crossings(excess)
    share = (excess[0] > 0).to(excess).index_add(0, places, (when - 1).where(falls, 1 - when))
    return share.view_as(run.above)
