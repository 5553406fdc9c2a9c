"""Lockdowns triggered by thresholds, on SIR, with prompt and with late reports."""

from pathlib import Path

import numpy as np

from studies.definition.file.loading import load
from studies.figures.figure import Claim, Drawn, curves, draw_curves, panels, results

DELAYS = {"No delay": 0, "Reports 14 days late": 14}


def draw(_: Path) -> Drawn:
    study = load(
        {"model": "sir", "policy": "threshold", "fixed": {"lockdown_day": 21, "release_day": 56}}
    )
    cases = {"delay": list(DELAYS.values())}
    data = curves(study, cases, list(DELAYS), np.arange(0, 365, 0.25))
    plot, pair = panels(1, 2)
    for axes, name in zip(pair, DELAYS, strict=True):
        for level in "close_above", "open_below":
            axes.axhline(study.defaults[level], color="black", linewidth=0.6, linestyle="--")
        draw_curves(axes, data[data["series"] == name], "Lock down at 0.2%, and open at 0.1%")
    prompt, late = results(study, cases, "peak_percent")["peak_percent"]
    claims = [
        Claim(
            "With no delay, thresholds hold infections at 0.2% or less",
            f"peak {prompt:.4f}%",
            prompt < 0.2001,
        ),
        Claim(
            "A delay of two weeks gives waves of 3% to 5%",
            f"peak {late:.2f}%, with our SIR rates",
            3 <= late <= 5,
        ),
    ]
    return Drawn(plot, data, claims)
