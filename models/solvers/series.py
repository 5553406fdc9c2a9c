"""The Taylor coefficients [power, row, case] of a model's equations, in torch.

Operations of one kind that do not depend on each other make a stage, which is a few calls of torch
for each power. A stage is called for the powers in turn, with that power of all earlier rows.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import compress, groupby
from typing import Any

import torch
from torch import Tensor

from models.equations import Equations
from models.instant import apply
from models.program import FLAT, HUGE, SINGULAR, Choice, Function, Product, Quotient, Sum
from models.system import System

Call = Callable[[], object]


class Stage:
    def __init__(self, system: System, operations: Sequence[Any], place: Sequence[int]) -> None:
        self.size = len(operations)
        columns = zip(*(each.rows for each in operations), strict=True)
        self.operands = [system.index(place[row] for row in rows) for rows in columns]

    def __call__(self, rows: Tensor, k: int) -> Tensor:
        raise NotImplementedError

    def calls(self, rows: Tensor, k: int, out: Tensor) -> list[Call]:
        """The same from the buffer `rows` [power, row, case] into `out`, with no gradients."""
        return [lambda: out.copy_(self(rows[k], k))]


class Sums(Stage):
    """Rates that all cases share are part of one matrix; the rest are `varied`."""

    def __init__(self, system: System, sums: Sequence[Sum], place: Sequence[int]) -> None:
        self.size, self.system, self.integrates = len(sums), system, False
        rates, _, changing = system.rates
        alike = (rates == rates[:, :1]).all(1) & ~system.switched & (not rates.requires_grad)
        alike = alike.index_fill(0, changing[:, 0], False)
        common: dict[int | None, float] = {None: 1.0}
        common |= compress(enumerate(rates[:, 0].tolist()), alike.tolist())
        parts = [(i, place[r], f, m) for i, each in enumerate(sums) for r, f, m in each.parts]
        varied: list[Any] = sorted({(row, rate) for _, row, _, rate in parts if rate not in common})
        column = {each: j for j, each in enumerate(varied)}
        self.shared = self._matrix([(i, r, f * common[m]) for i, r, f, m in parts if m in common])
        self.spread = self._matrix(
            [(i, column[row, m], f) for i, row, f, m in parts if m not in common]
        )
        self.reads, self.varied = (system.index(each[j] for each in varied) for j in range(2))
        self.rates, self.terms = system.zeros.new_empty(2, len(varied), len(system.zeros))

    def _matrix(self, entries: Sequence[tuple[int, int, float]]) -> Tensor:
        rows, columns = (self.system.index(int(each[j]) for each in entries) for j in range(2))
        width = max((column + 1 for _, column, _ in entries), default=0)
        matrix = self.system.zeros.new_zeros(self.size, width)
        matrix.index_put_((rows, columns), matrix.new_tensor([e[2] for e in entries]), True)
        return matrix.to_sparse() if matrix.numel() > 50 * len(entries) + 4096 else matrix

    def __call__(self, rows: Tensor, k: int) -> Tensor:
        total = self.shared @ rows[: self.shared.shape[1]]
        total = total + self.spread @ (rows[self.reads] * self.rates) if len(self.reads) else total
        return total / (k + 1) if self.integrates else total

    def calls(self, rows: Tensor, k: int, out: Tensor) -> list[Call]:
        add = partial(out.addmm_, alpha=1 / (k + 1) if self.integrates else 1)
        width = self.shared.shape[1]
        calls: list[Call] = []
        if width or not len(self.reads):
            calls += [partial(add, self.shared, rows[k, :width], beta=0)]
        if len(self.reads):
            read, gather = _gathered(rows[k], self.reads, self.terms)
            calls += [*gather, partial(torch.mul, read, self.rates, out=self.terms)]
            calls += [partial(add, self.spread, self.terms, beta=float(width > 0))]
        return calls


class Products(Stage):
    """Cauchy's product: c[k] = Σ a[m] b[k − m]."""

    a: Tensor
    b: Tensor

    def __call__(self, rows: Tensor, k: int) -> Tensor:
        a, b = (rows[each][None] for each in self.operands)
        self.a, self.b = (torch.cat([self.a, a]), torch.cat([b, self.b])) if k else (a, b)
        return (self.a * self.b).sum(0)

    def calls(self, rows: Tensor, k: int, out: Tensor) -> list[Call]:
        if not k:  # b fills from the end, since torch cannot read backwards
            self.a, self.b, self.both = rows.new_empty(3, len(rows), *out.shape)
        _, gather = _gathered(rows[k], self.operands[0], self.a[k])
        a = self.a if gather else rows.narrow(1, int(self.operands[0][0]), self.size)
        return [
            *gather,
            partial(torch.index_select, rows[k], 0, self.operands[1], out=self.b[-k - 1]),
            partial(torch.mul, a[: k + 1], self.b[-k - 1 :], out=self.both[: k + 1]),
            partial(torch.sum, self.both[: k + 1], 0, out=out),
        ]


class Quotients(Stage):
    """Cauchy's product, solved for one factor."""

    b: Tensor
    found: Tensor

    def __call__(self, rows: Tensor, k: int) -> Tensor:
        a, b = (rows[each][None] for each in self.operands)
        if k:
            self.b = torch.cat([b, self.b])
            rest = (a - (self.found * self.b[:-1]).sum(0)) / self.b[-1:]
            self.found = torch.cat([self.found, rest])
        else:
            self.b, self.found = b, a / b
        return self.found[-1]


