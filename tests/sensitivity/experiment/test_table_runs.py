"""ax_summarize.csv is Ax 1.3's `Client.summarize()`; optuna_trials.csv, Optuna 5's export."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sensitivity.errors import InputError
from sensitivity.experiment.table_runs import read_table_runs
from sensitivity.space import Range, Space, Steps

MASK = Steps("mask", (0.0, 1.0, 2.0), words=("none", "cloth", "n95"))


@pytest.fixture
def read(here):
    def read(**columns):
        rng = np.random.default_rng(0)
        inputs = {"a": rng.random(12), "b": [1, 2, 3] * 4}
        pd.DataFrame(columns | inputs | {"y": rng.random(12)}).to_csv("runs.csv", index=False)
        return read_table_runs(Path("runs.csv"), "y", None, None)

    return read


def finished(source):
    runs = [run for run in source.runs if run.state == "done"]
    table = source.space.table(np.array([run.point for run in runs]))
    return table.assign(value=[run.value for run in runs])


@pytest.mark.parametrize(("outcome", "other"), [("cost", "other"), ("other", "cost")])
def test_axs_summary(data, outcome, other):
    source = read_table_runs(data / "ax_summarize.csv", outcome, None, None)
    assert source.space.names == ["a", "n", "school", "mask"]
    assert source.space.words == {"school": (False, True), "mask": ("cloth", "n95", "none")}
    runs = finished(source)
    expected = {"cost": runs["a"] + runs["school"], "other": 2 * runs["a"]}
    assert runs["value"].tolist() == pytest.approx(list(expected[outcome]))
    assert source.runs[1].extras[other] == pytest.approx(expected[other][1])
    assert [run.state for run in source.runs[2:6]] == ["done", "failed", "abandoned", "pending"]
    assert source.runs[3].reason == "crashed"


def test_optunas_export_where_an_input_did_not_apply(data):
    path, export = data / "optuna_trials.csv", pd.read_csv(data / "optuna_trials.csv")
    usable = export["params_fit"].count()
    offer = f"where params_mask is none. .* the other {usable} with --where params_fit!=$"
    with pytest.raises(InputError, match=f"line 2: params_fit is empty in .*{offer}"):
        read_table_runs(path, "value", None, None)
    runs = finished(read_table_runs(path, "value", None, None, ["params_fit!="]))
    assert len(runs) == usable
    summed = runs["params_a"] + runs["params_fit"] + runs["params_school"]
    assert runs["value"].tolist() == pytest.approx(list(summed))
    bare = read_table_runs(path, "value", None, None, ["params_mask=none"])
    assert bare.space.names == ["params_a", "params_school"]
    states = Counter(run.state for run in bare.runs)
    assert (states["failed"], states["abandoned"]) == (1, 1)


def test_a_studys_words_keep_their_order_and_unstarted_rows_are_left_out(data, here, caplog):
    space = Space([Range("a", 0, 1), MASK])
    runs = read_table_runs(data / "optuna_trials.csv", "value", space, None).runs
    assert (len(runs), runs[0].point[1], runs[1].point[1]) == (24, 0, 1)
    assert "left out (line 26)" in caplog.text
    with pytest.raises(InputError, match="line 3: mask is 'clot'; did you mean cloth"):
        read_table_runs(here("r.csv", "a,mask,y\n0,NONE,1\n1,clot,2\n"), "y", space, None)


@pytest.mark.parametrize(
    "column",
    [
        {"trial_index": range(11, -1, -1)},
        {"Run number": range(100, 112)},
        {"seed": [1, 2] * 6},
        {"job_id": range(0, 24, 2)},
        {"k": range(1, 13)},
        {"size": ["small", "medium", "large"] * 4},
        {"comment": ["ok", "slow"] * 6},
        {"what": list("abcdefghijkl")},
        {"when": ["2020-05-04", "2020-05-05"] * 6},
        {"machine": ["mine"] * 12},
    ],
)
def test_counters_and_labels_are_not_axes(read, column):
    assert read(**column).space.names == ["a", "b"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["TRUE", "false"] * 6, (False, True)),
        (["none", "none", "None", "cloth"] * 3, ("cloth", "none")),
        ([10, 20] * 6, None),
    ],
)
def test_booleans_words_and_repeated_numbers_are_axes(read, cells, words):
    space = read(number=cells).space
    assert (space.names, space.words.get("number")) == (["number", "a", "b"], words)


def test_a_sweep_of_one_input_is_not_a_counter(here):
    path = here("r.csv", "X,y\n" + "".join(f"{x},{x * x}\n" for x in range(14)))
    assert read_table_runs(path, "y", None, None).space.names == ["X"]


def test_other_outcomes_are_kept_and_are_not_axes(here, caplog):
    path = here("r.csv", "a,y,peak,beds,beds_sem\n0,1,5,7,0.5\n1,2,6,8,0.25\n")
    source = read_table_runs(path, "y", None, None, others=["peak"])
    assert (source.space.names, source.runs[1].extras["peak"]) == (["a"], 6)
    assert source.runs[1].extras["beds_sem"] == 0.25
    read_table_runs(path, "y", None, None)
    assert "the columns after y (peak) are taken for inputs" in caplog.text


def test_a_row_that_was_never_filled_in_does_not_turn_inputs_into_outcomes(here):
    path = here("r.csv", "trial,a,b,y\n0,0,5,1\n1,1,6,2\n2,,,\n")
    source = read_table_runs(path, "y", None, None)
    assert (source.space.names, len(source.runs)) == (["a", "b"], 2)


@pytest.mark.parametrize("typed", ["cafe\u0301", "café.", "ｃａｆé"])
def test_one_word_however_it_was_typed(read, typed):
    source = read(place=[typed, "bar", *["café", "bar"] * 5])
    assert source.space.words["place"] == ("bar", "café")
    assert [run.point[0] for run in source.runs] == [1, 0] * 6


def test_numbers_in_another_dress_are_not_silently_dropped(read, caplog):
    shifts = read(shift=["(1.5)", "2.5-", "0.5"] * 4).runs
    assert [run.point[0] for run in shifts[:3]] == [-1.5, -2.5, 0.5]
    assert read(date=range(45352, 45364)).space.names == ["a", "b"]
    assert not caplog.text
    assert read(cover=[f"{k}%" for k in range(12)]).space.names == ["a", "b"]
    assert "cover is not taken for an input, as '0%'" in caplog.text


def test_axs_summary_with_its_columns_reversed(data, here):
    pd.read_csv(data / "ax_summarize.csv").iloc[:, ::-1].to_csv("r.csv", index=False)
    names = read_table_runs(Path("r.csv"), "other", None, None).space.names
    assert sorted(names) == ["a", "mask", "n", "school"]
