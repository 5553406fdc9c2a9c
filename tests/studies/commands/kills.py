"""python kills.py KILLS INTERRUPTS SAMPLES, in an empty folder. Prints what it found, as JSON.

The tests and a benchmark run it. It forks, so that each of many runs starts without importing.
"""

import gc
import json
import os
import random
import signal
import sys
import time
from importlib import import_module
from pathlib import Path

import torch

from sensitivity.evaluation import chunks
from sensitivity.experiment import Experiment
from studies import load
from studies.commands import (
    drawing_process,
    map_output,  # noqa: F401
)
from studies.commands.main import main
from studies.experiments import imported_runs  # noqa: F401

FUNCTION = """
import os, time
def f(a):
    time.sleep(0.01 * (not os.path.exists("hurry")))
    with open("calls", "a") as log:
        print(float(a), file=log)
    return 3 * a
"""
STUDY = 'model = "own.py:f"\noutcome = "y"\nlevels = [1]\n[vary]\na = { range = [0, 1] }'
FILE, CALLS = Path("killed/s/experiment.json"), Path("calls")

kills, interrupts, samples = map(int, sys.argv[1:])
torch.set_num_threads(1)
drawing_process.CORES, chunks.CHUNK_SECONDS = 1, 0.02
Path("own.py").write_text(FUNCTION)
Path("s.toml").write_text(STUDY)
study, chance = load("s.toml"), random.Random(0)
import_module("sensitivity.experiment.ax_bridge.sobol")  # once, for all the forks
gc.freeze()  # or each fork would copy every page that the collector reads


def start(out):
    if pid := os.fork():
        return pid
    os.dup2(2, 1)
    options = f"--samples {samples} --checks 10 --format png --out {out}"
    sys.argv = f"fpsp level_sets s.toml {options}".split()
    return main()


def saved():
    experiment = Experiment(FILE, study.space, "y", identity=study.source.identity)
    return {run.point[0]: run.value for run in experiment.having("done")}


def written():
    return FILE.exists() and FILE.stat().st_mtime_ns


def drafts():
    return {path for path in FILE.parent.glob("*experiment*") if path != FILE}


before, counts, lost, repeated, in_a_save = {}, set(), 0, 0, 0
for turn in range(kills + interrupts):
    CALLS.write_text("")
    left, stamp = drafts(), written()
    pid = start("killed")
    # Most are timed from an event, so that a busy machine does not put them all in the start-up.
    begun, spread = [
        (lambda: True, 0.5),
        (CALLS.read_text, 0.5),
        (lambda left=left: drafts() - left, 0.005),
        (lambda stamp=stamp: written() != stamp, 0.2),
    ][turn % 4]
    deadline = time.monotonic() + 60
    while len(before) < samples and not begun() and time.monotonic() < deadline:
        time.sleep(0.002)
    time.sleep(chance.uniform(0, spread))
    os.kill(pid, signal.SIGKILL if turn < kills else signal.SIGINT)
    os.waitpid(pid, 0)
    now = saved()
    in_a_save += bool(drafts() - left)
    lost += len(before.items() - now.items())
    repeated = max(repeated, len(before.keys() & set(map(float, CALLS.read_text().split()))))
    before = now
    counts.add(len(now))
Path("hurry").touch()
for out in "killed", "whole":
    assert os.waitpid(start(out), 0)[1] == 0
same = Path("killed/s/samples.csv").read_text() == Path("whole/s/samples.csv").read_text()
found = {"lost": lost, "repeated": repeated, "stages": len(counts), "in_a_save": in_a_save}
print(json.dumps(found | {"same": same}))
