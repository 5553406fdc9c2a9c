"""A study as it would have stood on an earlier day, with nothing that came later."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError, recording, silenced
from studies.definition.calendar import date_of
from studies.definition.file.loading import build
from studies.definition.file.observations import read_observations
from studies.definition.observations import Observation, ReportEntry
from studies.definition.study import Study
from studies.definition.weeks import COMPLETE, WEEK, Weekly

log = logging.getLogger("fpsp")

FEWEST_WEEKS = 3  # of reports before an origin, which give the naive forecast two changes


def as_known(study: Study, day: float) -> Study:
    """Loaded again with the rows and revisions known when that day ended, so `today` moves too."""
    source = study.source
    document = {**source.document, "model": source.model} if source.model else source.document
    with recording() as warnings:
        earlier = build(document, study.name, source, source.provenance.home, partial(_read, day))
        pairs = zip(earlier.observations, study.observations, strict=True)
        observations = tuple(_as_complete_as_it_is(*pair, study) for pair in pairs)
    earlier = replace(earlier, observations=observations)
    return earlier.with_source(warnings=tuple(warnings), provenance=source.provenance)


def past_origins(study: Study) -> Iterator[tuple[float, Study | InputError]]:
    """Each earlier week's day and study, newest first, if it has a later week to be scored on."""
    if not study.today:
        return
    first = min(Weekly(each).spans[0][0] for each in study.observations)
    latest = study.today - WEEK  # that an origin's `today` may be
    for day in np.arange(_last_read(study), first + FEWEST_WEEKS * WEEK - 2, -WEEK).tolist():
        try:
            with silenced():
                earlier = _in_step(study, day)
        except InputError as error:
            yield day, error
            continue
        today = earlier.today or 0.0
        if first + FEWEST_WEEKS * WEEK <= today <= latest and _can_score(study, earlier):
            latest = today - 1
            yield day, earlier


def has_origin(study: Study) -> bool:
    return any(isinstance(found, Study) for _, found in past_origins(study))


def final(study: Study, then: Observation, ends: np.ndarray) -> np.ndarray:
    """What is now reported of a series in these weeks. One that is still filling up is NaN."""
    weekly = Weekly(next(each for each in study.observations if each.label == then.label))
    found = weekly.reported(ends, None if then.tested is None else then.tested[-1])
    return np.where(weekly.completeness(ends, study.typical) < COMPLETE, np.nan, found)


def day_of(when: date | float | str, start: date | None) -> float:
    """A day's number, from itself, a date, or either as text."""
    if isinstance(when, str):
        text = when.strip()
        try:
            when = date.fromisoformat(text) if "-" in text[1:] else float(text)
        except ValueError:
            raise InputError(f"{text} is not a date; write year-month-day") from None
    if not isinstance(when, date):
        if not abs(when) < 1e5 or when % 1:
            raise InputError(
                f"{when:.10g} is no day; give a date as year-month-day, or a whole day"
            )
        return float(when)
    if not start:
        raise InputError(f"{when} is a date, so the study needs a start_date")
    return float(when.toordinal() - start.toordinal())


def _in_step(study: Study, day: float) -> Study:
    """Reports may come out days late, so it waits for the week's last row if that brings it."""
    first = as_known(study, day)
    with suppress(InputError):
        for then in chain([first], (as_known(study, day + late) for late in range(1, WEEK))):
            if ((study.today or 0) - (then.today or 0)) % WEEK == 0:
                return then
    return first


def _can_score(study: Study, earlier: Study) -> bool:
    week = np.array([(earlier.today or 0.0) + WEEK])
    return any(np.isfinite(final(study, each, week)[0]) for each in earlier.observations)


def _last_read(study: Study) -> float:
    entries = study.source.document["reports"]
    stated = (
        x.get("as_of", "today") for x in (entries if isinstance(entries, list) else [entries])
    )
    days = [day_of(when, study.text.start_date) for when in stated if when != "today"]
    last = (study.today or 0.0) - 1
    return max([last, *(min(day, last + WEEK - 1) for day in days)])


def _read(
    day: float, entries: Sequence[ReportEntry], folder: Path, start: date | None
) -> tuple[Observation, ...]:
    """Where the study gives no `as_of`, truncation counts to the `today` of that time."""

    def cut(entry: ReportEntry) -> ReportEntry:
        last = day if entry.as_of is None else min(day, day_of(entry.as_of, start))
        truncation = None if entry.as_of is None else entry.truncation
        when = date_of(start, last) if start else last
        return entry.model_copy(update={"as_of": when, "truncation": truncation})

    found = read_observations([*map(cut, entries)], folder, start)
    today = max(each.day_after for each in found)
    return tuple(
        replace(each, truncation=entry.truncation, as_of=np.full(len(each.ends), today))
        if entry.truncation and not each.truncation
        else each
        for each, entry in zip(found, entries, strict=True)
    )


def _as_complete_as_it_is(then: Observation, now: Observation, study: Study) -> Observation:
    """With no revisions, earlier rows have filled up since, and must not be corrected again."""
    if not then.truncation or then.revised or now.as_of is None or then.day_after >= now.day_after:
        return then
    log.warning(
        f"{then.label} has truncation and no revisions, so its earlier rows are more complete than "
        "they were at the time. That flatters a forecast from an earlier date."
    )
    lag = then.truncation.lag(study.typical)
    filled = np.all(lag.cdf(now.as_of[-1] - np.array([then.day_after - 1])) >= COMPLETE)
    return replace(then, as_of=np.full(len(then.ends), np.inf if filled else now.as_of[-1]))
