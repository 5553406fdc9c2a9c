import os
import threading

import numpy as np
import pandas as pd
import pytest
import torch

from models.solvers import kernel
from studies import load, outcomes_of, paths_of
from studies.simulation import simulator
from studies.simulation.kinds import simulator_for

OWN = """
from models import Flow, Infection, Model
sirs = Model(
    compartments=["S", "I", "R"],
    flows=[
        Infection("S", "I", by={"I": "b"}),
        Flow("I", "R", lambda stay: 1 / stay),
        Flow("R", "S", 0.01, input="beta"),
    ],
    parameters={"b": 0.5, "stay": 6}, initial={"I": 100}, infected=["I"], stages={"I": 2},
)
"""


def assert_engines_agree(study, cases):
    names = ["peak_percent", "final_percent", "open_fraction", "final_X", "still_rising"]
    eager, fused = (
        outcomes_of(study, cases, names, engine=engine) for engine in ("eager", "fused")
    )
    torch.testing.assert_close(fused, eager, rtol=1e-7, atol=0, equal_nan=True)


def random_cases(count):
    rng = np.random.default_rng(1)
    return {
        "T": rng.integers(7, 30, count),
        "R0": rng.uniform(0.5, 5, count),
        "q": rng.random(count),
    }


def test_fixed_cycles_on_two_threads_in_several_chunks(monkeypatch):
    monkeypatch.setattr(simulator, "CHUNK", 70)
    cases = random_cases(200) | {
        "duty": np.linspace(0, 1, 200),
        "sigma5": np.r_[1e7, np.full(199, 0.171)],
    }
    torch.set_num_threads(2)
    try:
        assert_engines_agree(load({"fixed": {"days": 200}}), cases)
    finally:
        torch.set_num_threads(1)


@pytest.mark.parametrize("solve", [outcomes_of, paths_of])
def test_two_threads_are_in_the_kernel_at_once(monkeypatch, solve):
    meeting, advance, met = threading.Barrier(2, timeout=30), kernel.advance, []

    def together(*arguments):
        met.append(meeting.wait())
        advance(*arguments)

    monkeypatch.setattr(kernel, "advance", together)
    monkeypatch.setattr(simulator, "CHUNK", 4)
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    torch.set_num_threads(2)
    try:
        solve(load({"fixed": {"days": 60}}), {"X": np.full(8, 2)}, engine="fused")
    finally:
        torch.set_num_threads(1)
    assert set(met) == {0, 1}


def test_the_outer_loop():
    assert_engines_agree(load({"policy": "outer_loop", "fixed": {"delay": 3}}), random_cases(100))


def test_an_analysts_own_model(here):
    here("own.py", OWN)
    assert_engines_agree(load({"model": "own.py:sirs"}), random_cases(100))


def test_the_authors_peaks(data):
    table = pd.read_csv(data / "authors_peaks.csv")
    found = outcomes_of(
        load({"fixed": {"days": 1000}}), table[["X", "Y"]], "peak_percent", engine="fused"
    )
    assert found["peak_percent"].numpy() == pytest.approx(table["peak_percent"], rel=1e-5)


def test_it_is_picked_only_where_it_pays():
    plain = load({"model": "sidarthe"})
    assert [simulator_for(plain, n).fused for n in (1000, 100_000)] == [False, True]
    assert not simulator_for(load({"dynamics": "jump"}), 100_000).fused
