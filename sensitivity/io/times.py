"""When each row of a table is: from day numbers, dates, weeks, or a year and its parts."""

import logging
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io import dates, weeks
from sensitivity.io.names import Spelling, fold, match, some, words
from sensitivity.io.numbers import whole
from sensitivity.io.reading import Reading
from sensitivity.io.tables import Table

log = logging.getLogger("fpsp")

DATE_NAMES = "date", "data", "datum", "fecha", "day", "timestamp", "time", "datetime"
# The words of a header that say which end of a row's days its date is.
SIDES = {
    "end": re.compile(
        r"(week|wk|period|wochen)?end(s|e|ed|ing)?(date|day|datum)?|weekend\w*|we|to|till|until"
        r"|through|thru|last|fin|fine|fim|bis|hasta"
    ),
    "start": re.compile(r"\w*(start|begin|commenc)\w*|wc|from|first|d[eé]but|ini[cz]io|von|desde"),
}
WEEKLY = re.compile(r"week(?!day)\w*|wk|w[ec]|\w*woche(?!ntag)\w*|semaine|semana|settimana")
# Dates that tell when a row was published, and not when it happened.
PUBLISHED = re.compile(
    r"as_?of|issue|releas|publi|updat|revis|version|vintage|snapshot|extract|download|datenstand"
)


@dataclass(frozen=True)
class Times:
    kind: Literal["day", "date", "week"]
    columns: tuple[str, ...]
    values: np.ndarray  # day numbers, or the ordinal of each date or of each week's first day
    order: str | None = None  # of day and month
    weeks: str | None = None  # whose
    side: str | None = None  # which end of its days a row's time is, if the table says so

    @property
    def calendar(self) -> bool:
        return self.kind != "day"

    @property
    def weekly(self) -> bool:
        named = any(map(WEEKLY.fullmatch, words(self.columns[0])))
        return self.kind == "week" or (self.kind == "date" and named)

    def show(self, time: float) -> str:
        return date.fromordinal(int(time)).isoformat() if self.calendar else f"day {time:g}"


def read_times(table: Table, beside: Sequence[str], reading: Reading) -> Times:
    """From the column that is named, else one named day, else the table's dates or weeks."""
    named = reading.date_column and table.find(reading.date_column)
    names = [named] if named else [name for name in table.columns if name not in beside]
    dated = [name for name in names if table.mostly(name, dates.readings)]
    weekly = [found for name in names if (found := weeks.week_columns(table, name))]
    parts = [match(name, table.columns) for name in ("year", "month", "day")]
    day = named or (None if parts[1] else parts[2])  # not the day of a month
    numbered = day and table.is_numeric(day) and not weeks.week_columns(table, day)
    if reading.in_study and day and numbered and day not in dated:
        return Times("day", (day,), table.numbers(day), side=_side(day))
    written = [name for name in dated if _is_written(table, name)]
    happened = [name for name in written if not PUBLISHED.search(fold(name))]
    if not (named or happened) and all(parts):
        columns = tuple(filter(None, parts))
        return Times("date", columns, _each(table, columns, _from_parts))
    if weekly:
        return _weeks_or_dates(table, weekly, written, reading)
    return of_dates(table, named or _chosen(table, written or dated, reading), reading)


def holds_times(table: Table, name: str) -> bool:
    dated = _is_written(table, name) and table.mostly(name, dates.readings)
    return dated or fold(name) == "day" or bool(weeks.week_columns(table, name))


def of_dates(table: Table, name: str, reading: Reading) -> Times:
    order = reading.date_order or dates.evident_order(set(table.columns[name]))
    values = _each(table, [name], lambda cell: one_date(cell, order, reading.spell))
    return Times("date", (name,), values, order, side=_side(name))


def of_weeks(table: Table, columns: tuple[str, ...], system: str) -> Times:
    values = _each(table, columns, lambda *cells: weeks.first_day(system, *cells))
    return Times("week", columns, values, weeks=system, side="start")


def one_date(text: str, order: str | None, spell: Spelling) -> date:
    if len(meant := dates.meanings(text, order)) == 1:
        return meant.pop()
    if len(found := dates.readings(text)) == 2:
        raise InputError(
            f"{text} may be {found['dmy']:%d %B} or {found['mdy']:%d %B}; say which with "
            f"{spell('date_order', 'dmy')} or {spell('date_order', 'mdy')}"
        )
    in_order = f" in the order {order}" if found else ""
    raise InputError(f"{text!r} is not a date{in_order}; write it as 2020-05-04")


