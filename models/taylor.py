"""The eager stepper: a Taylor series in time, differentiable, on any device.

A mass-action model is quadratic, so the series' coefficients follow from a recurrence. The last
two set the step before it is taken, so none is rejected (Jorba and Zou, 2005), and the series
itself gives the peaks and crossings inside the step.
"""

from collections.abc import Sequence
from functools import reduce

import torch
from torch import Tensor

from models import polynomials
from models.solver import Guard, Run
from models.system import System

ORDER = 16
TOLERANCE = 1e-5
# The error is relative to each state, or to this share of the infected if the state is smaller.
# There is no absolute tolerance: an epidemic may shrink by many powers of ten and come back.
FLOOR = 1e-8
TINY = 1e-290


class Taylor:
    def __init__(self, system: System, tolerance: float = TOLERANCE, order: int = ORDER) -> None:
        self.tolerance, self.order, self.infected = tolerance, order, system.infected
        layout = system.layout
        contacts = [c for c, channel in enumerate(layout.channels) if channel.contact]
        moves = system.zeros.new_zeros(layout.size, len(layout.channels))
        for c, (source, target, _) in enumerate(layout.channels):
            moves[source, c], moves[target, c] = -1, 1
        channel = system.index(term.channel for term in layout.terms)
        self.reads = system.index(term.reads for term in layout.terms)
        self.sources = system.index(layout.channels[c].source for c in contacts)
        self.infections = moves[:, contacts]  # [state, contact]
        # From terms to the linear part of dx/dt, and below it each contact's force of infection.
        forces = (channel == system.index(contacts)[:, None]).double()
        self.collect = torch.cat([moves[:, channel] * ~system.contact, forces])

    def series(self, x: Tensor, rates: Tensor) -> list[Tensor]:
        """The coefficients, each [state, case], of the solution through x."""
        series = [x]
        exposed = force = x.new_empty(0, len(self.sources), x.shape[1])
        for k in range(1, self.order + 1):
            terms = x.index_select(0, self.reads).mul_(rates)
            linear, newest = (self.collect @ terms).split_with_sizes(self.infections.shape)
            # One list grows at its end and the other at its front: their product is Cauchy's.
            exposed = torch.cat([exposed, x.index_select(0, self.sources)[None]])
            force = torch.cat([newest[None], force])
            x = linear.addmm(self.infections, (exposed * force).sum(0), beta=1 / k, alpha=1 / k)
            series.append(x)
        return series

    def __call__(
        self, run: Run, rates: Tensor, until: Tensor, counts: Tensor, guards: Sequence[Guard]
    ) -> None:
        series = self.series(run.x, rates)
        remaining = until - run.t
        h = self._step_size(series, remaining)
        for guard in guards:
            h = _stop_at(guard, series, h)
        infected = torch.stack([self.infected @ x for x in series])
        infected = infected * polynomials.powers(h, len(series))
        cases, top = polynomials.first_fall(polynomials.derivative(infected) * counts)
        if len(cases):
            height = polynomials.value(infected[:, cases], top)
            zeros = torch.zeros_like(h)
            day = run.t + h * zeros.index_put((cases,), top)
            run.offer_peak(zeros.index_put((cases,), height), day, counts)
        short = h < remaining
        run.x = reduce(lambda x, coefficient: coefficient.addcmul(x, h), reversed(series))
        run.t = torch.where(short, run.t + h, until)
        run.steps = run.steps + short

    def _step_size(self, series: list[Tensor], remaining: Tensor) -> Tensor:
        """The step at which the last two terms add up to the tolerance; 0 if they overflow."""
        with torch.no_grad():
            scale = series[0].abs() + (FLOOR * (self.infected @ series[0]).abs() + TINY)
            before, last = ((x.abs() / scale).sum(0) for x in series[-2:])
            h = remaining
            for _ in range(2):
                allowed = ((self.tolerance / (last + before / h)).log() / self.order).exp()
                h = h.minimum(allowed)
            h = h.nan_to_num(0)
        return torch.where(h < remaining, h, remaining)


def _stop_at(guard: Guard, series: list[Tensor], h: Tensor) -> Tensor:
    weights, level = guard
    watched = torch.stack([(weights * x).sum(0) for x in series])
    watched = watched * polynomials.powers(h, len(series))
    cases, when = polynomials.first_fall(torch.cat([level - watched[:1], -watched[1:]]))
    return h * torch.ones_like(h).index_put((cases,), when)
