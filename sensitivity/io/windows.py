"""A series as rows with known values, each with its window on a model's days."""

import logging
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Self

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io import coverage
from sensitivity.io.line_lists import count_cases
from sensitivity.io.names import some
from sensitivity.io.reading import Reading
from sensitivity.io.series import Series, read_series

log = logging.getLogger("fpsp")

MOST_JOINED = 14  # rows that one correction may take back
NEAR = 1e-9  # days


@dataclass(frozen=True, kw_only=True, eq=False)
class Windows:
    """Each row is a count of arrivals from its start to its end, or a value at its end.

    The arrays are [row], in order of time, and hold only what is known.
    """

    label: str
    days: np.ndarray  # as written
    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    tested: np.ndarray | None = None
    day_0: date | None = None  # where the table has dates
    revised: bool = False  # its rows were chosen among revisions

    def rows(self, chosen: np.ndarray) -> Self:
        arrays = {k: x[chosen] for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays)

    def when(self, row: int) -> str:
        day = self.days[row]
        return str(self.day_0 + timedelta(day)) if self.day_0 else f"day {day:g}"

    @property
    def spacing(self) -> float:
        lengths, counts = np.unique((self.ends - self.starts).round(9), return_counts=True)
        return float(lengths[counts.argmax()])

    @property
    def stretch(self) -> np.ndarray:
        """Each row's length in usual lengths: more than 1 where it spans a gap or a correction."""
        lengths = self.ends - self.starts
        return lengths / self.spacing if self.spacing else lengths + 1

    def from_day_0(self) -> Self:
        if (early := self.starts < -NEAR).all():
            fix = "make start_date earlier" if self.day_0 else "count from the model's start"
            raise InputError(f"every row begins before day 0; {fix}")
        if early.any():
            log.warning(
                f"{self.label}: {early.sum()} of the rows, up to {self.when(early.sum() - 1)}, "
                "begin before day 0, where the model starts. They are left out."
            )
        return self.rows(~early)

    def summed(self, days: int) -> Self:
        """In sums over so many days, counted back from the last. Each is dated as its first row.

        A row that lies across two sums joins them. A sum that lacks some days is left out.
        """
        edges = np.arange(self.ends[-1], self.starts[0] - days, -days)[::-1]
        inside = (self.ends.searchsorted(edges + NEAR), self.starts.searchsorted(edges - NEAR))
        edges = edges[inside[0] >= inside[1]]
        sums = edges.searchsorted(self.ends - NEAR) - 1
        covered, values = (np.bincount(sums, x) for x in (self.ends - self.starts, self.values))
        whole = np.abs(covered - np.diff(edges)) < NEAR
        if not whole.any():
            raise InputError(
                f"no {days} days in a row are all known, so sum_days leaves nothing to fit; if a "
                'missing day had no reports, say gaps = "zero"'
            )
        if lacking := (~whole & (edges[:-1] > self.starts[0] - NEAR)).sum():
            log.warning(
                f"{self.label}: {lacking} of the sums over {days} days lack some days, and are "
                "left out."
            )
        firsts = self.rows(sums.searchsorted(np.flatnonzero(whole)))
        return replace(firsts, ends=edges[1:][whole], values=values[whole])

    def corrected(self) -> Self:
        """A negative count takes back earlier ones, so it is joined with as many as it needs."""
        starts, values = self.starts.copy(), self.values.copy()
        kept: list[int] = []
        for row in range(len(values)):
            before = len(kept)
            while values[row] < 0:
                adjoining = kept and self.ends[kept[-1]] > starts[row] - NEAR
                if not adjoining or before - len(kept) == MOST_JOINED:
                    raise InputError(
                        f"{self.when(row)} has a correction of {self.values[row]:g}, which is more "
                        "than the rows just before it hold; mend them, or empty the cell"
                    )
                earlier = kept.pop()
                starts[row], values[row] = starts[earlier], values[row] + values[earlier]
            kept.append(row)
        if negative := [self.when(row) for row in np.flatnonzero(self.values < 0).tolist()]:
            log.warning(
                f"{self.label}: has a negative correction on {some(negative, 3)}. Each is joined "
                "with the rows before it, as one longer row."
            )
        return replace(self, starts=starts, values=values).rows(np.array(kept))


