"""Plots of where a function fails: boxes on the cases, and the trade-off among boxes."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from sensitivity.plots.figure import Plot, fitted, legend, tidy
from sensitivity.plots.rankings import input_axis
from sensitivity.plots.style import COLOURS, COLUMN, DASHES, DATA, PAGE, RISK, SAFE, TITLE
from sensitivity.scenarios.boxes import Box, columns_of, ends, inside, words_in
from sensitivity.scenarios.prim import stepped
from sensitivity.space import Space

MOST_SHOWN = 1500
JITTER = 0.3  # of the least gap between steps
ORDINALS = "First", "Second", "Third"


def plot_boxes(
    boxes: Sequence[Box],
    space: Space,
    points: np.ndarray,
    fails: np.ndarray,
    title: str,
    labels: Mapping[str, str] = {},
    starts: Mapping[str, date | None] = {},
) -> Plot:
    """A panel for each box, over its two most telling inputs. With no box, the cases alone."""
    plot = Plot(COLUMN if len(boxes) < 2 else PAGE, 3.7, layout="constrained")
    grid, rng = plot.subplots(1, len(boxes) or 1, squeeze=False)[0], np.random.default_rng(0)
    order = [i for box in boxes for i in columns_of(box)] + _most_telling(points, fails)
    for axes, box, ordinal in zip(grid, boxes or [()], ORDINALS, strict=False):
        shown = sorted(list(dict.fromkeys([*columns_of(box), *order]))[:2])
        hidden = tuple(each for each in box if each.column not in shown)
        rows = np.flatnonzero(inside(hidden, points))[:MOST_SHOWN]
        at = [points[rows, i] + _step(space, i) * rng.uniform(-1, 1, len(rows)) for i in shown]
        x, y = at if len(at) == 2 else (*at, rng.random(len(rows)))
        size, bad = np.clip(3000 / max(len(rows), 1), 4, 12), fails[rows]
        axes.scatter(x[~bad], y[~bad], size, SAFE, alpha=0.55, linewidths=0, label="Holds")
        axes.scatter(x[bad], y[bad], 1.3 * size, RISK, marker="x", linewidths=0.6, label="Breaks")
        names = [space.names[i] for i in shown]
        others = ", ".join(space.names[i] for i in columns_of(hidden))
        notes = [f"{ordinal} box."] if len(boxes) > 1 else []
        if others:
            notes.append(f"Only cases within its range of {others}.")
        titles = [*(labels.get(name, name) for name in names), ""]
        tidy(axes, titles[0], titles[1], " ".join(notes))
        axes.yaxis.set_visible(len(shown) == 2)
        for which, i, name in zip("xy", shown, names, strict=False):
            input_axis(axes, space, space.inputs[i], which, starts.get(name))
        if box:
            _outline(axes, box, shown, space)
    plot.suptitle(fitted(title, plot.get_figwidth() - 0.2, TITLE), fontsize=TITLE)
    legend(plot)
    return plot


def plot_coverage(table: pd.DataFrame) -> Plot:
    """From a table of boxes with `box`, `chosen`, `coverage`, `density` and their intervals."""
    plot = Plot(COLUMN, 3.3, layout="constrained")
    axes, searches = plot.subplots(), table.groupby("box")
    for i, (_, boxes) in enumerate(searches):
        label = f"{ORDINALS[i]} box" if len(searches) > 1 else "Boxes tried"
        x, y = boxes["coverage"], boxes["density"]
        axes.plot(x, y, marker=".", color=COLOURS[i], linestyle=DASHES[i], lw=1, label=label)
        texts = (f"Coverage {a:.0%}, density {b:.0%}" for a, b in zip(x, y, strict=True))
        plot.tip(axes, x, y, texts)
    if len(chosen := table[table["chosen"] == 1]):
        x, y = chosen["coverage"], chosen["density"]
        axes.hlines(y, chosen["coverage_lower"], chosen["coverage_upper"], DATA, lw=1, zorder=3)
        axes.vlines(x, chosen["density_lower"], chosen["density_upper"], DATA, lw=1, zorder=3)
        axes.plot(x, y, "o", color=DATA, mfc="none", ms=9, label="Chosen, with 95% intervals")
    axes.set(xlim=(0, 1.04), ylim=(0, 1.04))
    tidy(
        axes,
        "Share of all failures in the box (coverage)",
        "Share of the box that fails (density)",
        "A tighter box is surer, but misses more",
    )
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1))
    legend(plot)
    return plot


def _most_telling(points: np.ndarray, fails: np.ndarray) -> list[int]:
    """The inputs, by how far the failures lie to one side."""
    lean = ((points > np.median(points, 0)).T * (fails - fails.mean())).sum(1)
    return np.argsort(-np.abs(lean), kind="stable").tolist()


def _step(space: Space, column: int) -> float:
    """How far cases at one step are spread, so that they can be told apart."""
    item = space.inputs[column]
    if not stepped(item):
        return 0.0
    values = np.unique(item.quantile(np.linspace(0, 1, 4001)))
    return JITTER * min(np.diff(values).min(), item.low if item.log else np.inf)


def _outline(axes: Axes, box: Box, shown: list[int], space: Space) -> None:
    """Words need not be neighbours, so a box may come in several pieces."""
    views = axes.get_xlim(), axes.get_ylim()
    spans = [[view] for view in views]
    for k, i in enumerate(shown):
        if space.names[i] in space.words and i in columns_of(box):
            spans[k] = [(word - 0.42, word + 0.42) for word in words_in(box, i, space)]
        else:
            room = 1.5 * _step(space, i) * np.array([-1, 1])
            spans[k] = [tuple(np.clip(ends(box, i) + room, *views[k]))]
    for left, right in spans[0]:
        for low, high in spans[1]:
            piece = Rectangle((left, low), right - left, high - low, fill=False, label="Box")
            piece.set(edgecolor=DATA, linewidth=1.4, clip_on=False, zorder=4)
            axes.add_patch(piece)
    axes.set(xlim=views[0], ylim=views[1])
