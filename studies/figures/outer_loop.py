"""The outer loop finding its X, for periods of 14 to 49 days."""

from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity.plots.figure import COLOURS, tidy
from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, draw_curves, panels, results

PERIODS, RELEASE, DAYS = np.arange(14, 50, 7), 50, 1000


def draw(_: Path) -> Drawn:
    study = load({"policy": "outer_loop", "fixed": {"days": DAYS}})
    infected = curves(study, {"T": PERIODS}, [f"T = {T}" for T in PERIODS])
    # The X of a period is the final X of a run that ends in it.
    T, starts = np.array([(T, day) for T in PERIODS for day in range(RELEASE, DAYS, T)]).T
    steps = results(study, {"T": T, "days": starts + 0.5}, "final_X", "R_average", "R_periodic")
    steps = steps.rename(columns={"final_X": "X"}).assign(
        day=starts.astype(float), series=[f"T = {n}" for n in T]
    )
    plot, (top, middle, bottom) = panels(3, 1, width=7.5, height=2.5, sharex=True)
    draw_curves(top, infected, "The outer loop", log=True)
    top.set_xlabel("")
    for (_name, each), colour in zip(steps.groupby("T"), COLOURS, strict=False):
        for axes, name in (middle, "R_average"), (bottom, "X"):
            axes.stairs(
                each[name], [*each["day"], DAYS], baseline=None, color=colour, linewidth=1.2
            )
    middle.axhline(1, color="black", linewidth=0.7)
    tidy(middle, y="R of the averaged system")
    tidy(bottom, "Day", "X, open days per period")

    last = steps.groupby("T").last()
    changes = steps[steps.groupby("T")["X"].diff().fillna(0) != 0]
    weeks = (changes.groupby("T")["day"].max() - RELEASE) / 7
    claims = [
        Claim(
            "The outer loop settles on a cycle that suppresses the virus, for T = 14 to 49",
            f"X = {', '.join(f'{x:g}' for x in last['X'])}; "
            f"R_periodic at most {last['R_periodic'].max():.3f}",
            (last["R_periodic"] < 1).all(),
        ),
        Claim(
            "It takes about 10 weeks to settle for T = 14, and 400 for T = 28",
            f"{weeks[14]:g} and {weeks[28]:g} weeks",
            5 <= weeks[14] <= 20 and 200 <= weeks[28] <= 800,
        ),
    ]
    steps = steps.drop(columns=["days", "T"]).sort_values("day")
    data = pd.merge_asof(infected.sort_values("day"), steps, on="day", by="series")
    return Drawn(plot, data.sort_values(["series", "day"]), claims)
