"""What knowing each input would gain, and how the best choice turns on the one worth most."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sensitivity.decisions.information import Response
from sensitivity.plots.figure import Plot, fitted, legend, tidy
from sensitivity.plots.style import BAND, ESTIMATE, PAGE, RISK, SMALL
from sensitivity.plots.tradeoff import Scale

MOST_BARS, MOST_AXES = 10, 3


@dataclass(frozen=True)
class Track:
    """One side of the best choice, along the input that is known."""

    scale: Scale
    best: np.ndarray
    recommended: float


def plot_information(
    table: pd.DataFrame,
    gain: Scale,
    response: Response | None,
    known: Scale,
    tracks: Sequence[Track],
) -> Plot:
    """The last row of `table` is for all inputs together."""
    ranked = table[:-1].sort_values("value", ascending=False, kind="stable")
    bars = pd.concat([ranked[: MOST_BARS - 1], table[-1:]]) if len(table) > 2 else ranked
    labels = [fitted(name, 1.6, SMALL) for name in bars["parameter"]]
    lines = max(label.count("\n") + 1 for label in labels)
    shown = tracks[:MOST_AXES] if response else []
    height = max(2.2, 1.2 + len(bars) * (0.12 + 0.12 * lines), 0.9 + 1.5 * (len(shown) + 1))
    plot = Plot(PAGE if response else 0.65 * PAGE, height, layout="constrained")
    grid = plot.add_gridspec(len(shown) + 1, 2 if response else 1)
    _bars(plot, plot.add_subplot(grid[:, 0]), bars, labels, gain)
    if response:
        panels = [plot.add_subplot(grid[row, 1]) for row in range(len(shown) + 1)]
        x, title = response.known, "The best policy, if it were known"
        for panel, track in zip(panels, shown, strict=False):
            panel.step(x, track.best, where="mid", color=ESTIMATE, lw=1.4, label="Best, if known")
            panel.axhline(track.recommended, color="black", ls=":", label="Recommended")
            track.scale.apply(panel, "y")
            panel.tick_params(labelbottom=False)
            tidy(panel, "", track.scale.label, title * (panel is panels[0]))
        regret = gain.factor * response.regret
        panels[-1].fill_between(x, regret, facecolor=BAND, edgecolor=ESTIMATE, lw=0.8)
        tidy(panels[-1], known.label, f"Regret: {gain.label}")
        for panel in panels:
            known.apply(panel, "x")
            if response.unsafe.any():
                _shade(panel, x, response.unsafe)
        if shown:
            legend(plot)
    return plot


def _bars(plot: Plot, axes: Axes, bars: pd.DataFrame, labels: list[str], gain: Scale) -> None:
    value, lower, upper = (gain.factor * bars[k].to_numpy() for k in ("value", "lower", "upper"))
    y = -np.arange(len(bars))
    axes.barh(y, value, 0.6, color=BAND, edgecolor=ESTIMATE, lw=0.8)
    axes.hlines(y, lower, upper, color="black", lw=1.2)
    axes.set_yticks(y, labels)
    spare = max(4 - len(bars), 0) / 2 + 0.5
    axes.set_ylim(y[-1] - spare, spare)
    axes.set_xlim(0, 1.05 * upper.max() or 1)
    axes.locator_params("x", nbins=4)
    tidy(axes, f"Gain, with its 95% interval: {gain.label}", "", "What is worth learning")
    texts = (
        "{} ({} to {})".format(*map(gain.show, x)) for x in zip(value, lower, upper, strict=True)
    )
    plot.tip(axes, value, y, texts)


def _shade(axes: Axes, x: np.ndarray, where: np.ndarray) -> None:
    edges = np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]
    for start, stop in np.flatnonzero(np.diff(np.r_[False, where, False])).reshape(-1, 2):
        label = "The recommended would be too risky"
        axes.axvspan(edges[start], edges[stop], color=RISK, alpha=0.18, lw=0, label=label)
