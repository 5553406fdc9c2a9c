"""Axes that are not plain numbers: logarithmic ones, and days shown as dates."""

from datetime import date
from typing import Any

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullLocator


def log_scale(axes: Axes, which: str = "y") -> None:
    """A logarithmic axis with plain numbers, which are also far quicker to draw."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.yaxis if which == "y" else axes.xaxis
    axis.set_major_locator(_RoundNumbers())
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())


def date_axis(axes: Axes, start: date | None, which: str = "x") -> None:
    """Show days since `start` as dates. The data stay in days, and with no `start` so do ticks."""
    if start:
        axis = axes.yaxis if which == "y" else axes.xaxis
        axis.set_major_locator(_RoundDates(dates.date2num(start)))
        axis.set_major_formatter(_Dates(dates.date2num(start)))


class _RoundNumbers(LogLocator):
    """Powers of ten, and their doubles and fives where there is room."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((vmin, vmax))
        room = min(self.axis.get_tick_space(), 9)  # type: ignore[union-attr]
        if high < 8 * low:
            return MaxNLocator(min(max(room, 2), 6)).tick_values(low, high)
        subs = (1, 2, 5) if high < low * 10 ** (room / 3 + 0.3) else (1,)
        ticks = LogLocator(subs=subs, numticks=max(room, 3)).tick_values(low, high)
        return [x for x in ticks if low <= x <= high]


class _RoundDates(Locator):
    def __init__(self, zero: float) -> None:
        self.zero = zero

    def __call__(self) -> Any:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        room = min(max(self.axis.get_tick_space() * 2 // 3, 2), 8)  # type: ignore[union-attr]
        span = high - low
        if span < 14 * room:
            return MaxNLocator(room, integer=True, steps=[1, 1.4, 2, 7, 10]).tick_values(low, high)
        months = next((n for n in (1, 2, 3, 4, 6) if span < 30.5 * n * room), None)
        locator = (
            dates.MonthLocator(range(1, 13, months))
            if months
            else dates.YearLocator(int(span / 365 / room) + 1)
        )
        return locator.tick_values(*dates.num2date([self.zero + low, self.zero + high])) - self.zero


class _Dates(Formatter):
    """The day and month, over the year wherever that is new."""

    def __init__(self, zero: float) -> None:
        self.zero = zero

    def __call__(self, x: float, pos: int | None = None) -> str:
        day = dates.num2date(self.zero + x)
        return f"{day.day} {day:%b}"

    def format_ticks(self, values: list[float]) -> list[str]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        labels, last = [], None
        for x in values:
            year = dates.num2date(self.zero + x).year if low <= x <= high else last
            labels.append(self(x) if year == last else f"{self(x)}\n{year}")
            last = year
        return labels
