"""Which days the rows of a series cover, and what to make of the days that none does."""

import logging
import re

import numpy as np

from sensitivity.io.names import SHOWN, fold
from sensitivity.io.series import Series

log = logging.getLogger("fpsp")


def settle_side(series: Series, assumed: str | None = None) -> str:
    """Which end of its days a row's time is. Where nothing says so, a warning does."""
    side = series.side or assumed or ("end" if series.reading.cumulative else "start")
    if series.spacing > 1:
        first = series.times[0] + offset(series, side)
        last = first + series.spacing - series.clock.calendar  # a date is a whole day
        found = (
            f"{series.table.path}: each row covers {series.spacing:g} days, so the first, in line "
            f"{series.lines[0]}, is from {series.show(first)} to {series.show(last)}."
        )
        if series.side:
            log.info(found)
        else:
            other = series.reading.spell("dated", "start" if side == "end" else "end")
            log.warning(
                f"{found} If not, use {other}; if so, {series.reading.spell('dated', side)}. "
                f"{series.clock.columns[0]} does not say which end of a row's days it holds."
            )
    return side


def offset(series: Series, side: str) -> float:
    """The days from a row's time to the start of those that it covers."""
    return series.span - series.spacing if side == "end" else 0


def require_no_overlap(series: Series) -> None:
    if len(close := np.flatnonzero(np.diff(series.times).round(9) < series.spacing)):
        row = int(close[0]) + 1
        raise series.error(
            row,
            f"{series.show(series.times[row])} follows {series.show(series.times[row - 1])}, but a "
            f"row covers {series.spacing:g} days, so it is out of step and the two would overlap; "
            "give the rows one spacing",
        )


def out_of_step(series: Series) -> np.ndarray:
    """The rows that do not come a whole number of spacings after the one before."""
    steps = np.diff(series.times) / series.spacing
    return np.flatnonzero(np.abs(steps - steps.round()) > 1e-6) + 1


def describe_gaps(series: Series, times: np.ndarray, spacing: float) -> str:
    unit = {1.0: "day", 7.0: "week"}.get(spacing, "date")
    counted = f"1 {unit} has" if len(times) == 1 else f"{len(times):,} {unit}s have"
    more = " and others" if len(times) > SHOWN else ""
    shown = ", ".join(map(series.show, times[:SHOWN]))
    return f"{series.table.path}: {counted} no report ({shown}{more})"


def question_weekly_totals(series: Series) -> None:
    """Reports that come once a week, in a table of days, are probably the week's totals."""
    times = series.times[np.nan_to_num(series.values) != 0]
    weekly = np.diff(times) == 7
    if series.spacing < 7 and len(runs := np.flatnonzero(weekly[2:] & weekly[1:-1] & weekly[:-2])):
        log.warning(
            f"{series.table.path}: from {series.show(times[runs[0]])}, {series.column} is reported "
            f"once a week, but each row is taken to cover {series.spacing:g} day. If these are "
            "weekly totals, give them a table of their own, with one row a week."
        )


def running_total(series: Series) -> str | None:
    """What suggests that the series is a running total, unless the reading says what it is."""
    steps = np.diff(series.values[np.isfinite(series.values)])
    rising = len(steps) >= 10 and (steps >= 0).mean() >= 0.95 and (steps > 0).mean() > 0.3
    named = (steps >= 0).all() and re.search(r"(?<![a-z])(a?c|k)um", fold(series.column))
    if series.reading.cumulative is not None or not (rising or named):
        return None
    found = f"{series.table.path}: {series.column} hardly ever falls"
    return f"{found}, so it looks like a running total"
