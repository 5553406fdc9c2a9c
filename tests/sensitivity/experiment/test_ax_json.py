"""What fpsp writes without Ax, held against what Ax itself writes and reads."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from ax.api.client import Client
from ax.core import Arm, GeneratorRun
from ax.storage.json_store.encoder import object_to_json

from sensitivity.constraints import Constraint
from sensitivity.errors import InputError
from sensitivity.evaluation import Local, run_pending
from sensitivity.experiment import Experiment, arrays, resumable
from sensitivity.experiment.ax_bridge.sobol import generate
from sensitivity.experiment.ax_json import linear, read_source, search_space
from sensitivity.experiment.runs import Goal
from sensitivity.sampling import add_sobol, uniform
from sensitivity.space import Distribution, Range, Space, Steps

PATH = Path("experiment.json")
EVERY_KIND = Space(
    [
        Range("a", 0, 1),
        Range("k", 1, 100, log=True),
        Range("n", 0, 5000, whole=True),
        Range("tiny", 2.7e-5, 4e-5),
        Steps("X", (1.0, 2.0, 3.0)),
        Steps("T", (7.0, 14.0, 28.0)),
        Steps("share", (0.25, 0.5)),
        Steps("mask", (0.0, 1.0, 2.0), words=("none", "cloth", "N95")),
        Steps("school", (0.0, 1.0), words=(False, True)),
    ],
    [Distribution("u", "normal", (0, 1))],
    [Constraint({"a": 2.0, "X": -1.0}, -0.5)],
)


def grown(space, count, **options):
    experiment = Experiment(PATH, space, "y", **options)
    add_sobol(experiment, count)
    run_pending([experiment], lambda x: x[:, 0], Local(count))
    return experiment


def timeless(value):
    return json.loads(re.sub(r"\d{4}-\d\d-\d\d [\d:.]+", "", json.dumps(value)))


@pytest.mark.parametrize(
    ("dimension", "count", "seed", "start"),
    [(0, 4, 0, 0), (1, 256, 0, 0), (19, 256, 7, 300), (3, 20_000, 42, 5)],
)
def test_axs_sobol_points_are_those_that_saved_experiments_have(dimension, count, seed, start):
    expected = uniform(dimension, count, seed, start)
    assert np.array_equal(generate(dimension, count, seed, start), expected)


def test_the_snapshot_is_the_one_that_ax_would_save(here, monkeypatch):
    monkeypatch.setattr(resumable, "SINGLE_TRIALS", 3)
    goal = Goal([{"y": 1.0}], [("z", "<=", 2.0)])
    written = grown(EVERY_KIND, 7, goal=goal)
    ours = json.loads(PATH.read_text())["experiment"]
    assert [trial["__type"] for trial in ours["trials"].values()] == ["Trial"] * 3 + ["BatchTrial"]

    client = Client.load_from_json_file(str(PATH))
    client.save_to_json_file("again.json")
    theirs = json.loads(Path("again.json").read_text())["experiment"]
    for each in ours, theirs:  # Ax spells these otherwise, and reading them is tested below
        del each["data_by_trial"], each["search_space"]["parameter_constraints"]
    assert timeless(theirs) == timeless(ours)
    assert client._experiment.lookup_data().df["mean"].tolist() == pytest.approx(
        [r.value for r in written.runs]
    )
    space = client._experiment.search_space
    assert all(
        space.check_membership(a.parameters) for a in client._experiment.arms_by_name.values()
    )

    made = client._experiment.new_trial(
        GeneratorRun([Arm(client._experiment.trials[0].arm.parameters)])
    )
    assert object_to_json(made).keys() == ours["trials"]["0"].keys()
    source = read_source(Path("again.json"))
    assert (source.goal, source.space.words) == (goal, EVERY_KIND.words)
    assert [(r.point, r.value) for r in source.runs] == [(r.point, r.value) for r in written.runs]


@pytest.mark.parametrize(("low", "high"), [(2.7e-5, 4e-5), (1e-12, 3e-12), (1e12, 1e12 + 1000)])
def test_an_axis_of_any_scale(here, low, high):
    space = Space([Range("rate", low, high), Range("b", 0, 1)])
    points = arrays(grown(space, 8).runs, 2)[0]
    assert np.sort(space.unit(points)[:, 0] * 8).astype(int).tolist() == list(range(8))
    assert read_source(PATH).space.inputs == space.inputs
    assert not read_source(PATH).space.constraints and not grown(space, 9).space.constraints
    client = Client.load_from_json_file(str(PATH))
    assert not client._experiment.search_space.check_membership({"rate": 2 * high, "b": 0.5})


def test_a_narrow_range_that_moves_is_not_held_to_its_old_end():
    old, new = (Space([Range("rate", low, low + 1e-6)]) for low in (1e-6, 5e-6))
    own = Constraint({"rate": 1.0}, 5.5e-6)
    experiment = {"search_space": search_space.write_space(old.under([own]))}
    assert list(search_space.update_space(experiment, new, moved=True).constraints) == [own]
    assert experiment["search_space"] == search_space.write_space(new.under([own]))


@pytest.mark.parametrize(
    ("entry", "rule"),
    [
        ({"inequality": "1.0 * a + 2.0 * b c <= 1.0"}, ({"a": 1, "b c": 2}, 1, False)),
        ({"inequality": "a >= (b c - k) / 2"}, ({"a": -1, "b c": 0.5}, 2, False)),
        ({"equality": "a + b c == 1e0"}, ({"a": 1, "b c": 1}, 1, True)),
        ({"constraint_dict": {"a": 1, "k": 1}, "bound": 4.5}, ({"a": 1}, 0.5, False)),
        ({"lower_name": "a", "upper_name": "b c"}, ({"a": 1, "b c": -1}, 0, False)),
        (
            {"parameter_names": ["a", "b c"], "is_upper_bound": False, "bound": 1},
            ({"a": -1, "b c": -1}, -1, False),
        ),
    ],
)
def test_constraints_of_every_version_are_read_and_obeyed(here, entry, rule):
    space = Space([Range("a", 0, 1), Range("b c", 0, 1)])
    [found] = search_space.read_constraints({"parameter_constraints": [entry]}, space, {"k": 4})
    assert found == Constraint(*rule)
    a, b = arrays(grown(space.under([found]), 50).runs, 2)[0].T
    excess = rule[0]["a"] * a + rule[0].get("b c", 0) * b - rule[1]
    assert len(set(a)) == 50
    assert (np.abs(excess) if rule[2] else excess).max() < 1e-12


@pytest.mark.parametrize("text", ["a * a", "a ** 2", "f(a)", "a.real", "1 / a", "(" * 999, "z"])
def test_only_sums_are_read(text):
    with pytest.raises(ValueError, match="it is not"):
        linear.parse(text, ["a"])


def test_constraints_that_leave_no_room(here, monkeypatch):
    monkeypatch.setattr("sensitivity.sampling.MOST_REFUSED", 1000)
    with pytest.raises(InputError, match="no more than 0 points"):
        grown(Space([Range("a", 0, 1)], (), [Constraint({"a": 1.0}, -1.0)]), 5)
