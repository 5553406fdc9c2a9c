"""Level-set plots: one map with all its panels, or several maps on one sheet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib import colormaps
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sensitivity.levels import LevelMap, Slice, tag
from sensitivity.plots.chart import Chart
from sensitivity.plots.figure import COLOURS, Plot, literal, log_scale, tidy
from sensitivity.plots.plane import Plane, Side

WIDTH, HEIGHT = 5.6, 4.3  # inches, for a panel with its labels and colour bar
VIRIDIS = ListedColormap(colormaps["viridis"](np.linspace(0.22, 1, 256)))  # black shows on all of it
BAND = {"color": "white", "alpha": 0.55}
SAFE, MARK = ("..", "white"), ("////", "#FF6B35")
DASHES = (0, (4, 2)), (0, (1, 1.2))


def plot_map(chart: Chart) -> Plot:
    found = chart.map
    each_level = found.chance is not None and len(found.axes) == 2
    levels = found.levels if each_level else [chart.limit]
    return _compose([(chart, cut, level) for cut in found.slices for level in levels])


def plot_sheet(charts: Sequence[Chart]) -> Plot:
    return _compose([(c, c.map.slices[len(c.map.slices) // 2], c.limit) for c in charts])


def _compose(panels: Sequence[tuple[Chart, Slice, float]]) -> Plot:
    """Laid out by hand in inches: a layout engine would double the time to draw."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows, foot = math.ceil(len(panels) / columns), 0.75 if columns == 1 else 0.4
    width, height = columns * WIDTH, rows * HEIGHT + foot
    plot, key = Plot(width, height), {}
    for i, (chart, cut, level) in enumerate(panels):
        left, bottom = i % columns * WIDTH, height - (i // columns + 1) * HEIGHT

        def place(x: float, across: float, left: float = left, bottom: float = bottom) -> Axes:
            box = (left + x) / width, (bottom + 0.6) / height, across / width, 3.2 / height
            return plot.add_axes(box)

        if len(chart.map.axes) == 1:
            key |= _draw_curve(plot, place(0.8, 4.3), chart)
        else:
            key |= _draw_plane(plot, place(0.75, 3.8), place(4.65, 0.13), chart, cut, level)
    options: dict[str, Any] = {"loc": "lower center", "frameon": False, "fontsize": 8}
    plot.legend(key.values(), [*map(literal, key)], ncols=2 * columns, **options)
    return plot


def _draw_plane(
    plot: Plot, axes: Axes, bar: Axes, chart: Chart, cut: Slice, level: float
) -> dict[str, Any]:
    found, at = chart.map, (..., *cut)
    plane = Plane(axes, Side(found.axes[0], found.ticks[0]), Side(found.axes[1], found.ticks[1]))
    held = zip(found.axes[2:4], found.ticks[2:], cut, strict=False)
    title = ", ".join([chart.title, *(f"{a.name} = {t[i]:.4g}" for a, t, i in held)]).strip(", ")
    tidy(axes, chart.label(found.axes[0].name), chart.label(found.axes[1].name), title)
    if found.chance is None:
        shown, meaning, norm = "estimate", chart.outcome, _norm(found)
        curves = {each: chart.level(each) for each in found.levels}
        safe = f"All below {chart.level(level)}, with 95% probability"
    else:
        shown, meaning = f"p_below_{tag(level)}", f"Chance of staying below {chart.level(level)}"
        norm, curves = Normalize(0, 1), {level: f"{100 * found.chance:g}%"}
        safe = f"Chance of {100 * found.chance:g}% or more, beyond that doubt"
        plane.curve(found.columns[shown][at] - 0.5, "50%", dashes=DASHES[1])
    colours = Colorizer(VIRIDIS if found.chance is None else VIRIDIS.reversed(), norm)
    plane.fill(found.columns[shown][at], colours)
    _colour_bar(plot, bar, colours, meaning, found.columns[shown].min())

    for each, name in curves.items():
        mid, low, high = (margin[at] for margin in found.margins(each).values())
        reach = np.where(mid < 0, high - mid, mid - low) + 1e-12 * np.abs(mid).max() + 1e-300
        plane.shade((mid / reach).clip(-1e4, 1e4), -1, 1, colors=BAND["color"], alpha=BAND["alpha"])
        plane.curve(mid, name)
    band = Patch(facecolor="#B5DCDA"), Line2D([], [], color="black", lw=1.3)
    key: dict[str, Any] = {"Level, in the surrogate's 95% band": band}
    marked = np.any([np.zeros_like(found.safe[level]), *found.marks.values()], 0)
    regions = {safe: ((found.safe[level] & ~marked)[at], *SAFE)}
    regions |= {chart.label(name): (where[at], *MARK) for name, where in found.marks.items()}
    for name, (where, pattern, colour) in regions.items():
        plane.hatch(where, pattern, colour)
        if where.any():
            key[name] = Patch(facecolor=VIRIDIS(0.3), edgecolor=colour, hatch=pattern, lw=0)
    for (name, values), dashes in zip(chart.overlays.items(), DASHES, strict=False):
        plane.curve(values[at], "", COLOURS[1], dashes)
        key[name] = Line2D([], [], color=COLOURS[1], linestyle=dashes)
    plane.label_curves()

    i, j = np.meshgrid(*(np.arange(0, len(t), len(t) // 41 + 1) for t in found.ticks[:2]))
    cells = [(a, b, *cut) for a, b in zip(i.ravel(), j.ravel(), strict=True)]
    texts = (_tip(found, cell, shown) for cell in cells)
    plot.tip(axes, plane.x.places[i.ravel()], plane.y.places[j.ravel()], texts)
    return key


def _norm(found: LevelMap) -> Normalize:
    values = found.columns["estimate"]
    low, high = float(values.min()), float(values.max())
    if low >= 0 and high > 0 and (low > 0 or min(found.levels) > 0):
        # Colours are spent near the levels, not on the many powers of ten far below them.
        floor = min(min(found.levels) / 10, high / 100)
        return LogNorm(min(max(low, floor), high / 1.001), high)
    return Normalize(low, high + 1e-9 * (abs(high) or 1))


def _colour_bar(plot: Plot, axes: Axes, colours: Colorizer, label: str, least: float) -> None:
    extend = "min" if least < (colours.vmin or 0) else "neither"
    bar = plot.colorbar(ColorizingArtist(colours), cax=axes, extend=extend)
    if isinstance(colours.norm, LogNorm):
        log_scale(axes)
    bar.set_label(literal(label, 48), fontsize=9)
    axes.tick_params(which="both", labelsize=8)


def _draw_curve(plot: Plot, axes: Axes, chart: Chart) -> dict[str, Any]:
    found = chart.map
    side = Side(found.axes[0], found.ticks[0])
    series = {"Estimate": ("estimate", "lower", "upper")}
    if found.chance is not None:
        names = {f"Below {chart.level(L)}": f"p_below_{tag(L)}" for L in found.levels}
        series = {label: (p, f"{p}_lower", f"{p}_upper") for label, p in names.items()}
    elif isinstance(_norm(found), LogNorm) and found.columns["lower"].min() > 0:
        log_scale(axes)
    key: dict[str, Any] = {}
    for i, (label, columns) in enumerate(series.items()):
        x, colour = side.places, COLOURS[i % len(COLOURS)]
        mid, low, high = (found.columns[name] for name in columns)
        key[label] = axes.plot(x, mid, "o" if side.barred else "-", color=colour)[0]
        if side.barred:
            axes.vlines(x, low, high, color=colour, alpha=0.35, linewidth=5)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        rows = range(0, len(x), len(x) // 101 + 1)
        plot.tip(axes, x[rows], mid[rows], (_tip(found, (row,), columns[0]) for row in rows))
    key["The surrogate's 95% band"] = Patch(color="grey", alpha=0.3, lw=0)
    lines = {chart.level(L): L for L in found.levels}
    low, high = axes.get_ylim()
    for label, y in (lines if found.chance is None else {f"{found.chance:.0%}": found.chance}).items():
        if low <= y <= high:
            axes.axhline(y, color="black", linewidth=0.7)
            axes.text(1.01, y, label, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
    regions = {f"Safe for {chart.level(chart.limit)}": (found.safe[chart.limit], "..", COLOURS[2])}
    regions |= {chart.label(name): (where, *MARK) for name, where in found.marks.items()}
    for row, (name, (where, pattern, colour)) in enumerate(regions.items()):
        if where.any():
            key[name] = axes.fill_between(
                side.edges,
                0.04 * row,
                0.04 * (row + 1),
                where.repeat(1 + side.barred).tolist(),
                transform=axes.get_xaxis_transform(),
                facecolor="none",
                edgecolor=colour,
                hatch=pattern * 2,
                lw=0,
            )
    for (name, values), dashes in zip(chart.overlays.items(), DASHES, strict=False):
        for i in np.flatnonzero(np.diff(values < 0)):
            key[name] = axes.axvline(side.places[i : i + 2].mean(), color=COLOURS[1], ls=dashes)
    side.dress(axes, "x")
    meaning = chart.outcome if found.chance is None else "Chance over the uncertain inputs"
    tidy(axes, chart.label(side.axis.name), meaning, chart.title)
    return key


def _tip(found: LevelMap, cell: tuple[int, ...], shown: str) -> str:
    places = zip(found.axes, found.ticks, cell, strict=True)
    where = ", ".join(f"{axis.name} = {ticks[i]:.4g}" for axis, ticks, i in places)
    ends = ("lower", "upper") if shown == "estimate" else (f"{shown}_lower", f"{shown}_upper")
    mid, low, high = (found.columns[name][cell] for name in (shown, *ends))
    return f"{where}: {mid:.4g} ({low:.4g} to {high:.4g})"
