"""Shorter periods at one duty cycle follow the averaged epidemic more closely."""

from pathlib import Path

import numpy as np
import pandas as pd

from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, cycle_name, draw_curves, panels, results
from studies.simulation.compartmental import averaged_study
from studies.simulation.trajectories import paths_of


def draw(_: Path) -> Drawn:
    study, weeks = load({"fixed": {"duty": "1/7", "days": 250}}), np.arange(1, 6)
    switched = curves(study, {"T": 7 * weeks}, [cycle_name(n, 7 * n) for n in weeks.tolist()])
    average = curves(averaged_study(study), {}, ["averaged"])
    plot, (left, right) = panels(1, 2, sharey=True)
    draw_curves(
        left, pd.concat([switched[switched["series"] == "[1,6]"], average]), "One day in seven"
    )
    draw_curves(right, pd.concat([switched, average]), "The same duty cycle, over 1 to 5 weeks")

    free, weekly, locked = results(study, {"X": [7, 1, 0], "T": 7}, "R_average")["R_average"]
    start = paths_of(study, days=[0, 20])["infected"]
    crowded = paths_of(study, {"initial_I": 1e4}, [20])["infected"][0]
    claims = [
        Claim("R0 is 2.38", f"{free:.4f}", round(free, 2) == 2.38),
        Claim("R0 is 2.404", f"{free:.4f}", round(free, 3) == 2.404),
        Claim("R is 0.42 in lockdown", f"{locked:.4f}", round(locked, 2) == 0.42),
        Claim("[1,6] averages R = 0.734", f"{weekly:.4f}", round(weekly, 3) == 0.734),
        Claim(
            "About 0.1% are infected at the start",
            f"{start[0]:.5f}% gives the published {start[1]:.2f}% on day 20; "
            f"0.1% gives {crowded:.0f}%",
            0.05 < start[0] < 0.2,
        ),
    ]
    return Drawn(plot, pd.concat([switched, average]), claims)
