"""Formulas that look back, as incidence(I, 7) does. They are read off all the steps afterwards."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from models.expr import Call, Expr, Number, State, on_arrays

NODES = 9  # in a stretch, evenly spaced
BOOLE = 7, 32, 12, 32, 7
MOST_HALVINGS, PRECISION = 16, 1e-8


class History:
    """The series of some of a system's `readings` in every step."""

    def __init__(self, readings: Sequence[int]) -> None:
        self.readings = list(readings)
        self._steps: list[tuple[Tensor, Tensor]] = []
        self._sorted: tuple[Tensor, Tensor] | None = None

    def add(self, began: Tensor, series: Tensor) -> None:
        """[step, case], which is ∞ where a case took none, and [step, power, reading, case]."""
        self._steps.append((began.T, series.permute(3, 0, 2, 1)))

    @property
    def steps(self) -> tuple[Tensor, Tensor]:
        """In order of time: [case, step], and [case, step, reading, power]."""
        if self._sorted is None:
            powers = max(series.shape[3] for _, series in self._steps)
            began, order = torch.cat([t for t, _ in self._steps], 1).sort(dim=1, stable=True)
            series = torch.cat([pad(x, (0, powers - x.shape[3])) for _, x in self._steps], 1)
            self._sorted = began, series[torch.arange(len(began))[:, None], order]
        return self._sorted


class Lagged(NamedTuple):
    """A reading as it was so many `days` before. Before day 0 it is 0."""

    reading: Expr
    days: Expr


def readings_in(formula: Expr) -> list[Expr]:
    return [each.reading for each in _leaves(formula)]


def _leaves(formula: Expr) -> Iterator[Lagged]:
    if isinstance(formula, State) and formula.days:
        entered = State("entered", formula.compartments)
        yield from (Lagged(entered, Number(0.0)), Lagged(entered, formula.days))
    elif isinstance(formula, Call) and any(state.days for state in formula.states):
        yield from (leaf for each in formula.arguments for leaf in _leaves(each))
    else:
        yield Lagged(formula, Number(0.0))


def _value(formula: Expr, known: Mapping[Lagged, Tensor]) -> Tensor:
    if isinstance(formula, Call) and any(state.days for state in formula.states):
        return on_arrays(formula.operation, [_value(each, known) for each in formula.arguments])
    now, *before = (known[leaf] for leaf in _leaves(formula))
    return (now - before[0]).clamp(min=0) if before else now


class Stretches(NamedTuple):
    """Each lies within one step, as each of a formula's leaves sees it."""

    case: Tensor  # [stretch], like the next three
    place: Tensor  # among its case's first stretches
    start: Tensor
    end: Tensor
    steps: Tensor  # [stretch, leaf], or −1 before day 0

    def halves(self, which: Tensor) -> "Stretches":
        case, place, start, end, steps = (each[which] for each in self)
        middle = (start + end) / 2
        pairs = (case, case), (place, place), (start, middle), (middle, end), (steps, steps)
        return Stretches(*map(torch.cat, pairs))


class Course:
    """A formula over time. `readings` are the system's, and `values` give the days looked back."""

    def __init__(
        self,
        formula: Expr,
        history: History,
        readings: Sequence[Expr],
        values: Mapping[str, Tensor],
    ) -> None:
        self.formula, self.leaves = formula, list(dict.fromkeys(_leaves(formula)))
        self.began, self.series = history.steps
        self.rows = [history.readings.index(readings.index(x.reading)) for x in self.leaves]
        zeros = self.began.new_zeros(len(self.began))
        self.lags = torch.stack([zeros + each.days(values) for each in self.leaves], 1)

    def at(self, times: Tensor) -> Tensor:
        """[case, time], like the times. Where it jumps, it is the value after the jump."""
        return self._values(self._stretches(times, times), 1).view_as(times)

    def peak(self, first: Tensor, last: Tensor) -> Tensor:
        """[case]. A stretch is halved while it may hold a higher value than any yet seen."""
        stretches, _ = self._cut(torch.stack([first, last], 1))
        best = self.at(torch.stack([first, last], 1)).amax(1)
        for _ in range(MOST_HALVINGS):
            values = self._values(stretches, NODES)
            top = values.amax(1)
            best = best.scatter_reduce(0, stretches.case, top, "amax")
            known = best[stretches.case]
            bend = values.diff(n=2).abs().amax(1)
            stretches = stretches.halves(top + bend > known + PRECISION * known.abs())
        return best

    def integral(self, times: Tensor) -> Tensor:
        """[case, time], from the first of the rising times, by Boole's rule on halves."""
        stretches, edges = self._cut(times)
        parts, size = torch.zeros_like(edges), None
        weights = edges.new_tensor(BOOLE) / sum(BOOLE)
        for halvings in range(MOST_HALVINGS, -1, -1):
            values, days = self._values(stretches, NODES), stretches.end - stretches.start
            fine = (values[:, :5] + values[:, 4:]) @ weights * days / 2
            if size is None:
                size = parts[:, 0].index_add(0, stretches.case, values.abs().amax(1) * days)
            error = (fine - values[:, ::2] @ weights * days).abs()
            rough = (error > PRECISION * size[stretches.case]) & (halvings > 0)
            parts = parts.index_put((stretches.case, stretches.place + 1), fine * ~rough, True)
            stretches = stretches.halves(rough)
        places = torch.searchsorted(edges.detach(), times.detach().contiguous())
        return parts.cumsum(1).gather(1, places)

    def _cut(self, times: Tensor) -> tuple[Stretches, Tensor]:
        """From the first of the times to the last: the stretches, and their edges [case, edge]."""
        shifted = (self.began + lag[:, None] for lag in self.lags.T)
        edges = torch.cat([times, *shifted], 1).clamp(times[:, :1], times[:, -1:]).sort(1).values
        found = self._stretches(edges[:, :-1], edges[:, 1:])
        return Stretches(*(each[found.end > found.start] for each in found)), edges

    def _stretches(self, start: Tensor, end: Tensor) -> Stretches:
        middle = ((start + end) / 2)[..., None] - self.lags[:, None]
        steps = torch.searchsorted(self.began.detach(), middle.detach().flatten(1), right=True) - 1
        case, place = torch.ones_like(start).nonzero().T
        return Stretches(case, place, start.ravel(), end.ravel(), steps.view(-1, len(self.leaves)))

    def _values(self, stretches: Stretches, nodes: int) -> Tensor:
        """[stretch, node]"""
        case, _, start, end, steps = stretches
        t = start[:, None] + (end - start)[:, None] * torch.linspace(0, 1, nodes).to(start)
        known = {}
        for leaf, row, lag, step in zip(self.leaves, self.rows, self.lags.T, steps.T, strict=True):
            early, step = step[:, None] < 0, step.clamp(min=0)
            since = (t - (lag[case] + self.began[case, step])[:, None]).masked_fill(early, 0)
            value = torch.zeros_like(t)
            for term in reversed(self.series[case, step, row].unbind(1)):
                value = torch.addcmul(term[:, None], value, since)
            known[leaf] = value.masked_fill(early, 0)
        return _value(self.formula, known)
