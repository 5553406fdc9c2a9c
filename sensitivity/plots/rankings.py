"""Plots of what matters: ranked bars, and main-effect curves."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sensitivity.plots.figure import COLOURS, Plot, literal, tidy

MOST_CURVES = 9


def plot_bars(
    table: pd.DataFrame, columns: Mapping[str, str], meaning: str, title: str = "", doubt: str = ""
) -> Plot:
    """A row of bars for each name in the table's first column, ranked by the first of `columns`.

    With a `doubt`, the rows keep their order and are greyed: there is no ranking to show.
    """
    if not doubt:
        table = table.sort_values(next(iter(columns)), ascending=False, key=abs, kind="stable")
    names, rows = table.iloc[:, 0].tolist(), np.arange(len(table))
    plot = Plot(6.4, 1.6 + len(table) * (0.14 + 0.09 * len(columns)), layout="constrained")
    axes, height = plot.subplots(), 0.8 / len(columns)
    for i, (column, label) in enumerate(columns.items()):
        y, values = rows - 0.4 + (i + 0.5) * height, table[column]
        axes.barh(y, values, height, color=COLOURS[i], alpha=0.3 if doubt else 1, label=label)
        texts = [f"{name}: {column} {x:.3g}" for name, x in zip(names, values, strict=True)]
        if f"{column}_lower" in table:
            low, high = table[f"{column}_lower"], table[f"{column}_upper"]
            axes.hlines(y, low, high, color="black", linewidth=1)
            texts = [f"{t} ({a:.3g} to {b:.3g})" for t, a, b in zip(texts, low, high, strict=True)]
        plot.tip(axes, values / 2, y, texts)
    axes.set_yticks(rows, [literal(name, 30) for name in names])
    axes.set_ylim(len(table) - 0.5, -0.5)
    tidy(axes, meaning, title=doubt or title)
    plot.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=8.5)
    return plot


def plot_main_effects(
    effects: pd.DataFrame, outcome: str, labels: Mapping[str, str] | None = None
) -> Plot:
    """The curves that move most, on one scale."""
    swing = effects.groupby("parameter", sort=False)["mean"].agg(np.ptp)
    names = swing.nlargest(MOST_CURVES).index
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    plot = Plot(1 + 2.9 * columns, 0.9 + 2.4 * rows, layout="constrained")
    grid = plot.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, name in zip(grid, names, strict=False):
        curve = effects[effects["parameter"] == name]
        x, mean = curve["value"], curve["mean"]
        axes.fill_between(
            x, curve["mean_lower"], curve["mean_upper"], color=COLOURS[0], alpha=0.25, lw=0
        )
        axes.plot(x, mean, ".-", color=COLOURS[0])
        tidy(axes)
        axes.set_xlabel(literal((labels or {}).get(name, name), 30), fontsize=9.5)
        axes.locator_params("x", nbins=4)
        plot.tip(
            axes, x, mean, (f"{name} = {a:.4g}: {b:.4g}" for a, b in zip(x, mean, strict=True))
        )
    for axes in grid[len(names) :]:
        axes.remove()
    plot.supylabel(literal(outcome, 40), fontsize=9.5)
    plot.suptitle("Mean over the other inputs, with 95% bands", fontsize=10)
    return plot
