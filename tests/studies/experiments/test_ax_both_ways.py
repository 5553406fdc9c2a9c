import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from ax.api.client import Client
from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig
from ax.core import Arm
from ax.core.analysis_card import ErrorAnalysisCard

from sensitivity.experiment.ax_json import read_source
from sensitivity.sampling import uniform
from studies import load
from studies.definition.plan import Plan
from studies.experiments.imported_runs import Origin
from studies.experiments.study_experiment import StudyExperiment

SQUARE = {"a": {"range": [0, 1]}, "b": {"range": [0, 1]}}


def both(a, b):
    return {"gain": a + b, "beta": a * a + b * b}


def sampled(study, samples, folder="results", **plan):
    found = StudyExperiment.open(study, Path(folder), Plan(samples=samples, checks=0, **plan))
    found.sample()
    return found


def opened(folder="results"):
    return Client.load_from_json_file(f"{folder}/experiment.json")


def suggested(client):
    [(index, point)] = client.get_next_trials(1).items()
    assert client._experiment.trials[index].generator_run._generator_key == "BoTorch"
    return index, point


def test_plain_ax_goes_on_towards_the_aim_and_fpsp_resumes(here):
    question = {"maximize": "gain", "limits": {"beta": {"below": 0.5}}}
    study = load({"model": both, "vary": SQUARE} | question)
    runs = sampled(study, 16).runs("gain")
    client = opened()
    best = max(run.value for run in runs if sum(x * x for x in run.point) <= 0.5)
    assert sum(client.get_best_parameterization()[0].values()) == best

    index, point = suggested(client)
    assert point == pytest.approx({"a": 0.5, "b": 0.5}, abs=0.15)
    client.complete_trial(index, {"gain": both(**point)["gain"], "outcome": both(**point)["beta"]})
    index, second = suggested(client)
    assert sum(client.get_best_parameterization()[0].values()) > 0.9
    client.complete_trial(index, {"gain": (both(**second)["gain"], 0.01)})
    client.save_to_json_file("results/experiment.json")

    resumed = sampled(study, 19).runs("beta")
    assert [run.point for run in resumed[16:18]] == [
        tuple(each.values()) for each in (point, second)
    ]
    assert [run.value for run in resumed] == pytest.approx(
        [both(*r.point)["beta"] for r in resumed]
    )
    assert resumed[17].extras["gain_sem"] == 0.01
    suggested(opened())


def test_a_random_study_gives_ax_its_standard_errors(here):
    def noisy(a, b, seed):
        return a + b + seed % 100 / 1000

    sampled(load({"model": noisy, "outcome": "y", "vary": SQUARE, "replicates": 4}), 8)
    client = opened()
    assert (client._experiment.lookup_data().df["sem"] > 0).all()
    client.complete_trial(client.attach_trial({"a": 0.5, "b": 0.5}), {"y": (1.05, 0.02)})
    assert sum(suggested(client)[1].values()) < 0.5


def errors(client):
    table = client._experiment.lookup_data().df
    return {name: set(sem.fillna(-1)) for name, sem in table.groupby("metric_name")["sem"]}


@pytest.mark.parametrize("cause", ["asked", "release 1", "habit"])
def test_errors_of_0_are_kept_so_that_ax_goes_on_from_exact_pairs(here, data, cause):
    def complete():
        client = opened()
        index = client.attach_trial({"X": 2, "R0": 2 + len(client._experiment.trials) / 100})
        client.complete_trial(index, {"peak_percent": (0.5, 0.0)})
        client.save_to_json_file("results/experiment.json")
        return client

    if cause == "release 1":
        shutil.copytree(data / "format_1/results/x_r0", "results")
    else:
        sampled(load("x_r0"), 8)
        assert errors(opened()) == {"peak_percent": {-1}}
    if cause == "asked":
        sampled(load("x_r0"), 8, zero_sem=True)
    if cause == "habit":
        complete()
    sampled(load("x_r0"), 17)
    client = complete()
    assert errors(client)["peak_percent"] == {0}
    if cause == "release 1":
        suggested(client)


def test_a_bare_mean_takes_the_errors_of_0_away(here, caplog):
    study = load({"model": both, "vary": SQUARE, "outcome": "gain"})
    sampled(study, 6, zero_sem=True)
    client = opened()
    client.complete_trial(client.attach_trial({"a": 0.5, "b": 0.5}), {"gain": 1.0})
    client.save_to_json_file("results/experiment.json")
    sampled(study, 7, zero_sem=True)
    assert errors(opened())["gain"] == {-1}
    assert "no standard errors for gain" in caplog.text


def test_an_exact_outcome_of_a_random_study_has_errors_too(here):
    def mixed(a, b, seed):
        return {"y": a + seed % 100 / 1000, "cost": b}

    question = {"minimize": "cost", "limits": {"y": {"below": 0.5}}, "replicates": 4}
    sampled(load({"model": mixed, "vary": SQUARE} | question), 8)
    found = errors(opened())
    assert (found["cost"], min(found["y"]) > 0) == ({0}, True)


