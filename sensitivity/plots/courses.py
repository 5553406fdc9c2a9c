"""Quantities over time: a row of panels for each, and a column for each case."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from sensitivity.bands import quantiles
from sensitivity.plots import style
from sensitivity.plots.figure import Plot, fitted, legend, tidy
from sensitivity.plots.scales import date_axis
from sensitivity.plots.tips import amount, when

SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
ACROSS = 3
ALIKE = 4  # cases share a scale if their heights are within this factor
COUNTED: dict[str, Any] = {"color": style.DATA, "linestyle": style.DASHES[2], "linewidth": 0.8}


@dataclass(frozen=True)
class Quantity:
    label: str
    limits: Sequence[tuple[float, float, float]] = ()  # a level, and its first and last day
    seen: tuple[np.ndarray, np.ndarray] | None = None  # days, and values that were reported
    levels: Sequence[tuple[float, float, float]] = ()  # as `limits`; days above them are counted
    unit: str = ""  # follows a number
    mark: float | None = None  # a value that the eye needs a line at


@dataclass(frozen=True)
class Course:
    title: str
    days: np.ndarray  # [time]
    values: Sequence[np.ndarray]  # for each quantity, [draw, time]
    closed: np.ndarray  # [time − 1], the share of each interval that is closed, over the draws
    cut: np.ndarray  # [time − 1], the share of contact that closures take away in it


def plot_courses(
    quantities: Sequence[Quantity], courses: Sequence[Course], title: str, start: date | None
) -> Plot:
    across = 2 if len(courses) == 4 else min(len(courses), ACROSS)
    blocks = -(-len(courses) // across)
    rows = blocks * len(quantities)
    plot = Plot(style.PAGE, 0.9 + rows * (2.4 if rows == 1 else 1.65), layout="constrained")
    grid = plot.subplots(rows, across, sharex=True, squeeze=False)
    key: dict[str, Any] = {}
    for (row, column), axes in np.ndenumerate(grid):
        block, i = divmod(row, len(quantities))
        if (case := block * across + column) >= len(courses):
            axes.set_visible(False)
            continue
        key |= _draw(plot, axes, quantities[i], courses[case], courses[case].values[i], start)
        lowest = i == len(quantities) - 1 and case + across >= len(courses)
        words = "Day" if lowest and not start else "", "" if column else quantities[i].label
        tidy(axes, *words, "" if i else courses[case].title)
        axes.tick_params(labelbottom=lowest)
        date_axis(axes, start)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,.10g}"))
    for i in range(len(quantities)):
        _scale([axes for axes in grid[i :: len(quantities)].flat if axes.get_visible()])
    plot.suptitle(fitted(title, style.PAGE - 0.4, style.TITLE), fontsize=style.TITLE)
    legend(plot, key)
    return plot


def _scale(panels: Sequence[Axes]) -> None:
    """One scale for all, unless that would make a safe case a flat line."""
    tops = [axes.get_ylim()[1] for axes in panels]
    for axes, top in zip(panels, tops, strict=True):
        axes.set_ylim(0, max(tops) if max(tops) < ALIKE * min(tops) else top)


def _draw(
    plot: Plot,
    axes: Axes,
    quantity: Quantity,
    course: Course,
    draws: np.ndarray,
    start: date | None,
) -> dict[str, Any]:
    days = course.days
    lowest, low, middle, high, highest = (x[0, 0] for x in quantiles(draws[None], SHARES))
    banded = len(draws) > 1
    [line] = axes.plot(days, middle, color=style.ESTIMATE, linewidth=1.2, zorder=3)
    key: dict[str, Any] = {"Median" if banded else "Simulated": line}
    bands = {"Half of the draws": (low, high, 1), "95% of the draws": (lowest, highest, 0.45)}
    for name, (a, b, alpha) in bands.items() if banded else ():
        key[name] = axes.fill_between(days, a, b, color=style.BAND, alpha=alpha, linewidth=0)
    if course.closed.any():
        shade = 1 - (1 - np.array(to_rgb(style.SHUT))) * course.cut[None, :, None]
        frame = axes.get_xaxis_transform()
        axes.pcolormesh(days, [0, 1], shade.clip(0, 1), transform=frame, zorder=0, rasterized=True)
        key["Contact cut (darker is more)"] = Patch(color=style.SHUT)
    for level, first, last in quantity.limits:
        [key["Limit"]] = axes.plot([first, last], [level] * 2, **style.LIMIT_LINE, zorder=4)
    for level, first, last in quantity.levels:
        [key["Days above are counted"]] = axes.plot([first, last], [level] * 2, **COUNTED, zorder=4)
    if quantity.mark is not None:
        axes.axhline(quantity.mark, **COUNTED, zorder=4)
    if quantity.seen:
        [key["Reported"]] = axes.plot(
            *quantity.seen, ".", color=style.DATA, markersize=2.5, zorder=5
        )
    axes.set_xlim(days[0], days[-1])
    some = slice(None, None, len(days) // 120 + 1)
    texts = (
        f"{when(start, day // 1)}: {amount(x, quantity.unit)}"
        for day, x in zip(days[some], middle[some], strict=True)
    )
    plot.tip(axes, days[some], middle[some], texts)
    return key
