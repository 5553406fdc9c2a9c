import json
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from models import Flow, Infection, Model
from sensitivity.errors import InputError
from studies import find_policy, load, outcomes_of
from studies.analyses.recommendation import search
from tests.legibility import assert_legible


def test_the_recommendation_has_its_true_risk(fpsp, here):
    here(
        "s.toml",
        """
limit = 2
[vary]
X = { range = [0, 8], step = 1 }
T = { values = [7, 28] }
[uncertain]
R0 = { normal = [2.1, 0.15] }
""",
    )
    assert "X = 2, T = 7" in fpsp("recommend s.toml --draws 128 --format png").out
    found = json.loads(Path("results/s/recommendation.json").read_text())
    assert found["policy"] == {"X": 2, "T": 7}
    # [2,5] is unsafe from the R0 at which it is first still rising, or first passes 2%.
    R0 = np.linspace(2.3, 2.7, 401)
    direct = outcomes_of(load({"model": "sidarthe"}), {"R0": R0}, ["peak_percent", "still_rising"])
    edge = R0[((direct["peak_percent"] > 2) | (direct["still_rising"] > 0)).numpy()][0]
    assert (
        found["confirmed"]["lower"]
        < stats.norm.sf(edge, 2.1, 0.15)
        < found["confirmed"]["upper"]
        <= 0.05
    )
    assert len(pd.read_csv("results/s/tradeoff.csv")) == 17


def test_a_plain_function_is_as_open_as_its_x_over_t(here):
    here("own.py", "def f(X, T, u): return X / T + u")
    file = {"model": "own.py:f", "limit": 0.7, "uncertain": {"u": {"uniform": [0, 0.3]}}}
    axes = {"X": {"range": [0, 8], "step": 1}, "T": {"values": [7, 10]}}
    assert find_policy(load(file | {"vary": axes})).policy == {"X": 4, "T": 10}  # 3/7 risks 9.5%


def test_still_rising_is_not_safe_and_nothing_may_be(here):
    slow = find_policy(load({"limit": 2, "fixed": {"R0": 1.1}, "vary": {"X": {"values": [5, 7]}}}))
    assert slow.policy == {"X": 5}
    assert slow.tradeoff[["over_limit", "still_rising"]].to_numpy().tolist() == [[0, 0], [0, 1]]
    none = find_policy(load({"limit": 2, "vary": {"X": {"values": [5, 7]}}}))
    assert none.policy is None
    assert none.found("nothing_safe")["whole"]


def test_under_the_outer_loop_an_x_axis_is_where_it_starts(here):
    file = {"policy": "outer_loop", "limit": 2, "fixed": {"T": 14}}
    table = find_policy(load(file | {"vary": {"X": {"values": [0, 3, 12]}}})).tradeoff
    started = outcomes_of(load(file), {"X_start": [0, 3, 12]})
    assert table["open_fraction"].tolist() == pytest.approx(started["open_fraction"].tolist())
    assert table["risk"].tolist() == [0, 0, 1]


def test_with_the_outer_loop_openness_is_what_the_loop_achieves(here):
    study = load({"policy": "outer_loop", "limit": 2, "vary": {"T": {"values": [14, 28, 49]}}})
    achieved = outcomes_of(study, {"T": [14, 28, 49]}, "open_fraction")["open_fraction"]
    assert find_policy(study).policy == {"T": [14, 28, 49][achieved.argmax()]}


def test_the_optimal_lockdown_of_morris_et_al(here):
    file = {
        "model": "sir",
        "policy": "constant",
        "minimize": "overall_peak_percent",
        "start_date": date(2020, 1, 1),
        "fixed": {"R0": 3, "alpha": 1 / 14, "population": 1e6, "initial_I": 1},
        "vary": {"begin": {"range": [50, 130]}, "strength": {"range": [0, 1]}},
        "phases": [{"start": "begin", "length": 27.651685, "beta": "strength"}],
    }
    found = find_policy(load(file))
    assert found.section.summary["aim"]["mean"] == pytest.approx(15.0561, rel=5e-4)
    assert found.policy["begin"] == pytest.approx(86.50, abs=0.02)
    assert "begin = 2020-03-27" in found.section.answers[0]
    assert found.tradeoff["begin_date"][0] == "2020-02-20"
    assert_legible(found.plot)


