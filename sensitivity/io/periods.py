"""A series as whole periods of equal length, which `advise` compares."""

import logging
from dataclasses import dataclass
from datetime import date

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io import coverage, dates, strays
from sensitivity.io.series import Series
from sensitivity.io.times import one_date

log = logging.getLogger("fpsp")

SURELY_A_TOTAL = 46  # rows that hardly ever fall


@dataclass(frozen=True)
class Periods:
    first: date
    step: int  # the days that a row covers
    values: np.ndarray  # [period, row], and NaN where unknown


def step_of(series: Series) -> int:
    """With gaps of zero and no word on what a row covers, each counts on its own date."""
    return 1 if series.reading.gaps == "zero" and not series.side else int(series.spacing)


def day_of(series: Series, text: str) -> date:
    """A date, or the first day of a week. Both are read as the table's own are."""
    if not (week := dates.week(text := text.strip())):
        return one_date(text, series.clock.order, series.reading.spell)
    first = date.fromordinal(int(series.times[-1] + coverage.offset(series, series.side or "")))
    sundays = series.spacing == 7 and series.side and first.isoweekday() == 7
    own = series.clock.weeks or series.reading.weeks or ("mmwr" if sundays else "iso")
    return dates.week_start(*week, own)


def periods_of(series: Series, start: str, delay: int, period: int, arrivals: bool) -> Periods:
    """The period before `start` less `delay`, and each whole one after it.

    Without `arrivals`, a running total is left as it stands.
    """
    strays.check_range(series.table, series.clock)
    with within("--start"):
        begin = day_of(series, start).toordinal() - delay
    step, cumulative = step_of(series), bool(series.reading.cumulative)
    lag = _lag(series, begin, period) if step > 1 else 0
    if arrivals:
        _question_running_total(series)
    base = step if cumulative and arrivals else 0  # a running total needs the row before
    first = begin - period - base
    end = _end(series, first, begin, period, lag)
    values = _values(series, np.arange(first, end, step) + lag, step)
    if base:
        values = _added(values, period // step)
    if len(down := np.flatnonzero(values < 0)):
        log.warning(
            f"{len(down)} reports are negative, the first on "
            f"{series.show(first + base + lag + step * down[0])}. They are taken as downward "
            "corrections, and lower the totals of their periods."
        )
    return Periods(date.fromordinal(begin - period), step, values.reshape(-1, period // step))


def _lag(series: Series, begin: int, period: int) -> int:
    """The days from the first that a row covers to its time. Periods must be of whole rows."""
    path, step = series.table.path, int(series.spacing)
    if period % step:
        raise InputError(
            f"{path}: has a row every {step} days, so --period must be a multiple of {step}; or "
            "use --gaps zero, if the days between had no cases"
        )
    past = (begin - int(series.times[-1])) % step
    side = coverage.settle_side(series, "end" if past == 1 else None)
    lag = -int(coverage.offset(series, side))
    if late := (past + lag) % step:
        raise InputError(
            f"{path}: a period would begin on {series.show(begin)}, inside a row's {step} days; "
            f"move --start back by {late} or on by {step - late}, or change --delay"
        )
    return lag


def _question_running_total(series: Series) -> None:
    if sign := coverage.running_total(series):
        if np.isfinite(series.values).sum() >= SURELY_A_TOTAL:
            raise InputError(f"{sign}; add --cumulative if it is one, or --daily if not")
        log.warning(f"{sign}. It is read as new counts; say --cumulative or --daily.")


def _end(series: Series, first: int, begin: int, period: int, lag: int) -> int:
    """The day after the last whole period."""
    reported = np.union1d(series.times[np.isfinite(series.values)], series.withheld) - lag
    end = int(reported[-1]) + step_of(series)
    if reported[0] > first or end - begin < period:
        raise InputError(
            f"{series.table.path}: its reports run from {series.show(reported[0])} to "
            f"{series.show(end - 1)}, and a first comparison needs {series.show(max(first, 1))} to "
            f"{series.show(begin + period - 1)}; change --start or --period"
        )
    if left := (end - begin) % period:
        log.warning(f"The last period has only {left} of its {period} days, and is left out.")
    return end - left


def _values(series: Series, times: np.ndarray, step: int) -> np.ndarray:
    """One for each of these times. No total can be had with a gap, so the reading has to say."""
    reading, part = series.reading, series.between(times[0], times[-1]).settled()
    known = np.isfinite(part.values)
    if len(stray := np.flatnonzero(known & ~np.isin(part.times, times))):
        raise part.error(
            stray[0],
            f"{part.show(part.times[stray[0]])} is out of step with the other rows, which are "
            f"{step} days apart; mend it, or use --gaps zero alone to count each report on its "
            "own date",
        )
    values = np.full(len(times), np.nan)
    values[times.searchsorted(part.times[known])] = part.values[known]
    if not (gaps := np.isnan(values) & ~np.isin(times, part.withheld)).any():
        return values
    found = coverage.describe_gaps(series, times[gaps], step)
    if not reading.gaps:
        raise InputError(
            f"{found}; mend the file, or say what that means with {reading.either('gaps')}"
        )
    log.warning(f"{found}, which is read with --gaps {reading.gaps}.")
    if reading.gaps == "zero":
        reported = np.isfinite(series.values)
        latest = series.times[reported].searchsorted(times[gaps], "right") - 1
        values[gaps] = series.values[reported][latest] if reading.cumulative else 0
    return values


def _added(totals: np.ndarray, rows: int) -> np.ndarray:
    """What each running total adds. Only those at the ends of a period have to be known."""
    for i in np.flatnonzero(np.isnan(totals)):
        if i % rows:
            totals[i] = totals[i - 1]
    return np.diff(totals)
