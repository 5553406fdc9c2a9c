"""Dates and weeks as people write them. A timestamp's date is the one in it, in any zone."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from sensitivity.errors import InputError
from sensitivity.lazy import date_parser

ORDERS = "dmy", "mdy"
# R puts an X before a column's name that begins with a digit.
NUMERIC = re.compile(r"X?(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{2})(?:[ T,].*)?")
YEAR_FIRST = re.compile(
    r"X?(\d{4})(?:[-/. 年년]+(\d{1,2})[-/. 月월]+(\d{1,2})[.日일]?|(\d{2})(\d{2}))(?:[ T,_].*)?"
)
WEEK = r"(?:[KCE]?W|wk|week|S|semaine|semana)[-. ]*"
WEEKS = (
    re.compile(rf"X?(?P<year>[12]\d{{3}})[-/._ ]*(?P<word>{WEEK})?(?P<week>\d\d?)", re.IGNORECASE),
    re.compile(rf"(?P<word>{WEEK})?(?P<week>\d\d?)[-/.,_ ]+(?P<year>[12]\d{{3}})", re.IGNORECASE),
)
EXCEL_EPOCH = date(1899, 12, 30)


def readings(text: str) -> dict[str, date]:
    """The text's date under each order of day and month that it fits; empty if it is none."""
    found = {}
    if numeric := NUMERIC.fullmatch(text):
        a, b, year = map(int, numeric.groups())
        for order, (day, month) in zip(ORDERS, [(a, b), (b, a)], strict=True):
            with suppress(ValueError):
                found[order] = date(year + 2000 if year < 100 else year, month, day)
        return found
    with suppress(ValueError, OverflowError):
        return dict.fromkeys(ORDERS, _unambiguous(text))
    return found


def evident_order(texts: Iterable[str]) -> str | None:
    """The order of day and month, if the dates that fit only one agree on it."""
    orders = {order for each in map(readings, texts) if len(each) == 1 for order in each}
    return orders.pop() if len(orders) == 1 else None


def meanings(text: str, order: str | None) -> set[date]:
    """The dates that a text may stand for, given the order of day and month if that is known."""
    return {day for each, day in readings(text).items() if order in (None, each)}


def week(text: str, bare: bool = False) -> tuple[int, int] | None:
    """The year and the number in 2020-W05. With `bare`, 2020-05 is a week too, and not a month."""
    for form in WEEKS:
        if (found := form.fullmatch(text)) and (bare or found["word"]):
            return int(found["year"]), int(found["week"])
    return None


def week_start(year: int, number: int, system: str = "iso") -> date:
    """Week 1 holds 4 January. ISO weeks begin on Monday, and the CDC's MMWR weeks on Sunday."""
    if 1000 < year < 9000 and 1 <= number <= 53:
        fourth = date(year, 1, 4)
        start = fourth + timedelta(7 * (number - 1) - (fourth.weekday() + (system == "mmwr")) % 7)
        if (start + timedelta(3)).year == year:
            return start
    raise InputError(f"{year} has no {system.upper()} week {number}")


def is_time(text: str) -> bool:
    return bool(week(text) or readings(text))


def _unambiguous(text: str) -> date:
    if re.fullmatch(r"\d{4}-W\d\d-\d", text):
        return date.fromisoformat(text)
    if first := YEAR_FIRST.fullmatch(text):
        return date(*(int(part) for part in first.groups() if part))
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's day number
        return EXCEL_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"1\d{9}(\d{3})?", text):  # Unix time, in seconds or milliseconds
        return datetime.fromtimestamp(int(text[:10]), UTC).date()
    if not (re.search("[A-Za-z]{3}", text) and re.search(r"\d", text)):
        raise ValueError(text)
    with warnings.catch_warnings(action="ignore"):
        # What the text leaves out is taken from the default, so two defaults show it up.
        one, other = (
            date_parser.parse(text, default=datetime(y, m, m)) for y, m in [(2000, 1), (2004, 3)]
        )
    if one != other:
        raise ValueError(text)
    return one.date()
