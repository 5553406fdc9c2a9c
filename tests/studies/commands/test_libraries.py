"""The main job runs on Ax, BoTorch and GPyTorch, and other jobs do not wait for them."""

import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pandas as pd
import torch
from ax.generators.random.sobol import SobolGenerator
from botorch.models import SingleTaskGP
from gpytorch.mlls import ExactMarginalLogLikelihood
from pytest import approx

import studies

QUIET = """
import sys
from studies.commands.main import main

def fpsp(*words):
    sys.argv = ["fpsp", *words]
    try:
        main()
    except SystemExit as stop:
        assert not stop.code

fpsp("simulate", "s.toml", "--out", "out.csv")
fpsp("indices", "s.toml", "--method", "morris", "--format", "png")
fpsp("recommend", "s.toml", "--format", "png")
fpsp("scenarios", "s.toml", "--samples", "64", "--checks", "64", "--format", "png")
assert not {"ax", "botorch", "gpytorch"} & {*sys.modules}

import botorch.models
assert "jax" not in sys.modules
import jax
"""


def test_the_main_jobs_points_are_axs_and_its_map_is_gpytorchs(fpsp, monkeypatch):
    seen = defaultdict(list)

    def watch(kind, name):
        original = getattr(kind, name)

        def watched(*arguments, **options):
            seen[kind].append(found := original(*arguments, **options))
            return found

        monkeypatch.setattr(kind, name, watched)

    watch(SobolGenerator, "gen")
    watch(ExactMarginalLogLikelihood, "forward")
    watch(SingleTaskGP, "posterior")
    fpsp("level_sets x_q --samples 20 --checks 10 --format png")

    q = pd.read_csv("results/x_q/samples.csv")["q"]
    assert q.tolist() == approx(seen[SobolGenerator][0][0][:20, 1])  # q is from 0 to 1
    evidence = [each.item() for each in seen[ExactMarginalLogLikelihood]]
    assert max(evidence) > evidence[0]
    means = torch.cat([each.mean.flatten() for each in seen[SingleTaskGP]])
    assert len(means) >= len(pd.read_csv("results/x_q/grid.csv"))


def test_jobs_with_no_experiment_and_no_fit_import_none_of_them(here):
    here("jax.py", "")
    here("own.py", "def f(X, u):\n    return X + u\n")
    study = 'model = "own.py:f"\noutcome = "y"\nlimit = 2.5\nvary.X.values = [1, 2, 3]\n'
    here("s.toml", study + "uncertain.u.uniform = [0, 1]")
    environment = os.environ | {"PYTHONPATH": str(Path(studies.__file__).parents[1])}
    done = subprocess.run([sys.executable, "-c", QUIET], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