def test_numeric_choices_without_an_order_are_fitted_and_saved_as_such(here, caplog):
    def fitted(labels):
        client = Client()
        client.configure_experiment(
            [
                RangeParameterConfig("a", (0, 1), "float"),
                ChoiceParameterConfig("ward", sorted(labels), "int", is_ordered=False),
            ]
        )
        client.configure_optimization("y")
        for i, [a] in enumerate(uniform(1, 13, 0).tolist()):
            point = {"a": a, "ward": labels[i % 3]}
            client.complete_trial(client.attach_trial(point), {"y": (a * a + i % 3, 0.0)})
        client.save_to_json_file("theirs.json")
        document = json.loads(Path("theirs.json").read_text())
        document["experiment"]["trials"]["0"]["generator_run"]["arms"][0]["parameters"]["ward"] = 0
        theirs = here("theirs.json", json.dumps(document))
        found = Origin(theirs, Path(f"{labels[0]}")).open(None, Plan(samples=0))
        found.sample()
        return found.fit(judge=False)[0].predict([[0.4, label] for label in labels])

    first, second = fitted([1, 2, 3]), fitted([900, 7, 8])
    assert first.estimate == pytest.approx([0.16, 1.16, 2.16], abs=0.02)
    assert [*second.lower, *second.upper] == pytest.approx([*first.lower, *first.upper])
    assert not opened("1")._experiment.parameters["ward"].is_ordered
    assert "ward is none of its choices" in caplog.text


def test_format_1_gains_the_same_once_opened(here, data):
    shutil.copytree(data / "format_1/results/x_r0", "results")
    before = pd.read_csv("results/samples.csv")
    client = opened()
    waiting = client.attach_trial({"X": 2, "R0": 2.0})
    client.save_to_json_file("results/experiment.json")
    runs = sampled(load("x_r0"), 16).runs()
    assert [run.value for run in runs[:16]] == pytest.approx(list(before["peak_percent"]), 1e-15)
    assert (runs[16].trial, runs[16].point) == (waiting, (2, 2))
    assert [run.point for run in sampled(load("x_r0"), 16).runs()] == [run.point for run in runs]

    client = opened()
    assert client.get_best_parameterization()[1]["peak_percent"][0] == pytest.approx(
        min(r.value for r in runs)
    )
    cards = [card for group in client.compute_analyses(display=False) for card in group.flatten()]
    assert len(cards) > 3
    assert not [card.subtitle for card in cards if isinstance(card, ErrorAnalysisCard)]


@pytest.fixture
def theirs(here):
    client = Client()
    client.configure_experiment(
        [
            RangeParameterConfig(name="a", bounds=(0, 1), parameter_type="float"),
            RangeParameterConfig(name="b", bounds=(0, 1), parameter_type="float"),
            RangeParameterConfig(name="beds", bounds=(0, 50_000), parameter_type="int"),
            RangeParameterConfig(name="k", bounds=(1, 100), parameter_type="float", scaling="log"),
            ChoiceParameterConfig(
                name="mask", values=["none", "cloth", "N95"], parameter_type="str", is_ordered=False
            ),
        ],
        parameter_constraints=["a + 2*b <= 1"],
    )
    client.configure_optimization("gain", ["cost <= 3"])
    for i, (a, b) in enumerate(uniform(2, 9, 0).tolist()):
        point = {
            "a": a / 2,
            "b": b / 4,
            "beds": 1000 * i,
            "k": 1.0 + i,
            "mask": ["none", "N95"][i % 2],
        }
        client.complete_trial(
            client.attach_trial(point), {"gain": a, "cost": (b, 0.1), "a/b time": i}
        )
    baseline = client._experiment.new_trial().add_arm(Arm(point | {"k": 1.0, "a": 0.0625}))
    baseline.mark_running(no_runner_required=True)
    client.complete_trial(baseline.index, {"gain": 0.0})
    client.save_to_json_file("theirs.json")
    document = json.loads(Path("theirs.json").read_text())
    document["experiment"]["trials"]["9"]["generator_run"]["arms"][0]["parameters"]["k"] = 0.0
    return here("theirs.json", json.dumps(document))


def test_their_file_keeps_its_meaning(theirs, caplog):
    def reopened():
        return Origin(theirs, Path("results")).open(None, Plan(samples=40), asking=True)

    reopened().ask(Path("next.csv"))
    assert "k is on a logarithmic scale" in caplog.text
    assert "maximises gain" in caplog.text
    asked = pd.read_csv("next.csv")
    assert len(asked) == 31
    assert asked.eval("a + 2 * b").max() <= 1
    assert asked["beds"].dtype == int
    assert set(asked["mask"]) == {"none", "cloth", "N95"}

    asked.assign(gain=2 * asked["a"], mask=asked["mask"].str.upper()).to_csv(
        "next.csv", index=False
    )
    (told := reopened()).tell(Path("next.csv"))
    told.fit(judge=False)
    samples = pd.read_csv("results/samples.csv")
    assert samples["gain"].tolist() == pytest.approx(list(2 * samples["a"]))
    assert samples["mask"][9:].tolist() == asked["mask"].tolist()
    assert samples["a/b time"][:9].tolist() == list(range(9))
    assert set(samples["cost_sem"][:9]) == {0.1}

    experiment = opened()._experiment
    assert not experiment.optimization_config.objective.minimize
    assert [
        (c.metric_names, c.bound) for c in experiment.optimization_config.outcome_constraints
    ] == [(["cost"], 3)]
    [constraint] = experiment.search_space.parameter_constraints
    assert (constraint.constraint_dict, constraint.bound) == ({"a": 1, "b": 2}, 1)
    assert experiment.parameters["beds"].parameter_type.name == "INT"
    assert read_source(Path("results/experiment.json")).goal == read_source(theirs).goal
