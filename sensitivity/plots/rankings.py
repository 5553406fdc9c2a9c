"""Plots of what matters: ranked bars, and main-effect curves."""

import math
from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sensitivity.plots.figure import Plot, fitted, legend, tidy
from sensitivity.plots.scales import date_axis, log_scale
from sensitivity.plots.style import (
    BAND,
    COLUMN,
    ESTIMATE,
    LABEL,
    OTHER,
    PAGE,
    S1,
    SHAPLEY,
    SMALL,
    ST,
    TITLE,
)
from sensitivity.plots.tips import amount, when
from sensitivity.space import Input, Space, Steps

MOST_CURVES = 9
SHARES = {"S1": S1, "ST": ST, "shapley": SHAPLEY}
LINE = 1.25 * SMALL / 72  # inches


def plot_bars(
    table: pd.DataFrame,
    columns: Mapping[str, str],
    meaning: str,
    title: str = "",
    doubt: str = "",
    labels: Mapping[str, str] = {},
) -> Plot:
    """A row of bars for each name in the table's first column, ranked by the first of `columns`.

    With a `doubt`, the rows keep their order and are greyed: there is no ranking to show.
    """
    if not doubt:
        table = table.sort_values(next(iter(columns)), ascending=False, key=abs, kind="stable")
    names, rows = table.iloc[:, 0].tolist(), np.arange(len(table))
    shown = [fitted(labels.get(name, name), 1.5, SMALL) for name in names]
    title, meaning = fitted(doubt or title, COLUMN - 0.2, TITLE), fitted(meaning, 1.8)
    row = max(0.07 * (1 + len(columns)), 0.06 + LINE * max(x.count("\n") + 1 for x in shown))
    words = 0.15 * (len(columns) + (title + meaning).count("\n"))
    plot = Plot(COLUMN, 0.8 + words + len(table) * row, layout="constrained")
    axes, height = plot.subplots(), min(0.8, 0.1 * len(columns) / row + 0.1) / len(columns)
    for i, (column, label) in enumerate(columns.items()):
        y, values = rows + (i - (len(columns) - 1) / 2) * height, table[column]
        colour = SHARES.get(column, OTHER if i else ESTIMATE)
        axes.barh(y, values, height, color=colour, alpha=0.3 if doubt else 1, label=label)
        form = ".1%" if column in SHARES else ".3g"
        texts = [f"{name}: {column} {x:{form}}" for name, x in zip(names, values, strict=True)]
        if f"{column}_lower" in table:
            low, high = table[f"{column}_lower"], table[f"{column}_upper"]
            for shade, width in ("white", 1.7), ("black", 0.8):  # to be seen on a dark bar too
                axes.hlines(y, low, high, color=shade, linewidth=width)
            texts = [
                f"{t} ({a:{form}} to {b:{form}})" for t, a, b in zip(texts, low, high, strict=True)
            ]
        plot.tip(axes, values / 2, y, texts)
    tidy(axes)
    axes.set_yticks(rows, shown)
    axes.set_ylim(len(table) - 0.5, -0.5)
    axes.set_xlabel(meaning, fontsize=LABEL)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    axes.ticklabel_format(axis="x", scilimits=(-2, 4))
    if {*columns} <= {*SHARES}:
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    plot.suptitle(title, fontsize=TITLE)
    if len(columns) > 1:
        legend(plot)
    return plot


def plot_main_effects(
    effects: pd.DataFrame,
    space: Space,
    outcome: str,
    labels: Mapping[str, str] = {},
    starts: Mapping[str, date | None] = {},
    show: Callable[[float], str] = amount,
) -> Plot:
    """The curves that move most, on one scale. `starts` has day 0 for inputs that are dates.

    `show` gives the outcome with its unit.
    """
    swing = effects.groupby("parameter", sort=False)["mean"].agg(np.ptp)
    names = swing.nlargest(MOST_CURVES).index
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    width, height = COLUMN if columns == 1 else PAGE, 0.6 + 1.9 * rows
    plot = Plot(width, height, layout="constrained")
    grid = plot.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, name in zip(grid, names, strict=False):
        curve, item = effects[effects["parameter"] == name], space.inputs[space.names.index(name)]
        x, mean, low, high = (curve[k] for k in ("value", "mean", "mean_lower", "mean_upper"))
        if name in space.words:
            axes.vlines(x, low, high, color=BAND, linewidth=6)
        else:
            axes.fill_between(x, low, high, color=BAND, linewidth=0)
        axes.plot(x, mean, "o" if name in space.words else ".-", color=ESTIMATE, markersize=4)
        tidy(axes, labels.get(name, name))
        input_axis(axes, space, item, "x", starts.get(name))
        start = starts.get(name)
        places = (when(start, a) if start else space.show(name, a) for a in x)
        texts = (f"{name} = {a}: {show(b)}" for a, b in zip(places, mean, strict=True))
        plot.tip(axes, x, mean, texts)
    for axes in grid[len(names) :]:
        axes.remove()
    plot.supylabel(fitted(outcome, height - 0.3), fontsize=LABEL)
    plot.suptitle(fitted("The mean at each value, with 95% bands", width, TITLE), fontsize=TITLE)
    return plot


def input_axis(axes: Axes, space: Space, item: Input, which: str, start: date | None) -> None:
    """Ticks that suit an input: its words, dates, a logarithmic scale, or a few round numbers."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    if isinstance(item, Steps) and item.words:
        words = [space.show(item.name, x) for x in item.values]
        turned = which == "x" and len(words) * max(map(len, words)) > 26
        texts = [fitted(word, 1.0, SMALL) for word in words]
        axis.set_ticks(item.values, texts, rotation=90 * turned)
        axes.set(**{f"{which}lim": (item.low - 0.5, item.high + 0.5)})
    elif start:
        date_axis(axes, start, which)
    elif item.log:
        log_scale(axes, which)
    else:
        whole = isinstance(item, Steps) and item.whole
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
        if isinstance(item, Steps) and whole and len(item.values) <= 8 and item.high < 1000:
            gaps = np.diff(sorted(item.values))
            if 12 * gaps.min() >= gaps.sum():  # then there is room to name every step
                axis.set_ticks(item.values)
        axes.ticklabel_format(axis=which, scilimits=(-3, 5))  # type: ignore[arg-type]
