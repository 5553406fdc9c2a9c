"""The peak and its day, for every whole-day policy with a period of 1 to 16 weeks."""

from pathlib import Path

import numpy as np

from sensitivity.plots.figure import log_scale, tidy
from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, panels, results

ROUNDING = 1e-4


def draw(_: Path) -> Drawn:
    X, T = np.array([(X, T) for T in range(7, 113, 7) for X in range(T + 1)]).T
    data = results(
        load({"fixed": {"days": 1000}}), {"X": X, "T": T}, "peak_percent", "peak_day", "duty_cycle"
    )
    plot, pair = panels(1, 2, width=5, height=3.8)
    labels = {"peak_percent": "Peak infected (% of population)", "peak_day": "Day of the peak"}
    for axes, (name, label) in zip(pair, labels.items(), strict=True):
        dots = axes.scatter(
            T, data[name], 12, 100 * data["duty_cycle"], cmap="viridis", linewidths=0
        )
        log_scale(axes)
        axes.set_xticks(range(14, 113, 14))
        tidy(axes, "T, period (days)", label)
    plot.colorbar(dots, ax=pair, label="Duty cycle (%)")

    peak = data["peak_percent"]
    with_duty = peak.groupby(data["T"]).pct_change().dropna() < -ROUNDING
    with_period = peak.groupby(data["duty_cycle"].round(9)).pct_change().dropna() < -ROUNDING
    claims = [
        Claim(
            f"The peak rises with the {name}",
            f"it falls in {falls.sum()} of {len(falls)} steps",
            not falls.any(),
        )
        for name, falls in {
            "duty cycle, at a fixed period": with_duty,
            "period, at a fixed duty cycle": with_period,
        }.items()
    ]
    return Drawn(plot, data, claims)
