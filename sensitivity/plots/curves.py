"""A map of one axis, which is a curve. Drawing gives the legend's entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from sensitivity.levels import tag
from sensitivity.plots.chart import Chart
from sensitivity.plots.contours import MARK, MARKS, OVERLAY
from sensitivity.plots.figure import COLOURS, Plot, log_scale, tidy
from sensitivity.plots.plane import Side


def draw_curve(plot: Plot, axes: Axes, chart: Chart, dashes: Mapping[str, Any]) -> dict[str, Any]:
    found = chart.map
    side = Side(found.axes[0], found.ticks[0])
    series = {"Estimate": ("estimate", "lower", "upper")}
    if found.chance is not None:
        names = {f"Below {chart.level(L)}": f"p_below_{tag(L)}" for L in found.levels}
        series = {label: (p, f"{p}_lower", f"{p}_upper") for label, p in names.items()}
    elif found.columns["lower"].min() > 0:
        log_scale(axes)
    key: dict[str, Any] = {}
    for i, (label, columns) in enumerate(series.items()):
        x = side.places + side.barred * 0.5 * ((i + 0.5) / len(series) - 0.5)  # side by side
        colour = COLOURS[i % len(COLOURS)]
        mid, low, high = (found.columns[name] for name in columns)
        key[label] = axes.plot(x, mid, "o" if side.barred else "-", color=colour)[0]
        if side.barred:
            axes.vlines(x, low, high, color=colour, alpha=0.35, linewidth=5)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
        rows = range(0, len(x), len(x) // 101 + 1)
        plot.tip(axes, x[rows], mid[rows], (found.describe((row,), columns[0]) for row in rows))
    key["The surrogate's 95% band"] = Patch(color="grey", alpha=0.3, lw=0)
    lines = {chart.level(L): L for L in found.levels}
    bottom, top = axes.get_ylim()
    for label, y in (
        lines if found.chance is None else {f"{found.chance:.0%}": found.chance}
    ).items():
        if bottom <= y <= top:
            axes.axhline(y, color="black", linewidth=0.7)
            axes.text(1.01, y, label, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
    regions = {f"Safe for {chart.level(chart.limit)}": (found.safe[chart.limit], "..", COLOURS[2])}
    regions |= {
        chart.label(name): (where, *MARKS.get(name, MARK)) for name, where in found.marks.items()
    }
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
    for name, values in chart.overlays.items():
        for i in np.flatnonzero(np.diff(values < 0)).tolist():
            key[name] = axes.axvline(side.places[i : i + 2].mean(), color=OVERLAY, ls=dashes[name])
    side.dress(axes, "x")
    meaning = chart.outcome if found.chance is None else "Chance over the uncertain inputs"
    tidy(axes, chart.label(side.axis.name), meaning, chart.title)
    return key
