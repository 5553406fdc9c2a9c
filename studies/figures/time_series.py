"""The epidemic under several duty cycles, for periods of one to four weeks."""

from pathlib import Path

import numpy as np
import pandas as pd

from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, cycle_name, draw_curves, panels, results


def draw(_: Path) -> Drawn:
    study, data = load({"model": "sidarthe"}), []
    plot, grid = panels(2, 2, sharex=True, sharey=True)
    for weeks, axes in enumerate(grid.flat, 1):
        X, T = weeks * np.arange(4), 7 * weeks
        data.append(curves(study, {"X": X, "T": T}, [cycle_name(x, T) for x in X.tolist()]))
        draw_curves(axes, data[-1], f"T = {T} days", log=True)
    grid[0, 0].set_ylim(1e-3, 50)

    lengths = np.arange(1, 5)
    two, three = (
        results(study, {"X": n * lengths, "T": 7 * lengths}, "peak_percent")["peak_percent"]
        for n in (2, 3)
    )
    table = results(study, {"X": [2, 14], "T": [7, 49]}, "R_average", "R_periodic")
    fast, slow = table.to_dict("records")
    claims = [
        Claim(
            "A duty cycle of 2/7 beats 3/7 at every period",
            f"peaks of at most {two.max():.2f}%, against at least {three.min():.1f}%",
            (two < three).all(),
        ),
        Claim(
            "With an average R below 1, the epidemic dies out if the period is short enough",
            f"[2,5] and [14,35] both average {slow['R_average']:.3f}; R_periodic is "
            f"{fast['R_periodic']:.3f} and {slow['R_periodic']:.3f}",
            fast["R_periodic"] < 1,
        ),
    ]
    return Drawn(plot, pd.concat(data), claims)
