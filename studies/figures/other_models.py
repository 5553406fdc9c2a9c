"""[2,12] beside its averaged system, on the other models that the paper names."""

from pathlib import Path

import pandas as pd

from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, draw_curves, panels, results
from studies.simulation.compartmental import averaged_study

TITLES = {
    "siqr": "SIQR",
    "seiqr": "SEIQR",
    "seir_gamma": "SEIR with gamma delays",
    "two_groups": "SIR, and essential workers never lock down",
}


def draw(_: Path) -> Drawn:
    plot, grid = panels(2, 2, sharex=True)
    data = []
    for axes, (model, title) in zip(grid.flat, TITLES.items(), strict=True):
        study = load({"model": model, "fixed": {"X": 2, "T": 14}})
        both = pd.concat(
            [curves(study, {}, ["[2,12]"]), curves(averaged_study(study), {}, ["averaged"])]
        )
        draw_curves(axes, both, title)
        data.append(both.assign(model=model))
    found = results(
        load({"model": "seir_gamma"}), {"X": [2], "T": [14]}, "R_average", "R_periodic"
    ).iloc[0]
    claim = Claim(
        "Resonance with realistic delays is negligible",
        f"with the authors' gamma delays, [2,12] averages R = {found['R_average']:.3f} and has "
        f"R_periodic {found['R_periodic']:.3f}: one generation takes about one period",
        abs(found["R_periodic"] / found["R_average"] - 1) < 0.1,
    )
    return Drawn(plot, pd.concat(data), [claim])
