"""What every figure of the paper has: a plot, its data, and the claims that it tests."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from sensitivity.io.files import write_text
from sensitivity.io.tables import write_table
from sensitivity.plots.figure import COLOURS, Plot, log_scale, tidy
from studies.definition.study import Study
from studies.simulation.cases import outcomes_of
from studies.simulation.trajectories import paths_of

INFECTED = "Infected (% of population)"


class Claim(NamedTuple):
    claim: str
    computed: str
    holds: bool


class Drawn(NamedTuple):
    plot: Plot
    data: pd.DataFrame
    claims: Sequence[Claim] = ()


def make(name: str, folder: Path, formats: Sequence[str]) -> Sequence[Claim]:
    drawn: Drawn = import_module(f"studies.figures.{name}").draw(folder)
    drawn.plot.save(folder / name, formats)
    write_table(folder / f"{name}.csv", drawn.data)
    return drawn.claims


def claims_table(claims: Iterable[tuple[str, Claim]], folder: Path) -> pd.DataFrame:
    """Writes claims.csv, and claims.md for the manual."""
    rows = [
        (name, each.claim, each.computed, "yes" if each.holds else "no") for name, each in claims
    ]
    table = pd.DataFrame(rows, columns=["figure", "claim", "computed", "holds"])
    write_table(folder / "claims.csv", table)
    lines = [[name.capitalize() for name in table], ["---"] * 4, *rows]
    write_text(folder / "claims.md", "".join(f"| {' | '.join(line)} |\n" for line in lines))
    return table


def panels(
    rows: int, columns: int, width: float = 4.6, height: float = 3.2, **shared: Any
) -> tuple[Plot, Any]:
    plot = Plot(width * columns, height * rows, layout="constrained")
    return plot, plot.subplots(rows, columns, **shared)


def results(study: Study, cases: Mapping[str, Any], *outcomes: str) -> pd.DataFrame:
    """The cases beside their outcomes."""
    found = outcomes_of(study, cases, outcomes)
    return pd.DataFrame(cases).assign(**{name: values.numpy() for name, values in found.items()})


def curves(
    study: Study, cases: Mapping[str, Any], names: Sequence[str], days: Any = None
) -> pd.DataFrame:
    """Columns series, day and infected."""
    paths = paths_of(study, cases, days)
    return paths.assign(series=[names[case] for case in paths["case"]])[
        ["series", "day", "infected"]
    ]


def draw_curves(axes: Axes, data: pd.DataFrame, title: str, log: bool = False) -> None:
    for (name, series), colour in zip(data.groupby("series", sort=False), cycle(COLOURS)):
        style: dict[str, Any] = {"c": "black", "ls": "--"} if name == "averaged" else {"c": colour}
        axes.plot(series["day"], series["infected"], linewidth=1.2, label=name, **style)
    if log:
        log_scale(axes)
    tidy(axes, "Day", INFECTED, title)
    axes.legend(frameon=False, fontsize=8)


def cycle_name(X: float, T: float) -> str:
    return f"[{X:g},{T - X:g}]"
