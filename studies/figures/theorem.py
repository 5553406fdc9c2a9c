"""Theorem 1: the gap from the averaged epidemic, beside its bound."""

from pathlib import Path

import numpy as np
import pandas as pd
import torch

from models.averaging import theorem_bound
from models.library.sir import sir_peak, sir_peak_time_bound
from models.system import System
from sensitivity.plots.figure import COLOURS, log_scale, tidy
from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, panels, results
from studies.simulation.compartmental import averaged_study
from studies.simulation.trajectories import paths_of

DAYS = 28
PERIODS = 7 / 2.0 ** np.arange(-1, 6)


def draw(_: Path) -> Drawn:
    start = {"lockdown_day": 0, "release_day": 0, "initial_I": 1e4, "days": DAYS}
    study, days = load({"fixed": {"duty": "2/7", **start}}), np.linspace(0, DAYS, 64 * 14 + 1)
    states = list(study.model.compartments)
    switched = (
        paths_of(study, {"T": PERIODS}, days)[states]
        .to_numpy()
        .reshape(len(PERIODS), len(days), -1)
    )
    mean = paths_of(averaged_study(study), days=days)[states].to_numpy()
    gap = np.maximum.accumulate(np.linalg.norm(switched - mean, axis=2), 1) / 100
    system = System(study.model, cases=len(PERIODS))
    low, high = system.zeros[None] + study.defaults["q"], system.zeros[None] + 1
    bound = theorem_bound(system, low, high, torch.tensor(PERIODS), torch.tensor(days)).T.numpy()

    plot, (left, right) = panels(1, 2)
    left.plot(PERIODS, gap[:, -1], "o", color=COLOURS[0], label="Measured")
    left.plot(
        PERIODS, gap[-1, -1] * PERIODS / PERIODS[-1], color=COLOURS[7], label="In proportion to T"
    )
    log_scale(left, "x")
    log_scale(left)
    tidy(
        left,
        "T, period (days)",
        "Largest gap (share of population)",
        f"Over {DAYS} days, at a duty cycle of 2/7",
    )
    right.semilogy(days[1:], gap[1, 1:], color=COLOURS[0], label="Measured")
    right.semilogy(days[1:], bound[1, 1:], color=COLOURS[1], label="Theorem 1's bound")
    tidy(right, "Day", "Largest gap so far", "The bound holds, and is far from tight (T = 7)")
    for axes in left, right:
        axes.legend(frameon=False, fontsize=8)

    slope = np.polyfit(np.log(PERIODS), np.log(gap[:, -1]), 1)[0]
    claims = [
        Claim(
            "The gap from the average shrinks in proportion to T",
            f"exponent {slope:.2f}",
            abs(slope - 1) < 0.1,
        ),
        Claim(
            "Theorem 1 bounds the gap",
            f"the gap is at most {(gap / bound).max():.1e} of it",
            bool((gap <= bound).all()),
        ),
        *_sir_claims(),
    ]
    columns = {"T": PERIODS.repeat(len(days)), "day": np.tile(days, len(PERIODS))}
    return Drawn(plot, pd.DataFrame(columns | {"gap": gap.ravel(), "bound": bound.ravel()}), claims)


def _sir_claims() -> list[Claim]:
    study = load(
        {"model": "sir", "policy": "constant", "fixed": {"lockdown_day": 0, "release_day": 0}}
    )
    rates = study.defaults
    R0, infected = rates["sigma"] / rates["alpha"], rates["initial_I"] / rates["population"]
    peak, day = results(study, {"R0": [R0]}, "peak_percent", "peak_day").iloc[0, 1:]
    formula, earliest = (
        100 * sir_peak(R0, infected),
        sir_peak_time_bound(R0, rates["alpha"], infected),
    )
    return [
        Claim(
            "SIR's peak has a closed form",
            f"{formula:.4f}%, and {peak:.4f}% simulated",
            abs(formula / peak - 1) < 1e-5,
        ),
        Claim(
            "SIR's peak comes after its lower bound",
            f"day {day:.1f}, after day {earliest:.1f}",
            day >= earliest,
        ),
    ]
