import logging
import math
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import torch
from pytest import approx
from scipy.integrate import solve_ivp

from sensitivity.evaluation import Local, evaluate
from studies import InputError, load, map_levels, outcomes_of
from studies.simulation.study_function import StudyFunction

A = np.linspace(0.1, 1, 200)
UNIT = {"a": {"range": [0, 1]}}
forks = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it takes a timeout")


def study_of(function, **settings):
    return load({"model": function, "outcome": "y", **settings})


def values(function, a=A, **settings):
    return outcomes_of(study_of(function, **settings), {"a": a})["y"].numpy()


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "fpsp")
    return caplog


def discrete_sir(a):
    s, i, path = 0.999, 0.001, []
    for _ in range(400):
        new = 0.1 * a * s * i
        s, i = s - new, i + new - 0.1 * i
        path.append(i)
    return 100 * np.max(path)


def test_a_function_for_one_case_that_takes_the_maximum_of_a_path(said):
    peaks = values(discrete_sir, [1.5, 2, 2.5, 3, 4])
    assert peaks == approx([6.458, 15.766, 24.148, 31.273, 42.418], abs=1e-3)
    assert "is called one case at a time, with plain numbers" in said.text


def decay(a):
    return solve_ivp(lambda t, y: -a * y, (0, 1), [1.0], rtol=1e-8).y[0, -1]


def in_place(a):
    before = a
    a *= 2
    return a + before


@pytest.mark.parametrize(
    ("function", "right", "way"),
    [
        (lambda a: 1 if a > 0.5 else a, np.where(A > 0.5, 1, A), "plain numbers"),
        (lambda a: math.log(a), np.log(A), "plain numbers"),
        (decay, np.exp(-A), "plain numbers"),
        (in_place, 3 * A, "a batch gave other results"),
        (lambda a: a - np.mean(a), 0 * A, "a batch gave other results"),
        (lambda a: np.exp(a), np.exp(A), "batches of NumPy arrays"),
        (lambda a: a.astype(float) ** 2, A**2, "batches of NumPy arrays"),
        (lambda a: a.log(), np.log(A), "batches of tensors"),
        (lambda a: a * ~(a > 0.5), A * (A <= 0.5), "batches of tensors"),
        (lambda a: a.cumsum(0), A, "one case at a time, with tensors"),
    ],
)
def test_the_way_is_found_and_said(said, function, right, way):
    assert values(function) == approx(right, rel=1e-6)
    assert way in said.text


def test_a_function_that_mixes_its_cases_only_in_some_batches(said):
    study = study_of(lambda a: a / 2 if np.any(a > 2) else a)
    assert outcomes_of(study, {"a": A})["y"].numpy() == approx(A)
    assert "in batches" in said.text
    assert outcomes_of(study, {"a": [*A, 3]})["y"].numpy() == approx([*A, 1.5])
    assert "mixes its cases" in said.text


def test_a_function_that_mixes_only_a_few_of_its_cases():
    assert values(lambda a: np.minimum(a, np.quantile(a, 0.99))) == approx(A)


def test_vectorized_settles_it():
    sizes = []

    def noted(a):
        sizes.append(np.size(np.asarray(a)))
        return 2 * a

    assert values(noted, vectorized=True) == approx(values(noted, vectorized=False))
    assert sizes == [200] + [1] * 200
    with pytest.raises(InputError, match="one number for each case"):
        values(discrete_sir, vectorized=True)


@pytest.mark.parametrize("wrong", [lambda a: (a, a, a), lambda a: "high"])
def test_what_is_no_result_is_refused(wrong):
    with pytest.raises(InputError, match="or a dictionary of them"):
        values(wrong)


def test_chunks_grow_for_a_function_whose_calls_cost_more_than_its_cases(monkeypatch):
    calls = []

    def costly(a):
        calls.append(time.sleep(0.02))
        return a

    monkeypatch.setattr("sensitivity.evaluation.chunks.CHUNK_SECONDS", 0.01)
    points = np.linspace(0, 1, 2000)[:, None]
    found = evaluate(StudyFunction.of(study_of(costly, vary=UNIT), 0, 0), points, Local(1))
    assert found.values == approx(points[:, 0])
    assert len(calls) < 300


def test_gradients_pass_through_tensors_and_are_never_partial():
    a = torch.tensor([0.5], dtype=torch.float64, requires_grad=True)
    outcomes_of(study_of(lambda a: a**2 + a), {"a": a})["y"].backward()
    assert a.grad.item() == approx(2)
    found = outcomes_of(study_of(lambda a: math.log(a) + a), {"a": a})["y"]
    assert (found.item(), found.requires_grad) == (approx(0.5 - math.log(2)), False)


def test_several_outcomes_come_from_one_run_and_serve_formulas():
    calls = []

    def both(a):
        calls.append(a)
        return {"low": a, "high": 2 * a, "spare": 3 * a, "path": [1, 2, 3], "note": "fine"}

    outcomes = {"y": {"formula": "price * high - low"}}
    study = study_of(both, vectorized=False, outcomes=outcomes, fixed={"price": 5})
    found = outcomes_of(study, {"a": [1, 2]}, ["y", "spare"])
    assert (found["y"].tolist(), found["spare"].tolist(), calls) == ([9, 18], [3, 6], [1, 2])
    with pytest.raises(InputError, match="returns no hihg; did you mean high"):
        outcomes_of(study, {"a": 1}, ["hihg"])


