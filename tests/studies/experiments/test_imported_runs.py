import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ax.api.client import Client
from ax.api.configs import RangeParameterConfig

from sensitivity.experiment.ax_json import read_source
from sensitivity.sampling import uniform
from studies import load, outcomes_of
from studies.definition.plan import Plan
from studies.experiments.imported_runs import Origin

FILES = "ax_0_1_9_days_vs_R0", "ax_0_5_0_axclient", "ax_1_3_1_client"
NOTEBOOKS = "[fixed]\ninitial_D = 20\ninitial_A = 1\ninitial_R = 2\n"
AXES = "[vary]\nR0 = { range = [1, 4.4] }\nX = { range = [1, 7], step = 1 }\n"
EXTERNAL = """
model = "external"
outcome = "y"
levels = [1]
[vary]
a = { range = [0, 1] }
n = { values = [1, 2, 4] }
"""


def samples(name):
    return pd.read_csv(f"results/{name}/samples.csv")


@pytest.mark.parametrize("name", FILES)
def test_every_ax_version_plots_and_extends_with_no_study(fpsp, here, data, name):
    path = here(f"{name}.json", original := (data / f"{name}.json").read_bytes())
    assert "held-out" in fpsp("level_sets --format png --from", path).out
    own = samples(name)
    assert (len(own), own.columns[-1]) == (30, "peak_daily")
    fpsp("level_sets --format png --samples 45 --from", path)
    more = samples(name)
    assert more[:30].equals(own)
    assert len(more.drop_duplicates(["X", "R0"])) == 45
    exact = outcomes_of(load(here("s.toml", NOTEBOOKS)), more[["X", "R0"]])["peak_percent"].numpy()
    assert more["peak_daily"].to_numpy() == pytest.approx(exact, rel=2e-3)
    assert path.read_bytes() == original
    Client.load_from_json_file(f"results/{name}/experiment.json")


def test_the_authors_period_is_in_weeks_and_their_x_is_per_week(fpsp, here):
    weeks, q = np.array([1, 2, 3, 4, 5, 7] * 2), np.linspace(0.1, 0.4, 12)
    peaks = outcomes_of(load(here("s.toml", NOTEBOOKS)), {"X": 2 * weeks, "T": 7 * weeks, "q": q})[
        "peak_percent"
    ]
    pd.DataFrame({"period": weeks, "q": q, "X": 2, "peak_daily": peaks}).to_csv("theirs.csv")
    fpsp("level_sets --from theirs.csv --outcome peak_daily --samples 16 --format png")
    assert samples("theirs").shape == (16, 3)


def test_a_study_extends_a_file_only_if_it_is_the_same_function(fpsp, here, data):
    source = data / f"{FILES[2]}.json"
    assert (
        "not from the same function"
        in fpsp("level_sets", here("s.toml", AXES), "--from", source, status=2).err
    )
    assert "make them match" in fpsp("level_sets x_q --from", source, status=2).err
    fpsp("level_sets --samples 40 --format png", here("s.toml", NOTEBOOKS + AXES), "--from", source)
    assert samples(FILES[2]).shape == (40, 3)


@pytest.fixture
def client():
    client = Client(random_seed=0)
    client.configure_experiment(
        [RangeParameterConfig(name=name, bounds=(0, 1), parameter_type="float") for name in "ab"]
    )
    client.configure_optimization("-cost, -time")
    for i, (a, b) in enumerate(uniform(2, 13, 0).tolist()):
        trial = client.attach_trial({"a": a, "b": b})
        if i < 10:
            client.complete_trial(trial, {"cost": a + b, "time": a - b})
    client.mark_trial_failed(10)
    client.mark_trial_abandoned(11)
    return client


def test_unfinished_trials_several_metrics_and_a_bare_experiment(fpsp, here, client):
    client.save_to_json_file("snapshot.json")
    here("bare.json", json.dumps(json.loads(Path("snapshot.json").read_text())["experiment"]))
    assert "choose one with --outcome" in fpsp("level_sets --from bare.json", status=2).err
    fpsp("level_sets --from bare.json --outcome time --format png")
    found = json.loads(Path("results/bare/summary.json").read_text())
    assert [found[key] for key in ("samples", "failed", "abandoned", "pending")] == [10, 1, 1, 1]
    assert samples("bare")[:10].eval("a - b - time").abs().max() < 1e-9


