"""Reports by period, above the open days that a rule would have chosen from them."""

from collections.abc import Sequence

import numpy as np

from sensitivity.io.periods import Periods
from sensitivity.plots.figure import Plot, legend, tidy
from sensitivity.plots.scales import date_axis
from sensitivity.plots.style import ESTIMATE, OTHER, PAGE, SAFE


def plot_replay(reports: Periods, label: str, X: Sequence[int], delay: int) -> Plot:
    """`X[k]` holds from `delay` days after the end of period k."""
    plot = Plot(PAGE, 4, layout="constrained")
    top, bottom = plot.subplots(2, sharex=True, height_ratios=[2, 1])
    daily, period = reports.values / reports.step, reports.values.shape[1] * reports.step
    rows, edges = reports.step * np.arange(daily.size + 1), period * np.arange(len(daily) + 1)
    top.stairs(daily.ravel(), rows, baseline=None, color=OTHER, lw=0.7, label="Each report")
    means = daily.mean(1)
    top.stairs(means, edges, baseline=None, color=ESTIMATE, lw=1.6, label="Mean of each period")
    bottom.stairs(X, edges + period + delay, fill=True, color=SAFE)
    bottom.set_ylim(0, max(max(X) + 0.5, 1))
    bottom.yaxis.get_major_locator().set_params(integer=True)
    date_axis(bottom, reports.first)
    title = f"The outer loop, every {period} days, replayed on reports: not a forecast"
    tidy(top, y=f"{label}, a day", title=title)
    tidy(bottom, y="Open days, X")
    legend(plot)
    return plot
