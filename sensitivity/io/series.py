"""The one reader of reports over time, from a table of any layout."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io import repeats, revisions, strays
from sensitivity.io.choosing import conditions
from sensitivity.io.names import some
from sensitivity.io.numbers import HIDDEN
from sensitivity.io.reading import Reading
from sensitivity.io.tables import Table, read_table
from sensitivity.io.times import DATE_NAMES, Times, dates_as_rows, read_times

log = logging.getLogger("fpsp")

SPANS = {"day": 0, "date": 1, "week": 7}  # the days that a row's label itself covers
MOST_GAPS = 1_000_000


@dataclass(frozen=True)
class Series:
    """One value for each time, in order. NaN is unknown."""

    table: Table
    column: str
    reading: Reading
    clock: Times  # of the table's rows, which may repeat and be in any order
    usual: float | None = None  # the spacing of the series that this is a part of
    revised: bool = False  # its rows were chosen among revisions

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique(self.clock.values)

    @cached_property
    def values(self) -> np.ndarray:
        return self.other(self.column)

    @cached_property
    def lines(self) -> tuple[int, ...]:
        last = dict(zip(self.clock.values, self.table.lines, strict=True))
        return tuple(last[time] for time in self.times)

    @cached_property
    def withheld(self) -> np.ndarray:
        """The times whose value is unknown because the table hides it."""
        hidden = self.clock.values[self._hidden(self.column)]
        return np.intersect1d(hidden, self.times[np.isnan(self.values)])

    @property
    def span(self) -> int:
        return SPANS[self.clock.kind]

    @property
    def side(self) -> str | None:
        """Which end of its days a row's time is, by the reading or else by the table."""
        return self.reading.dated or self.clock.side

    @cached_property
    def spacing(self) -> float:
        """The days that a row covers: the usual step between rows, allowing for gaps."""
        steps, counts = np.unique(np.diff(self.times).round(9), return_counts=True)
        if self.clock.weekly:
            return 7.0
        if self.usual and counts.sum() < (2 if self.reading.gaps else 1):  # too few to show it
            return self.usual
        if not len(steps):
            return 1.0
        usual, regular = float(steps[counts.argmax()]), 2 * counts.max() > counts.sum()
        if (steps % 1).any() or steps[0] >= 28:
            return usual
        # Where most days have no row, the usual step is a matter of chance.
        common = float(np.gcd.reduce(steps.astype(int)))
        sparse = self.reading.gaps or (steps[0] == 1 and 3 * counts[0] >= counts.max())
        return common if sparse and (common > 1 or not (regular and usual >= 7)) else usual

    def other(self, column: str) -> np.ndarray:
        """Any column's numbers at the same times."""
        numbers, hidden = self._numbers(column), self._hidden(column)
        known, merged = np.isfinite(numbers), np.full(len(self.times), np.nan)
        slots = np.searchsorted(self.times, self.clock.values)
        if self.reading.repeats == "sum":
            merged[slots[known]] = np.bincount(slots[known], numbers[known])[slots[known]]
            merged[slots[hidden]] = np.nan
        else:
            for row in np.flatnonzero(known | hidden):
                merged[slots[row]] = numbers[row]
        return merged

    def absent(self, first: float, last: float) -> np.ndarray:
        """The times from `first` to `last` at which there is room for another row."""
        before = max((self.times[0] - first) // self.spacing, 0) + 1
        ends = self.times[0] - before * self.spacing, max(last, self.times[-1]) + self.spacing
        edges = np.r_[ends[0], self.times, ends[1]]
        counts = (np.diff(edges) / self.spacing + 1e-9).astype(int)
        if counts.sum() > MOST_GAPS + len(counts):
            row = min(int(counts.argmax()), len(self.times) - 1)
            raise self.error(row, "is far from the other rows; mend it")
        gaps = [edges[i] + self.spacing * np.arange(1, n) for i, n in enumerate(counts) if n > 1]
        times = np.concatenate([[], *gaps])
        return times[(first <= times) & (times <= last)]

    def show(self, time: float) -> str:
        return self.clock.show(time)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.table.path}, line {self.lines[row]}: {message}")

    def between(self, first: float, last: float) -> "Series":
        times = self.clock.values
        rows = np.flatnonzero((first <= times) & (times <= last))
        return replace(self.take(rows.tolist()), usual=self.spacing)

    def known_by(self, time: float) -> "Series":
        """The rows whose days are over when this day ends."""
        ahead = self.side == "start" or not (self.side or self.reading.cumulative)
        covered = self.spacing if ahead and not self.reading.prevalence else self.span
        return self.between(-np.inf, time + 1 - max(covered, self.span, 1))

    def as_known(self) -> "Series":
        """By the reading's `as_of`, if it has one."""
        series, reading = self, self.reading
        if (limit := revisions.cut_off(self.clock, reading)) != np.inf:
            series = self.known_by(reading.time_of(limit, self.clock.calendar))
        if np.isnan(series.values).all():
            by = "" if limit == np.inf else f" by {reading.spell('as_of', str(limit))}"
            raise InputError(f"{self.table.path}: {self.column} holds no numbers{by}")
        return series

    def take(self, rows: list[int]) -> "Series":
        clock = replace(self.clock, values=self.clock.values[rows])
        return replace(self, table=self.table.take(rows), clock=clock)

    def settled(self) -> "Series":
        """Itself, once the rows that are to be used have been checked."""
        strays.check_range(self.table, self.clock)
        self._settle_repeats()
        if len(self.withheld):
            cells = np.array(self.table.columns[self.column])[self._hidden(self.column)]
            log.warning(
                f"{self.table.path}: {self.column} is hidden as {some(dict.fromkeys(cells), 3)} in "
                f"{len(self.withheld)} of the rows ({some([*map(self.show, self.withheld)], 3)}). "
                "They are taken as unknown. If only small counts are hidden, the rest run high."
            )
        return self

    def _settle_repeats(self) -> None:
        table, times, choice = self.table, self.clock.values, self.reading.repeats
        numbers = self._numbers(self.column)
        filled = np.isfinite(numbers) | self._hidden(self.column)
        known, counts = np.unique(times[filled], return_counts=True)
        if not (repeated := [self.show(time) for time in known[counts > 1]]):
            return
        labels = repeats.telling_apart(table, times, [self.column, *self.clock.columns])
        found = (
            f"{table.path}: {len(repeated)} {'weeks' if self.clock.weekly else 'days'} have "
            f"several rows ({some(repeated, 3)}). {repeats.describe(labels)}"
        )
        if not choice:
            raise InputError(f"{found}; {repeats.remedies(table, labels)}")
        caution = ""
        if choice == "sum":
            repeats.check_sum(table, labels, times, numbers, conditions(self.reading.where))
            caution = " If one of them is a total of others, it counts twice." if labels else ""
        log.warning(f"{found}, and they are read with {table.spell('repeats', choice)}.{caution}")

    def _hidden(self, column: str) -> np.ndarray:
        cells = self.table.columns[self.table.find(column) or column]
        marks = set(filter(HIDDEN.fullmatch, set(cells)))
        # A correction of 99 is likely enough, but not as the only one, again and again.
        if {cell for cell in cells if cell[:1] == "-" and len(cell) > 1} - marks == {"-99"}:
            marks |= {"-99"} if cells.count("-99") > 1 else set()
        return np.array([cell in marks for cell in cells], bool)

    def _numbers(self, column: str) -> np.ndarray:
        name = self.table.find(column) or column
        cells = np.where(self._hidden(name), "", np.array(self.table.columns[name], object))
        shown = replace(self.table, columns=self.table.columns | {name: tuple(cells)})
        return shown.numbers(name, missing=True, counts=True)


def read_series(path: Path, column: str, reading: Reading) -> Series:
    """A column as it was known by `as_of`. Call `settled` on the part that is to be used."""
    named = [reading.date_column] if reading.date_column else DATE_NAMES
    table = read_table(path, [column, *named], reading.decimal, reading.where, reading.spell)
    table = dates_as_rows(table, column)
    column = table.find(column) or column
    revised = revisions.as_of_column(table, column, reading)
    clock = read_times(table, [column, revised or column], reading)
    if reading.dated and clock.kind == "date" and clock.side not in (None, reading.dated):
        log.warning(
            f"{path}: {clock.columns[0]} seems to be the {clock.side} of each row's days, but it "
            f"is read with {reading.spell('dated', reading.dated)}."
        )
    series = Series(table, column, reading, clock)
    rows = revisions.current_rows(table, clock, column, revised, reading)
    if not revised or len(set(clock.values)) == len(clock.values):
        strays.check_years(table, clock)
    return replace(series.take(rows), revised=len(rows) < len(table.lines)).as_known()