def test_no_string_in_a_file_is_evaluated(fpsp, here, client):
    client.save_to_json_file("snapshot.json")
    code = "__import__('pathlib').Path('ran').touch()"
    document = json.loads(Path("snapshot.json").read_text().replace("cost", code))
    document["experiment"]["search_space"]["parameter_constraints"] = [
        {"__type": "ParameterConstraint", "inequality": code}
    ]
    fpsp(
        "level_sets --format png --from",
        here("odd.json", json.dumps(document)),
        "--outcome",
        Path(code),
    )
    assert len(read_source(Path("results/odd/experiment.json")).runs) == 13
    Client.load_from_json_file("results/odd/experiment.json")
    assert not Path("ran").exists()


def test_a_table_of_runs_may_grow_but_not_change(fpsp, here):
    runs = pd.DataFrame(uniform(2, 40, 0), columns=["+a", "b"]).assign(
        note="x", **{"Höhe": lambda t: t["+a"] - t["b"]}
    )
    runs[:30].to_excel("runs.xlsx")
    assert "--outcome" in fpsp("level_sets --from runs.xlsx", status=2).err
    fpsp("level_sets --from runs.xlsx --outcome höhe --format png")
    runs.to_csv("runs.csv", sep=";", decimal=",", encoding="cp1252")
    fpsp("level_sets --from runs.csv --outcome Höhe --format png")
    assert (list(samples("runs")), len(samples("runs"))) == (["'+a", "b", "Höhe"], 40)
    runs.assign(Höhe=1 - runs["Höhe"]).to_csv("runs.csv")
    assert "--out" in fpsp("level_sets --from runs.csv --outcome Höhe", status=2).err


def answer(path):
    asked = pd.read_csv(path)
    assert asked["y"].isna().all()
    asked.assign(y=asked["a"] * asked["n"]).round({"a": 5})[::-1].to_csv(path, index=False)
    return len(asked)


def test_asking_for_points_and_handing_results_back(fpsp, here):
    here("s.toml", EXTERNAL)
    assert "--ask" in fpsp("level_sets s.toml", status=2).err
    ask = "level_sets s.toml --samples 20 --active 5 --ask next.csv"
    fpsp(ask)
    assert answer("next.csv") == 15
    assert "would be lost" in fpsp(ask, status=2).err
    fpsp(ask, "--tell next.csv")
    assert answer("next.csv") == 5
    for _ in range(2):
        fpsp("level_sets s.toml --tell next.csv --format png")
    found = samples("s")
    assert len(found) == 20
    assert found.eval("a * n - y").abs().max() < 1e-12


def test_asking_for_more_of_a_table(fpsp, here):
    a, n = uniform(2, 12, 5).T
    pd.DataFrame({"a": a, "n": n, "y": a * n}).to_csv("runs.csv", index=False)
    source = "level_sets --from runs.csv --outcome y --format png"
    fpsp(source, "--samples 18 --ask next.csv")
    assert answer("next.csv") == 6
    fpsp(source, "--tell next.csv")
    assert samples("runs")["y"].notna().sum() == 18


def test_a_folder_of_release_1_keeps_the_inputs_that_it_took_from_a_table(here, data, caplog):
    """It took the counter for an axis, dropped the booleans, and was then told four more runs."""
    shutil.copytree(data / "counted", ".", dirs_exist_ok=True)
    before = samples("runs")
    for _ in range(2):
        opened = Origin(Path("runs.csv"), Path("results/runs"), "y").open(None, Plan(samples=0))
        opened.sample()
        opened.fit(judge=False)
        assert samples("runs").equals(before)
    assert len(before) == 16
    assert "trial_index, a. With a new --out they are a, masks" in caplog.text
