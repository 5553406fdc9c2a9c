import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ax.api.client import Client

from sensitivity.io.files import locked
from studies import load, map_levels, outcomes_of
from studies.definition.file.loading import PAPERS_SIX

LEVELS = 1, 2, 5, 10, 20
COUNTED = """
from pathlib import Path
def f(a, b):
    with Path("calls").open("a") as log:
        log.write("." * len(a))
    return {}
"""
OWN = """
model = "own.py:f"
outcome = "y"
levels = [0.5]
vectorized = true
[vary]
a = { values = [0, 0.1, 0.3] }
b = { range = [0, 1] }
"""


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_the_main_job(fpsp):
    said = fpsp("level_sets --seed 3")
    wrong = []
    for name in PAPERS_SIX:
        study, folder = load(name), Path("results", name)
        grid, safe = pd.read_csv(folder / "grid.csv"), pd.read_csv(folder / "safe.csv")
        axes = study.space.names
        assert list(grid) == [
            *axes,
            "estimate",
            "lower",
            "upper",
            *(f"p_below_{L}" for L in LEVELS),
        ]
        assert len(grid) == 7 * 401
        truth = outcomes_of(study, grid[axes], ["peak_percent", "still_rising"])
        peak = truth["peak_percent"].numpy()
        wrong += [((grid["estimate"] < L) != (peak < L)).mean() for L in LEVELS]
        assert grid["lower"].min() > 0
        assert ((grid["lower"] <= peak) & (peak <= grid["upper"])).mean() >= 0.93
        assert (peak[safe["below_2"] == 1] < 2).all()
        assert safe["below_2"].sum() >= 0.95 * (peak < 2).sum()
        assert (safe["still_rising"] != truth["still_rising"].numpy()).mean() < 0.01

        samples = pd.read_csv(folder / "samples.csv")
        assert (list(samples), len(samples)) == ([*axes, "peak_percent"], 1000)
        assert set(pd.read_csv(folder / "boundary.csv")["curve"]) == {"estimate", "lower", "upper"}
        found = summary(folder)
        assert (found["seed"], found["format_version"], found["checks"]["count"]) == (3, 2, 200)
        assert str(folder) in said.out
        for suffix, start in {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}.items():
            assert (folder / f"contour.{suffix}").read_bytes().startswith(start)
            assert Path(f"results/level_sets.{suffix}").read_bytes().startswith(start)
    assert np.mean(wrong) <= 1e-4
    assert "Warning" not in said.err
    assert (
        len(Client.load_from_json_file("results/x_q/experiment.json")._experiment.arms_by_name)
        == 1000
    )

    ranges = json.loads(Path("results/x_q/.level_sets.report").read_text())["tables"][0]["rows"]
    [edge] = [float(high) for X, _, high in ranges if X == "2"]
    below, above = outcomes_of(load({"fixed": {"X": 2}}), {"q": [edge, edge + 0.006]})[
        "peak_percent"
    ]
    assert below < 2 < above


def test_nothing_saved_is_simulated_twice(fpsp, here):
    here("own.py", COUNTED.format("a + b"))
    here("s.toml", OWN)
    fpsp("level_sets s.toml --samples 20 --checks 10 --format svg")
    first = pd.read_csv("results/s/samples.csv")
    fpsp("level_sets s.toml --samples 30 --checks 10 --format svg")
    drawn = Path("results/s/contour.svg").read_bytes()
    here("s.toml", OWN.replace("[0.5]", "[0.25, 0.75]"))
    fpsp("level_sets s.toml --samples 30 --checks 10 --format png")
    assert 40 <= len(Path("calls").read_text()) <= 40 + 2 * 8  # resuming checks 8 cases again
    assert pd.read_csv("results/s/samples.csv")[:20].equals(first)
    assert "p_below_0.75" in pd.read_csv("results/s/grid.csv")
    assert Path("results/s/contour.svg").read_bytes() != drawn

    here("own.py", COUNTED.format("a - b"))
    assert "the model's code was" in fpsp("level_sets s.toml --samples 30", status=2).err


def test_a_changed_study_and_a_second_run_are_refused(fpsp, here):
    study = "[fixed]\nq = {}\n[vary]\nX = {{ range = [1, 7], step = 1 }}"
    here("s.toml", study.format(0.2))
    assert "complete" in fpsp("level_sets s.toml --format png").err
    before = {path: path.read_bytes() for path in Path("results/s").iterdir()}
    with locked(Path("results/s")):
        assert "another run is using" in fpsp("level_sets s.toml", status=2).err
    here("s.toml", study.format(0.3))
    assert "[fixed] q was 0.2 and is now 0.3" in fpsp("level_sets s.toml", status=2).err
    assert {path: path.read_bytes() for path in Path("results/s").iterdir()} == before


