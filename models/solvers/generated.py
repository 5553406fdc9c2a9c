"""The step of taylor.py, written out for one model's equations as three compiled functions.

`expand` finds the series and the step that they allow, `move` takes the step, and `sample` reads
curves inside it. They have no branch that depends on a case, so all lanes run together.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, reduce

from models.equations import Equations
from models.program import (
    FLAT,
    HUGE,
    INFINITE,
    SINGULAR,
    Choice,
    Function,
    Operation,
    Product,
    Quotient,
    Sum,
)
from models.solvers.cycles import switch
from models.solvers.loop import FREE_STEPS, STEPS_PER_DAY
from models.solvers.polynomials import INTERVALS
from models.solvers.taylor import BRAKE, FLOOR, TINY
from models.solvers.vectors import Code, Index, Machine, Value
from models.solvers.workspace import AT, BEGAN, CHANGE, END, NOTICE, STEPS, TIME, H, Sizes, rows_for

Curve = tuple[int, ...]  # the rows that it adds up
Weight = tuple[tuple[float, int | None], ...]  # Σ factor · rate


class Step:
    def __init__(
        self, equations: Equations, curves: Sequence[Curve], n: Sizes, error: float
    ) -> None:
        self.equations, self.curves, self.n, self.tolerance = equations, curves, n, error
        self.rows, self.order = rows_for(n), n.powers - 1
        self.weights: dict[Weight, int] = {}
        for each in (*equations.operations, *equations.slopes):
            for weight in _merged(each).values() if isinstance(each, Sum) else ():
                if any(rate is not None for _, rate in weight):
                    self.weights.setdefault(weight, self.rows.weights + len(self.weights))
        self.height = self.rows.weights + len(self.weights)
        writers = {"expand": self._expand, "move": self._move, "sample": self._sample}
        self.machine = Machine(writers, n.lanes)

    def _expand(self, w: Code) -> None:
        rows, t, end, beta = self.rows, w[TIME], w[self.rows.until].minimum(w[CHANGE]), []
        for i in range(self.n.inputs):
            is_open, until = switch(t, w[rows.start + i], w[rows.X + i], w[rows.T + i])
            given = w[rows.phases + i]
            cycled = w[rows.opened + i].where(is_open, w[rows.closed + i])
            beta.append(given.where(given > -1, cycled))
            end = end.where(given > -1, end.minimum(until))
        w[END] = end
        for weight, row in self.weights.items():
            w[row] = self._rates(w, weight, beta)
        for i in range(self.n.states):
            w[self._at(0, i)] = w[rows.x + i]
        w.fold(self.order, lambda k: self._next_power(w, k))
        self._add_up_curves(w, self.order)
        w[H] = self._step_size(w, end - t)

    def _rates(self, w: Code, weight: Weight, beta: Sequence[Value]) -> Value:
        def scaled(rate: int) -> Value:
            value, row = w[self.rows.rates + rate], self.equations.inputs[rate]
            return value * beta[row] if row < len(beta) else value

        return w.sum(w.constant(by) if m is None else scaled(m) * by for by, m in weight)

    def _at(self, k: Index, row: Index) -> Index:
        return k * self.n.rows + (row + self.rows.series)

    def _next_power(self, w: Code, k: Value) -> tuple[()]:
        now, later, share = self._at(k, 0), self._at(k + 1, 0), w.constant(1) / w.spread(k + 1)
        for row, operation in enumerate(self.equations.operations, self.n.states):
            w[now + row] = self._operate(w, operation, row, k, now)
        slopes = [self._operate(w, slope, 0, k, now) for slope in self.equations.slopes]
        self._add_up_curves(w, k)
        for state, slope in enumerate(slopes):
            w[later + state] = slope * share
        return ()

    def _operate(self, w: Code, operation: Operation, row: int, k: Value, now: Index) -> Value:
        def older(a: int, b: int) -> Value:
            """Cauchy's product of two rows, but for its term a[0] b[k]."""

            def add(m: Value, total: Value) -> list[Value]:
                return [total + w[self._at(m + 1, a)] * w[self._at(k - m - 1, b)]]

            return w.fold(k, add, w.constant(-0.0))[0]

        match operation:
            case Product((a, b)):
                return older(a, b) + w[self._at(0, a)] * w[now + b]
            case Quotient((a, b)):
                return (w[now + a] - older(b, row)) / w[self._at(0, b)]
            case Choice((a, b, first, second)):
                other = (w[self._at(0, first)] > 0) | (w[self._at(0, second)] > 0)
                return w[now + b].where(other, w[now + a])
            case Function():
                return self._function(w, operation, row, k)
        # The rows that were made last come last, so that the rest need not wait for them.
        return w.sum(
            self._weight(w, by) * w[now + a] for a, by in sorted(_merged(operation).items())
        )

    def _function(self, w: Code, function: Function, row: int, k: Value) -> Value:
        """As in series.py. A loop of one turn or none stands for a choice by the power."""
        name, (x, y) = function.name, function.rows
        slope = row + {"sin": 1, "cos": -1}.get(name, 0)
        x0, y0 = w[self._at(0, x)], w[self._at(0, y)]

        def first(_: Value, __: Value) -> list[Value]:
            value = y0 / x0 if name == "divide" else x0.call(name, *([y0] if name == "pow" else []))
            value = w.constant(HUGE).where(value > HUGE, value)
            return [w.constant(-HUGE).where(value < -HUGE, value)]

        def add(m: Value, plain: Value, nested: Value) -> list[Value]:
            """From the highest power of x down, so that the sum of the sums counts x[j] j times."""
            plain = plain + w[self._at(k - m, x)] * w[self._at(m, slope)]
            return [plain, nested + plain]

        plain, nested = w.fold(k, add, w.constant(0), w.constant(0))
        found = nested / w.spread(k) * (-1 if name == "cos" else 1)
        if name in SINGULAR:
            rest = {"pow": (y0 + 1) * found, "log": w[self._at(k, x)] + found}
            found = (rest.get(name, w[self._at(k, y)]) - plain) / x0
            found = found.where(self._has_series(w, x, row), 0)
        return w.fold(1 - k, first, found)[0]

    def _has_series(self, w: Code, x: int, row: int) -> Value:
        apart = abs(w[self._at(0, x)]) > abs(w[self._at(1, x)]) * FLAT
        return apart & (abs(w[self._at(0, row)]) < HUGE)

    def _weight(self, w: Code, weight: Weight) -> Value:
        return w[self.weights[weight]] if weight in self.weights else self._rates(w, weight, [])

    def _add_up_curves(self, w: Code, k: Index) -> None:
        now = self._at(k, 0)
        for c, curve in enumerate(self.curves):
            w[k + (self.rows.curves + c * self.n.powers)] = w.sum(w[now + row] for row in curve)

    def _step_size(self, w: Code, h: Value) -> Value:
        floor = abs(w.sum(w[self._at(0, i)] for i in self.equations.infected)) * FLOOR + TINY

        def add(i: Value, *totals: Value) -> list[Value]:
            scale = w.constant(1) / (abs(w[self._at(0, i)]) + floor)
            terms = (abs(w[self._at(k, i)]) * scale for k in (self.order - 1, self.order))
            return [total + term for total, term in zip(totals, terms, strict=True)]

        before, last = w.fold(self.equations.controlled, add, w.constant(0), w.constant(0))
        earlier, equations = None, self.equations
        if equations.guards or equations.checked:  # other rows than the states have one term fewer
            earlier = w.constant(0)
            for row in equations.checked:
                size = [abs(w[self._at(k, row)]) for k in (0, 1, self.order - 2, self.order - 1)]
                scale = w.constant(1) / (size[0] + size[1] * FLOOR + floor)
                earlier, before = earlier + size[2] * scale, before + size[3] * scale
            for row, each in enumerate(equations.operations, self.n.states):
                if isinstance(each, Function) and each.name in SINGULAR:
                    moves = w.sum(abs(w[self._at(k, each.rows[0])]) for k in range(1, self.order))
                    last = last.where(self._has_series(w, each.rows[0], row), last + moves * BRAKE)
            for row, least, _ in equations.guards:
                value = w[self._at(0, row)]
                last = last.where(~(value < least) & (value < INFINITE), float("nan"))
            last = last + (earlier + before) * 0
        for _ in range(2 if earlier is None else 4):
            lower = before if earlier is None else before + earlier / h
            allowed = h * self.tolerance / (last * h + lower)
            for _ in range(self.order.bit_length() - 1):  # square roots vectorise; powers do not
                allowed = allowed.sqrt()
            h = h.minimum(allowed)
        return h + last * 0  # NaN if the case fails

    def _move(self, w: Code) -> None:
        rows, h, began = self.rows, w[H], w[TIME]

        def after(i: Value) -> Value:
            x = _horner([w[self._at(k, i)] for k in range(self.n.powers)], h)
            # A case that fails stays as it was, so that its formulas can tell which is at fault.
            return x.where(h > 0, w[self._at(0, i)]) if self.equations.guards else x

        def advance_amount(i: Value) -> tuple[()]:
            w[i + rows.x] = _at_least(after(i), TINY)
            return ()

        def advance_other(i: Value) -> tuple[()]:
            w[i + (rows.x + amounts)] = after(i + amounts)
            return ()

        w.fold(amounts := self.equations.amounts, advance_amount)
        if self.n.states > amounts:
            w.fold(self.n.states - amounts, advance_other)
        short, failed = h < w[END] - began, ~(h > 0)
        t = (began + h).where(short, w[END]).where(~failed, began)
        steps = (w[STEPS] + 1).where(short, w[STEPS]).where(~failed, float("inf"))
        w[BEGAN], w[TIME], w[STEPS] = began, t, steps
        notice = ~(t < w[rows.until]) | (steps > t * STEPS_PER_DAY + FREE_STEPS)
        for peak in range(self.n.peaks):
            notice |= self._note_peak(w, peak, h, t)
        w[NOTICE] = w.constant(1).where(notice, 0)

    def _note_peak(self, w: Code, peak: int, h: Value, t: Value) -> Value:
        """Offers the step's end, and tells whether a maximum before it may be higher."""
        curve, top, day = self._curve(w, peak), self.rows.top + peak, self.rows.top_day + peak
        height = _horner(curve, h)
        if peak >= self.n.peaks - self.n.readings:
            higher = curve[0] > w[top]
            w[top], w[day] = curve[0].where(higher, w[top]), w[BEGAN].where(higher, w[day])
        higher = height > w[top]
        w[top], w[day] = height.where(higher, w[top]), t.where(higher, w[day])
        slope = [term * k for k, term in enumerate(curve) if k]
        inside = (_horner(slope, h * (part / INTERVALS)) for part in range(1, INTERVALS + 1))
        up = [each > 0 for each in (slope[0], *inside)]
        part = w.constant(0)
        for i in reversed(range(INTERVALS)):
            part = w.constant(i + 1).where(up[i] & ~up[i + 1], part)
        ceiling = _horner([curve[0], *(term.where(term > 0, 0) for term in curve[1:])], h)
        w[self.rows.turns + peak] = part = part.where(ceiling > w[top], 0)
        return part > 0

    def _sample(self, w: Code) -> None:
        first = len(self.curves) - self.n.sampled
        for c in range(self.n.sampled):
            w[self.rows.values + c] = _at_least(_horner(self._curve(w, first + c), w[AT]), 0)

    def _curve(self, w: Code, c: int) -> list[Value]:
        return [w[self.rows.curves + c * self.n.powers + k] for k in range(self.n.powers)]


step_for = lru_cache(64)(Step)


def _merged(total: Sum) -> dict[int, Weight]:
    """The weight of each row, so that a row is read once however many flows read it."""
    weights = defaultdict(list)
    for row, factor, rate in total.parts:
        weights[row].append((factor, rate))
    return {row: tuple(weight) for row, weight in weights.items()}


def _at_least(x: Value, least: float) -> Value:
    """0 in place of anything less."""
    return x.code.constant(0).where(x < least, x)


def _horner(terms: Sequence[Value], x: Value) -> Value:
    """Even and odd powers apart, which halves the time that each sum waits for the last."""
    square = x * x
    even, odd = (
        reduce(lambda rest, term: term + square * rest, reversed(terms[i::2])) for i in range(2)
    )
    return even + x * odd