@pytest.fixture
def modest(monkeypatch):
    """A search of the same modest size, however quick this machine is."""
    monkeypatch.setattr(
        search, "simulator_for", lambda _: SimpleNamespace(seconds=lambda n: 2e-4 * n)
    )


def masks(mask, tests, hours, u):
    """Sickness is 5% likely to pass 4 where hours · passed · (1 − tests / 2) is 4 / 1.95."""
    passed = 1 - 0.3 * (mask == "cloth") - 0.8 * (mask == "fitted")
    price = 1 * (mask == "cloth") + 4 * (mask == "fitted") + 2 * tests
    return {"output": hours - price, "sick": hours * passed * (1 - tests / 2) * u, "price": price}


def test_an_aim_within_two_limits_over_words_booleans_and_a_range(here, modest):
    label = "People who are off sick on the worst day of the whole winter season"
    file = {
        "model": masks,
        "maximize": "output",
        "limits": {"sick": {"below": 4}, "price": {"above": 0.5, "below": 3.5}},
        "vary": {
            "mask": {"values": ["none", "cloth", "fitted"]},
            "tests": {"values": [False, True]},
            "hours": {"range": [0, 12]},
        },
        "uncertain": {"u": {"uniform": [1, 2]}},
        "labels": {"sick": label, "output": label, "hours": label, "u": label},
    }
    found = find_policy(load(file, "s"), draws=64)
    best = 4 / 1.95 / 0.35
    assert found.policy == {"mask": "cloth", "tests": True, "hours": pytest.approx(best, rel=0.01)}
    assert found.policy["hours"] < best
    assert json.loads(Path("results/s/recommendation.json").read_text())["policy"] == found.policy
    assert "rising" not in " ".join([*found.section.answers, *found.tradeoff])
    dearer = pd.read_csv("results/s/tradeoff_limits.csv").query("limit == 'price' & level > 3.5")
    assert set(dearer["mask"]) == {"fitted"}
    for plot in found.plots.values():
        assert_legible(plot)


def test_the_values_of_information_and_that_none_is_left_behind(here):
    def cost(choice, a, b, idle):
        return choice * (a + b - 0.5)

    file = {"model": cost, "minimize": "cost", "vary": {"choice": {"values": [0, 1]}}}
    unknown = {name: {"normal": [0, sd]} for name, sd in {"a": 1, "b": 2, "idle": 1}.items()}
    groups = {"both": ["a", "b", "choice"], "axes": ["choice"]}
    found = find_policy(load(file | {"uncertain": unknown, "groups": groups}, "s"))
    table = pd.read_csv("results/s/information.csv", index_col="parameter")
    exact = pd.Series({"a": 0.1978, "b": 0.5727, "idle": 0, "both": 0.6643, "all": 0.6643})
    assert table["value"].to_dict() == pytest.approx(exact.to_dict(), abs=0.005)
    assert exact.between(table["lower"], table["upper"]).all()
    aim = found.section.summary["aim"]
    assert found.policy == {"choice": 1}
    assert aim["mean"] == pytest.approx(-0.5, abs=0.005)
    assert aim["upper"] - aim["lower"] == pytest.approx(2 * 1.96 * (5 / 4000) ** 0.5, rel=0.05)
    regret = found.tables["regret"]
    assert regret["regret"].tolist() == pytest.approx(
        (regret["b"] - 0.5).clip(0).tolist(), abs=0.01
    )
    find_policy(load(file | {"fixed": {"a": 0, "b": 1, "idle": 0}}, "s"))
    assert not Path("results/s/information.csv").exists()


