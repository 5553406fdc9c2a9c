"""Level-set plots: one map with all its panels, or several maps on one sheet."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes

from sensitivity.levels import Slice
from sensitivity.plots.chart import Chart
from sensitivity.plots.contours import DASHES, draw_contours
from sensitivity.plots.curves import draw_curve
from sensitivity.plots.figure import Plot, literal

WIDTH, HEIGHT = 5.6, 4.3  # inches, for a panel with its labels and colour bar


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
    overlays = dict.fromkeys(name for chart, *_ in panels for name in chart.overlays)
    dashes = dict(zip(overlays, cycle(DASHES)))
    entries = {3 + len(c.map.levels) if len(c.map.axes) == 1 else 3 for c, *_ in panels}
    foot = 0.2 + 0.2 * math.ceil((sum(entries) + len(overlays)) / (2 * columns))
    rows = math.ceil(len(panels) / columns)
    width, height = columns * WIDTH, rows * HEIGHT + foot
    plot = Plot(width, height)
    key: dict[str, Any] = {}
    for i, (chart, cut, level) in enumerate(panels):
        left, bottom = i % columns * WIDTH, height - (i // columns + 1) * HEIGHT

        def place(x: float, across: float, left: float = left, bottom: float = bottom) -> Axes:
            box = (left + x) / width, (bottom + 0.6) / height, across / width, 3.2 / height
            return plot.add_axes(box)

        if len(chart.map.axes) == 1:
            key |= draw_curve(plot, place(0.8, 4.3), chart, dashes)
        else:
            axes = place(0.75, 3.8), place(4.65, 0.13)
            key |= draw_contours(plot, *axes, chart, cut, level, dashes)
    options: dict[str, Any] = {"loc": "lower center", "frameon": False, "fontsize": 8}
    plot.legend(key.values(), [*map(literal, key)], ncols=2 * columns, **options)
    return plot
