"""What a file of reports holds, and the keys with which a study must read it."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io import revisions
from sensitivity.io.line_lists import count_cases
from sensitivity.io.names import Spelling, as_option, fold, some, words
from sensitivity.io.reading import Reading
from sensitivity.io.series import Series, read_series
from sensitivity.io.tables import Table, read_table
from sensitivity.io.times import DATE_NAMES, PUBLISHED, dates_as_rows, holds_times
from sensitivity.io.windows import Windows, read_windows

# The words of a column's name.
CASES = re.compile(
    r"cases|confirm\w*|positiv\w*|infect\w*|inciden\w*|onsets|cas|casi|casos|\w*f(ae|ä)lle"
)
DEATHS = re.compile(r"deaths?|dead|died|deceased|deceduti|d[eé]c[eè]s|fallecidos|tode\w*")
COUNTS = re.compile(r"counts?|n|value|total|reports|reported|anzahl|\w*admi[st]\w*|hosp\w*")
NO_COUNTS = re.compile(r"smooth\w*|per|rate|ratio|avg|average|mean|percent|pct|id|age|year|code")
NEW = re.compile(r"new|daily|weekly|nuovi|neue?|nuevos|nouveaux")
TOTAL = re.compile(r"total\w*|(ac|c|k)um\w*")

WEEKS = 16  # of a long file, which are fitted at first
COMPLETE = 0.9  # the share of its final count above which the last week needs no truncation


class _Asking(Reading):
    """Reads as a study does, but its messages name the options of `fpsp new`."""

    @property
    def spell(self) -> Spelling:
        return as_option


@contextmanager
def _quietly() -> Iterator[None]:
    """The study gives whichever of the reader's warnings its keys leave standing."""
    log, drop = logging.getLogger("fpsp"), lambda _: False
    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


@dataclass(frozen=True)
class Found:
    """One series. Its days are counted from the first of the year 1, unless it has no dates."""

    column: str
    keys: dict[str, Any]  # of [[reports]]
    notes: dict[str, str]  # why a key is as it is
    rows: Windows  # the last weeks, as they will be fitted

    @property
    def last(self) -> str:
        """The last day that it covers."""
        return replace(self.rows, days=self.rows.ends - 1).when(-1)

    @property
    def weekly(self) -> np.ndarray:
        """[row]: counts for 7 days."""
        return 7 * self.rows.values.clip(0) / (self.rows.ends - self.rows.starts)


@dataclass(frozen=True)
class Survey:
    path: Path
    cases: Found | None
    deaths: Found | None
    population: float | None  # if a column gives it


@_quietly()
def survey(path: Path, column: str | None, deaths: str | None, keys: Mapping[str, Any]) -> Survey:
    """`keys` are those of a Reading that the user has settled. `deaths` may be "none"."""
    reading = _Asking(**keys, in_study=True, day_0=date.min)
    named = [x for x in (column, deaths, reading.date_column) if x]
    table = read_table(path, [*named, *DATE_NAMES], reading.decimal, reading.where)
    table = dates_as_rows(table, column or "cases")
    numeric = [x for x in table.columns if table.is_numeric(x) and not holds_times(table, x)]
    population = _population(table, reading)
    counts = [x for x in numeric if not (_says(x, NO_COUNTS) or fold(x) == "population")]
    if reading.line_list or ("line_list" not in keys and not column and _lists(table, counts)):
        return Survey(path, _line_list(table, column, keys), None, population)
    if deaths is None:
        deaths = _one_of([x for x in counts if _says(x, DEATHS)], path, "deaths")
    deaths = table.find(deaths) if deaths and fold(deaths) != "none" else None
    others = [x for x in counts if x != deaths and not _says(x, DEATHS)]
    likely = [x for x in others if _says(x, CASES)] or [x for x in others if _says(x, COUNTS)]
    column = table.find(column) if column else _one_of(likely or others, path, "column")
    if not (column or deaths):
        raise InputError(
            f"{path}: has no column of counts among {some(table.columns, 30)}; name one with "
            "--column, or say --line-list if each row is a case"
        )
    cases = _counts(path, column, keys) if column and column != deaths else None
    if deaths and cases and not (_says(deaths, NEW) or _says(deaths, TOTAL)):
        keys = {"cumulative": cases.keys["cumulative"], **keys}  # few deaths could be either
    return Survey(path, cases, _counts(path, deaths, keys) if deaths else None, population)


def _says(name: str, meaning: re.Pattern[str]) -> bool:
    return any(map(meaning.fullmatch, words(name)))


def _one_of(names: list[str], path: Path, option: str) -> str | None:
    if len(names := [x for x in names if _says(x, NEW)] or names) > 1:
        raise InputError(
            f"{path}: {some(names, 10)} could each be the counts; say which, as with "
            f"{as_option(option, names[0])}"
        )
    return names[0] if names else None


def _population(table: Table, reading: Reading) -> float | None:
    if (name := table.find("population", required=False)) and reading.repeats != "sum":
        with suppress(InputError):
            if len(found := np.unique(table.numbers(name, counts=True))) == 1:
                return float(found[0])
    return None


