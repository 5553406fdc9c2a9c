"""What changes of rates and phases add to the cost of a year."""

from functools import partial

import numpy as np

from benchmarks.speed.timing import Rows, cases, seconds
from studies import load, outcomes_of

COUNT = 4096


def changes() -> Rows:
    X, scale = cases(COUNT)
    given = {"X": X, "R0": 2.4 * scale}
    wobble = np.exp(0.1 * np.random.default_rng(0).normal(size=(52, COUNT)))
    weekly = {f"R0_from_day_{7 * week}": given["R0"] * x for week, x in enumerate(wobble, 1)}
    phases = [{"start": 1.8 * i, "length": 1.2, "beta": 0.3 + i / 400} for i in range(200)]
    drift = {"fixed": {"R0": 2.4}, "drift": {"R0": {"every": 7, "sd": 0.1}}}
    work = {
        "": ({}, given),
        "A year of weekly changes": ({}, given | weekly),
        "A year of weekly drift": (drift, given),
        "200 phases": ({"phases": phases}, given),
    }
    calls = [
        partial(outcomes_of, load({"model": "sidarthe", **study}), columns, "peak_percent")
        for study, columns in work.values()
    ]
    plain, *spent = seconds(*calls, rounds=9)
    for name, target, time in zip(list(work)[1:], ("2×", "2×", "5×"), spent, strict=True):
        measured = f"{time / plain:.1f}× ({1e3 * time:.0f} ms for {1e3 * plain:.0f})"
        yield f"{name}, against a plain year, {COUNT:,} cases", target, measured


BENCHMARKS = (changes,)
