"""No answer is shown as current once anything that it rests on has changed."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sensitivity.plots.figure import Plot
from studies import load, map_levels
from studies.definition.provenance import is_current
from studies.explorer.library import Library

STUDY = """
title = "{title}"
model = "own.py:f"
limit = {limit}
[vary]
X = {{ values = [1, 2, 3] }}
[uncertain]
u = {{ uniform = [0, {prior}] }}
v = {{ table = "draws.csv" }}
"""
CODE = """
from pathlib import Path
import parts

def f(X, u, v):  # {comment}
    return parts.k * X + u + v + 0 * len(Path("offset.txt").name)
"""
COMMANDS = {
    "level_sets": "--samples 6 --checks 0",
    "recommend": "--draws 16",
    "scenarios": "--samples 16 --checks 10",
}
MATTERS = "limit", "prior", "draw", "k", "offset"


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    """Drawing is most of these commands' time, and no part of what is tested."""
    monkeypatch.setattr(Plot, "image", lambda self, suffix="png": b"")


def write(folder, limit=3, prior=1, draw=0, k=1, offset=0, title="", comment=""):
    files = {
        "s.toml": STUDY.format(title=title, limit=limit, prior=prior) + f"# {comment}",
        "own.py": CODE.format(comment=comment),
        "parts.py": f"k = {k}  # {'.' * k}",  # its size tells Python's own cache that it changed
        "draws.csv": f"v\n0\n0.1\n0.{draw}5\n",
        "offset.txt": str(offset),
    }
    Path(folder).mkdir(exist_ok=True)
    for name, text in files.items():
        Path(folder, name).write_text(text)


def parts():
    """Whether each part of the page says that it is current, in order."""
    marks = r'data-study="(\w+)" data-analysis="(\w+)" data-current="(\w+)"'
    found = re.findall(marks, Path("results/report.html").read_text())
    return {(study, analysis): current == "true" for study, analysis, current in found}


@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_edits_and_commands(fpsp, here, seed):
    random = np.random.default_rng(seed)
    states = {folder: {"limit": 3, "prior": 1, "draw": 1, "k": 1, "offset": 1} for folder in "ab"}
    here("other.toml", "model = 'sir'\n[fixed]\ndays = 60")
    made, owner, seen = {}, "a", set()
    for step in range(10):
        folder, key = random.choice([*"aaab"]), random.choice([*MATTERS, "title", "comment"])
        if step % 2:
            now = states[folder]
            now[key] = str(step) if key not in MATTERS else now[key] - (-1) ** now[key]
        for name, state in states.items():
            write(name, **state)
        if step % 3 == 1:
            fpsp("curves other.toml")
        else:
            command, owner = random.choice([*COMMANDS]), folder
            if command == "level_sets":  # whose saved runs refuse other code
                Path("results/s/experiment.json").unlink(missing_ok=True)
            fpsp(command, f"{folder}/s.toml", COMMANDS[command])
            made[command] = [states[folder][name] for name in MATTERS]
        now = [states[owner][name] for name in MATTERS]
        shown = {analysis: x for (study, analysis), x in parts().items() if study == "s"}
        assert shown == {analysis: state == now for analysis, state in made.items()}
        assert [*shown.values()] == sorted(shown.values(), reverse=True)
        seen |= {*shown.values()}
    assert seen == {True, False}


@pytest.mark.parametrize("key", [*MATTERS, "title", "comment"])
def test_each_thing_that_an_answer_rests_on(here, key):
    write("a")
    (folder := Path("results/s")).mkdir(parents=True)
    provenance = load("a/s.toml").source.provenance
    provenance.claim(folder)
    record = provenance.record(folder)
    write("a", **{key: 4})
    assert is_current(record, folder) == (key not in MATTERS)
    write("a")
    for name in "a", "results":
        shutil.move(name, f"moved/{name}")
    assert is_current(record, "moved" / folder)


def test_a_changed_matrix_marks_the_explorers_map(here):
    strata = "[strata]\nnames = ['a', 'b']\nshares = [0.5, 0.5]\ncontacts = { all = 'm.csv' }"
    here("m.csv", "2,1\n1,2")
    here(
        "s.toml",
        f"model = 'sir'\nlimit = 9\n[fixed]\ndays = 60\n[vary]\nX.values = [0, 1]\n{strata}",
    )
    map_levels(load("s.toml"), samples=2)
    assert Library([], Path("results")).map("s").safe.all()
    here("m.csv", "3,1\n1,2")
    for named in [], [load("s.toml")]:
        saved = Library(named, Path("results")).map("s")
        assert not (saved.current or saved.safe.any())


def test_revised_reports_and_another_posterior_mark_what_rests_on_them(fpsp, here):
    here("own.py", "def f(X, u, day=0):\n    return u + X * (day == 0)")
    reports = "[[reports]]\nfile = 'r.csv'\ncolumn = 'y'\nnoise = 'normal'\nsd = 0.2"
    head = "model = 'own.py:f'\nlimit = 3.5\n[vary]\nX.values = [1, 2, 3]\n[uncertain]\n"
    here("s.toml", f"{head}u.uniform = [0, 3]\n{reports}")
    rows = pd.DataFrame({"day": range(1, 7), "y": [0.8, 1.2, 1.1, 0.9, 1.3, 0.7]})
    rows.to_csv("r.csv", index=False)
    fpsp("recommend s.toml --draws 16")
    fpsp("level_sets s.toml --samples 6 --checks 0")
    assert all(parts().values())

    rows.assign(y=rows["y"] + 1).to_csv("r.csv", index=False)
    fpsp("level_sets s.toml --samples 6 --checks 0")
    marks = [(analysis, current) for (_, analysis), current in parts().items()]
    assert marks == [("calibrate", True), ("level_sets", True), ("recommend", False)]

    fpsp("calibrate s.toml --seed 3")
    assert [key[1] for key, current in parts().items() if current] == ["calibrate"]


def test_a_changed_prior_runs_and_keeps_the_old_experiment(fpsp, here):
    write("a")
    fpsp("level_sets a/s.toml", COMMANDS["level_sets"])
    before = Path("results/s/experiment.json").read_bytes()
    write("a", prior=2)
    fpsp("level_sets a/s.toml", COMMANDS["level_sets"])
    assert Path("results/s/experiment_earlier_1.json").read_bytes() == before
    assert pd.read_csv("results/s/samples.csv")["u"].max() > 1


def test_options_are_named_and_a_search_keeps_its_seed(fpsp, here):
    write("a")
    headline = fpsp("recommend a/s.toml --runs 6 --seed 5 --risk 0.2 --limit 2.5").out.split("\n")[
        0
    ]
    assert "20%" in headline
    fpsp("recommend a/s.toml --runs 6")
    assert json.loads(Path("results/s/recommendation.json").read_text())["seed"] == 5


def test_an_unchanged_map_still_marks_another_study(fpsp, here):
    for name in "st":
        here(f"{name}.toml", "model = 'sir'\n[fixed]\ndays = 60\n[vary]\nX.values = [0, 1]")
    fpsp("curves t.toml")
    fpsp("level_sets s.toml --samples 2")
    here("t.toml", "model = 'seir'")
    assert "Nothing has changed" in fpsp("level_sets s.toml --samples 2").err
    assert parts() == {("s", "level_sets"): True, ("t", "curves"): False}
