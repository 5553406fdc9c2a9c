"""While few are infected, log I grows at the rate (β R0 − 1) / 5, so chances have closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from studies import draw_curves, find_policy, find_scenarios, load, map_levels, rank_inputs
from studies.definition.criteria import Verdict
from studies.simulation.judging import judge

SD = 0.2
OPEN = {"lockdown_day": 0, "release_day": 0, "population": 1e12, "initial_I": 100, "alpha": 0.2}
LAST = {"last": {"final": "I", "unit": "persons"}}


def two_weeks(**more):
    """R0 is 1 for a week, and then exp(SD · ε)."""
    return load(
        {
            "model": "sir",
            "policy": "constant",
            "fixed": OPEN | {"R0": 1, "days": 14},
            "drift": {"R0": {"sd": SD}},
            "outcomes": LAST,
            "limits": {"last": {"below": 100}},
            "vary": {"beta": {"values": [0.7, 0.8, 0.9, 1]}},
        }
        | more
    )


def chance_of_breaking(beta):
    """That β − 1 + β exp(SD · ε) − 1 is above 0."""
    return stats.norm.sf(np.log(2 / beta - 1) / SD)


def test_a_map_has_the_walks_chances_and_resumes(tmp_path):
    study = two_weeks()
    found = map_levels(study, tmp_path, samples=24)
    grid = found.grid
    assert grid["risk"].to_numpy() == pytest.approx(chance_of_breaking(grid["beta"]), abs=0.004)
    assert [*found.safe_set["verdict"]] == ["holds", "holds", "broken", "broken"]
    assert found.found("up_to_the_horizon") == {}
    assert map_levels(study, tmp_path, samples=32).details["samples"] == 32


def test_single_runs_decide_the_map_of_a_random_model(tmp_path):
    """With so many infected, chance adds next to nothing to the walk."""
    fixed = OPEN | {"R0": 1, "days": 14, "initial_I": 1e6}
    study = two_weeks(dynamics="jump", replicates=2, fixed=fixed, limits={"last": {"below": 1e6}})
    found = map_levels(study, tmp_path, samples=16)
    exact = chance_of_breaking(found.grid["beta"])
    assert found.grid["risk"].to_numpy() == pytest.approx(exact, abs=0.02)
    assert [*found.safe_set["verdict"]] == ["holds", "holds", "broken", "broken"]


def test_a_rise_at_the_horizon_decides_only_if_the_drift_is_held():
    outcomes = {"last": np.array([50.0]), "still_rising": np.ones(1)}
    study, none = two_weeks(), np.zeros(1, bool)
    assert judge(study, np.ones((1, 2)), outcomes, none).verdicts == Verdict.HOLDS
    assert judge(study.held(), np.ones((1, 1)), outcomes, none).verdicts == Verdict.UNDECIDED


def test_a_recommendation_has_the_walks_risk_and_one_input_to_learn(tmp_path):
    found = find_policy(two_weeks(maximize="last"), tmp_path)
    confirmed = found.details["confirmed"]
    assert found.policy == {"beta": 0.8}
    assert confirmed["lower"] < chance_of_breaking(0.8) < confirmed["upper"]
    assert [*found.tables["information"]["parameter"]] == ["R0_drift", "all"]


def test_a_box_is_the_futures_that_rise_most(tmp_path):
    found = find_scenarios(two_weeks(vary={}), tmp_path, samples=1024, checks=500)
    futures = found.found("futures")
    assert futures["side"]["low"] == pytest.approx(0, abs=0.1) and futures["side"]["high"] == np.inf
    assert futures["share"] == pytest.approx(0.5, abs=0.04)


def test_an_index_is_of_the_whole_path_and_not_its_trend(tmp_path):
    """The last R0 of a walk of 8 steps has the variance 8 SD² in its logarithm."""
    study = two_weeks(
        fixed=OPEN | {"days": 60, "initial_I": 0},
        vary={},
        limits={},
        uncertain={"R0": {"lognormal": [0, 2 * SD]}},
        outcomes={"log_R": {"formula": "log(R_average)"}},
        outcome="log_R",
    )
    table = rank_inputs(study, tmp_path, direct_samples=12_000).tables["indices"]
    assert [*table["parameter"]] == ["R0", "R0_drift"]
    assert table["S1"].to_numpy() == pytest.approx([1 / 3, 2 / 3], abs=0.04)


def test_curves_have_the_walks_band(tmp_path):
    table = draw_curves(two_weeks(), tmp_path, cases={"beta": [1.0]}).table.set_index("day")
    band = table.loc[14, ["I_lower", "I", "I_upper"]].to_numpy(float) * 1e10
    exact = 100 * np.exp(7 / 5 * np.expm1(SD * stats.norm.ppf([0.025, 0.5, 0.975])))
    assert band == pytest.approx(exact, rel=0.03)


def test_each_row_of_a_table_meets_the_same_paths(fpsp, here):
    here("s.toml", 'model = "sir"\n[fixed]\ndays = 70\n[drift]\nR0 = { sd = 0.1 }')
    here("cases.csv", "X\n1\n2\n")
    fpsp("simulate s.toml --cases cases.csv --out out.csv --outcomes peak_percent")
    first, second = (rows for _, rows in pd.read_csv("out.csv").groupby("X"))
    assert [*first["R0_drift"]] == [*second["R0_drift"]]
    assert first["R0_drift"].std() == pytest.approx(1, abs=0.15)


def test_curves_run_to_a_horizon_that_is_a_formula(tmp_path):
    study = load({"model": "sir", "fixed": {"days": "release_day + 10"}})
    table = draw_curves(study, tmp_path, cases={"release_day": [30, 70]}).table
    assert [*table.dropna().groupby("case")["day"].max()] == [40, 80]


def test_when_no_cycle_is_safe_it_says_for_how_long_and_what_else_would_be(tmp_path):
    """With X = 3 the mean contact is 1/2, and log I changes by 7/5 · (R0 / 2 − 1) in a week."""
    study = two_weeks(
        policy="fpsp",
        fixed=OPEN | {"R0": 1.4, "q": 0.125, "days": 112, "delay": 1},
        drift={"R0": {"sd": 0.15}},
        vary={"X": {"values": [3, 4, 6]}},
        limits={"last": {"below": 400}},
    )
    found = find_policy(study, tmp_path)
    steps = 0.15 * np.random.default_rng(0).standard_normal((100_000, 15))
    R0 = 1.4 * np.exp(np.c_[np.zeros(len(steps)), steps].cumsum(1))
    risks = (np.cumsum(7 / 5 * (R0 / 2 - 1), 1) > np.log(4)).mean(0)
    assert found.policy is None
    assert found.found("safe_for")["weeks"] == pytest.approx((risks <= 0.05).sum(), abs=1)
    held = found.found("if_held")
    assert held["policy"] == [4] and held["lasts"]["weeks"] < found.found("safe_for")["weeks"]
    rules = {x.values["rule"]: x.values for x in found.findings if x.kind == "reacting"}
    assert [*rules] == ["outer_loop", "threshold"] and rules["outer_loop"]["risk"] < 0.05