def test_words_booleans_and_whole_numbers_arrive_as_such(here):
    def kinds(mask, school, weeks, days, place, rate: float, most=3):
        given = mask, school, weeks, days, place, rate, most
        assert list(map(type, given)) == [str, bool, int, int, str, float, int]
        return {"none": 100, "cloth": 50, "N95": 10}[mask] + school + weeks / 10

    vary = {
        "mask": {"values": ["none", "cloth", "N95"]},
        "school": {"values": [False, True]},
        "weeks": {"range": [1, 2], "step": 1},
    }
    fixed = {"days": 30, "place": "Pavia", "rate": 1}
    map_levels(study_of(kinds, vary=vary, fixed=fixed, levels=[60]), samples=12)
    runs = pd.read_csv("results/study/samples.csv").set_index(["mask", "school", "weeks"])["y"]
    assert (len(runs), runs["cloth", True, 2], runs["N95", False, 1]) == (12, 51.2, 10.1)


def test_seeds_suit_any_library():
    def noisy(a, seed):
        assert type(seed) is int and 0 < seed < 2**31
        np.random.seed(seed)
        return a + np.random.normal()

    found = outcomes_of(study_of(noisy, replicates=400), {"a": [0, 5]})
    assert found["y"].tolist() == approx([0, 5], abs=0.2)
    assert found["y_sem"].tolist() == approx([0.05, 0.05], rel=0.2)


def test_a_function_that_is_random_and_does_not_say_so(said):
    assert values(lambda a: a + np.random.normal(0, 0.01)) == approx(A, abs=0.06)
    assert "give it an argument `seed`" in said.text


HOSTILE = """
import ctypes, os, subprocess, sys
def f(a):
    if a == 1:
        ctypes.string_at(0)
    if a == 2:
        os._exit(3)
    if a == 3:
        sys.exit("giving up")
    if a == 4:
        return 1 / (a - 4)
    if a == 5:
        subprocess.run(["sh", "-c", "echo no licence >&2; exit 1"], check=True, capture_output=True)
    if a == 6:
        subprocess.run(["sh", "-c", "echo $$ > sleeper; exec sleep 600"])
    return a
"""


@forks
@pytest.mark.parametrize("timeout", [None, 1])
def test_a_crash_or_a_hang_costs_one_case_and_leaves_its_own_traceback(here, timeout):
    here("own.py", HOSTILE)
    bad = range(1, 7 if timeout else 6)
    settings = {"timeout": timeout} if timeout else {}
    vary = {"a": {"values": [0, *bad, *range(7, 20)]}}
    map_levels(study_of("own.py:f", vary=vary, levels=[10], **settings), samples=20, checks=0)
    failures = pd.read_csv("results/study/failures.csv", index_col="a").sort_index().fillna("")
    assert list(failures.index) == list(bad)
    reasons = "signal 11", "status 3", "giving up", "ZeroDivision", "CalledProcess", "timeout of 1"
    traces = 'own.py", line 5', "", "line 9", "1 / (a - 4)", "no licence\n", "line 15"
    for row, reason, trace in zip(failures.itertuples(), reasons, traces, strict=False):
        assert reason in row.reason
        assert trace in row.traceback + "\n"
        assert "sensitivity" not in row.traceback
    runs = pd.read_csv("results/study/samples.csv").dropna()
    assert (len(runs), list(runs["y"])) == (14, list(runs["a"]))
    if timeout and psutil.pid_exists(pid := int(Path("sleeper").read_text())):
        assert psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


@forks
def test_a_function_with_a_timeout_sees_changes_made_in_the_notebook():
    rates = {"slope": 1}
    study = study_of(lambda a: rates["slope"] * a + 0 * os.getpid(), timeout=30)
    assert outcomes_of(study, {"a": 2})["y"].item() == 2
    rates["slope"] = 3
    assert outcomes_of(study, {"a": 2})["y"].item() == 6


def test_a_function_from_a_notebook_is_known_by_its_code():
    def identity(code):
        names = {"__name__": "cell"}
        exec(code, names)
        return study_of(names["f"]).source.identity

    plain = "K = 1\ndef g(a): return K * a\ndef f(a, b=2): return g(a) + b"
    assert identity(plain) == identity(f"# a comment\n\n{plain}\nunused = 3")
    for old, new in ("K = 1", "K = 2"), ("K * a", "K / a"), ("b=2", "b=3"), ("+ b", "- b"):
        assert identity(plain.replace(old, new)) != identity(plain)


def test_two_threads_may_load_one_file(here):
    here(
        "own.py",
        "from __future__ import annotations\nimport dataclasses, time\ntime.sleep(0.05)\n"
        "@dataclasses.dataclass\nclass Rates:\n    slope: float = 2\n"
        "def f(a): return Rates().slope * a",
    )
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(study_of, ["own.py:f"] * 2)
    assert first.source.identity == second.source.identity
