"""Percentiles over uncertain rates, for fixed cycles and with the outer loop connected."""

from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity.plots.figure import COLOURS, tidy
from sensitivity.sampling import uniform
from sensitivity.space import Space
from studies.definition.file.loading import load
from studies.figures.figure import INFECTED, Claim, Drawn, cycle_name, panels
from studies.simulation.authors_function import NOTEBOOKS_START
from studies.simulation.cases import outcomes_of
from studies.simulation.trajectories import paths_of

DRAWS, DAYS, PERIODS = 1024, 1000, (14, 28, 112)
OPEN_IN_14 = 2, 4, 5, None  # None is the outer loop
SECOND_PEAK = 5  # percent: our definition, since the paper has none
PERCENTILES = {"median": 0.5, "p75": 0.75, "p95": 0.95}


def draws(count: int = DRAWS) -> dict[str, np.ndarray]:
    """The rates, R0, and the day from 50 on at which detected cases are down to 2.1%."""
    space = Space(
        uncertain=[item for item in load("rates").space.uncertain if item.name not in ("q", "d")]
    )
    cases = dict(zip(space.names, space.quantiles(uniform(len(space), count, 0)).T, strict=True))
    locked = load(
        {"fixed": {"X": 0, "T": DAYS, "days": DAYS, "release_below": 2.1, **NOTEBOOKS_START}}
    )
    return cases | {
        "release_day": outcomes_of(locked, cases, "released_day")["released_day"].numpy()
    }


def draw(_: Path) -> Drawn:
    cases, data, risks = draws(), [], {}
    plot, grid = panels(
        len(PERIODS), len(OPEN_IN_14), width=3.1, height=2.5, sharex=True, sharey=True
    )
    for row, T in zip(grid, PERIODS, strict=True):
        for axes, days in zip(row, OPEN_IN_14, strict=True):
            cycle = {"X": days * T / 14} if days else {}
            name = cycle_name(cycle["X"], T) if days else f"outer loop, T = {T}"
            study = load(
                {
                    "policy": "fpsp" if days else "outer_loop",
                    "fixed": {**cycle, "T": T, "days": DAYS, **NOTEBOOKS_START},
                }
            )
            peaks = outcomes_of(study, cases, "peak_percent", engine="fused")["peak_percent"]
            risks[name] = float((peaks > SECOND_PEAK).double().mean())
            infected = paths_of(study, cases, np.arange(0, DAYS + 1, 4), engine="fused").groupby(
                "day"
            )["infected"]
            bands = pd.DataFrame({label: infected.quantile(p) for label, p in PERCENTILES.items()})
            for (label, values), alpha in zip(bands.items(), (1, 0.45, 0.2), strict=True):
                axes.fill_between(
                    bands.index, values, color=COLOURS[0], alpha=alpha, linewidth=0, label=label
                )
            tidy(axes)
            axes.set_title(f"{name}\n{risks[name]:.1%} pass {SECOND_PEAK}% later", fontsize=11)
            data.append(bands.reset_index().assign(policy=name, second_peak_share=risks[name]))
    grid[0, 0].legend(["Median", "75th percentile", "95th percentile"], frameon=False, fontsize=10)
    plot.supxlabel("Day", fontsize=12)
    plot.supylabel(INFECTED, fontsize=12)

    loops = [risks[f"outer loop, T = {T}"] for T in PERIODS]
    claims = [
        Claim(
            f"{name} avoids a second peak with 95% probability",
            f"the later peak passes {SECOND_PEAK}% in {risks[name]:.1%} of draws",
            risks[name] <= 0.05,
        )
        for name in ("[4,10]", "[8,20]")
    ]
    shares = ", ".join(f"{risk:.1%}" for risk in loops)
    claims.append(
        Claim(
            "The outer loop stabilises periods of up to 16 weeks",
            f"the later peak passes {SECOND_PEAK}% in {shares} of draws, for T = 14, 28, 112",
            max(loops) <= 0.05,
        )
    )
    return Drawn(plot, pd.concat(data), claims)