def read_windows(
    path: Path,
    column: str,
    reading: Reading,
    label: str,
    used: tuple[date | float, date | float] = (-np.inf, np.inf),
    tested_column: str | None = None,
) -> Windows:
    """The rows from and to the days that are `used`."""
    if reading.line_list:
        whole = count_cases(path, column, reading, used)
    else:
        whole = read_series(path, column, reading)
    with within(path):
        zero, low, high = (reading.time_of(day, whole.clock.calendar) for day in (0, *used))
    series = whole.between(-np.inf if reading.cumulative else low, high).settled()
    if not np.isfinite(series.values).any():
        raise InputError(f"{path}: has no numbers between from_day and until_day; widen them")
    times, values = _with_gaps(series, max(low, whole.times[0]), min(high, whole.times[-1]))
    starts, ends, values = _windows(series, times, values)
    known, tested = np.isfinite(values) & (low <= times) & (times <= high), None
    if tested_column:
        tested = np.full(len(times), np.nan)
        tested[times.searchsorted(series.times)] = series.other(tested_column)
        known &= tested > 0
    if not known.any():
        raise InputError(f"{path}: has no rows to use; running totals need two, and tests a count")
    return Windows(
        label=label,
        days=times - zero,
        starts=starts - zero,
        ends=ends - zero,
        values=values,
        tested=tested,
        day_0=reading.day_0 if series.clock.calendar else None,
        revised=series.revised,
    ).rows(known)


def _with_gaps(series: Series, first: float, last: float) -> tuple[np.ndarray, np.ndarray]:
    """The times and values, with those of the missing rows if they are known to be zero."""
    reading, absent = series.reading, series.absent(first, last)
    if reading.gaps == "zero":
        times = np.union1d(series.times, absent)
        previous = series.values[series.times.searchsorted(times, "right") - 1]
        filled = previous if reading.cumulative else np.where(np.isin(times, absent), 0, previous)
        return times, filled
    irregular = reading.prevalence and len(coverage.out_of_step(series))  # as surveys are
    if len(absent) and not reading.gaps and not irregular:
        log.warning(
            f"{coverage.describe_gaps(series, absent, series.spacing)}. A gap is taken as unknown, "
            f"not as zero; say which with {reading.either('gaps')}."
        )
    return series.times, series.values


def _windows(
    series: Series, times: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's start, end and value, which is NaN if it is unknown."""
    if series.reading.prevalence:
        instants = times + (series.span if series.side == "end" else 0)
        return instants, instants, values
    if not series.reading.cumulative:
        _question_counts(series)
    starts = times + coverage.offset(series, coverage.settle_side(series))
    ends = starts + series.spacing
    if not series.reading.cumulative:
        return starts, ends, values
    # A running total is what has arrived by its time, and adds to the last one that is known.
    known, added = np.flatnonzero(np.isfinite(values)), np.full(len(times), np.nan)
    starts[known[1:]], added[known[1:]] = ends[known[:-1]], np.diff(values[known])
    # Nobody says when the first total began. So it is only a base, unless it is 0.
    day_0 = series.reading.time_of(0, series.clock.calendar)
    if values[known[0]] == 0 and starts[known[0]] >= day_0:
        added[known[0]] = 0
    return starts, ends, added


def _question_counts(series: Series) -> None:
    coverage.require_no_overlap(series)
    coverage.question_weekly_totals(series)
    if len(strays := coverage.out_of_step(series)):
        late = f"{series.show(series.times[strays[0]])} is out of step with the rows before it"
        log.warning(f"{series.error(strays[0], late)}. The days between are taken as unknown.")
    if sign := coverage.running_total(series):
        log.warning(f"{sign}. It is read as new counts; say cumulative = true or false.")
