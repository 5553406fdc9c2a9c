"""Two aims against each other, with the choices that no other beats in both."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sensitivity.plots.figure import Plot, fitted, legend, literal, tidy
from sensitivity.plots.scales import log_scale
from sensitivity.plots.style import ESTIMATE, OTHER, PAGE, SAFE, SMALL, TITLE
from sensitivity.plots.tradeoff import MOST_TIPS, Scale

MOST_NAMED, LONGEST_NAME = 9, 36
WIDE = 100  # values whose ends differ by this factor are drawn on a logarithmic scale


def plot_front(
    scales: tuple[Scale, Scale],
    x: np.ndarray,
    y: np.ndarray,
    within: np.ndarray,
    front: np.ndarray,
    describe: Callable[[int], str],
) -> Plot:
    """Less is better in both. `front` lists its rows by falling x, and `within` is who is safe."""
    plot = Plot(0.8 * PAGE, 3.9, layout="constrained")
    axes, beaten = plot.add_subplot(), within & ~np.isin(np.arange(len(x)), front)
    size = 12 if len(x) <= MOST_TIPS else 3
    style: dict[str, Any] = {"linewidths": 0.6, "rasterized": len(x) > MOST_TIPS}
    if not within.all():
        axes.scatter(x[~within], y[~within], size, OTHER, marker="x", label="Not safe", **style)
    if beaten.any():
        axes.scatter(x[beaten], y[beaten], size, SAFE, label="Beaten in both", **style)
    line: dict[str, Any] = {"color": ESTIMATE, "lw": 1.2, "ms": 4.5 if len(front) < 60 else 2}
    axes.step(x[front], y[front], "o-", where="pre", label="The front", **line)
    for which, scale, values in zip("xy", scales, (x, y), strict=True):
        shown = values[np.isfinite(values)]
        if shown.min() > 0 and shown.max() > WIDE * shown.min() and not scale.start:
            log_scale(axes, which)
        scale.apply(axes, which)
    axes.margins(0.08)
    _name(axes, x, y, front, describe)
    tidy(axes, scales[0].label, scales[1].label)
    told = front[:: 1 + len(front) // MOST_TIPS] if len(x) > MOST_TIPS else np.arange(len(x))
    plot.tip(
        axes,
        x[told],
        y[told],
        (f"{describe(i)}: {scales[0].show(x[i])}, {scales[1].show(y[i])}" for i in told.tolist()),
    )
    title = "The safe policies that no other beats in both"
    plot.suptitle(fitted(title, 0.8 * PAGE - 0.3, TITLE), fontsize=TITLE)
    legend(plot)
    return plot


def _name(
    axes: Any, x: np.ndarray, y: np.ndarray, front: np.ndarray, describe: Callable[[int], str]
) -> None:
    """From the top down, each that is clear of the last. Names lie towards the middle."""
    axes.autoscale_view()
    places = (axes.transScale + axes.transLimits).transform(np.c_[x, y])
    last = np.inf
    for row in front[::-1]:
        across, height = places[row]
        if last - height < 1 / MOST_NAMED:
            continue
        last, side = height, 1 if across < 0.5 else -1
        axes.annotate(
            literal(describe(row), LONGEST_NAME),
            (x[row], y[row]),
            (5 * side, 4 * side),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="bottom" if side > 0 else "top",
            fontsize=SMALL,
            bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.5},
        )
