import logging
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from sensitivity.experiment import arrays
from sensitivity.space import Space, Steps
from studies import InputError, load, outcomes_of
from studies.definition.plan import Plan
from studies.experiments.imported_runs import Origin
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.study_function import StudyFunction

FILE = Path("results/experiment.json")
SIR = {"model": "sir", "fixed": {"days": 80}, "vary": {"R0": {"range": [1.5, 3]}}}
UNIT = {"a": {"range": [0, 1]}}


@pytest.fixture(autouse=True)
def simulated(here, monkeypatch, caplog):
    """How many cases each call of the simulator had."""
    caplog.set_level(logging.INFO, "fpsp")
    counts, call = [], StudyFunction.__call__

    def counted(self, points):
        counts.append(len(points))
        return call(self, points)

    monkeypatch.setattr(StudyFunction, "__call__", counted)
    return counts


def sampled(study, samples=10, **plan):
    study = load(study) if isinstance(study, dict | str) else study
    found = StudyExperiment.open(study, FILE.parent, Plan(samples=samples, **{"checks": 0} | plan))
    found.sample()
    return found


def values(found, outcome):
    return np.array([run.value for run in found.runs(outcome)])


def fresh(found, outcome):
    space = found.study.space
    cases = space.table(arrays(found.runs(), len(space))[0])
    return outcomes_of(found.study, cases, [outcome])[outcome].numpy()


def test_another_question_simulates_nothing(simulated):
    own = {"ill": {"peak": "I", "unit": "persons"}}
    sampled(SIR | {"outcomes": own}, checks=10)
    simulated.clear()
    for question, price in [
        ({"outcome": "final_percent"}, 1),
        ({"limits": {"ill": {"below": 5}, "open_fraction": {"above": 0.2}}}, 1),
        ({"minimize": "cost"}, 2),
        ({"maximize": "cost"}, 3),
    ]:
        outcomes = own | {"cost": {"formula": "price * ill + R0"}}
        study = SIR | question | {"outcomes": outcomes, "fixed": {"days": 80, "price": price}}
        found = sampled(study, checks=10)
        R0 = arrays(found.runs(), 1)[0][:, 0]
        assert values(found, "cost") == approx(price * values(found, "ill") + R0, rel=1e-15)
    surrogate, checks = found.fit("final_percent", judge=False)
    assert not simulated
    assert checks.method == "fresh simulations"
    assert surrogate.predict(R0[:, None]).estimate == approx(fresh(found, "final_percent"), 0.02)


def test_a_slow_outcome_is_filled_in_when_it_is_wanted(simulated, caplog):
    before = values(found := sampled(SIR), "peak_percent")
    assert "R_periodic" not in found.runs()[0].extras
    found = sampled(SIR | {"outcome": "R_periodic"})
    assert "10 saved runs lack R_periodic" in caplog.text
    assert values(found, "R_periodic") == approx(fresh(found, "R_periodic"))
    assert values(found, "max_stable_duty") == approx(fresh(found, "max_stable_duty"))
    assert (values(sampled(SIR), "peak_percent") == before).all()
    assert simulated == [10, 10, 10]


def test_two_definitions_never_mix_and_neither_is_lost(simulated, caplog):
    def ill(unit, samples):
        study = SIR | {"outcome": "ill", "outcomes": {"ill": {"peak": "I", "unit": unit}}}
        return sampled(study, samples)

    percent = values(ill("percent", 6), "ill")
    persons = ill("persons", 10)
    persons.fit(judge=False)
    assert "They are kept as ill_earlier" in caplog.text
    table = pd.read_csv("results/samples.csv")
    assert table["ill"].to_numpy() == approx(fresh(persons, "ill"), rel=1e-4)
    assert table["ill_earlier"].dropna().to_numpy() == approx(percent)
    simulated.clear()
    again = values(ill("percent", 10), "ill")
    assert ((again[:6] == percent).all(), simulated) == (True, [4])
    assert again == approx(table["ill"].to_numpy() / 1e5, rel=1e-4)


