"""What each choice gains, against its risk and against each bound."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from sensitivity.plots.figure import Plot, fitted, legend, literal, tidy
from sensitivity.plots.scales import date_axis, log_scale
from sensitivity.plots.style import COLUMN, ESTIMATE, LIMIT_LINE, OTHER, PAGE, SAFE, TITLE
from sensitivity.plots.tips import amount

MOST_TIPS = 300


@dataclass(frozen=True)
class Scale:
    """How one quantity is shown on an axis."""

    label: str
    words: Sequence[str] = ()
    start: date | None = None  # for days that are shown as dates
    factor: float = 1.0
    small: float = 0.0  # where given, the scale is logarithmic above this
    unit: str = ""  # follows a number

    def show(self, value: float) -> str:
        """A value that has its factor already."""
        return self.words[round(value)] if self.words else amount(value, self.unit, self.start)

    def apply(self, axes: Axes, which: str) -> None:
        axis = axes.xaxis if which == "x" else axes.yaxis
        date_axis(axes, self.start, which)
        if self.words:
            axis.set_ticks(
                range(len(self.words)),
                [literal(word, 14 if which == "x" else 28) for word in self.words],
            )
            axis.set_tick_params(rotation=90 * (which == "x" and len("".join(self.words)) > 24))
        if self.small:
            scale = axes.set_xscale if which == "x" else axes.set_yscale
            scale("symlog", linthresh=self.factor * self.small, linscale=0.5)
            axis.set_major_formatter("{x:g}")


@dataclass(frozen=True)
class Panel:
    scale: Scale
    x: np.ndarray  # for each choice
    front: np.ndarray | None = None  # the rows that are best at some x, from the strictest on
    limit: float = math.nan
    confirmed: tuple[float, float, float] | None = None  # the chosen one's x, and its interval


def plot_tradeoff(
    panels: Sequence[Panel],
    aim: Scale,
    values: np.ndarray,
    within: np.ndarray,
    chosen: int | None,
    describe: Callable[[int], str],
) -> Plot:
    """`values` is each choice's aim, and `within` whether it kept to the risk as screened."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width = PAGE if columns > 1 else 1.3 * COLUMN
    plot = Plot(width, 0.9 + 2.5 * rows, layout="constrained")
    y, first = aim.factor * values, None
    for i, panel in enumerate(panels):
        axes = plot.add_subplot(rows, columns, i + 1, sharey=first)
        first, x = first or axes, panel.scale.factor * panel.x
        _draw(axes, panel, x, y, within, chosen)
        _shorten(axes)
        panel.scale.apply(axes, "x")
        aim.apply(axes, "y")
        axes.tick_params(labelleft=i % columns == 0)
        tidy(axes, panel.scale.label, "" if i % columns else aim.label)
        told = np.arange(len(x)) if len(x) <= MOST_TIPS or panel.front is None else panel.front
        told = told[:: math.ceil(max(len(told), 1) / MOST_TIPS)]
        plot.tip(axes, x[told], y[told], (f"{describe(row)}: {aim.show(y[row])}" for row in told))
    title = "No policy is confirmed as safe" if chosen is None else f"Best: {describe(chosen)}"
    plot.suptitle(fitted(title, width - 0.3, TITLE), fontsize=TITLE)
    legend(plot)
    return plot


def _shorten(axes: Axes) -> None:
    """A narrow panel has room for few numbers, and short ones."""
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    low, high = axes.get_xlim()
    if 1e4 <= high - low < 1e9:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def _draw(
    axes: Axes, panel: Panel, x: np.ndarray, y: np.ndarray, within: np.ndarray, chosen: int | None
) -> None:
    size, limit = 12 if len(x) <= MOST_TIPS else 3, panel.scale.factor * panel.limit
    style: dict[str, Any] = {"linewidths": 0.6, "rasterized": len(x) > MOST_TIPS}
    if not within.all():
        axes.scatter(x[~within], y[~within], size, OTHER, marker="x", label="Not safe", **style)
    if within.any():
        label = "Policies tried" if panel.front is None else "Safe, as screened"
        axes.scatter(x[within], y[within], size, SAFE, label=label, **style)
    if panel.front is not None:
        on = panel.front
        axes.step(x[on], y[on], where="post", color=ESTIMATE, lw=1.2, label="Best at each level")
        axes.axvline(limit, **LIMIT_LINE, label="Limit")
        shown = np.r_[x[np.isfinite(x)], limit]
        wide = shown.min() > 0 and shown.max() > 30 * shown.min()
        if wide and not (panel.scale.small or panel.scale.start):
            log_scale(axes, "x")
            axes.set_xlim(left=max(shown.min(), limit / 1000) / 1.3)
    if chosen is not None:
        at, lower, upper = panel.scale.factor * np.array(panel.confirmed or [panel.x[chosen]] * 3)
        axes.hlines(y[chosen], lower, upper, color="black", zorder=4)
        axes.plot(at, y[chosen], "*", ms=12, c="black", mec="white", zorder=3, label="Recommended")
    if panel.scale.small:
        axes.set_xlim(-0.15 * panel.scale.factor * panel.scale.small, 1.3 * panel.scale.factor)
