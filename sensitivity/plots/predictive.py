"""Observed series over the bands that a fitted model predicts, and what it infers day by day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sensitivity.inference.predictive import Forecast
from sensitivity.plots.figure import Plot, legend, tidy
from sensitivity.plots.scales import date_axis
from sensitivity.plots.style import BAND, COLUMN, DATA, OTHER, PAGE, POSTERIOR
from sensitivity.plots.tips import amount, when

CORE = "#6F9BCB"  # between BAND and POSTERIOR
LONG = 100  # rows that need the width of a page


@dataclass(frozen=True)
class Panel:
    """The arrays are [row], but `predicted` is [draw, row]. Each row is divided by its `scale`."""

    label: str
    title: str
    days: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray
    scale: np.ndarray
    forecast: Forecast | None = None


@dataclass(frozen=True)
class Course:
    label: str
    rows: Any  # columns: day, median, lower and upper (95%), lower_50 and upper_50
    title: str = ""
    stepped: bool = False  # each row holds until the next
    mark: float | None = None  # a level to compare it with


def plot_courses(courses: Sequence[Course], start: date | None = None) -> Plot:
    """One above the other, on the same days."""
    plot = Plot(PAGE, 0.6 + 1.9 * len(courses), layout="constrained")
    panels = plot.subplots(len(courses), sharex=True, squeeze=False)[:, 0]
    for axes, each in zip(panels, courses, strict=True):
        rows, step = each.rows, "post" if each.stepped else None
        days, median, low, high = (rows[key] for key in ("day", "median", "lower", "upper"))
        style = "steps-post" if each.stepped else "default"
        axes.plot(days, median, color=POSTERIOR, lw=1, drawstyle=style, label="Median")
        axes.fill_between(days, low, high, color=BAND, lw=0, step=step, label="95% credible")
        core = rows["lower_50"], rows["upper_50"]
        axes.fill_between(days, *core, color=CORE, lw=0, step=step, label="50% credible")
        if each.mark is None:
            axes.set_ylim(bottom=0)
        else:
            axes.axhline(each.mark, color=DATA, lw=0.7, ls="--")
        axes.margins(x=0)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        date_axis(axes, start)
        tidy(axes, "" if start or axes is not panels[-1] else "Day", each.label, each.title)
        plot.tip(axes, days, median, _tips("{}: {} ({} to {})", start, days, median, low, high))
    legend(plot)
    return plot


def plot_predictive(panels: Sequence[Panel], start: date | None = None) -> Plot:
    long = max(len(panel.days) for panel in panels) >= LONG
    columns = 2 if len(panels) in (2, 4) else 3
    if len(panels) == 1 or (long and len(panels) <= 3):
        columns = 1
    rows = math.ceil(len(panels) / columns)
    narrow = columns == 1 and not long
    plot = Plot(COLUMN if narrow else PAGE, 0.6 + 2.3 * rows, layout="constrained")
    for i, panel in enumerate(panels, 1):
        axes = plot.add_subplot(rows, columns, i)
        _draw(plot, axes, panel, start)
        date_axis(axes, start)
        tidy(axes, "" if start else "Day", panel.label, panel.title)
    legend(plot)
    return plot


def _draw(plot: Plot, axes: Axes, panel: Panel, start: date | None) -> None:
    days, seen, forecast = panel.days, panel.observed / panel.scale, panel.forecast
    late = forecast.held_out if forecast else np.zeros(len(days), bool)
    low, lower, median, upper, high = np.quantile(
        panel.predicted / panel.scale, [0.025, 0.25, 0.5, 0.75, 0.975], 0
    )
    size = 3 if len(days) < 60 else 2
    axes.plot(days[~late], seen[~late], "o", color=DATA, ms=size, mew=0, zorder=4, label="Reported")
    axes.plot(days, median, color=POSTERIOR, lw=1, label="Model, median")
    axes.fill_between(days, low, high, color=BAND, lw=0.5, label="95% of its reports")
    axes.fill_between(days, lower, upper, color=CORE, lw=0, label="50% of them")
    if late.any():
        points = days[late], seen[late]
        axes.plot(*points, "o", mec=DATA, mfc="w", mew=0.7, ms=size, zorder=4, label="Held out")
    if forecast and forecast.naive is not None:
        naive = np.median(forecast.naive, 0) / panel.scale[late]
        axes.axvline((days[~late][-1] + days[late][0]) / 2, color=OTHER, lw=0.6)
        axes.plot(days[late], naive, "--", color="#555555", lw=1, label="Naive forecast")
    if min(seen.min(), low.min()) >= 0:
        axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter("{x:,.10g}")
    plot.tip(axes, days, seen, _tips("{}: {}; predicted {} to {}", start, days, seen, low, high))


def _tips(form: str, start: date | None, *columns: Any) -> list[str]:
    rows = np.column_stack(columns)
    return [form.format(when(start, day), *map(amount, values)) for day, *values in rows]