def test_every_outcome_keeps_its_standard_error_and_its_digits():
    def noisy(a, seed):
        draw = np.random.default_rng(seed).normal()
        return {"y": a + draw, "tiny": 1e-15 * (a + 3 * draw), "draw": draw}

    outcomes = {"square": {"formula": "draw^2"}}
    study = {"model": noisy, "outcome": "y", "vary": UNIT, "replicates": 100}
    first = sampled(study).runs("tiny")
    found = sampled(study | {"outcomes": outcomes})
    assert [(r.value, r.sem) for r in found.runs("tiny")] == [(r.value, r.sem) for r in first]
    assert [1e15 * run.sem for run in first] == approx([3 * run.sem for run in found.runs()])
    assert values(found, "square").mean() == approx(1, abs=0.15)  # and not the square of a mean


def test_an_outcome_with_no_value_fails_no_other():
    def partly(a):
        return {"whole": a, "part": a if a > 0.5 else None}

    study = {"model": partly, "vary": UNIT}
    assert len(sampled(study | {"outcome": "part"}, 8).experiment.having("failed")) == 4
    found = sampled(study | {"outcome": "whole"}, 8)
    assert [run.state for run in found.runs()] == ["done"] * 8
    assert [run.state for run in found.runs("part")].count("failed") == 4


def test_when_every_case_fails_the_cause_leads():
    def broken(a):
        raise FileNotFoundError("no rates.csv")

    with pytest.raises(InputError, match=r"^FileNotFoundError: no rates\.csv"):
        sampled({"model": broken, "outcome": "y", "vary": UNIT}).fit()
    assert "raise FileNotFoundError" in pd.read_csv("results/failures.csv")["traceback"][0]


def test_an_outside_simulator_is_asked_for_each_outcome_that_it_lacks():
    def opened(**question):
        study = load({"model": "external", "vary": UNIT, "minimize": "cost"} | question)
        return StudyExperiment.open(study, FILE.parent, Plan(samples=6))

    def answer(experiment, columns):
        experiment.ask(Path("next.csv"))
        asked = pd.read_csv("next.csv")
        assert list(asked) == ["a", *columns]
        asked.assign(**{x: factors[x] * asked["a"] for x in columns}).to_csv(
            "next.csv", index=False
        )
        experiment.tell(Path("next.csv"))

    factors, cost = {"beds": 2, "days": 3, "staff": 4}, {"cost": {"formula": "beds + days"}}
    answer(opened(outcomes=cost), ["beds", "days"])
    limited = {"outcomes": cost, "outcome": "cost", "limits": {"staff": {"below": 1}}}
    answer(opened(**limited), ["beds", "days", "staff"])
    found = opened(**limited)
    a = arrays(found.runs(), 1)[0][:, 0]
    assert (len(a), values(found, "cost"), values(found, "staff")) == (
        6,
        approx(5 * a),
        approx(4 * a),
    )


def test_a_new_posterior_loses_no_simulation(simulated, here):
    here("cases.csv", "day,cases\n" + "".join(f"{day},{10 * day}\n" for day in range(1, 9)))
    prior = load(
        SIR
        | {"vary": {"X": {"range": [0, 7]}}, "uncertain": {"R0": {"uniform": [1, 4]}}}
        | {"reports": [{"file": "cases.csv", "column": "cases", "entered": "I"}]}
    )

    def under(seed, names=("R0",)):
        draws = np.random.default_rng(seed).uniform(1, 2, 50) + seed
        columns = [Steps(name, tuple(draws), table="posterior.csv") for name in names]
        found = sampled(replace(prior, space=Space(prior.space.axes, columns)))
        assert {run.point[1] for run in found.runs()} <= {*draws}
        return found

    first, second = under(0).runs(), under(1)
    second.fit(judge=False)
    assert len(second.runs()) == len(pd.read_csv("results/earlier_samples.csv")) == 10
    assert (under(0).runs(), simulated) == (first, [10, 10])
    saved = FILE.read_text()
    assert len(under(0, ("R0", "d")).runs()) == 10
    assert Path("results/experiment_earlier_1.json").read_text() == saved


