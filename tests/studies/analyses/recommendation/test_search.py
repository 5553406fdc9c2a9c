import json
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from sensitivity.experiment.ax_bridge.search import Optimiser
from studies import find_policy, load
from studies.analyses.recommendation import search

OWN = """
def f(x, y, u=0.0):
    with open("calls", "a") as calls:
        calls.write(f"{x} {y} {u}\\n")
    return {"gain": x + y, "load": x**2 + y**2 + u}
"""
FILE = {
    "model": "own.py:f",
    "vectorized": False,
    "maximize": "gain",
    "limits": {"load": {"below": 1}},
}


def calls():
    return Path("calls").read_text().splitlines()


def test_ax_finds_an_edge_from_few_runs_and_an_interruption_loses_none(here):
    here("own.py", OWN)
    study = load(FILE | {"vary": {"x": {"range": [0, 1]}, "y": {"range": [0, 1]}}}, "s")
    with (
        patch.object(Optimiser, "ask", side_effect=KeyboardInterrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        find_policy(study, runs=12)
    assert len(json.loads(Path("results/s/search.json").read_text())["experiment"]["trials"]) == 6
    found = find_policy(study, runs=12)
    x, y = found.policy.values()
    assert x**2 + y**2 <= 1
    assert x + y > 0.97 * 2**0.5
    assert len(set(calls())) == 12
    assert found.found("few_tried")["count"] == 12


def test_a_dear_function_gets_few_runs_and_claims_no_more_than_they_show(here, monkeypatch):
    here("own.py", OWN)
    monkeypatch.setattr(
        search, "simulator_for", lambda _: SimpleNamespace(seconds=lambda n: 30.0 * n)
    )
    file = {"fixed": {"y": 0}, "vary": {"x": {"values": [0, 0.5, 0.9]}}}
    study = load(FILE | file | {"uncertain": {"u": {"uniform": [0, 0.3]}}}, "s")
    few = find_policy(study, "few", runs=24)
    assert few.policy is None
    assert few.found("unconfirmed")["policy"] == pytest.approx([0.5], abs=0.1)
    assert few.found("too_few")["needed"] == 86
    before = len(calls())
    assert find_policy(study).policy == {"x": 0.5}
    assert len(calls()) - before <= 480
    assert json.loads(Path("results/s/recommendation.json").read_text())["method"] == "Ax"
