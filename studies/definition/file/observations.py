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
from studies.definition.observations import Observation, ReportEntry


def read_observations(
    entries: Sequence[ReportEntry], folder: Path, start_date: date | None
) -> tuple[Observation, ...]:
    columns = [entry.column for entry in entries]
    names = [
        entry.label or (_with_place(entry) if columns.count(entry.column) > 1 else entry.column)
        for entry in entries
    ]
    observations = []
    for i, (name, entry) in enumerate(zip(names, entries, strict=True), 1):
        label = f"{name} ({i})" if names.count(name) > 1 else name
        with within(f"[[reports]] {label}"):
            observations.append(_read(entry, label, folder / entry.file, start_date))
    return tuple(observations)


def _with_place(entry: ReportEntry) -> str:
    places = (x if isinstance(x, list) else [x] for x in entry.where.values())
    named = ", ".join(str(place) for each in places for place in each)
    return f"{entry.column} ({named})" if named else entry.column


def _read(entry: ReportEntry, label: str, path: Path, start_date: date | None) -> Observation:
    noise, settings = entry.law()
    kind, sources = _source(entry)
    keys = entry.model_dump(include={each.name for each in fields(Reading)})
    keys["prevalence"] = kind != "incidence"
    reading = Reading(**keys, in_study=True, day_0=start_date)
    used = entry.from_day, entry.until_day
    rows = read_windows(path, entry.column, reading, label, used, entry.tested_column)
    if kind != "expected":
        rows = rows.from_day_0()
    if kind == "incidence" and noise not in ("normal", "binomial"):
        rows = rows.corrected()
    observation = Observation(
        **vars(rows), kind=kind, sources=sources, noise=noise, settings=settings
    )
    _check_values(observation)
    return observation


def _source(entry: ReportEntry) -> tuple[Any, tuple[str, ...]]:
    if sum(x is not None for x in (entry.incidence, entry.prevalence, entry.expected)) > 1:
        raise InputError("takes only one of entered, in and expected")
    if entry.cumulative and not entry.incidence:
        raise InputError("cumulative is for running totals of arrivals, so it goes with entered")
    if entry.cumulative and (entry.tested or entry.tested_column):
        raise InputError("running totals cannot have binomial noise; give each row's own counts")
    if names := entry.incidence or entry.prevalence:
        return "incidence" if entry.incidence else "prevalence", tuple(dict.fromkeys(names))
    return "expected", (entry.expected or entry.column,)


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
