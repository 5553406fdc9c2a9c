"""A map of one axis, which is a curve. Drawing gives the legend's entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from sensitivity.plots.areas import OVERLAY, broken_areas, doubtful_areas, safe_area
from sensitivity.plots.chart import Chart, short
from sensitivity.plots.figure import Plot
from sensitivity.plots.scales import date_axis, log_scale
from sensitivity.plots.sides import Side
from sensitivity.plots.style import BAND, ESTIMATE, LIMIT_LINE, RISK

STRIP = 0.06  # the share of the height that shows where it is safe


def curve_of(chart: Chart) -> tuple[str, np.ndarray]:
    """What runs up the panel, and its [estimate, lower, upper]."""
    if chart.risk is not None:
        return f"{chart.risk_label} (%)", chart.risk
    columns = [chart.map.columns[name] for name in ("estimate", "lower", "upper")]
    return chart.estimated, np.array(columns)


def draw_curve(
    plot: Plot, axes: Axes, chart: Chart, inches: float, dashes: Mapping[str, Any]
) -> dict[str, Any]:
    side, (mid, low, high) = Side(chart, 0), curve_of(chart)[1]
    x, colour = side.places, ESTIMATE if chart.risk is None else RISK
    if chart.start and chart.name in chart.days and chart.risk is None:
        date_axis(axes, chart.start, "y")
    elif chart.risk is None and 0 < 20 * low.min() < high.max():
        log_scale(axes)
    else:
        axes.yaxis.set_major_formatter(lambda x, _: short(x))
    band: Any
    if side.barred:
        band = axes.vlines(x, low, high, color=BAND, linewidth=5)
    else:
        band = axes.fill_between(x, low, high, color=BAND, linewidth=0)
    line = axes.plot(x, mid, "o" if side.barred else "-", color=colour, ms=3.5, lw=1.3)[0]
    key: dict[str, Any] = {"Estimate, with its doubt": (band, line)}
    rows = range(0, len(x), len(x) // 101 + 1)
    plot.tip(axes, x[rows], mid[rows], (chart.describe((row,)) for row in rows))

    bounds = chart.region.bounds if chart.region else ()
    if chart.risk is not None:
        key[f"The accepted risk, {chart.accepted:g}%"] = axes.axhline(chart.accepted, **LIMIT_LINE)
    for bound in bounds if chart.risk is None else ():
        if bound.outcome == chart.name and (bound.level > 0 or axes.get_yscale() != "log"):
            key["The limit"] = axes.axhline(bound.level, **LIMIT_LINE)
    for name, values in chart.overlays.items():
        for i in np.flatnonzero(np.diff(values < 0)).tolist():
            key[name] = axes.axvline(x[i : i + 2].mean(), color=OVERLAY, ls=dashes[name], lw=0.8)
    side.dress(axes, inches)
    return key | _strip(axes, chart, side)


def _strip(axes: Axes, chart: Chart, side: Side) -> dict[str, Any]:
    """Under the curve, where it is safe, and where not, why."""
    areas = [*safe_area(chart), *broken_areas(chart), *doubtful_areas(chart)]
    if not chart.region:
        areas = [area for area in areas if area.hatch]
    scale = axes.yaxis.get_transform()
    bottom, top = scale.transform(np.array(axes.get_ylim()))
    lowered = scale.inverted().transform(np.array([bottom - STRIP * (top - bottom), top]))
    axes.set_ylim(*lowered)
    middles = (side.places[1:] + side.places[:-1]) / 2
    ends = side.edges if side.barred else np.r_[side.places[0], middles.repeat(2), side.places[-1]]
    key: dict[str, Any] = {}
    covered = np.zeros(len(side.places), bool)
    for area in reversed(areas):
        if (where := area.where & ~covered).any():
            spans = ends.reshape(-1, 2)[where] if side.barred else _runs(ends, where)
            bars = axes.broken_barh([(a, b - a) for a, b in spans], (0, STRIP))
            bars.set(transform=axes.get_xaxis_transform(), facecolor=area.colour, hatch=area.hatch)
            bars.set(edgecolor="#333333", linewidth=0, hatch_linewidth=0.4)
            key |= {area.label: area.patch} if where.mean() > area.seen_from / 2 else {}
            covered |= where
    return dict(reversed(key.items()))


def _runs(ends: np.ndarray, where: np.ndarray) -> np.ndarray:
    first, stop = np.flatnonzero(np.diff(np.r_[False, where, False])).reshape(-1, 2).T
    return np.stack([ends[2 * first], ends[2 * stop - 1]], 1)
