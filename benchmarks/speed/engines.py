"""What the engines' choice, threads and features cost, each against the plain solver."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from benchmarks.speed.timing import R0, STUDY, Rows, cases, command, ours, seconds
from studies import load, outcomes_of, paths_of
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Series
from studies.simulation.trajectories import series_of

# Writes the seconds for its share of some cases, once all processes that share them are ready.
SHARE = """
import sys, time, pathlib, numpy as np, torch, studies
threads, processes, n = map(int, sys.argv[1:])
torch.set_num_threads(threads)
study = studies.load({"model": "sidarthe"})
cases = {"X": np.arange(n // processes) % 7 + 1.0, "R0": np.linspace(1, 4.4, n // processes)}

def solve(_):
    studies.outcomes_of(study, {"X": np.ones(50_000)}, "peak_percent")
    barrier.wait()
    began = time.perf_counter()
    studies.outcomes_of(study, cases, "peak_percent")
    return time.perf_counter() - began

import multiprocessing
context = multiprocessing.get_context("fork")
barrier = context.Barrier(processes)
with context.Pool(processes) as pool:
    pathlib.Path("seconds").write_text(str(max(pool.map(solve, range(processes), 1))))
"""
AUTO = """
import time, pathlib, numpy as np, studies
study, ratios = studies.load({"model": "sidarthe"}), []

def typical(n, engine, calls):
    def once():
        began = time.process_time()
        studies.outcomes_of(study, {"R0": np.linspace(1, 4.4, n)}, "peak_percent", engine=engine)
        return time.process_time() - began
    return np.median([once() for _ in range(calls)][-9:])

auto = [typical(n, "auto", 40) for n in (1, 64, 4096)]
fused = [typical(n, "fused", 40) for n in (1, 64, 4096)]
pathlib.Path("ratios").write_text(", ".join(f"{a / b:.2f}×" for a, b in zip(auto, fused)))
"""


def auto() -> Rows:
    command("-c", AUTO)
    yield "`auto` against `fused`: 1, 64 and 4,096 cases", "1.3×", Path("ratios").read_text()


def threads() -> Rows:
    def shared(threads: int, processes: int) -> float:
        command("-c", SHARE, str(threads), str(processes), "400000")
        return float(Path("seconds").read_text())

    rounds = [[shared(1, 1), shared(2, 1), shared(1, 2)] for _ in range(5)]
    one, two, apart = np.median(rounds, 0)
    gains = f"{one / two:.2f}× against {one / apart:.2f}×"
    yield "Two threads, against two processes", "90%", f"{apart / two:.0%} ({gains})"


def daily() -> Rows:
    X, scale = cases(4000)
    given, days = {"X": X, "R0": scale * R0}, np.arange(366)
    series = [Series(["T"]), Series(["D"], entered=True)]
    peaks, one, two, paths, filling = seconds(
        partial(ours, X, scale, "fused"),
        *(partial(series_of, simulator_for(STUDY), given, series[:n], days) for n in (1, 2)),
        partial(paths_of, STUDY, given, engine="fused"),
        partial(np.ones, (11, len(X) * len(days))),
    )
    yield (
        "One and two daily series, against peaks",
        "1.5×",
        f"{one / peaks:.2f}×, {two / peaks:.2f}×",
    )
    yield (
        "`paths_of`, against twice the peaks and filling its table",
        "1×",
        f"{paths / (2 * peaks + filling):.2f}×",
    )


def stages() -> Rows:
    studies = [load({"model": "seir", "stages": {"E": count}}) for count in (100, 400)]
    given = {"R0": np.linspace(1, 4.4, 8)}
    fewer, more = seconds(
        *(partial(outcomes_of, s, given, "peak_percent") for s in studies), rounds=3
    )
    yield (
        "`seir` with 400 stages, against 100",
        "6×",
        f"{more / fewer:.0f}× ({more:.2f} s for 8 cases)",
    )


def _ages() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    contacts = {name: rng.random((16, 16)) for name in ("home", "school", "work", "other")}
    strata = {
        "names": [f"age{i}" for i in range(16)],
        "shares": [1 / 16] * 16,
        "contacts": {name: (C + C.T).tolist() for name, C in contacts.items()},
    }
    return {"strata": strata, "fixed": {"q_home": 1, "X_school": 5, "X_work": 3}}


def strata_map() -> Rows:
    axes = {"T": {"range": [7, 49], "step": 7}, "R0": {"range": [1, 4.4]}}
    plain = {"model": "seir", "vary": axes}
    spent = []
    for name, file in {"warm": plain | _ages(), "plain": plain, "ages": plain | _ages()}.items():
        Path(f"{name}.toml").write_text(tomli_w.dumps(file))
        spent.append(command("-m", "studies.level_sets", f"{name}.toml")[0])
    work = "A 1,000-run map with 16 ages in 4 settings, against none"
    yield work, "10×", f"{spent[2] / spent[1]:.1f}× ({spent[2]:.1f} s)"


def features() -> Rows:
    given = {"R0": np.linspace(1, 4.4, 1000)}
    phases = [{"start": 30 * i, "length": 10, "beta": 0.5} for i in range(1, 11)]
    files = {}, _ages(), {"phases": phases}
    studies = [load({"model": "seir", **file}) for file in files]
    plain, *rest = seconds(
        *(partial(outcomes_of, s, given, "peak_percent", engine="fused") for s in studies), rounds=3
    )
    for work, spent in zip(("16 ages in 4 settings", "10 phases"), rest, strict=True):
        yield (
            f"1,000 cases of `seir` with {work}, against none",
            "",
            f"{spent / plain:.2g}× ({spent:.2f} s)",
        )


def one_case_command() -> Rows:
    Path("one.toml").write_text('model = "sidarthe"')
    jobs = ("-m", "studies.simulate", "one.toml", "--out", "one.csv"), ("-c", "import torch")
    whole, torch = (min(command(*job)[0] for _ in range(3)) for job in jobs)
    yield (
        "`simulate` on one case",
        "",
        f"{whole:.1f} s, where importing torch alone takes {torch:.1f} s",
    )


BENCHMARKS = auto, threads, daily, stages, strata_map, features, one_case_command