def test_a_wave_before_the_release_is_part_of_the_answer(here):
    file = {"limit": 5, "fixed": {"R0": 6, "release_day": 200}, "vary": {"X": {"values": [2, 7]}}}
    found = find_policy(load(file))
    assert found.policy == {"X": 7}
    assert found.found("earlier_peak")["share"] == 1
    assert "85.9%" in found.section.answers[0]


SIRS = Model(
    compartments=["S", "I", "R"],
    flows=[Infection("S", "I", {"I": "b"}), Flow("I", "R", 0.1), Flow("R", "S", "w")],
    infected=["I"],
    initial={"I": 100},
    parameters={"b": 0.12, "w": 0.0},
)
PEAK = {"limits": {"most": {"below": 2}}}


@pytest.mark.parametrize(
    ("change", "counts"),
    [
        ({"limit": 2}, True),
        (PEAK | {"outcomes": {"most": {"peak": "I"}}}, True),
        (PEAK | {"outcomes": {"most": {"formula": "peak_percent / 2"}}}, True),
        (PEAK | {"outcomes": {"most": {"peak": "I", "until_day": 300}}}, False),
        ({"limits": {"open_fraction": {"above": 0.2}}}, False),
        ({"limit": 2, "fixed": {"w": 0.01}}, True),
        ({"limit": 2, "fixed": {"season": 0.1}}, False),
    ],
)
def test_rising_is_harm_only_where_one_wave_may_yet_break_a_limit(here, change, counts):
    found = find_policy(load({"model": SIRS, "vary": {"X": {"values": [2, 7]}}} | change))
    assert found.policy == {"X": 2 if counts else 7}
    assert bool(found.found("ends_on_a_rise")) != counts


def test_the_risk_of_a_random_function_is_that_of_one_run(here, modest):
    def load_of(x, seed):
        return {"load": x + (seed % 1000) / 1000, "gain": x}

    file = {"model": load_of, "maximize": "gain", "limits": {"load": {"below": 1}}, "risk": 0.2}
    found = find_policy(load(file | {"vary": {"x": {"range": [0, 1]}}}), draws=64)
    assert 0.18 < found.policy["x"] < 0.201


def test_failures_are_unsafe_and_when_all_fail_the_cause_leads(fpsp, here):
    here("own.py", "def f(x):\n    assert x < 2, 'no licence'\n    return x")
    file = (
        'model = "own.py:f"\nmaximize = "y"\ncaveats = ["A toy."]\n[vary]\nx = { values = [%d, 3] }'
    )
    said = fpsp("recommend", here("s.toml", file % 1), "--format png")
    assert said.out.startswith("The best policy is x = 1.")
    assert "A toy." in said.out
    assert "count as unsafe: AssertionError: no licence" in said.err
    said = fpsp("recommend", here("s.toml", file % 2), status=2)
    assert "every simulation failed: AssertionError: no licence" in said.err


def test_options_that_clash_are_refused(here):
    with pytest.raises(InputError, match="keep one"):
        find_policy(load("most_open"), draws=16, runs=16)


def test_a_looser_limit_is_never_credited_with_the_policy_already_chosen(here):
    here("own.py", "def f(X, u, v):\n    return X + u + v")
    unknown = "u.normal = [0, 0.3]\nv.normal = [0, 0.4]"  # so X = 2 has a risk of 4%
    axes = "[vary]\nX.values = [1, 2, 3]"
    here("s.toml", f"model = 'own.py:f'\nlimit = 2.875\n{axes}\n[uncertain]\n{unknown}")
    found = find_policy(load("s.toml"), draws=64, seed=12)
    assert found.tradeoff["risk"][1] > 0.05  # by the luck of the screening
    assert found.policy == {"X": 2}
    (looser,) = (each.values for each in found.findings if each.kind == "looser")
    assert list(looser["policy"]) == [3]
