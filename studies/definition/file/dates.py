"""Dates in a study file. With `start_date` as day 0, a date may stand for any day."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from sensitivity.errors import InputError
from studies.definition.calendar import ISO

# In each section, the keys of an entry that may hold a date.
DATED = {
    "vary": ("range", "values"),
    "uncertain": ("uniform", "normal", "min", "max"),
    "outcomes": ("from_day", "until_day"),
    "limits": ("below", "above"),
    "phases": ("start", "end"),
    "events": ("day",),
}


def in_days(document: Mapping[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """The document with each date as its day, and the parameters and limits that had one."""
    start, dated = _date(document.get("start_date")), set()
    if start is None and "start_date" in document:
        raise InputError(f"start_date is {document['start_date']!r}; write it as 2020-09-01")

    def day(value: Any, name: str = "") -> Any:
        if isinstance(value, list | tuple):
            return [day(each, name) for each in value]
        if not (found := _date(value)):
            return value
        if not start:
            raise InputError(f"{found} is a date; give start_date, above the first [section]")
        dated.add(name)
        return (found - start).days

    def entry(section: str, name: str, value: Any) -> Any:
        if section == "fixed":
            return day(value, name)
        if not isinstance(value, Mapping):
            return value
        if section == "vary" and isinstance(options := value.get("options"), Mapping):
            return {**value, "options": {word: option(each) for word, each in options.items()}}
        owner = name if section in ("vary", "uncertain", "limits") else ""
        return {k: day(v, owner) if k in DATED[section] else v for k, v in value.items()}

    def option(given: Any) -> Any:
        return (
            {key(k): day(v, k) for k, v in given.items()} if isinstance(given, Mapping) else given
        )

    def key(name: Any) -> str:
        return re.sub(f"(?<=_from_day_){ISO.pattern}$", lambda on: str(day(on[0])), str(name))

    result = {**document, **({"start_date": start} if start else {})}
    for section in ("fixed", *DATED):
        if isinstance(given := document.get(section), list | tuple):
            result[section] = [entry(section, "", each) for each in given]
        elif isinstance(given, Mapping) and section in ("phases", "events"):
            result[section] = entry(section, "", given)
        elif isinstance(given, Mapping):
            result[section] = {key(k): entry(section, k, v) for k, v in given.items()}
    return result, dated - {""}


def _date(value: Any) -> date | None:
    if isinstance(value, str) and ISO.fullmatch(value.strip()):
        try:
            return date.fromisoformat(value.strip())
        except ValueError:
            raise InputError(f"{value} is not a date; write year-month-day") from None
    if isinstance(value, datetime):
        if value.time() != datetime.min.time():
            raise InputError(f"{value} has a time of day; give a date, or a number of days")
        return value.date()
    return value if isinstance(value, date) else None
