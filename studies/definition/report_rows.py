"""From a file of reports to rows with known values, each with its window on the study's days."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io.reading import Reading
from sensitivity.io.windows import read_windows
from studies.definition.reports import Report, ReportEntry


def read_reports(
    entries: Sequence[ReportEntry], folder: Path, start_date: date | None
) -> tuple[Report, ...]:
    columns = [entry.column for entry in entries]
    names = [
        entry.label or (_with_place(entry) if columns.count(entry.column) > 1 else entry.column)
        for entry in entries
    ]
    reports = []
    for i, (name, entry) in enumerate(zip(names, entries, strict=True), 1):
        label = f"{name} ({i})" if names.count(name) > 1 else name
        with within(f"[[reports]] {label}"):
            reports.append(_read(entry, label, folder / entry.file, start_date))
    return tuple(reports)


def _with_place(entry: ReportEntry) -> str:
    places = (x if isinstance(x, list) else [x] for x in entry.where.values())
    named = ", ".join(str(place) for each in places for place in each)
    return f"{entry.column} ({named})" if named else entry.column


def _read(entry: ReportEntry, label: str, path: Path, start_date: date | None) -> Report:
    noise, settings = entry.law()
    kind, sources = _source(entry)
    keys = entry.model_dump(include={each.name for each in fields(Reading)})
    reading = Reading(**keys, stock=kind != "entered", in_study=True, day_0=start_date)
    used = entry.from_day, entry.until_day
    rows = read_windows(path, entry.column, reading, label, used, entry.tested_column)
    if kind != "expected":
        rows = rows.from_day_0()
    if kind == "entered" and noise not in ("normal", "binomial"):
        rows = rows.corrected()
    report = Report(**vars(rows), kind=kind, sources=sources, noise=noise, settings=settings)
    _check_values(report)
    return report


def _source(entry: ReportEntry) -> tuple[Any, tuple[str, ...]]:
    if sum(x is not None for x in (entry.entered, entry.present, entry.expected)) > 1:
        raise InputError("takes only one of entered, in and expected")
    if entry.cumulative and not entry.entered:
        raise InputError("cumulative is for running totals of arrivals, so it goes with entered")
    if entry.cumulative and (entry.tested or entry.tested_column):
        raise InputError("running totals cannot have binomial noise; give each row's own counts")
    if names := entry.entered or entry.present:
        return "entered" if entry.entered else "in", tuple(dict.fromkeys(names))
    return "expected", (entry.expected or entry.column,)


def _check_values(report: Report) -> None:
    values, noise = report.values, report.noise
    rules = [
        ((values < 0) & (noise != "normal"), "which is negative; mend it, or empty the cell"),
        (
            (values == 0) & (noise == "lognormal"),
            'which lognormal noise cannot give; use noise = "negative_binomial"',
        ),
        (
            (np.abs(values - values.round()) > 1e-6) & report.counts,
            f'and {noise} noise needs whole counts; give those, or use noise = "normal"',
        ),
        (values > (np.inf if report.tested is None else report.tested), "more than were tested"),
    ]
    for broken, why in rules:
        if broken.any():
            row = int(broken.argmax())
            raise InputError(f"{report.when(row)} has {values[row]:g}, {why}")
