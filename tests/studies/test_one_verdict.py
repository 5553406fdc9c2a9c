"""The map, `recommend`, `scenarios`, `indices` and the explorer call the same cases safe."""

from pathlib import Path

import numpy as np
import pytest

from models import Flow, Infection, Model, Transfer
from studies import find_policy, find_scenarios, load, map_levels, outcomes_of, rank_inputs
from studies.definition.criteria import Criteria, Limit, Risk, Verdict
from studies.explorer import readout
from studies.explorer.library import Library

HOLDS, UNDECIDED, BROKEN, FAILED = Verdict
X = {"X": {"range": [0, 7], "step": 1}}


def explored(study, **values):
    boxes = {name: str(x) for name, x in values.items()}
    wanted = {"study": "study 0", "policy": None, "boxes": boxes}
    return Library([study], Path("results")).scenario(wanted)


def mapped_verdicts(study, **options):
    return map_levels(study, samples=8, **options).safe_set["verdict"].tolist()


def varied(seed):
    random = np.random.default_rng(seed)
    fixed = {"R0": random.uniform(2.6, 3.4), "q": random.uniform(0.05, 0.25)}
    fixed |= {"days": random.choice([125, 160]), "season": random.choice([0, 0, 0.3])}
    limits = [
        {"peak_percent": {"below": 3}},
        {"ever_infected_percent": {"below": 20}, "closed_days": {"below": 125}},
        {"left": {"above": 70}},
        {"twice": {"below": 6}},
    ]
    outcomes = {"left": {"final": "S"}, "twice": {"formula": "2 * peak_percent"}}
    return {
        "model": random.choice(["sir", "seir"]).item(),
        "fixed": {name: round(float(x), 3) for name, x in fixed.items()},
        "outcomes": outcomes,
        "limits": limits[seed % 4],
        "vary": X,
    }


@pytest.mark.parametrize("seed", range(6))
def test_all_commands_agree(here, seed):
    study = load(varied(seed))
    verdicts = np.array(mapped_verdicts(study))
    safe = np.flatnonzero(verdicts == "holds")
    assert 0 < len(safe) < 8

    found = find_policy(study)
    assert found.policy == {"X": safe.max()}
    for name in "undecided", "broken":
        assert (found.tradeoff[f"p_{name}"] == (verdicts == name)).all()

    boxes = find_scenarios(study, method="direct", samples=64, checks=4000)
    for name in "undecided", "broken":
        assert boxes.details[f"p_{name}"] == pytest.approx(np.mean(verdicts == name), abs=0.03)

    for days_open in safe.max(), safe.max() + 1:
        now = explored(study, X=days_open)[1]
        worst = max(readout.verdict_on(now, name) for name in study.criteria.limits)
        assert worst.name.lower() == verdicts[days_open]


def test_a_limit_on_deaths_is_undecided_while_infections_rise(here):
    file = {"fixed": {"days": 120}, "vary": X, "outcomes": {"dead": {"final": "E"}}}
    for name in "deaths_percent", "dead":
        study = load(file | {"limits": {name: {"below": 0.5}}}, name)
        assert mapped_verdicts(study) == 3 * ["holds"] + 2 * ["undecided"] + 3 * ["broken"]
        assert find_policy(study).policy == {"X": 2}
    ranked = rank_inputs(study, methods=["direct"], direct_samples=2000)
    assert ranked.details["limits_hold"] == pytest.approx(3 / 8, abs=0.02)
    assert rank_inputs(study, samples=8).details["limits_hold"] == pytest.approx(3 / 8, abs=0.02)


def test_seasons_decide_nothing_and_the_policy_is_run_past_the_horizon(here):
    study = load({"model": "sir", "fixed": {"season": 0.3}, "limit": 1, "vary": X})
    mapped, found = map_levels(study, samples=8), find_policy(study)
    assert mapped.found("safe_set")["spans"] == [(None, 0, 2)]
    assert found.policy == {"X": 2}
    day = found.found("run_on")["day"]
    later = outcomes_of(study, {"X": 2, "days": day}, ["peak_percent"])["peak_percent"].item()
    assert bool(found.found("later_breach")) == bool(mapped.found("later_breach")) == (later > 1)


def test_each_case_is_judged_by_its_own_season():
    study = load({"model": "sir", "limit": 50, "vary": {"season": {"values": [0, 0.3]}}})
    cases = {"season": np.array([0, 0.3]), "still_rising": np.ones(2)}
    cases |= dict.fromkeys(["peak_percent", "overall_peak_percent"], np.ones(2))
    assert study.criteria.judge(cases, np.zeros(2, bool)).verdicts.tolist() == [UNDECIDED, HOLDS]


