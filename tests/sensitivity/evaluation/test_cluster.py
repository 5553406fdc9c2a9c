import logging
import os

import numpy as np
import pytest
from distributed import Client, LocalCluster

from sensitivity.errors import InputError
from sensitivity.evaluation import cluster, evaluate
from sensitivity.evaluation.cluster import Cluster, connect
from studies import load
from studies.simulation.study_function import StudyFunction, runner_for

POINTS = np.arange(200.0)[:, None]
OWN = """
import ctypes, multiprocessing, threading
from functools import lru_cache
from models import Flow, Infection, Model

def crashes(a):
    return ctypes.string_at(0) if a == 77 else 2 * a

@lru_cache(maxsize=None)
def doubled(n):
    return 2 + doubled(n - 1) if n else 0

def cached(a):
    return doubled(int(a))

def same(a):
    return a

def pooled(a):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return sum(pool.map(same, [a, a]))

lock = threading.Lock()
def locked(a):
    with lock:
        return a

model = Model(
    compartments=["S", "I", "R"], infected=["I"], initial={"I": 100}, parameters={"a": 0.3},
    flows=[Infection("S", "I", by={"I": 0.3}), Flow("I", "R", lambda a: a / doubled(500 // 5))],
    defaults={"days": 60},
)
"""


@pytest.fixture(scope="module")
def client():
    with connect(workers=2) as client:
        yield client


def simulated(model, client, points=POINTS, outcome="y"):
    study = load({"model": model, "outcome": outcome, "vary": {"a": {"range": [0, 199]}}})
    return evaluate(StudyFunction.of(study, 0, 0), points, runner_for(study, client))


def test_two_workers(client, here, caplog):
    """In one test, since starting them takes seconds."""
    caplog.set_level(logging.INFO, "fpsp")
    here("own.py", OWN)
    found = simulated("own.py:crashes", client)
    assert list(found.failures) == [77]
    assert "in crashes" in found.failures[77].traceback
    assert np.nansum(found.values) == 2 * (POINTS.sum() - 77)
    assert caplog.text.count("own.py:crashes is called one case at a time") == 1

    for model in "own.py:cached", "own.py:pooled", lambda a: 2 * a:
        for place in client, None:
            assert simulated(model, place, POINTS[:4]).values.tolist() == [0, 2, 4, 6]
    there, local = (
        simulated("own.py:model", x, POINTS[9:12], "final_percent") for x in (client, None)
    )
    assert there.values == pytest.approx(local.values)
    with pytest.raises(InputError, match="cannot be sent to another process"):
        simulated("own.py:locked", client)


def test_a_case_that_takes_its_worker_down_fails_alone(client):
    def fatal(x):
        return os._exit(1) if (x == 2).any() else x[:, 0]

    found = evaluate(fatal, POINTS[:6], Cluster(client, 2))
    assert list(found.failures) == [2]
    assert np.nansum(found.values) == 13


def test_a_scheduler_with_no_worker_is_named_and_waited_for(monkeypatch, caplog):
    monkeypatch.setattr(cluster, "PATIENCE", 0.05)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    local |= {"processes": False, "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=0, **local) as empty, Client(empty, set_as_default=False) as client:

        def hire(record):
            if "has no worker" in record.getMessage():
                empty.scale(1)
            return True

        monkeypatch.setattr(cluster.log, "filters", [hire])
        found = evaluate(lambda x: 2 * x[:, 0], POINTS[:4], Cluster(client))
    assert found.values.tolist() == [0, 2, 4, 6]
    assert "has no worker" in caplog.text
