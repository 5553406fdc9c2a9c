"""The rows of a model's equations at one instant, in torch."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor

from models.auxiliary import AuxiliaryStates
from models.equations import equations_of
from models.program import HUGE, SINGULAR, Choice, Function, Operation, Product, Quotient, Sum


def rows_now(
    auxiliary: AuxiliaryStates, wanted: Iterable[int], t: Tensor, x: Iterable[Tensor], rates: Tensor
) -> list[Tensor]:
    """For the states x, each [..., case], and the rates [rate, case] as β scales them."""
    wanted, zeros = tuple(wanted), torch.zeros_like(rates[0])
    rows: dict[Any, Tensor] = dict(enumerate(x)) | {auxiliary.one: zeros + 1, auxiliary.clock: t}
    for row, operation in needed_for(auxiliary, wanted):
        match operation:
            case Sum(parts):
                terms = (rows[a] * (by if m is None else by * rates[m]) for a, by, m in parts)
                rows[row] = sum(terms, zeros)
            case Product((a, b)):
                rows[row] = rows[a] * rows[b]
            case Quotient((a, b)):
                rows[row] = rows[a] / rows[b]
            case Choice((a, b, first, second)):
                test = rows[first].maximum(rows[second])
                rows[row] = rows[a].where(test <= 0, rows[b]) + 0 * test  # NaN if that is
            case Function(name, (a, b)):
                rows[row] = apply(name, rows[a], rows[b])
    return [rows[row] for row in wanted]


@lru_cache(64)
def needed_for(auxiliary: AuxiliaryStates, wanted: Sequence[int]) -> list[tuple[int, Operation]]:
    """The operations that some rows come from, in order, each with its own row."""
    needed, found = {*wanted}, []
    for row, operation in reversed(
        [*enumerate(equations_of(auxiliary).operations, auxiliary.size)]
    ):
        if row in needed:
            needed |= {*operation.rows}
            found.append((row, operation))
    return found[::-1]


def apply(name: str, x: Tensor, y: Tensor) -> Tensor:
    """The value of a `Function`. Where it is singular, it has no gradient."""
    if name not in SINGULAR:
        return getattr(x, name)()

    def value(x: Tensor) -> Tensor:
        return y / x if name == "divide" else x**y if name == "pow" else x.log()

    found = value(x)
    if found.requires_grad:
        regular = (x != 0) & (found.abs() < HUGE)
        found = value(x.where(regular, 1)).where(regular, found.detach())
    return found.clamp(-HUGE, HUGE)