class Choices(Stage):
    def __call__(self, rows: Tensor, k: int) -> Tensor:
        first, second, *tests = self.operands
        if not k:
            self.chosen = (rows[tests[0]] <= 0) & (rows[tests[1]] <= 0)
        return rows[first].where(self.chosen, rows[second])


class Functions(Stage):
    """Each follows from its own differential equation, such as y′ = x′ y for exp."""

    def __init__(self, system: System, operations: Sequence[Any], place: Sequence[int]) -> None:
        super().__init__(system, operations, place)
        self.name = operations[0].name

    def __call__(self, rows: Tensor, k: int) -> Tensor:
        (x, y), name = (rows[each] for each in self.operands), self.name
        if not k:
            self.x, self.power, self.found = x[None], y, apply(name, x, y)[None]
            if name in ("sin", "cos"):
                self.slope = x.cos()[None] if name == "sin" else -x.sin()[None]
            return self.found[0]
        self.x = torch.cat([x[None], self.x])  # falling, as Cauchy's product reads it
        weights = torch.arange(k, 0, -1).to(x)[:, None, None] / k
        terms = self.x[:-1] * self.found
        found = (weights * terms).sum(0)
        if name in SINGULAR:
            if k == 1:
                self.flat = (self.x[1].abs() <= FLAT * x.abs()) | (self.found[0].abs() >= HUGE)
            rest = {"pow": (self.power + 1) * found, "log": x + found, "divide": y}[name]
            found = (rest - terms.sum(0)) / self.x[-1].masked_fill(self.flat, 1)
            found = found.masked_fill(self.flat, 0)
        elif name != "exp":
            slope, found = -found, (weights * self.x[:-1] * self.slope).sum(0)
            self.slope = torch.cat([self.slope, slope[None]])
        self.found = torch.cat([self.found, found[None]])
        return found


STAGES: dict[type, Callable[..., Stage]] = {
    Sum: Sums,
    Product: Products,
    Quotient: Quotients,
    Choice: Choices,
    Function: Functions,
}


class Series:
    """Differentiable. `place` says where each row of the equations is in what it returns."""

    def __init__(self, system: System, equations: Equations, order: int) -> None:
        self.system, self.order, self.states = system, order, len(equations.slopes)
        keys = [(0, "")] * self.states
        for each in equations.operations:
            depth = max((keys[row][0] for row in each.rows), default=0)
            keys.append((depth + 1, type(each).__name__ + getattr(each, "name", "")))
        rows = sorted(range(len(keys)), key=keys.__getitem__)
        self.place = sorted(range(len(rows)), key=rows.__getitem__)
        self.stages: list[Stage] = []
        for _, group in groupby(rows[self.states :], keys.__getitem__):
            operations = [equations.operations[row - self.states] for row in group]
            self.stages.append(STAGES[type(operations[0])](system, operations, self.place))
        self.slopes = Sums(system, equations.slopes, self.place)
        self.slopes.integrates = True
        self.rated = [
            s for s in (*self.stages, self.slopes) if isinstance(s, Sums) and len(s.reads)
        ]

    def __call__(self, x: Tensor, rates: Tensor, beta: Tensor) -> Tensor:
        """Only the states have a last coefficient; that of the other rows is 0."""
        for each in self.rated:
            each.rates = self.system.scaled(rates, beta, each.varied)
        series = []
        for k in range(self.order):
            for stage in self.stages:
                x = torch.cat([x, stage(x, k)])
            series.append(x)
            x = self.slopes(x, k)
        return torch.stack([*series, torch.cat([x, torch.zeros_like(series[0][len(x) :])])])

    def held(self) -> Tensor | float:
        """[case]: how much the arguments move, of the functions that the last call held steady."""
        stages = (x for x in self.stages if isinstance(x, Functions) and x.name in SINGULAR)
        return sum((each.x[:-1].abs() * each.flat).sum((0, 1)) for each in stages)

    def after(self, series: Tensor, h: Tensor) -> Tensor:
        """The state h days on, by Horner's rule."""
        terms = reversed(series[:, : self.states].unbind())
        return reduce(lambda x, term: term.addcmul(x, h), terms)


class SeriesInPlace(Series):
    """The same in one buffer, whose views are made once: over twice as fast, with no gradients."""

    def __init__(self, system: System, equations: Equations, order: int) -> None:
        super().__init__(system, equations, order)
        self.rows = system.zeros.new_zeros(order + 1, len(self.place), len(system.zeros))
        x, *outs = self.rows.split([self.states, *(stage.size for stage in self.stages)], 1)
        self.falling, self.calls = x.unbind()[::-1], []
        for k in range(order):
            for stage, out in zip(self.stages, outs, strict=True):
                self.calls += stage.calls(self.rows, k, out[k])
            self.calls += self.slopes.calls(self.rows, k, x[k + 1])

    def __call__(self, x: Tensor, rates: Tensor, beta: Tensor) -> Tensor:
        for each in self.rated:
            each.rates.copy_(self.system.scaled(rates, beta, each.varied))
        self.falling[-1].copy_(x)
        for call in self.calls:
            call()
        return self.rows

    def after(self, series: Tensor, h: Tensor) -> Tensor:
        x = self.falling[0].clone()
        for term in self.falling[1:]:
            torch.addcmul(term, x, h, out=x)
        return x


def _gathered(rows: Tensor, index: Tensor, out: Tensor) -> tuple[Tensor, list[Call]]:
    """Some rows, and the calls that fetch them: none if they lie in a row, as they usually do."""
    first, *_ = wanted = index.tolist()
    if wanted == list(range(first, first + len(wanted))):
        return rows[first : first + len(wanted)], []
    return out, [partial(torch.index_select, rows, 0, index, out=out)]
