"""Level-set plots: one map with all its panels, or several maps on one sheet.

They are laid out by hand, in inches: a layout engine would double the time to draw.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.patheffects import withStroke

from sensitivity.levels import Slice
from sensitivity.plots.chart import Chart
from sensitivity.plots.contours import draw_contours
from sensitivity.plots.curves import curve_of, draw_curve
from sensitivity.plots.figure import Plot, fitted, legend, tidy
from sensitivity.plots.plane import Plane
from sensitivity.plots.shades import Shades, shades_of
from sensitivity.plots.sides import LETTER, Side
from sensitivity.plots.style import COLUMN, DASHES, ESTIMATE, LABEL, PAGE, TITLE

LINE = 1.2 * LABEL / 72  # a line of a label
GAP, BAR = 0.07, 0.1  # between things, and the width of a colour bar
OVERHANG = 0.2  # of the last tick's label


def plot_map(chart: Chart) -> Plot:
    if len(slices := chart.map.slices) == 1:
        return plot_sheet([chart])
    return _compose([Panel(chart, cut, chart.held(cut)) for cut in slices], chart.title)


def plot_sheet(charts: Sequence[Chart]) -> Plot:
    """Each chart's middle slice."""
    panels = []
    for chart in charts:
        title = ", ".join(filter(None, [chart.title, chart.held(chart.map.middle)]))
        panels.append(Panel(chart, chart.map.middle, title))
    return _compose(panels)


@dataclass(frozen=True)
class Panel:
    chart: Chart
    cut: Slice
    title: str

    @property
    def flat(self) -> bool:
        return len(self.chart.map.axes) == 1

    @cached_property
    def shades(self) -> Shades | None:
        return None if self.flat else shades_of(self.chart)

    @property
    def labels(self) -> tuple[str, str]:
        x, *y = (self.chart.label(axis.name) for axis in self.chart.map.axes)
        return x, y[0] if y else curve_of(self.chart)[0]

    def ticks_left(self, height: float) -> float:
        if not self.flat:
            return Side(self.chart, 1).room(height)
        if self.chart.risk is not None:
            return 4 * LETTER
        values = curve_of(self.chart)[1]
        return LETTER * max(6, *(len(f"{x:.3g}") + 1 for x in (values.min(), values.max())))

    def below(self, width: float, span: float) -> float:
        return 2 * GAP + Side(self.chart, 0).room(width) + LINE * _lines(self.labels[0], span)

    def draw(
        self, plot: Plot, axes: Axes, size: tuple[float, float], dashes: Any
    ) -> dict[str, Any]:
        chart, (width, height) = self.chart, size
        tidy(axes, *self.labels)
        # To find the labels' places would be a tenth of the drawing.
        axes.xaxis.set_label_coords(0.5, -(Side(chart, 0).room(width) + 1.3 * GAP) / height)
        axes.yaxis.set_label_coords(-(self.ticks_left(height) + 1.5 * GAP) / width, 0.5)
        if self.flat:
            return draw_curve(plot, axes, chart, width, dashes) | _mark_own(axes, Side(chart, 0))
        plane = Plane(axes, Side(chart, 0), Side(chart, 1), size)
        key = draw_contours(plot, plane, chart, self.cut, self.shades, dashes)
        return key | _mark_own(axes, plane.x) | _mark_own(axes, plane.y)


def _mark_own(axes: Axes, side: Side) -> dict[str, Any]:
    """A line across the panel at the model's own value of an axis."""
    value = side.chart.own.get(side.name)
    if value is None or (place := side.place_of(value)) is None:
        return {}
    across = axes.axhline if side.index else axes.axvline
    line = across(place, color=ESTIMATE, linestyle=DASHES[3], linewidth=0.8, zorder=2.5)
    line.set_path_effects([withStroke(linewidth=1.6, foreground="white")])
    return {f"The model's own {side.name}, {value:.3g}": line}


def _compose(panels: Sequence[Panel], heading: str = "") -> Plot:
    shared = len({panel.shades for panel in panels}) == 1
    columns = min(len(panels), 3 if shared and len(panels) != 4 else 2)
    rows, whole = math.ceil(len(panels) / columns), COLUMN if columns == 1 else PAGE
    height = 2.0 if columns == 3 or all(panel.flat for panel in panels) else 2.4
    bars = max(_bar_width(panel.shades, height) for panel in panels)
    # Panels that have the same axis upwards name it once, at the start of each row.
    named = LINE * max(_lines(panel.labels[1], height) for panel in panels)
    outer = named * (len({panel.labels[1] for panel in panels}) == 1)
    cell = (whole - outer - bars * shared) / columns
    left = 2.3 * GAP + max(panel.ticks_left(height) for panel in panels) + named - outer
    right = (columns > 1) * GAP if shared else bars
    width = cell - left - right
    room = whole - 2 * GAP if columns == 1 else min(cell - GAP, width + 2 * OVERHANG)
    span = room if columns > 1 else width + 2 * (min(outer + left, bars) - GAP)
    below = max(panel.below(width, span) for panel in panels)
    above = 2 * GAP + 1.1 * LINE * max(_lines(panel.title, room, TITLE) for panel in panels)
    head = 1.1 * LINE * _lines(heading, whole, TITLE) + GAP if heading else 0
    pitch = below + height + above

    # All is placed in inches from the top left, so that the legend can then be given its room.
    plot = Plot(whole, head + rows * pitch)
    boxes: dict[Axes, tuple[float, float, float, float]] = {}

    def add(x: float, top: float, across: float, up: float) -> Axes:
        axes = plot.add_axes((0, 0, across / whole, up / plot.get_figheight()))
        boxes[axes] = x, top, across, up
        return axes

    overlays = dict.fromkeys(name for panel in panels for name in panel.chart.overlays)
    dashes = dict(zip(overlays, cycle(DASHES[1:3])))
    key: dict[str, Any] = {}
    for i, panel in enumerate(panels):
        x, top = outer + i % columns * cell + left, head + i // columns * pitch + above
        axes = add(x, top, width, height)
        key |= panel.draw(plot, axes, (width, height), dashes)
        axes.xaxis.label.set_text(fitted(panel.labels[0], span))
        axes.yaxis.label.set_visible(not (outer and i % columns))
        middle = (whole / 2 - x) / width if columns == 1 else 0.5
        axes.set_title(fitted(panel.title, room, TITLE), fontsize=TITLE, x=middle, y=1.0, pad=5)
        if panel.shades and (not shared or i == columns - 1):
            panel.shades.draw(add(x + width + GAP, top, BAR, height), height)

    foot = GAP
    if key:
        box = legend(plot, key).get_window_extent(RendererAgg(1, 1, plot.dpi))
        foot += 1.05 * box.height / plot.dpi
    plot.set_figheight(total := plot.get_figheight() + foot)
    for axes, (x, top, across, up) in boxes.items():
        axes.set_position((x / whole, 1 - (top + up) / total, across / whole, up / total))
    if heading:
        plot.suptitle(fitted(heading, whole, TITLE), fontsize=TITLE, y=1 - GAP / total)
    return plot


def _bar_width(shades: Shades | None, height: float) -> float:
    if not shades:
        return OVERHANG
    return 3 * GAP + BAR + shades.label_width + LINE * _lines(shades.meaning, height)


def _lines(text: str, inches: float, size: float = LABEL) -> int:
    return fitted(text, inches, size).count("\n") + 1 if text else 0