def _lists(table: Table, counts: list[str]) -> bool:
    """Whether each row is a case: nothing is named as a count, and days differ in their rows."""
    timed = [name for name in table.columns if holds_times(table, name)]
    if not timed or any(_says(x, meaning) for x in counts for meaning in (CASES, COUNTS)):
        return False
    rows = np.unique(table.columns[timed[0]], return_counts=True)[1]
    return 2 * np.bincount(rows).max() <= len(rows) or (not counts and rows.max() > 1)


def _line_list(table: Table, column: str | None, given: Mapping[str, Any]) -> Found:
    """By the date of report if there is one, since counts by that are complete."""
    timed = [name for name in table.columns if holds_times(table, name)]
    reported = [x for x in timed if re.search("report|notif|confirm|meld", fold(x))]
    column = column or given.get("date_column") or next(iter(reported or timed), "cases")
    keys, notes = {**given, "line_list": True}, {"line_list": "each row is one case"}
    if re.search("onset|sympt|specimen|sample", fold(column)) and not PUBLISHED.search(column):
        keys["truncation"] = {"gamma": {"mean": 4, "sd": 3}}
        notes["truncation"] = "ASSUMED: the days until a case is on the list"
    reading = _Asking(**{**given, "line_list": True}, in_study=True, day_0=date.min)
    series = count_cases(table.path, column, reading, (-np.inf, np.inf))
    return _found(series, column, reading, keys, notes)


def _counts(path: Path, column: str, given: Mapping[str, Any]) -> Found:
    keys, notes = {k: x for k, x in given.items() if k != "line_list"}, {}
    reading = _Asking(**keys, in_study=True, day_0=date.min)
    series = read_series(path, column, reading)
    series = series.between(series.times[-1] - 7 * (WEEKS + 1), np.inf).settled()
    if reading.cumulative is None:
        keys["cumulative"] = _is_total(series)
    notes["cumulative"] = "running totals" if keys["cumulative"] else "new counts in each row"
    absent = len(series.absent(series.times[0], series.times[-1]))
    if absent and not (keys["cumulative"] or reading.gaps):
        often = series.spacing < 7 and 10 * absent > len(series.times)
        left_out = often or (np.nanmedian(series.values) < 5 and 0 not in series.values)
        keys["gaps"] = "zero" if left_out else "unknown"
        meaning = "had no reports" if left_out else "is not known"
        notes["gaps"] = f"ASSUMED: a day without a row {meaning}"
    reading = replace(reading, cumulative=keys["cumulative"], gaps=keys.get("gaps"))
    if revised := revisions.as_of_column(series.table, series.column, reading):
        keys["as_of_column"], notes["as_of_column"] = revised, "each row is read as last revised"
        if chances := _filling(series, reading):
            keys["truncation"] = chances
            notes["truncation"] = "the share that came each day later, by past revisions"
    return _found(series, column, reading, keys, notes)


def _is_total(series: Series) -> bool:
    steps = np.diff(series.values[np.isfinite(series.values)])
    named, falls = _says(series.column, TOTAL), (steps < 0).sum()
    if _says(series.column, NEW) or 10 * falls >= (len(steps) if named else (steps > 0).sum()):
        return False
    if named or len(steps) >= 28:
        return True
    raise InputError(
        f"{series.table.path}: {series.column} hardly ever falls, so it may be a running total or "
        "a growing outbreak; say which with --cumulative or --new-counts"
    )


def _filling(series: Series, reading: Reading) -> list[float] | None:
    """A truncation's daily chances, from how the last three weeks of earlier revisions grew."""

    def read(as_of: float) -> Windows:
        when = date.fromordinal(int(as_of)) if series.clock.calendar else as_of
        known = replace(reading, as_of=when)
        return read_windows(series.table.path, series.column, known, series.column)

    final = read_windows(series.table.path, series.column, reading, series.column)
    then, now = np.zeros((2, 21))
    for weeks in range(3, 7):
        with suppress(InputError):  # the revisions begin later
            early = read(series.times[-1] - 7 * weeks)
            days = early.ends[-1] - np.arange(21) - 0.5
            for total, rows in ((then, early), (now, final)):
                total += rows.values[rows.ends.searchsorted(days)]
    if then[:7].sum() >= COMPLETE * now[:7].sum():
        return None
    shares = np.maximum.accumulate((then / now.clip(1)).clip(0.01, 1)).round(2)
    return np.trim_zeros(np.diff(np.r_[0, 0, shares, 1]), "b").round(2).tolist()


def _found(
    series: Series, column: str, reading: Reading, keys: dict[str, Any], notes: dict[str, str]
) -> Found:
    """Weekly sums have no weekdays, and most backlogs are cleared within them."""
    path, first = series.table.path, series.times[-1] - 7 * WEEKS + 1
    if series.clock.calendar:
        first -= date.min.toordinal()
    rows = read_windows(path, column, reading, column, (first, np.inf))
    if rows.ends[-1] - rows.starts[0] < 14 or len(rows.ends) < 2:
        raise InputError(f"{path}: {column} covers under 14 days, which cannot show a trend")
    if rows.spacing == 1:
        days = (rows.ends - rows.starts).sum()
        with suppress(InputError):
            if 14 * len((summed := rows.summed(7)).ends) > max(days, 14):
                keys["sum_days"] = 7
                notes["sum_days"] = "weekly sums, counted back from the last row"
                return Found(column, keys, notes, summed)
        keys["weekday"], notes["weekday"] = True, "most weeks lack a day, so days are fitted"
    return Found(column, keys, notes, rows)
