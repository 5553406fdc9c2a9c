"""The peak and its day for X and Y from 0 to 14, in three regions."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from sensitivity.plots.figure import tidy
from sensitivity.space import product
from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, panels, results

# The paper gives no limits for its regions. These are ours.
REGIONS = {
    "stability": ("#DCEEF9", "Stability: at most 1.1 times the peak under full lockdown"),
    "compromise": ("#8CC3E6", "Compromise"),
    "instability": ("#3C86BC", "Instability: at least 2/3 of the peak with no lockdown"),
}


def draw(_: Path) -> Drawn:
    X, Y = product([np.arange(15)] * 2)[1:].T  # [0,0] is no policy
    data = results(load({"fixed": {"days": 1000}}), {"X": X, "Y": Y}, "peak_percent", "peak_day")
    peak = data["peak_percent"]
    region = (peak > 1.1 * peak.min()) * 1 + (peak >= 2 / 3 * peak.max())
    data["region"] = np.array(list(REGIONS))[region]
    plot, pair = panels(1, 2, width=6.2, height=5.6)
    titles = {"peak_percent": "Peak infected (% of population)", "peak_day": "Day of the peak"}
    for axes, (name, title) in zip(pair, titles.items(), strict=True):
        colours = ListedColormap([colour for colour, _ in REGIONS.values()])
        axes.imshow(
            np.r_[np.nan, region].reshape(15, 15).T,
            cmap=colours,
            aspect="auto",
            interpolation="none",
        )
        for x, y, value in zip(X, Y, data[name], strict=True):
            axes.text(
                x,
                y,
                f"{value:.{2 if value < 10 else 3}g}",
                ha="center",
                va="center",
                fontsize=7,
                in_layout=False,
            )
        axes.set(xticks=range(15), yticks=range(15))
        tidy(axes, "X, open days", "Y, closed days", title)
    key = [Patch(color=colour, label=label) for colour, label in REGIONS.values()]
    plot.legend(handles=key, loc="outside lower center", ncols=3, frameon=False, fontsize=9)

    stable = data[data["region"] == "stability"]
    early = stable["peak_day"] <= 50 + stable["X"] + 1e-6
    claim = Claim(
        "A policy in the stability region peaks by day 50 + X",
        f"{early.sum()} of {len(early)} do, with our limit for the region",
        early.all(),
    )
    return Drawn(plot, data, [claim])
