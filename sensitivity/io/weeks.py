"""Numbered weeks, and whose they are: ISO's begin on Monday, and the CDC's (MMWR) on Sunday."""

import logging
import re
from contextlib import suppress
from datetime import date

from sensitivity.errors import InputError
from sensitivity.io import dates
from sensitivity.io.names import fold
from sensitivity.io.numbers import whole
from sensitivity.io.reading import Reading
from sensitivity.io.tables import Table

log = logging.getLogger("fpsp")

WEEK_NAME = re.compile(r".*(week|woche|semaine|semana|settimana).*|(.*_)?([kce]w|wk)|se")
YEAR_NAME = re.compile(
    r"(.*[_.]|iso|mmwr|epi|cdc|week|melde)?(year|jahr|année|annee|año|ano|anno|yr)([_.].*|\W.*)?"
)
# The words by which a table names its weeks. German calendar weeks are ISO's.
OWNERS = {
    "mmwr": re.compile(r"mmwr|(?<![a-z])cdc|ilinet|nrevss|fluview"),
    "iso": re.compile(r"(?<![a-z])iso(?![a-z0-9]|_?(code|alpha|[23]))|iso(week|year)|woche|^kw$"),
}
FIRST_DAYS = {"iso": "Monday", "mmwr": "Sunday"}
ISO_FORM = re.compile(r"\d{4}-?W\d\d?|KW.*", re.IGNORECASE)


def week_columns(table: Table, name: str) -> tuple[str, ...]:
    """A column of weeks, with that of their years if they need it. Empty for any other column."""
    bare = bool(WEEK_NAME.fullmatch(fold(name)))
    if table.mostly(name, lambda cell: dates.week(cell, bare)):
        return (name,)
    years = [each for each in table.columns if YEAR_NAME.fullmatch(fold(each)) and each != name]
    if not (bare and years and table.mostly(name, _number)):
        return ()
    # Around New Year, a week's year is not the calendar's, so a name that says so comes first.
    return name, min(years, key=lambda each: not re.search("iso|mmwr|epi|week", fold(each)))


def first_day(system: str, cell: str, year: str = "") -> date:
    return dates.week_start(*_year_and_week(cell, year), system)


def whose_weeks(table: Table, columns: tuple[str, ...], reading: Reading) -> str:
    """By the key, else the table's names and titles, else a week 53 that only one system has."""
    name, said = columns[0], _named(table, columns)
    if reading.weeks:
        if said not in (None, reading.weeks):
            stated = reading.spell("weeks", reading.weeks)
            log.warning(f"{table.path}: names {said.upper()} weeks, but is read with {stated}.")
        return reading.weeks
    if said:
        return said
    labels = set(zip(*(table.columns[each] for each in columns), strict=True))
    fitting = [system for system in FIRST_DAYS if all(_exists(system, *each) for each in labels)]
    if len(fitting) == 1:
        log.info(
            f"{table.path}: its week 53 shows that these are {fitting[0].upper()} weeks, which "
            f"begin on {FIRST_DAYS[fitting[0]]}."
        )
        return fitting[0]
    choice = (
        f"{reading.spell('weeks', 'iso')} (from Monday) or {reading.spell('weeks', 'mmwr')} (from "
        "Sunday, as the CDC's MMWR weeks)"
    )
    if re.search("epi|^(ew|se)$", fold(name)):
        raise InputError(
            f"{table.path}: {name} does not say whose weeks these are, and countries differ by up "
            f"to six days; say which with {choice}"
        )
    if fitting and not table.mostly(name, ISO_FORM.fullmatch):
        log.warning(
            f"{table.path}: {name} does not say whose weeks these are, and they are read as ISO "
            f"weeks, which may be six days out. Say which with {choice}."
        )
    return "iso"


def _named(table: Table, columns: tuple[str, ...]) -> str | None:
    for text in (*columns, table.title):
        if len(found := [key for key, words in OWNERS.items() if words.search(fold(text))]) == 1:
            return found[0]
    return None


def _exists(system: str, cell: str, year: str = "") -> bool:
    with suppress(InputError):
        return bool(first_day(system, cell, year))
    return False


def _year_and_week(cell: str, year: str) -> tuple[int, int]:
    if found := dates.week(cell, bare=True):
        return found
    if not year or (number := _number(cell)) is None:
        raise InputError(f"{cell!r} is not a week with its year; write it as 2020-W19")
    return whole(year), number


def _number(cell: str) -> int | None:
    found = re.fullmatch(rf"(?:{dates.WEEK})?(\d\d?)(?:[.,]0+)?", cell, re.IGNORECASE)
    return int(found[1]) if found else None