@pytest.mark.parametrize("samples", [0, 1])
def test_too_few_samples_say_how_many_are_needed(fpsp, samples):
    assert "at least 4" in fpsp(f"level_sets x_q --samples {samples}", status=2).err


def test_failures_are_counted_named_left_out_and_retried(fpsp, here):
    here("own.py", COUNTED.format("(a + b) / (Path('mended').exists() | (b > 0.1))"))
    here("s.toml", OWN)
    said = fpsp("level_sets s.toml --samples 32 --format png")
    failures = pd.read_csv("results/s/failures.csv")
    assert (
        len(failures)
        == summary("results/s")["failed"]
        == (pd.read_csv("results/s/samples.csv")["b"] <= 0.1).sum()
        > 0
    )
    assert f"b = {failures['b'][0]:g} (the outcome is inf)" in said.err
    assert "simulations failed" in Path("results/report.html").read_text()
    assert not pd.read_csv("results/s/safe.csv").query("b < 0.02 and a == 0.1")["below_0.5"].any()
    here("mended", "")
    fpsp("level_sets s.toml --samples 32 --format png --retry-failed")
    assert summary("results/s")["samples"] == 32
    assert not Path("results/s/failures.csv").exists()


@pytest.mark.parametrize(
    ("body", "warning"),
    [("(900 * b).sin()", "the surrogate is poor"), ("0 * a + 0.7", "does not vary")],
)
def test_a_map_that_means_little_says_so(fpsp, here, body, warning):
    here("own.py", COUNTED.format(body))
    here("s.toml", OWN)
    assert warning in fpsp("level_sets s.toml --samples 60 --format png").err
    assert warning in " ".join(summary("results/s")["warnings"])


def test_a_hundred_simulations_find_one_level(fpsp):
    fpsp("level_sets x_q --samples 100 --active 70 --levels 5 --format png")
    grid = pd.read_csv("results/x_q/grid.csv")
    peak = outcomes_of(load("x_q"), grid[["X", "q"]], "peak_percent")["peak_percent"].numpy()
    assert ((grid["estimate"] < 5) != (peak < 5)).mean() <= 4e-4
    assert summary("results/x_q")["origins"] == {"sobol": 30, "straddle": 70}


def test_the_surrogate_knows_the_noise_of_replicates(here):
    file = {
        "model": "sir",
        "dynamics": "jump",
        "replicates": 6,
        "fixed": {"population": 5000, "initial_I": 5, "days": 150},
        "vary": {"X": {"range": [4, 7]}},
    }
    mapped = map_levels(load(file), samples=60, checks=40)
    samples = pd.read_csv("results/study/samples.csv")
    assert (samples["peak_percent_sem"] > 0).all()
    fitted = mapped.predict(X=samples["X"])["estimate"]
    assert 0.5 < ((fitted - samples["peak_percent"]) / samples["peak_percent_sem"]).std() < 2
    assert mapped.checks.coverage > 0.8


def test_overlays_lie_where_the_reproduction_numbers_are_one(here):
    file = {
        "overlay": ["R_average", "R_periodic"],
        "vary": {"T": {"values": [7, 28, 112]}, "duty": {"range": [0, 1]}},
    }
    chart = map_levels(load(file), samples=30).chart
    found = [
        [np.interp(0, row, chart.map.ticks[1]) for row in field]
        for field in chart.overlays.values()
    ]
    assert found == [
        pytest.approx([0.29619] * 3, abs=1e-4),
        pytest.approx([0.29655, 0.27173, 0.16397], abs=5e-4),
    ]


def test_format_version_1_opens_whole_and_extends(fpsp, data, monkeypatch):
    monkeypatch.setattr("studies.analyses.maps.simulated.SOLVER", 0)  # the surrogate is quicker
    shutil.copytree(data / "format_1", ".", dirs_exist_ok=True)
    saved = pd.read_csv("results/weekly/samples.csv")
    fpsp("level_sets weekly.toml --samples 20 --format png")
    resumed = pd.read_csv("results/weekly/samples.csv")
    assert (len(saved), len(resumed)) == (12, 20)
    assert resumed[:12].equals(saved)
    fpsp("level_sets weekly.toml --samples 20 --seed 7 --format png --out once")
    pd.testing.assert_frame_equal(pd.read_csv("once/weekly/samples.csv"), resumed, rtol=1e-6)
