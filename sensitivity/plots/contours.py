"""A map of two axes: its colours, levels, bands and regions. Drawing gives the legend's entries."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colorizer import Colorizer, ColorizingArtist
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sensitivity.levels import LevelMap, Slice, in_slice, tag
from sensitivity.plots.chart import Chart
from sensitivity.plots.figure import Plot, literal, log_scale, tidy
from sensitivity.plots.plane import Plane, Side

VIRIDIS = ListedColormap(
    colormaps["viridis"](np.linspace(0.22, 1, 256))
)  # black shows on all of it
BAND = {"color": "white", "alpha": 0.55}
SAFE = "..", "white"
MARKS = {"failed": ("xxx", "black")}
MARK = "////", "#FF6B35"  # any other
DASHES = (0, (4, 2)), (0, (1, 1.2))
OVERLAY = "#F012BE"


def draw_contours(
    plot: Plot,
    axes: Axes,
    bar: Axes,
    chart: Chart,
    cut: Slice,
    level: float,
    dashes: Mapping[str, Any],
) -> dict[str, Any]:
    found, at = chart.map, partial(in_slice, cut=cut)
    plane = Plane(axes, Side(found.axes[0], found.ticks[0]), Side(found.axes[1], found.ticks[1]))
    held = zip(found.axes[2:4], found.ticks[2:], cut, strict=False)
    title = ", ".join([chart.title, *(f"{a.name} = {t[i]:.4g}" for a, t, i in held)]).strip(", ")
    tidy(axes, chart.label(found.axes[0].name), chart.label(found.axes[1].name), title)
    axes.xaxis.set_label_coords(0.5, -0.09)  # to find the place would be a tenth of the drawing
    if found.chance is None:
        shown, meaning, norm = "estimate", chart.outcome, _norm(found)
        curves = {each: chart.level(each) for each in found.levels}
        safe = f"All below {chart.level(level)}, with 95% probability"
    else:
        shown, meaning = f"p_below_{tag(level)}", f"Chance of staying below {chart.level(level)}"
        norm, curves = Normalize(0, 1), {level: f"{100 * found.chance:g}%"}
        safe = f"Chance of {100 * found.chance:g}% or more, beyond that doubt"
        plane.curve(at(found.columns[shown]) - 0.5, "50%", dashes=DASHES[1])
    colours = Colorizer(VIRIDIS if found.chance is None else VIRIDIS.reversed(), norm)
    plane.fill(at(found.columns[shown]), colours)
    _colour_bar(plot, bar, colours, meaning, found.columns[shown].min())

    for each, name in curves.items():
        mid, low, high = (at(margin) for margin in found.margins(each).values())
        reach = np.where(mid < 0, high - mid, mid - low) + 1e-12 * np.abs(mid).max() + 1e-300
        plane.shade((mid / reach).clip(-1e4, 1e4), -1, 1, colors=BAND["color"], alpha=BAND["alpha"])
        plane.curve(mid, name)
    band = Patch(facecolor="#B5DCDA"), Line2D([], [], color="black", lw=1.3)
    key: dict[str, Any] = {"Level, in the surrogate's 95% band": band}
    marked = np.any([np.zeros_like(found.safe[level]), *found.marks.values()], 0)
    regions = {safe: (at(found.safe[level] & ~marked), *SAFE)}
    regions |= {
        chart.label(name): (at(where), *MARKS.get(name, MARK))
        for name, where in found.marks.items()
    }
    for name, (where, pattern, colour) in regions.items():
        plane.hatch(where, pattern, colour)
        if where.any():
            key[name] = Patch(facecolor=VIRIDIS(0.3), edgecolor=colour, hatch=pattern, lw=0)
    for name, values in chart.overlays.items():
        plane.curve(at(values), "", OVERLAY, dashes[name])
        key[name] = Line2D([], [], color=OVERLAY, linestyle=dashes[name])
    plane.label_curves()

    i, j = np.meshgrid(*(np.arange(0, len(t), len(t) // 41 + 1) for t in found.ticks[:2]))
    cells = [(int(a), int(b), *cut) for a, b in zip(i.ravel(), j.ravel(), strict=True)]
    texts = (found.describe(cell, shown) for cell in cells)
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
