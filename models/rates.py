"""A model's rates for a batch of cases, from day 0 on."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import accumulate, zip_longest
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.changes import Changes
from models.expr import Call, Expr, Name
from models.layout import Layout

Values = Mapping[str, Tensor]  # each [case]
CONTACT = "*contact"  # among the changes: a factor on all transmission, until the next
ONE, SCALE = range(2)  # the first rows of the table of changes


class Rates(NamedTuple):
    """Each is its `base` [rate, case]. Some are that times two rows of the table of `changes`."""

    base: Tensor
    changes: Changes
    changing: Tensor  # [rate that changes, 3]: which it is, and its two rows

    def valid(self, count: int) -> Tensor:
        """[case]: whether the first so many are always finite, and 0 or more."""
        rows = sorted({*self.changing[self.changing[:, 0] < count, 1:].ravel().tolist()} - {ONE})
        table = self.changes.values
        extremes = [f(table[:, row], 0)[None] for row in rows for f in (torch.amin, torch.amax)]
        least, most = torch.cat([self.base[:count], *extremes]).aminmax(dim=0)
        return (least >= 0) & (most < torch.inf)

    def at(self, t: Tensor) -> tuple[Tensor, Tensor | None]:
        """The rates [rate, case] at the times t [case], and when they next change, if they do."""
        if not len(self.changing):
            return self.base, None
        [rows], [until] = self.changes.at(t[None])
        which, first, second = self.changing.T
        return self.base.index_copy(0, which, self.base[which] * rows[first] * rows[second]), until


class Plan(NamedTuple):
    """Thousands of rates may be multiples of a few `distinct` ones, each of which is found once."""

    distinct: list[Expr]
    which: np.ndarray  # [rate], like the rest
    factors: np.ndarray
    inputs: np.ndarray
    transmits: np.ndarray


@lru_cache(32)
def plan_of(layout: Layout, constants: tuple[Expr, ...]) -> Plan:
    rates = [(term.rate, term.factor, term.input) for term in layout.terms]
    for move in layout.transfers:
        rates.append((Call("divide", (move.rate, Name("population"))), 1, move.input))
    rates += [(constant, 1, len(layout.inputs)) for constant in constants]
    distinct: dict[Expr, int] = {}
    rows = []
    for (rate, factor, row), transmits in zip_longest(rates, layout.transmits, fillvalue=False):  # type: ignore[misc]
        share, rest = rate.factored()
        rows.append((distinct.setdefault(rest, len(distinct)), factor * share, row, transmits))
    return Plan(list(distinct), *map(np.array, zip(*rows, strict=True)))


def rates_of(
    plan: Plan,
    values: Values,
    changes: Mapping[float, Values],
    own_number: Callable[[Tensor, float], Tensor | float],
) -> Rates:
    """Wherever R0 is set, transmission is divided by the `own_number` of that day's rates."""
    zeros = torch.zeros_like(values["population"])
    which, factors, _, transmits = (torch.from_numpy(x).to(zeros.device) for x in plan[1:])
    days, eras = [0.0, *sorted(changes)], [values, *(changes[day] for day in sorted(changes))]
    changed = {name for each in eras[1:] for name in each}

    def course(given: list[Tensor | None]) -> Tensor:
        """[era, case], of what holds from each era that gives it. Until the first, it is 1."""
        held = accumulate(given, lambda old, new: old if new is None else new, initial=zeros + 1)
        return torch.stack([column(x, zeros) for x in held])[1:]

    courses = {name: course([era.get(name) for era in eras]) for name in changed - {"R0"}}
    firsts, rows = [], []
    table: list[Tensor] = []
    for rate in plan.distinct:
        if changed.isdisjoint(rate.names):
            firsts.append(column(rate(values), zeros))
            rows.append(ONE)
            continue
        # Flat, since a function of parameters may count on having one number for each case.
        read = {x: courses.get(x, values.get(x)).expand(len(eras), -1).ravel() for x in rate.names}  # type: ignore[union-attr]
        firsts.append(zeros + 1)
        rows.append(SCALE + 1 + len(table))
        table.append(column(rate(read), zeros.repeat(len(eras))).view(len(eras), -1))
    base = torch.stack(firsts).index_select(0, which) * factors[:, None]
    own = which.new_tensor(rows)[which]

    scales: list[Tensor | None] = []
    number = None
    for i, era in enumerate(eras):
        number = number if era.keys() <= {"R0", CONTACT} else None
        if "R0" in era and number is None:
            now = torch.stack([zeros + 1, zeros + 1, *(row[i] for row in table)])
            number = own_number(base * now[own] if table else base, days[i])
        scales.append(era["R0"] / number if "R0" in era else None)  # type: ignore[operator]
    if not changes:
        base = base if scales[0] is None else base.where(~transmits[:, None], base * scales[0])
        return Rates(base, Changes.on(zeros[None, :0], zeros.new_ones(1, 1, 1)), own[:0].view(0, 3))
    scale = course(scales) * courses[CONTACT] if CONTACT in courses else course(scales)
    changing = (transmits | (own != ONE)).nonzero()[:, 0]
    return Rates(
        base,
        Changes.on(
            zeros.new_tensor([days[1:]]), torch.stack([torch.ones_like(scale), scale, *table], 1)
        ),
        torch.stack([changing, own[changing], transmits[changing] * SCALE], 1),
    )


def column(value: Tensor | float, zeros: Tensor) -> Tensor:
    if isinstance(value, Tensor) and value.shape == zeros.shape and value.dtype == zeros.dtype:
        return value
    return zeros + value
