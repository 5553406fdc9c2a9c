"""The epidemic under several duty cycles, for periods of one to four weeks."""

from pathlib import Path

import numpy as np
import pandas as pd

from studies.figures.figure import Claim, Drawn, curves, cycle_name, draw_curves, panels, results
from studies.loading import load


def draw(_: Path) -> Drawn:
    study, data = load({"model": "sidarthe"}), []
    plot, grid = panels(2, 2, sharex=True, sharey=True)
    for weeks, axes in enumerate(grid.flat, 1):
        X, T = weeks * np.arange(4), 7 * weeks
        data.append(curves(study, {"X": X, "T": T}, [cycle_name(x, T) for x in X]))
        draw_curves(axes, data[-1], f"T = {T} days", log=True)
    grid[0, 0].set_ylim(1e-3, 50)

    weeks = np.arange(1, 5)
    two, three = (results(study, {"X": n * weeks, "T": 7 * weeks}, "peak_percent")["peak_percent"] for n in (2, 3))
    slow = results(study, {"X": [14], "T": [49]}, "R_average", "R_periodic", "peak_percent").iloc[0]
    claims = [
        Claim(
            "A duty cycle of 2/7 beats 3/7 at every period",
            f"peaks of at most {two.max():.2f}%, against at least {three.min():.1f}%",
            (two < three).all(),
        ),
        Claim(
            "The epidemic dies out when the average R is below 1",
            f"only for short periods: [14,35] averages {slow['R_average']:.3f}, but has "
            f"R_periodic {slow['R_periodic']:.3f} and peaks at {slow['peak_percent']:.1f}%",
            slow["R_periodic"] < 1,
        ),
    ]
    return Drawn(plot, pd.concat(data), claims)