@pytest.mark.parametrize(("stop", "verdict"), [({}, HOLDS), ({"imports_from_day_1": 0}, UNDECIDED)])
def test_imports_excuse_a_rise_only_while_they_last(stop, verdict):
    flows = [Infection("S", "I", {"I": 0.3}), Flow("I", "R", 0.1), Transfer("S", "I", "imports")]
    model = Model(
        compartments=["S", "I", "R"],
        flows=flows,
        parameters={"imports": 5},
        initial={"I": 1},
        infected=["I"],
    )
    study = load({"model": model, "limit": 50, "fixed": stop})
    cases = dict.fromkeys(study.criteria.needs, np.ones(1))
    assert study.criteria.judge(cases, np.zeros(1, bool)).verdicts == [verdict]


def test_an_objective_that_the_horizon_cuts_short_is_overturned(here):
    file = {"minimize": "deaths_percent", "limits": {"duty_cycle": {"above": 0.4}}}
    study = load(file | {"fixed": {"days": 120}, "vary": X})
    found = find_policy(study)
    later = found.found("later_objective")
    true = outcomes_of(study, {**found.policy, "days": later["day"]})["deaths_percent"].item()
    assert later["value"] == pytest.approx(true, rel=1e-3)
    assert later["value"] > 20 * found.details["aim"]["mean"]


def test_one_risk_with_its_parts(here):
    """Infections rise just where R0 (2 + 5 q) / 7 passes 1, long before the limit breaks."""
    file = {"model": "sir", "limit": 50, "vary": {"X": {"values": [1, 2, 3]}}}
    file |= {"fixed": {"days": 120, "initial_I": 1}, "uncertain": {"R0": {"uniform": [2, 2.5]}}}
    study = load(file)
    exact = [0, (2.5 - 7 / (2 + 5 * 0.175)) / 0.5, 1]
    mapped, found = map_levels(study, samples=8), find_policy(study)
    assert mapped.grid["p_below_50"].tolist() == [1, 1, 1]
    assert mapped.grid["risk"].tolist() == pytest.approx(exact, abs=0.005)
    assert mapped.chart.risk[0] == pytest.approx(100 * mapped.grid["risk"])
    assert mapped.safe_set["verdict"].tolist() == ["holds", "undecided", "undecided"]
    assert found.tradeoff["risk"].tolist() == pytest.approx(exact, abs=0.005)
    assert found.found("bolder")["risk"] == pytest.approx((exact[1], 0, 0), abs=0.005)


def test_the_least_risky_of_policies_that_all_rise_breaks_its_limit_least(here):
    vary = {"lockdown_day": {"values": [15, 20]}, "release_day": {"values": [45, 50, 70]}}
    file = {"model": "sir", "policy": "constant", "limit": 0.05, "vary": vary}
    file |= {"fixed": {"days": 110, "initial_I": 10}}
    found = find_policy(load(file | {"uncertain": {"R0": {"uniform": [1.6, 2]}}}))
    assert (found.tradeoff["risk"] == 1).all()
    assert found.found("nothing_safe")["risk"].broken == found.tradeoff["p_broken"].min()
    assert found.tradeoff["p_broken"][0] > found.tradeoff["p_broken"].min()


def test_an_earlier_wave_is_marked_in_scenarios_and_the_explorer(here):
    file = {"limit": 5, "fixed": {"release_day": 200}, "vary": {"R0": {"range": [5.9, 6.1]}}}
    found = find_scenarios(load(file), samples=16, checks=16)
    assert found.found("earlier_peak")["share"] == 1
    start, now = explored(load(file), R0=6)
    assert now.judged.caveats["earlier_peak"].all()
    assert "before the release" in str(readout.notes(start, now))


def test_a_random_model_is_safe_only_if_single_runs_are(here):
    def beds(X, seed):
        return 100.0 * (np.random.default_rng(seed).random() < 0.1 * (X > 1))

    study = load({"model": beds, "limit": 60, "vary": {"X": {"values": [1, 2]}}})
    mapped = map_levels(study, samples=2)
    assert mapped.safe_set["within_limits"].tolist() == [1, 1]
    assert mapped.safe_set["verdict"].tolist() == ["holds", "broken"]
    assert mapped.grid["risk"].tolist() == pytest.approx([0, 0.1], abs=0.02)
    assert find_policy(study, draws=64).policy == {"X": 1}


def test_the_judge_puts_failure_before_a_breach():
    cases = {"y": np.array([1, 3, np.nan, 3])}
    judged = Criteria({"y": Limit(below=2)}).judge(cases, np.array([0, 0, 0, 1], bool))
    assert judged.verdicts.tolist() == [HOLDS, BROKEN, FAILED, FAILED]
    assert Risk.of(judged.verdicts) == (0, 0.25, 0.5)
    risks = Risk(*np.array([[0.03, 0.02, 0], [0.04, 0.02, 0], [0, 0.04, 0.03], [0, 0, 0.1]]).T)
    assert risks.verdict(0.05).tolist() == [HOLDS, UNDECIDED, BROKEN, FAILED]
