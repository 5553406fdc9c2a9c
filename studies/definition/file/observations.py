"""From a file of reports to rows with known values, each with its window on the study's days."""

import logging
from collections.abc import Sequence
from dataclasses import fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io.names import some
from sensitivity.io.reading import Reading
from sensitivity.io.windows import NEAR, Windows, read_windows
from studies.definition.observations import Observation, ReportEntry

log = logging.getLogger("fpsp")

WEEK = "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"


def read_observations(
    entries: Sequence[ReportEntry], folder: Path, start_date: date | None
) -> tuple[Observation, ...]:
    entries = [_with_column(entry, number) for number, entry in enumerate(entries, 1)]
    columns = [_subject(entry) for entry in entries]
    names = [
        entry.label or (_with_place(entry) if columns.count(column) > 1 else column)
        for entry, column in zip(entries, columns, strict=True)
    ]
    observations = []
    for i, (name, entry) in enumerate(zip(names, entries, strict=True), 1):
        label = f"{name} ({i})" if names.count(name) > 1 else name
        with within(f"[[reports]] {label}"):
            observations.append(_read(entry, label, folder / entry.file, start_date))
    today = max((each.day_after for each in observations), default=0)
    return tuple(
        replace(each, as_of=np.full(len(each.ends), today))
        if each.truncation and each.as_of is None
        else each
        for each in observations
    )


def _with_column(entry: ReportEntry, number: int) -> ReportEntry:
    if not (entry.column or entry.line_list):
        raise InputError(f"[[reports]] {number} column is missing")
    return entry if entry.column else entry.model_copy(update={"column": "cases"})


def _subject(entry: ReportEntry) -> str:
    return "cases" if entry.line_list else entry.column


def _with_place(entry: ReportEntry) -> str:
    places = (x if isinstance(x, list) else [x] for x in entry.where.values())
    named = ", ".join(str(place) for each in places for place in each)
    return f"{_subject(entry)} ({named})" if named else _subject(entry)


def _read(entry: ReportEntry, label: str, path: Path, start_date: date | None) -> Observation:
    noise, settings = entry.law()
    kind, sources = _source(entry)
    keys = entry.model_dump(include={each.name for each in fields(Reading)})
    keys["prevalence"] = kind != "incidence"
    reading = Reading(**keys, in_study=True, day_0=start_date)
    used = entry.from_day, entry.until_day
    rows = read_windows(path, entry.column, reading, label, used, entry.tested_column)
    if kind != "expected" or entry.delay:
        rows = rows.from_day_0()
    as_of = None
    if entry.truncation and entry.as_of is not None:
        as_of = reading.time_of(entry.as_of, False)
        rows = rows if entry.truncation.family == "daily" else _before(rows, as_of)
    if entry.sum_days:
        rows = _summed(rows, entry.sum_days, kind, noise)
    if kind == "incidence" and noise not in ("normal", "binomial"):
        rows = _without_negatives(rows) if entry.outliers else rows.corrected()
    observation = Observation(
        **vars(rows),
        kind=kind,
        sources=sources,
        noise=noise,
        settings=settings,
        outliers=entry.outliers,
        delay=entry.delay,
        truncation=entry.truncation,
        as_of=None if as_of is None else np.full(len(rows.ends), as_of),
        weekdays=_weekdays(rows, start_date) if entry.weekday else (),
    )
    _check_values(observation)
    return observation


def _before(rows: Windows, as_of: float) -> Windows:
    """Truncation expects nothing of a row on its own date."""
    if (late := np.minimum(rows.starts, rows.days) > as_of - NEAR).all():
        raise InputError("has no row before as_of, and truncation expects nothing of later ones")
    if late.any():
        log.warning(
            f"{rows.label}: the row of {rows.when(-1)} is left out, since truncation expects "
            "nothing on the day of as_of itself. Give a later as_of if it was read later."
        )
    return rows.rows(~late)


def _without_negatives(rows: Windows) -> Windows:
    """A large correction is seldom of the rows just before it, so it spoils only its own."""
    if negative := [rows.when(row) for row in np.flatnonzero(rows.values < 0).tolist()]:
        log.warning(
            f"{rows.label}: has a negative correction in the row of {some(negative, 3)}. Each "
            "counts as 0, which the fit may take for an outlier."
        )
    return replace(rows, values=rows.values.clip(0))


def _summed(rows: Windows, days: int, kind: str, noise: str) -> Windows:
    if kind == "prevalence" or noise == "binomial":
        raise InputError("sum_days adds up counts of events, and not stocks or tests; remove it")
    if kind == "expected":  # a function gives the count of each day
        rows = replace(rows, starts=rows.days, ends=rows.days + 1)
    if days % rows.spacing:
        raise InputError(f"sum_days is {days}; give a multiple of a row's {rows.spacing:g} days")
    return rows.summed(days)


def _weekdays(rows: Windows, start_date: date | None) -> tuple[str, ...]:
    if not ((np.r_[rows.starts, rows.ends] - rows.ends[-1]) % 7).any():
        log.warning(f"{rows.label}: weekday has no effect on rows of whole weeks.")
        return ()
    if not start_date:
        return tuple(f"{rows.label}_weekday_{day}" for day in range(7))
    return tuple(f"{rows.label}_on_{WEEK[(start_date.weekday() + day) % 7]}" for day in range(7))


def _source(entry: ReportEntry) -> tuple[Any, tuple[str, ...]]:
    if sum(x is not None for x in (entry.incidence, entry.prevalence, entry.expected)) > 1:
        raise InputError("takes only one of entered, in and expected")
    if entry.cumulative and not entry.incidence:
        raise InputError("cumulative is for running totals of arrivals, so it goes with entered")
    if entry.cumulative and (entry.tested or entry.tested_column):
        raise InputError("running totals cannot have binomial noise; give each row's own counts")
    if entry.line_list and (entry.prevalence or entry.cumulative or entry.tested_column):
        raise InputError("a line_list counts arrivals, so it takes no in, cumulative or tests")
    if names := entry.incidence or entry.prevalence:
        return "incidence" if entry.incidence else "prevalence", tuple(dict.fromkeys(names))
    return "expected", (entry.expected or _subject(entry),)


def _check_values(observation: Observation) -> None:
    values, noise = observation.values, observation.noise
    rules = [
        ((values < 0) & (noise != "normal"), "which is negative; mend it, or empty the cell"),
        (
            (values == 0) & (noise == "lognormal"),
            'which lognormal noise cannot give; use noise = "negative_binomial"',
        ),
        (
            (np.abs(values - values.round()) > 1e-6) & observation.counts,
            f'and {noise} noise needs whole counts; give those, or use noise = "normal"',
        ),
        (
            values > (np.inf if observation.tested is None else observation.tested),
            "more than were tested",
        ),
    ]
    for broken, why in rules:
        if broken.any():
            row = int(broken.argmax())
            raise InputError(f"{observation.when(row)} has {values[row]:g}, {why}")
