"""[2,12] under weaker lockdowns (q) and busier open days (d), with and without the outer loop."""

from pathlib import Path

import pandas as pd

from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, draw_curves, panels, results
from studies.simulation.authors_function import NOTEBOOKS_START

SWEEPS = {"q": [0.175, 0.255, 0.335, 0.375, 0.415], "d": [0, 0.4, 0.8, 1, 1.1]}
TITLES = {"fpsp": "[2,12]", "outer_loop": "The outer loop, T = 14"}


def draw(_: Path) -> Drawn:
    plot, grid = panels(2, 2, sharex=True, sharey=True)
    data = []
    found: dict[tuple[str, str, float], pd.Series] = {}
    for row, (policy, title) in zip(grid, TITLES.items(), strict=True):
        study = load(
            {"policy": policy, "fixed": {"T": 14, "q_first": 0.175, "days": 350, **NOTEBOOKS_START}}
        )
        for axes, (name, values) in zip(row, SWEEPS.items(), strict=True):
            data.append(
                curves(study, {name: values}, [f"{name} = {x:g}" for x in values]).assign(
                    policy=policy
                )
            )
            draw_curves(axes, data[-1], title, log=True)
            table = results(study, {name: values}, "peak_percent", "R_periodic", "still_rising")
            found |= {
                (policy, name, x): each
                for x, (_row, each) in zip(values, table.iterrows(), strict=True)
            }
    grid[0, 0].set_ylim(1e-3, 20)

    at_release = found["fpsp", "d", 0]["peak_percent"]

    def claim(policy: str, name: str, value: float, stable: bool) -> Claim:
        """Stable here means falling at the end, and never 10% above the level at the release."""
        each = found[policy, name, value]
        subject = "[2,12]" if policy == "fpsp" else "The outer loop"
        rising = ", and still rising" if each["still_rising"] else ""
        return Claim(
            f"{subject} {'stabilises' if stable else 'fails'} at {name} = {value:g}",
            f"R_periodic {each['R_periodic']:.3f}; peak {each['peak_percent']:.2f}%{rising}",
            (each["peak_percent"] < 1.1 * at_release and not each["still_rising"]) == stable,
        )

    claims = [
        claim("fpsp", "q", 0.335, True),
        claim("fpsp", "q", 0.375, False),
        claim("outer_loop", "q", 0.375, True),
        claim("fpsp", "d", 0.8, True),
        claim("fpsp", "d", 1, False),
        claim("outer_loop", "d", 1, True),
    ]
    return Drawn(plot, pd.concat(data), claims)
