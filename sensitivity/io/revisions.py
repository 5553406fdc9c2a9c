"""Tables that hold each report several times, as it was known on different days."""

import logging
import re
from dataclasses import replace
from datetime import date

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io import dates, repeats
from sensitivity.io.names import fold
from sensitivity.io.reading import Reading
from sensitivity.io.tables import Table
from sensitivity.io.times import PUBLISHED, Times, holds_times, of_dates, of_weeks, one_date

log = logging.getLogger("fpsp")

# These names say that a column dates the revisions. The second kind may only number them.
AS_OF = re.compile(r"(dat[ae]_?)?(as[_-]?of|issued?|vintage|snapshot)(_?date)?|datenstand")
NUMBERED = re.compile(r"(version|revision|rev)(_?(no|number|date))?|lag")
CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?\s*([ap]m)?", re.IGNORECASE)


def as_of_column(table: Table, column: str, reading: Reading) -> str | None:
    """The column that the reading or its own name marks, unless the table has no other times."""
    if reading.as_of_column:
        return table.find(reading.as_of_column)
    own = reading.date_column and table.find(reading.date_column)
    names = [name for name in table.columns if name not in (column, own)]
    timed = [name for name in names if holds_times(table, name)]
    for name in filter(lambda name: AS_OF.fullmatch(fold(name)), names):
        if (name in timed or table.is_numeric(name)) and (own or set(timed) - {name}):
            return name
    return None


def cut_off(clock: Times, reading: Reading) -> date | float:
    """The reading's `as_of`, or infinity."""
    if reading.as_of is None:
        return np.inf
    if not isinstance(reading.as_of, str):
        return reading.as_of
    with within(reading.spell("as_of", reading.as_of)):
        if week := dates.week(reading.as_of):
            start = dates.week_start(*week, clock.weeks or reading.weeks or "iso")
            return date.fromordinal(start.toordinal() + 6)
        return one_date(reading.as_of.strip(), clock.order, reading.spell)


def current_rows(
    table: Table, clock: Times, column: str, name: str | None, reading: Reading
) -> list[int]:
    """For each time and label, the rows of the latest revision by `as_of`, oldest first."""
    limit, repeated = cut_off(clock, reading), len(set(clock.values)) < len(clock.values)
    if not name and (limit != np.inf or (repeated and reading.repeats == "last")):
        name = _implied(table, clock, column, reading)
    if not name or (limit == np.inf and not repeated):
        return list(range(len(table.lines)))
    stamps = _stamps(table, name, clock, reading)
    known = _published(table, clock, stamps, reading)
    keys = list(zip(clock.values, *_labels(table, clock, stamps, column), strict=True))
    latest = {keys[row]: stamps.values[row] for row in known}
    newest = table.columns[name][known[-1]]
    log.info(f"{table.path}: each report is read at its latest {name}, up to {newest}.")
    return [row for row in known.tolist() if stamps.values[row] == latest[keys[row]]]


def published_rows(table: Table, clock: Times, name: str, reading: Reading) -> np.ndarray:
    """All the rows that the column `name` dates no later than `as_of`."""
    if reading.as_of is None:
        return np.arange(len(table.lines))
    return _published(table, clock, _stamps(table, name, clock, reading), reading)


def _published(table: Table, clock: Times, stamps: Times, reading: Reading) -> np.ndarray:
    """Oldest first."""
    known = stamps.values.argsort(kind="stable")
    if (limit := cut_off(clock, reading)) == np.inf:
        return known
    if clock.calendar and not stamps.calendar:
        raise InputError(
            f"{table.path}: {stamps.columns[0]} holds no dates, so choose its rows with where"
        )
    known = known[stamps.values[known] // 1 <= reading.time_of(limit, stamps.calendar)]
    if not len(known):
        raise InputError(
            f"{table.path}: its first revision is of {stamps.show(stamps.values.min())}, "
            f"which is after {reading.spell('as_of', str(limit))}; give a later one"
        )
    return known


def _implied(table: Table, clock: Times, column: str, reading: Reading) -> str | None:
    """What dates the revisions, when the reading shows that there are some."""
    beside = [column, *clock.columns]
    apart = repeats.telling_apart(table, clock.values, beside)
    dated = [name for name in apart if table.mostly(name, dates.is_time)]
    dated = [name for name in dated if not table.is_numeric(name) or "date" in fold(name)]
    published = [name for name in dated if PUBLISHED.search(fold(name))]
    numbered = [name for name in apart if NUMBERED.fullmatch(fold(name)) and table.is_numeric(name)]
    if len(found := published or dated or numbered[:1]) > 1:
        raise InputError(
            f"{table.path}: {' or '.join(found)} could date its revisions; say which, as with "
            f"{reading.spell('as_of_column', found[0])}"
        )
    return found[0] if found else None


def _stamps(table: Table, name: str, clock: Times, reading: Reading) -> Times:
    """When each row was published. A week stands for its last day."""
    if table.mostly(name, lambda cell: dates.week(cell, bare=True)):
        starts = of_weeks(table, (name,), clock.weeks or reading.weeks or "iso")
        return Times("date", (name,), starts.values + 6)
    if table.is_numeric(name) and not table.mostly(name, dates.readings):
        return Times("day", (name,), table.numbers(name))
    days = of_dates(table, name, replace(reading, date_order=reading.date_order or clock.order))
    return Times("date", (name,), days.values + table.each(name, _part_of_day))


def _part_of_day(cell: str) -> float:
    if not (found := CLOCK.search(cell)):
        return 0
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if found[4]:
        hours = hours % 12 + (12 if found[4].lower() == "pm" else 0)
    return (3600 * hours + 60 * minutes + seconds) / 86_401


def _labels(table: Table, clock: Times, stamps: Times, column: str) -> list[tuple[str, ...]]:
    """The columns that tell one report from another of the same time, such as its region."""
    pairs = np.unique([clock.values, stamps.values], axis=1, return_inverse=True)[1].ravel()
    beside = [column, *clock.columns, *stamps.columns]
    apart = repeats.telling_apart(table, pairs, beside)
    # A table may list only what changed, so that no revision has two regions for one day.
    worded = [
        name
        for name in repeats.telling_apart(table, clock.values, beside)
        if not (table.is_numeric(name) or table.mostly(name, dates.is_time))
        and not re.search("status|note|comment|provisional|final", fold(name))
    ]
    return [table.columns[name] for name in {*apart, *worded}]