READS = """
from pathlib import Path
import numpy as np
from models import Flow, Infection, Model
rate = float(Path("rate.txt").read_text())
def exact(a): return {"y": a, "z": rate * a}
def seeded(a, seed): return rate * a + np.random.default_rng(seed).normal()
def unseeded(a): return 100 * rate * a + np.random.normal(0, 0.001)
model = Model(
    compartments=["S", "I", "R"], infected=["I"], initial={"I": 100}, parameters={"a": 1},
    flows=[Infection("S", "I", by={"I": "a"}), Flow("I", "R", rate / 10)], defaults={"days": 80},
)
"""


@pytest.mark.parametrize("name", ["exact", "seeded", "unseeded", "model"])
def test_a_changed_data_file_is_noticed(here, name):
    here("own.py", READS)
    here("rate.txt", "1")
    study = {"model": f"own.py:{name}", "vary": UNIT} | (
        {} if name == "model" else {"outcome": "y"}
    )
    sampled(study)
    assert len(sampled(study, 12).runs()) == 12
    before = FILE.read_bytes()
    here("rate.txt", "1.02")
    with pytest.raises(InputError, match="the simulator's results have changed"):
        sampled(study, 14)
    assert FILE.read_bytes() == before


def test_a_mended_simulator_that_gives_other_results_runs_every_case_again():
    offset = [0.25]
    study = {"model": lambda a: np.log(a - offset[0]), "outcome": "y", "vary": UNIT}
    with np.errstate(invalid="ignore"):
        sampled(study, 8)
    before, offset[0] = FILE.read_text(), 0
    found = sampled(study, 8, retry_failed=True)
    assert values(found, "y") == approx(np.log(arrays(found.runs(), 1)[0][:, 0]))
    assert Path("results/experiment_earlier_1.json").read_text() == before


def test_a_slow_simulator_is_not_run_again(simulated, monkeypatch):
    monkeypatch.setattr("sensitivity.campaign.replay.SECONDS", 1e-9)
    study = {"model": lambda a: a, "outcome": "y", "vary": UNIT}
    sampled(study)
    simulated.clear()
    sampled(study)
    assert not simulated


def test_a_metric_of_another_file_is_not_taken_for_the_studys_own(caplog):
    def theirs(a):
        return {"y": a, "same": 2 * a, "other": 3 * a}

    def ours(a):
        return {"y": a, "same": 2 * a, "other": 4 * a}

    study = {"vary": UNIT, "outcome": "y"}
    sampled(study | {"model": theirs})
    found = Origin(FILE, Path("more")).open(load(study | {"model": ours}), Plan(samples=12))
    found.sample()
    assert "kept as other_imported" in caplog.text
    assert values(found, "other") == approx(4 * values(found, "y"))
    assert values(found, "same") == approx(2 * values(found, "y"))
    assert [run.extras["other_imported"] / run.value for run in found.runs()[:10]] == approx(
        [3] * 10
    )


def test_wrong_values_of_release_1_are_kept_apart(data, caplog):
    shutil.copytree(data / "corrected", ".", dirs_exist_ok=True)
    old = pd.read_csv("results/samples.csv")["ever_infected_percent"]
    for samples in 12, 14:
        found = sampled("jab.toml", samples, checks=10)
        checks = found.fit(judge=False)[1]
    assert caplog.text.count("were wrong in release 1") == 1
    table = pd.read_csv("results/samples.csv")
    assert table["ever_infected_percent_earlier"][:12].equals(old)
    assert table["ever_infected_percent"].to_numpy() == approx(
        fresh(found, "ever_infected_percent"), 1e-4
    )
    assert (old - table["ever_infected_percent"][:12]).min() > 5
    assert checks.rmse < 5
