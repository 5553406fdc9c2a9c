"""Weekly reports with the fan of their forecast, and past forecasts against what came."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sensitivity.inference.scoring import at, band
from sensitivity.plots.figure import HALO, Plot, fitted, legend, tidy
from sensitivity.plots.scales import date_axis
from sensitivity.plots.style import (
    BAND,
    COLOURS,
    DASHES,
    DATA,
    LABEL,
    OTHER,
    PAGE,
    POSTERIOR,
    SMALL,
    TITLE,
)
from sensitivity.plots.tips import amount, when

BANDS = {0.95: "#DCE9F6", 0.8: BAND, 0.5: "#6F9BCB"}
HEADROOM = 2.5, 1.3  # times the reports and the 50% band: where the outer bands are cut off
ACROSS = 3  # panels


@dataclass(frozen=True)
class Fan:
    """Each week stands at its last day."""

    label: str
    days: np.ndarray
    reported: np.ndarray
    filling: np.ndarray  # whether each of those weeks is still incomplete
    later: np.ndarray
    quantiles: np.ndarray  # [later week, level]
    title: str = ""


def plot_fans(rows: Sequence[Sequence[Fan]], title: str, start: date | None) -> Plot:
    """The fans of a row are of one series, and share a scale."""
    plot, panels = _sheet(rows, title)
    for row, own in zip(rows, panels, strict=True):
        for fan, axes in zip(row, own, strict=True):
            _reports(plot, axes, fan, start)
            _fan(plot, axes, fan, start)
            _frame(axes, fan, row, start)
    legend(plot)
    return plot


def plot_record(rows: Sequence[Sequence[Fan]], title: str, start: date | None) -> Plot:
    """Each fan is of one horizon, and each of its weeks is from another origin."""
    plot, panels = _sheet(rows, title)
    for row, own in zip(rows, panels, strict=True):
        for fan, axes in zip(row, own, strict=True):
            _reports(plot, axes, fan, start)
            for share, colour in BANDS.items():
                low, high = band(fan.quantiles, share)
                axes.bar(fan.later, high - low, 5, low, color=colour, label=f"{share:.0%} interval")
            median = at(fan.quantiles, 0.5)
            axes.hlines(median, fan.later - 2.5, fan.later + 2.5, POSTERIOR, lw=1.2, label="Median")
            _tips(plot, axes, fan, start)
            _frame(axes, fan, row, start)
    legend(plot)
    return plot


def plot_scores(scores: Mapping[str, Mapping[str, np.ndarray]]) -> Plot:
    """For each series, columns by `horizon`: `relative_wis_log`, `coverage_50`, `coverage_95`."""
    plot = Plot(PAGE, 2.7, layout="constrained")
    panels = {
        "relative_wis_log": (1, 1, "Error against naive", "Relative WIS, log scale"),
        "coverage_50": (100, 50, "Inside the 50% interval", "% of forecasts"),
        "coverage_95": (100, 95, "Inside the 95% interval", "% of forecasts"),
    }
    for axes, (name, (scale, aim, title, unit)) in zip(
        plot.subplots(1, 3), panels.items(), strict=True
    ):
        axes.axhline(aim, color=OTHER, lw=0.8, ls="--", label="Naive forecast, or what is stated")
        for (label, rows), colour, dashes in zip(
            scores.items(), cycle(COLOURS), cycle(DASHES), strict=False
        ):
            weeks, values = rows["horizon"], scale * rows[name]
            axes.plot(weeks, values, marker="o", ms=3.5, lw=1.2, c=colour, ls=dashes, label=label)
            tips = (f"{label}, week {x}: {y:.3g}" for x, y in zip(weeks, values, strict=True))
            plot.tip(axes, weeks, values, tips)
        axes.set_ylim((-3, 103) if scale == 100 else (0, 1.1 * axes.get_ylim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        tidy(axes, "Weeks ahead", unit, title)
    legend(plot)
    return plot


def _sheet(rows: Sequence[Sequence[Fan]], title: str) -> tuple[Plot, list[list[Axes]]]:
    count = max(map(len, rows))
    lines = math.ceil(count / ACROSS)  # for each series
    across = math.ceil(count / lines)
    height = 2.9 if len(rows) * count == 1 else 2.0
    plot = Plot(PAGE, 0.8 + height * lines * len(rows), layout="constrained")
    plot.suptitle(fitted(title, PAGE, TITLE), fontsize=TITLE + 0.5, x=0.01, ha="left")
    return plot, [
        [plot.add_subplot(lines * len(rows), across, i * lines * across + j + 1) for j in range(n)]
        for i, n in enumerate(map(len, rows))
    ]


def _reports(plot: Plot, axes: Axes, fan: Fan, start: date | None) -> None:
    days, seen, open_ = fan.days, fan.reported, fan.filling
    axes.plot(days[~open_], seen[~open_], "o-", c=DATA, ms=3, lw=0.9, zorder=4, label="Reported")
    if open_.any():
        points = days[open_], seen[open_]
        axes.plot(*points, "o", mec=DATA, mfc="w", ms=3.5, zorder=4, label="Still incomplete")
    tips = (f"{when(start, x)}: {amount(y)} reported" for x, y in zip(days, seen, strict=True))
    plot.tip(axes, days, seen, tips)


def _fan(plot: Plot, axes: Axes, fan: Fan, start: date | None) -> None:
    """It opens from the last week, if that is complete."""
    days, quantiles = fan.later, fan.quantiles
    if not fan.filling[-1] or len(days) == 1:
        days = np.r_[fan.days[-1], days]
        quantiles = np.vstack([np.full_like(quantiles[0], fan.reported[-1]), quantiles])
    median = at(fan.quantiles, 0.5)
    axes.plot(days, at(quantiles, 0.5), c=POSTERIOR, lw=1.4, zorder=3, label="Forecast, median")
    axes.plot(fan.later, median, "o", c=POSTERIOR, ms=3, zorder=3)
    for layer, (share, colour) in reversed([*enumerate(BANDS.items())]):
        label = f"{share:.0%} interval"
        axes.fill_between(
            days, *band(quantiles, share), fc=colour, zorder=1 + layer / 9, label=label
        )
    axes.axvline(fan.days[-1], color=OTHER, lw=0.6, ls=":", zorder=0)
    axes.annotate(
        f"{float(f'{median[-1]:.3g}'):,.10g}",
        (fan.later[-1], median[-1]),
        (4, 0),
        textcoords="offset points",
        va="center",
        color=POSTERIOR,
        fontsize=LABEL,
        fontweight="bold",
        path_effects=HALO,
        annotation_clip=False,
    )
    axes.set_xlim(fan.days[0] - 2, fan.later[-1] + 1)
    _tips(plot, axes, fan, start)


def _tips(plot: Plot, axes: Axes, fan: Fan, start: date | None) -> None:
    median = at(fan.quantiles, 0.5)
    weeks = zip(fan.later, median, *band(fan.quantiles, 0.95), strict=True)
    tips = ("{}: {} ({} to {})".format(when(start, day), *map(amount, x)) for day, *x in weeks)
    plot.tip(axes, fan.later, median, tips)


def _frame(axes: Axes, fan: Fan, row: Sequence[Fan], start: date | None) -> None:
    """A long upper tail must not flatten all else, so it may be cut off, and is then given."""
    quantiles, reported = np.vstack([each.quantiles for each in row]), fan.reported
    (low, high), core = band(quantiles, 0.95), band(quantiles, 0.5)[1].max()
    most = np.nanmax(reported)
    top = max(min(high.max(), max(np.multiply(HEADROOM, (most, core)))), most)
    bottom = min(low.min(), np.nanmin(reported), 0)
    axes.set_ylim(bottom, top + 0.05 * (top - bottom) or 1)
    if (reach := band(fan.quantiles, 0.95)[1].max()) > axes.get_ylim()[1]:
        note = f"95% interval up to {float(f'{reach:.2g}'):,.10g}"
        axes.text(
            0.99, 0.99, note, transform=axes.transAxes, ha="right", va="top", size=SMALL, zorder=5
        )
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.grid(axis="y", color="#EEEEEE", lw=0.6)
    axes.set_axisbelow(True)
    date_axis(axes, start)
    first = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
    tidy(axes, "" if start else "Day", fan.label if first else "", fan.title)
    axes.tick_params(labelleft=first)
