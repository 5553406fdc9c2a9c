"""Days that have several rows: what tells them apart, and whether they can be added up."""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io import dates
from sensitivity.io.margins import TOTALS
from sensitivity.io.names import fold, some
from sensitivity.io.tables import Table

log = logging.getLogger("fpsp")

WHOLES = {*TOTALS, "all", "all_ages", "all_regions", "both", "overall", "national", "world"}
UNASSIGNED = 0.02  # a total may differ from the sum of its parts by this share

Labels = Mapping[str, Sequence[str]]  # the cells of some columns


def telling_apart(table: Table, times: np.ndarray, beside: Collection[str]) -> Labels:
    """The columns of labels that differ between rows of one time, the most telling first."""
    count, most = len(set(times)), np.unique(times, return_counts=True)[1].max()
    ranks = {}
    for name, cells in table.columns.items():
        if name not in beside and (pairs := len(set(zip(times, cells, strict=True)))) > count:
            numeric = table.is_numeric(name)
            dated = "date" in fold(name)
            if not numeric or dated or len(set(cells)) <= most:  # a code, and not another count
                ranks[name] = numeric, -pairs
    return {name: table.columns[name] for name in sorted(ranks, key=ranks.__getitem__)}


def describe(labels: Labels) -> str:
    named = [f"{name} ({some(dict.fromkeys(cells))})" for name, cells in labels.items()]
    return f"They differ in {' and in '.join(named[:3])}" if named else "No label tells them apart"


def remedies(table: Table, labels: Labels) -> str:
    if worded := [name for name in labels if not table.mostly(name, dates.is_time)]:
        first = f"choose rows, as with {table.spell('where', labels[worded[0]][0], worded[0])}"
    elif labels:
        first = f"use {table.spell('as_of_column', next(iter(labels)))}, if that dates revisions"
    else:
        first = "mend the file"
    return (
        f"{first}, or use {table.spell('repeats', 'sum')} (as for regions) or "
        f"{table.spell('repeats', 'last')} (as for revisions)"
    )


def check_sum(
    table: Table, labels: Labels, times: np.ndarray, values: np.ndarray, listed: Collection[str]
) -> None:
    """Refuse a total beside its parts, unless that column's values were `listed` one by one."""
    days, day = np.unique(times, return_inverse=True)
    for name, cells in labels.items():
        if fold(name) in map(fold, listed):
            continue
        parts, part = np.unique(cells, return_inverse=True)
        sums = np.zeros((len(parts), len(days)))
        np.add.at(sums, (part, day), np.nan_to_num(values))
        if (whole := _whole(parts.tolist(), sums)) is not None:
            raise InputError(
                f"{table.path}: the rows with {name} = {whole!r} look like the total of the "
                f"others, so a sum would count twice; choose them with "
                f"{table.spell('where', whole, name)}, or list there each {name} to add up"
            )
    counts = np.bincount(day, np.isfinite(values))
    if labels and (short := ((counts > 0) & (counts < counts.max())).sum()):
        log.warning(
            f"{table.path}: {short} of the {len(days)} sums have fewer than {counts.max():g} "
            "numbers in them, and may be too low."
        )


def _whole(parts: list[str], sums: np.ndarray) -> str | None:
    """The part that is named like a total, or that equals the rest. `sums` is [part, day]."""
    if named := [part for part in parts if fold(part) in WHOLES]:
        return named[0]
    largest = int(sums.sum(1).argmax())
    own, rest = sums[largest], sums.sum(0) - sums[largest]
    if len(parts) < 3 or not own.any():
        return None
    apart = np.abs(rest[own != 0] / own[own != 0] - 1)
    return parts[largest] if np.median(apart) <= UNASSIGNED else None
