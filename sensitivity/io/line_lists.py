"""A table with a row for each case, as a series of counts."""

import logging
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io import revisions, strays
from sensitivity.io.numbers import is_missing
from sensitivity.io.reading import Reading
from sensitivity.io.series import MOST_GAPS, Series
from sensitivity.io.tables import Table, read_table
from sensitivity.io.times import DATE_NAMES, Times, holds_times, read_times

log = logging.getLogger("fpsp")

COUNTS = "the count of cases"


def count_cases(
    path: Path, column: str, reading: Reading, span: tuple[date | float, date | float]
) -> Series:
    """By day, or by week if the table has weeks. `column` dates the cases, if it holds times.

    The counts run from the first case to the last, and on to `span` and `as_of` where those are
    given, since a day with no row had no case.
    """
    named = [reading.date_column] if reading.date_column else DATE_NAMES
    table = read_table(path, [column, *named], reading.decimal, reading.where, reading.spell)
    own = table.find(column, required=False)
    filled = own and _filled(table, [own])
    if own and filled and not reading.date_column and _dates_cases(filled, own):
        reading = replace(reading, date_column=own)
    stamps = reading.as_of_column and table.find(reading.as_of_column)
    table = _dated(table, reading, [stamps] if stamps else [])
    clock = read_times(table, [stamps] if stamps else [], reading)
    strays.check_range(table, clock)
    if stamps:
        rows = revisions.published_rows(table, clock, stamps, reading)
        table, clock = table.take(rows.tolist()), replace(clock, values=clock.values[rows])
    step, origin = 7 if clock.weekly else 1, clock.values.min() // 1
    first, last = _ends(table, clock, reading, span)
    slots = np.arange(np.ceil((first - origin) / step), (last - origin) // step + 1)
    places = (clock.values - origin) // step
    counts = np.diff(np.searchsorted(np.sort(places), np.r_[slots, slots[-1:] + 1]))
    lines = dict(zip(places, table.lines, strict=True))
    counted = replace(
        table,
        columns={COUNTS: tuple(map(str, counts))},
        lines=tuple(lines.get(slot, table.lines[0]) for slot in slots),
    )
    clock = replace(clock, values=origin + step * slots)
    series = Series(
        counted, COUNTS, replace(reading, cumulative=False), clock, revised=bool(stamps)
    )
    return series.as_known()


def _dates_cases(table: Table, name: str) -> bool:
    return holds_times(table, name) or "day" in name.lower()


def _filled(table: Table, names: list[str] | tuple[str, ...]) -> Table | None:
    cells = zip(*(table.columns[name] for name in names), strict=True)
    rows = [row for row, each in enumerate(cells) if not any(map(is_missing, each))]
    return table.take(rows) if rows else None


def _dated(table: Table, reading: Reading, beside: list[str]) -> Table:
    """Without the cases that have no date."""
    if reading.date_column:
        columns: tuple[str, ...] = (table.find(reading.date_column) or "",)
    else:
        timed = [name for name in table.columns if holds_times(table, name)]
        columns = read_times(_filled(table, timed) or table, beside, reading).columns
    if not (dated := _filled(table, columns)):
        raise InputError(f"{table.path}: no case has a {columns[0]}")
    if lost := len(table.lines) - len(dated.lines):
        log.warning(
            f"{table.path}: {lost:,} of the {len(table.lines):,} cases have no {columns[0]}, and "
            "are left out. Allow for them in the fraction that is reported."
        )
    return dated


def _ends(
    table: Table, clock: Times, reading: Reading, span: tuple[date | float, date | float]
) -> tuple[float, float]:
    with within(table.path):
        limits = (*span, revisions.cut_off(clock, reading))
        first, *later = (reading.time_of(each, clock.calendar) for each in limits)
    first = first if np.isfinite(first) else clock.values.min() // 1
    last = min(later) if np.isfinite(min(later)) else clock.values.max()
    if last < first:
        raise InputError(f"{table.path}: has no case within from_day, until_day and as_of")
    if last - first > MOST_GAPS:
        raise InputError(f"{table.path}: its cases would span {last - first:,.0f} days; mend that")
    return first, last
