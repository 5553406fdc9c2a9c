"""Models that are written in a study file, against a built-in one and against SciPy."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.speed.timing import Rows, cases, seconds
from models.library import MODELS
from studies import load, outcomes_of

COUNT, JUDGED = 4096, 16
AWARENESS = Path(__file__).parents[2] / "tests/data/questions/awareness.toml"


def written() -> Rows:
    model, keys = MODELS["sidarthe"], {"source": "from", "target": "to", "by": "by", "rate": "rate"}
    flows = [{keys[k]: x for k, x in asdict(flow).items() if k in keys} for flow in model.flows]
    fields = {k: getattr(model, k) for k in ("compartments", "infected", "initial", "parameters")}
    X, scale = cases(COUNT)
    mine, built_in = seconds(
        *(
            partial(outcomes_of, load({"model": each}), {"X": X, "R0": 2.4 * scale}, "peak_percent")
            for each in (fields | {"flows": flows}, "sidarthe")
        ),
        rounds=15,
    )
    yield "SIDARTHE in a study file, against the built-in one", "1×", f"{mine / built_in:.2f}×"


def awareness() -> Rows:
    u = np.random.default_rng(0).random((3, COUNT))
    given = {"b": 0.3 + 0.4 * u[0], "alarm": 20 + 80 * u[1], "power": 1 + 3 * u[2]}
    names, few = (
        ["peak_percent", "deaths_percent", "worst_day"],
        np.array([*given.values()]).T[:JUDGED],
    )
    ours = partial(outcomes_of, load(AWARENESS), given, names)

    def loop(rtol: float) -> np.ndarray:
        return np.array([_by_scipy(*each, rtol) for each in few])

    truth, found = loop(1e-11), np.array([*ours().values()]).T[:JUDGED]
    errors = [np.abs(each / truth - 1).max() for each in (found, loop(1e-6))]
    mine, theirs = np.array(seconds(ours, partial(loop, 1e-6), rounds=7)) / (COUNT, JUDGED)
    detail = f"{1e6 * mine:.0f} µs a case, error {errors[0]:.0e}; "
    detail += f"SciPy {1e3 * theirs:.0f} ms, {errors[1]:.0e}"
    yield (
        f"`awareness`, {COUNT:,} cases, against SciPy",
        "500×",
        f"{theirs / mine:,.0f}× ({detail})",
    )


def _by_scipy(b: float, alarm: float, power: float, rtol: float) -> list[float]:
    def slope(_: float, x: np.ndarray) -> list[float]:
        S, E, I, H, _D = x
        new = b / (1 + (max(H, 0) / 14 / alarm) ** power) * S * I / 1e7
        return [-new, new - E / 2, E / 2 - I / 6, I / 600 - H / 14, H / 14]

    turns = [lambda t, x: sum(slope(t, x)[1:3]), lambda t, x: slope(t, x)[3]]
    found = solve_ivp(
        slope, (0, 365), [1e7 - 10, 0, 10, 0, 0], "DOP853", events=turns, rtol=rtol, atol=1e-9
    )
    x = np.vstack([found.y[:, -1], *(each.reshape(-1, 5) for each in found.y_events)])
    return [x[:, 1:3].sum(1).max() / 1e5, x[0, 4] / 1e5, x[:, 3].max() / 14]


BENCHMARKS = written, awareness
