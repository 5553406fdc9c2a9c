"""A model's formulas as arrays, which the steppers that move persons work out as they go."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.auxiliary import AuxiliaryStates
from models.equations import equations_of
from models.instant import needed_for
from models.program import HUGE, INFINITE, Function, Part, Sum
from models.solvers.compiling import helper
from models.solvers.stoichiometry import Case, seasonal

KINDS = (
    "Sum",
    "passing",
    "Product",
    "Choice",
    "Quotient",
    "divide",
    "pow",
    "log",
    "exp",
    "sin",
    "cos",
)
SUM, PASSING, PRODUCT, CHOICE, QUOTIENT, DIVIDE, POW, LOG, EXP, SIN, COS = range(len(KINDS))


class Formulas(NamedTuple):
    operations: np.ndarray  # [operation, 4]: its kind, its row, and its first and last operand
    operands: np.ndarray  # [operand, 2]: a row, and a rate or −1
    factors: np.ndarray  # [operand]
    varying: np.ndarray  # [rate that varies, 2]: which it is, and its row
    guards: np.ndarray  # rows
    terms: int  # how many rates there are before the transfers, and before the constants
    rates: int
    states: int
    height: int
    one: int  # the rows of these, or −1
    clock: int
    swing: int


class Room(NamedTuple):
    declared: np.ndarray  # a case's rates, before any formula
    rows: np.ndarray


@lru_cache(64)
def formulas_of(auxiliary: AuxiliaryStates) -> Formulas:
    layout, operations, varying, guards = auxiliary.layout, [], [], []
    parts: list[Part] = []
    if layout.varies:
        equations = equations_of(auxiliary)
        varying, guards = [*equations.varying], [x.row for x in equations.guards if x.least == 0]
        for row, each in needed_for(auxiliary, (*(row for _, row in varying), *guards)):
            kind = each.name if isinstance(each, Function) else type(each).__name__
            first = len(parts)
            parts += each.parts if isinstance(each, Sum) else map(Part, each.rows)
            kind = "passing" if row in equations.passing else kind
            operations.append((KINDS.index(kind), row, first, len(parts)))
    return Formulas(
        np.array(operations, np.int64).reshape(-1, 4),
        np.array([(x.row, -1 if x.rate is None else x.rate) for x in parts], np.int64).reshape(
            -1, 2
        ),
        np.array([x.factor for x in parts], float),
        np.array(varying, np.int64).reshape(-1, 2),
        np.array(guards, np.int64),
        len(layout.terms),
        len(layout.transmits),
        auxiliary.size,
        max((row + 1 for _, row, _, _ in operations), default=auxiliary.size),
        auxiliary.one or -1,
        auxiliary.clock or -1,
        auxiliary.season[0] if auxiliary.season else -1,
    )


@helper
def refresh(
    formulas: Formulas, room: Room, case: Case, people: np.ndarray, N: float, t: float, fluid: bool
) -> bool:
    """Set the case's rates for these people and this time. False if one is not a proper rate.

    Unless they are `fluid`, people never pass through an empty stratum: they stay a while.
    """
    declared, rows = room
    for state in range(formulas.states):
        rows[state] = max(people[state], 0.0) / N
    for row, value in (
        (formulas.one, 1.0),
        (formulas.clock, t),
        (formulas.swing, seasonal(case, t) - 1),
    ):
        if row >= 0:
            rows[row] = value
    for i in range(len(formulas.operations)):
        kind, row, first, last = formulas.operations[i]
        if kind > PASSING:
            rows[row] = _value(kind, formulas.operands, first, rows)
            continue
        rows[row] = 0
        for j in range(first, last if fluid or kind == SUM else first):
            rate = formulas.operands[j, 1]
            weight = 1.0 if rate < 0 else declared[rate]
            weight /= N if formulas.terms <= rate < formulas.rates else 1.0
            rows[row] += formulas.factors[j] * weight * rows[formulas.operands[j, 0]]
    for i in range(len(formulas.varying)):
        rate, row = formulas.varying[i]
        value = rows[row] if 0 < rows[row] < INFINITE else 0.0
        case.rates[rate] = value * (declared[rate] if rate < formulas.terms else N)
    proper = True
    for row in formulas.guards:
        proper &= 0 <= rows[row] < INFINITE
    return proper


@helper
def _value(kind: int, operands: np.ndarray, first: int, rows: np.ndarray) -> float:
    x, y = rows[operands[first, 0]], rows[operands[first + 1, 0]]
    if kind == PRODUCT:
        return x * y
    if kind == CHOICE:
        a, b = rows[operands[first + 2, 0]], rows[operands[first + 3, 0]]
        return (x if a <= 0 and b <= 0 else y) + 0 * (a + b)
    if kind >= EXP:
        return math.exp(x) if kind == EXP else math.sin(x) if kind == SIN else math.cos(x)
    if kind == QUOTIENT:
        return x / y
    value = y / x if kind == DIVIDE else x**y if kind == POW else np.log(x)
    return math.copysign(HUGE, value) if abs(value) > HUGE else value
