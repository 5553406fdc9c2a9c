"""A table of joint draws, whose rows may have weights."""

import logging
from collections.abc import Collection
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io.names import fold
from sensitivity.io.tables import Table, read_table
from sensitivity.weights import effective_size

log = logging.getLogger("fpsp")

WEIGHTS = "weight", "weights"
LOG_WEIGHTS = "log_weight", "log_weights", "logweight", ".log_weight"  # the last is R's
SUSPECTS = "w", "wt", "lw", "logw", "log_w", "logwt", "prob", "probability"
AGREEMENT = 0.01  # the most probability that two columns of weights may differ by, in all


def read_draws(path: Path, names: Collection[str]) -> tuple[Table, np.ndarray]:
    """The rows that have any weight, and their weights, of which the largest is 1.

    A column that is among the `names` is an input, even if it is called weight.
    """
    table = read_table(path, names)
    taken = {table.find(name, required=False) for name in names}
    others = [name for name in table.columns if name not in taken]
    stated = {x: _weights(table, x) for x in others if fold(x) in (*WEIGHTS, *LOG_WEIGHTS)}
    if not stated:
        for name in (name for name in others if fold(name) in SUSPECTS):
            log.warning(
                f"{path}: the rows are taken to be equally likely. If {name} holds their weights, "
                "call it weight, or log_weight if they are logarithms."
            )
        return table, np.ones(len(table.lines))
    (first, weights), *rest = stated.items()
    for name, other in rest:
        if abs(weights / weights.sum() - other / other.sum()).sum() > AGREEMENT:
            raise InputError(f"{path}: {first} and {name} weigh the rows differently; keep one")
    if (kept := weights > 0).sum() < 2:
        raise InputError(f"{path}: all of {first} is on one row; fix the values, or draw more")
    log.info(
        f"{path}: its rows are weighted by {first}, and are worth "
        f"{effective_size(weights):,.0f} equally likely ones."
    )
    return table.take(np.flatnonzero(kept).tolist()), weights[kept]


def _weights(table: Table, name: str) -> np.ndarray:
    values, logarithms = table.numbers(name, missing=True), fold(name) in LOG_WEIGHTS
    nothing = -np.inf if logarithms else 0
    if len(bad := np.flatnonzero(~((nothing <= values) & (values < np.inf)))):
        cell = table.columns[name][bad[0]]
        wanted = "a number, or -inf for no weight" if logarithms else "a number that is 0 or more"
        raise table.error(bad[0], f"{name} is {repr(cell) if cell else 'empty'}; give {wanted}")
    if not (values > nothing).any():
        raise InputError(f"{table.path}: {name} gives no row any weight")
    return np.exp(values - values.max()) if logarithms else values / values.max()
