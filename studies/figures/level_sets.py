"""The six level-set maps, from experiments of their own beside the figure."""

from pathlib import Path

import pandas as pd

from sensitivity.plots.maps import plot_sheet
from studies.analyses.maps.analysis import map_levels
from studies.definition.file.loading import PAPERS_SIX, load
from studies.figures.figure import Drawn


def draw(folder: Path) -> Drawn:
    maps = {name: map_levels(load(name), folder / "experiments") for name in PAPERS_SIX}
    data = pd.concat({name: each.grid for name, each in maps.items()}, names=["study", "row"])
    first = ["study", "X", "T", "R0", "q", "d"]
    data = data.reset_index()[first + [name for name in data if name not in first]]
    return Drawn(plot_sheet([each.chart for each in maps.values()]), data)
