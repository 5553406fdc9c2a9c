import json
import re
from pathlib import Path

import pandas as pd
import pytest

from sensitivity.plots.figure import Plot
from studies import InputError, load, run
from studies.routine import STEPS

STUDY = """
model = "own.py:f"
limit = 3.5
[fixed]
k = {k}
[vary]
X.values = [1, 2, 3]
[uncertain]
u.uniform = [0, 3]
"""
REPORTS = "[[reports]]\nfile = 'r.csv'\ncolumn = 'y'\nnoise = 'normal'\nsd = 0.2"
ROWS = pd.DataFrame({"day": range(1, 8), "y": [0.8, 1.2, 1.1, 0.9, 1.3, 0.7, 1.0]})


@pytest.fixture(autouse=True)
def own(here, monkeypatch):
    here("own.py", "def f(X, u, k, day=0):\n    return u + k * X * (day == 0)")
    monkeypatch.setattr(Plot, "image", lambda self, suffix="png": b"")
    for name in "level_sets", "indices":
        monkeypatch.setitem(STEPS[name].options, "samples", 12)


def page():
    return Path("results/report.html").read_text()


def test_only_what_is_due_is_done_and_no_saved_run_is_lost(fpsp, here):
    steps = ["recommend", "level_sets", "indices", "scenarios"]
    assert run(load(here("s.toml", STUDY.format(k=0.2)))).done == steps
    assert run(load("s.toml")).current == steps
    assert "Nothing has changed" in fpsp("run s.toml").out

    fpsp("recommend s.toml --risk 0.4 --draws 16 --format png")
    Path("results/s/boxes.csv").unlink()
    assert run(load("s.toml")).done == ["recommend", "scenarios"]
    assert json.loads(Path("results/s/recommendation.json").read_text())["accepted_risk"] == 0.05

    before = Path("results/s/experiment.json").read_bytes()
    assert run(load(here("s.toml", STUDY.format(k=0.3)))).done == steps
    assert Path("results/s/experiment_earlier_1.json").read_bytes() == before
    assert 'data-current="false"' not in page()


def test_a_step_that_fails_leaves_the_others_done(fpsp, here):
    here("s.toml", STUDY.format(k=0.2))
    Path("results/s").mkdir(parents=True)
    here("results/s/experiment.json", "{")
    assert "level_sets, indices" in fpsp("run s.toml", status=1).err
    assert page().count("this step failed") == 2
    assert set(re.findall(r'data-analysis="(\w+)"', page())) == {"recommend", "scenarios"}
    Path("results/s/experiment.json").unlink()
    assert run(load("s.toml")).done == ["level_sets", "indices"]
    assert "this step failed" not in page()


def test_the_briefing_says_what_changed_since_the_last_reports(fpsp, here):
    here("s.toml", STUDY.format(k=1) + REPORTS)
    ROWS[:6].to_csv("r.csv", index=False)
    fpsp("recommend s.toml --draws 16")
    assert "Reports up to <strong>day 6<" in page()
    ROWS.assign(y=ROWS["y"] + 0.7 * (ROWS["day"] > 1)).to_csv("r.csv", index=False)
    for _ in range(2):  # doing it again does not forget the week before
        fpsp("recommend s.toml --draws 16")
        assert "day 6: 1 new row, and 5 revised" in page()
        assert re.findall(r"(Last time: )?X: (\d)<", page()) == [("", "1"), ("Last time: ", "2")]


def test_a_study_that_asks_nothing_is_refused():
    with pytest.raises(InputError, match="nothing to run"):
        run(load({"model": lambda: 1}))
