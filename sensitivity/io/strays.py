"""Rows whose time is mistyped, which shows in where they stand among the others."""

import logging
from datetime import date

import numpy as np

from sensitivity.io.tables import Table
from sensitivity.io.times import Times

log = logging.getLogger("fpsp")

YEAR, MONTH = 365.25, 31
FAR = 5 * YEAR  # from all the other rows


def check_years(table: Table, clock: Times) -> None:
    """Refuse rows that would be in their place in the file, if only they had another year."""
    rows = np.flatnonzero(np.diff(clock.values, prepend=np.nan) != 0)  # where the time changes
    times = clock.values[rows]
    steps = np.diff(times)
    years = (steps / YEAR).round()
    leaps = np.flatnonzero((years != 0) & (np.abs(steps - years * YEAR) <= MONTH))
    others = np.delete(steps, leaps)
    if not (clock.calendar and len(leaps)) or (np.abs(others) > MONTH).sum() > len(others) / 5:
        return
    runs, forwards = np.split(np.arange(len(times)), leaps + 1), np.sign(others).sum()
    held = {date.fromordinal(int(time)).timetuple()[:3] for time in set(times)}
    for i, run in enumerate(runs):
        before, after = (years[leaps[k]] if 0 <= k < len(leaps) else 0 for k in (i - 1, i))
        beside = sum(len(each) for each in runs[max(i - 1, 0) : i + 2]) - len(run)
        # At either end of the file, a leap in the rows' own direction may be only a gap.
        returns = before == -after or (before * after == 0 and (before + after) * forwards < 0)
        # Dates that are sorted as text leap too, but leave no place vacant.
        day = date.fromordinal(int(times[run[0]]))
        meant = day.year + (after or -before), day.month, day.day
        vacant = clock.kind == "week" or meant not in held
        if returns and vacant and len(run) < min(beside, MONTH):
            row, near = rows[run[0]], rows[run[0] - 1 if i else run[-1] + 1]
            raise table.error(
                row,
                f"{_written(table, clock, row)} falls on {clock.show(clock.values[row])}, but it "
                f"stands beside {clock.show(clock.values[near])}; mend its year"
                + (", which is that of the week's middle day" if clock.kind == "week" else ""),
            )


def check_range(table: Table, clock: Times) -> None:
    """Point out a few rows that lie far from all the others. Refuse any that are years later."""
    times = np.unique(clock.values)
    steps, few = np.diff(times), max(1, len(times) // 10)
    usual = np.sort(steps)[(len(steps) - 1) // 2] if len(steps) > 1 else YEAR / 10
    for gap in np.flatnonzero(steps > max(YEAR / 2, 20 * usual)):
        late = bool(len(times) - gap - 1 <= few)
        row = int(np.argmax(clock.values == times[gap + late]))
        apart = f"{steps[gap] / YEAR:,.0f} years" if steps[gap] > FAR else f"{steps[gap]:,.0f} days"
        side = "after" if late else "before"
        found = f"{_written(table, clock, row)} is {apart} {side} the other rows"
        if late and steps[gap] > FAR:
            raise table.error(row, f"{found}; mend it, or remove the row")
        if late or gap < few:
            log.warning(f"{table.error(row, found)}. Is it mistyped?")


def _written(table: Table, clock: Times, row: int) -> str:
    return ", ".join(f"{name} {table.columns[name][row]}" for name in clock.columns)