def dates_as_rows(table: Table, column: str) -> Table:
    """A table with a column for each date, as one with a row for each; any other as it is.

    Its numbers come under the name `column`. If that is the label of some rows, only they are kept.
    """
    across = [name for name in table.columns if dates.is_time(name)]
    if len(across) < 3 or table.find(column, required=False):
        return table
    labels = [name for name in table.columns if name not in set(across)]
    named = [
        row
        for row in range(len(table.lines))
        if any(fold(table.columns[name][row]) == fold(column) for name in labels)
    ]
    if named:
        table = table.take(named)
    else:
        log.info(f"{table.path}: has a column for each date; its numbers are taken as {column}.")
    columns = {name: table.columns[name] * len(across) for name in labels}
    columns["date"] = tuple(name for name in across for _ in table.lines)
    columns[column] = tuple(cell for name in across for cell in table.columns[name])
    return replace(table, columns=columns, lines=table.lines * len(across))


def _chosen(table: Table, names: list[str], reading: Reading) -> str:
    """The one among several columns of dates that tells when a row happened."""
    names = [name for name in names if _variety(table, [name]) > 1] or names
    if len(names) == 1:
        return names[0]
    if usual := next(filter(None, (match(name, names) for name in DATE_NAMES)), None):
        rivals = [
            name
            for name in names
            if table.columns[name] != table.columns[usual] and not PUBLISHED.search(fold(name))
            if _variety(table, [name]) >= _variety(table, [usual])
        ]
        if rivals:
            log.warning(
                f"{table.path}: its rows are dated by {usual}, and not by {some(rivals)}. Say "
                f"which is meant, as with {reading.spell('date_column', usual)}."
            )
        return usual
    if sorted(str(_side(name)) for name in names) == ["end", "start"]:
        return max(names, key=lambda name: _side(name) == "start")
    raise _which(table, names, reading)


def _weeks_or_dates(
    table: Table, weekly: list[tuple[str, ...]], dated: list[str], reading: Reading
) -> Times:
    """The finer of the two. Where both change from row to row, they have to agree."""
    columns = min(weekly, key=lambda each: bool(PUBLISHED.search(fold(each[0]))))
    count = _variety(table, columns)
    if not (dated := [name for name in dated if _variety(table, [name]) >= count]):
        return of_weeks(table, columns, weeks.whose_weeks(table, columns, reading))
    if happened := [name for name in dated if not PUBLISHED.search(fold(name))]:
        times = of_dates(table, _chosen(table, happened, reading), reading)
        if len(set(times.values)) > count:
            return times
        places = _places_in_week(table, columns, times, reading)
        if places & {0, 6} or (places and fold(times.columns[0]) in DATE_NAMES):
            side = {0.0: "start", 6.0: "end"}.get(places.pop()) if len(places) == 1 else None
            return replace(times, side=times.side or side)
    raise _which(table, [columns[0], *dated], reading)


def _places_in_week(
    table: Table, columns: tuple[str, ...], times: Times, reading: Reading
) -> set[float]:
    """Which day of its numbered week a row's date usually is, in each system that has it there."""
    places, labels = set(), [table.columns[name] for name in columns]
    for system in [reading.weeks] if reading.weeks else weeks.FIRST_DAYS:
        into = []
        for time, *cells in zip(times.values, *labels, strict=True):
            with suppress(InputError):
                into.append(time - weeks.first_day(system, *cells).toordinal())
        if into and 0 <= (usual := float(np.median(into))) < 7:
            places.add(usual)
    return places


def _which(table: Table, names: Sequence[str], reading: Reading) -> InputError:
    ways = f"name the column of dates with {reading.spell('date_column', 'NAME')}"
    if names:
        return InputError(
            f"{table.path}: several columns could say when a row happened; {ways}: one of "
            f"{some(names, 30)}"
        )
    days = ", or have a column named day" if reading.in_study else ""
    return InputError(f"{table.path}: {ways}: one of {some(table.columns, 30)}{days}")


def _side(name: str) -> str | None:
    if PUBLISHED.search(fold(name)):  # as in last_updated
        return None
    parts = words(name)
    sides = [side for side, form in SIDES.items() if any(map(form.fullmatch, parts))]
    if not sides and parts[-2:] == ["week", "of"]:
        return "start"
    return sides[0] if len(sides) == 1 else None


def _is_written(table: Table, name: str) -> bool:
    """Five digits may be a spreadsheet's day number, but are more often a count."""
    return fold(name) in DATE_NAMES or "date" in words(name) or not table.is_numeric(name)


def _variety(table: Table, names: Sequence[str]) -> int:
    return len(set(zip(*(table.columns[name] for name in names), strict=True)))


def _from_parts(year: str, month: str, day: str) -> date:
    try:
        return date(whole(year), whole(month), whole(day))
    except (ValueError, OverflowError):
        raise InputError(f"year {year}, month {month} and day {day} are not a date") from None


def _each(table: Table, names: Sequence[str], read: Callable[..., date]) -> np.ndarray:
    """Each row's date, as an ordinal. A long table has each many times, so they are read once."""
    keys, known = list(zip(*(table.columns[name] for name in names), strict=True)), {}
    for row, key in enumerate(keys):
        if key not in known:
            try:
                known[key] = read(*key).toordinal()
            except InputError as error:
                raise table.error(row, str(error)) from None
    return np.array([known[key] for key in keys], dtype=float)
