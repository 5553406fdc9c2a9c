"""Two outcomes to minimize, on functions whose fronts are known."""

import numpy as np
import pandas as pd
import pytest

from sensitivity.errors import InputError
from studies import find_policy, load, outcomes_of

BOTH = ["first", "second"]


def test_the_front_is_all_that_nothing_safe_beats(tmp_path):
    vary = {"X": {"range": [0, 7], "step": 1}, "q": {"values": [0.1, 0.3]}}
    names = ["closed_days", "ever_infected_percent"]
    study = {"model": "sir", "minimize": names, "vary": vary, "fixed": {"days": 120}}
    study = load(study | {"limits": {"closed_days": {"above": 35}}}, "two")
    grid = pd.DataFrame([(X, q) for X in range(8) for q in (0.1, 0.3)], columns=["X", "q"])
    found = np.c_[*outcomes_of(study, grid, names).values()].round(8)
    safe = found[found[:, 0] >= 35]
    best = [x for x in safe.tolist() if not ((safe <= x).all(1) & (safe < x).any(1)).any()]
    result = find_policy(study, tmp_path)
    front = pd.read_csv(tmp_path / "two" / "front.csv")
    assert front[names].to_numpy() == pytest.approx(np.array(sorted(best)))
    assert result.policy == {"X": 6, "q": 0.1}  # q = 0.3 ties with it in the first outcome
    assert list(front["recommended"]) == [True, *[False] * 6]
    assert result.found("front")["count"] == 7
    assert result.plots["front"].axes


def test_a_front_along_ranges_is_near_the_true_one(tmp_path):
    def bowls(x, y):
        return {"first": x**2 + y**2, "second": (x - 1) ** 2 + y**2}

    vary = {"x": {"range": [-1, 2]}, "y": {"range": [-1, 1.3]}}
    study = load({"model": bowls, "minimize": BOTH, "vary": vary, "vectorized": True})
    front = find_policy(study, tmp_path, draws=16).front
    assert (front[BOTH] ** 0.5).sum(axis=1).median() < 1.005
    assert np.diff([0, *front["x"], 1]).max() < 0.1


def test_every_policy_on_the_front_keeps_the_risk(tmp_path):
    def load_of(x, u):
        return {"first": -x + 0 * u, "second": x + 0 * u, "load": x + u}

    study = {"model": load_of, "minimize": BOTH, "limits": {"load": {"below": 1}}, "risk": 0.1}
    study |= {"vary": {"x": {"values": [0, 0.05, 0.099, 0.3]}}, "vectorized": True}
    result = find_policy(
        load(study | {"uncertain": {"u": {"uniform": [0, 1]}}}), tmp_path, draws=64
    )
    assert list(result.front["x"]) == [0.05, 0]  # 0.099 is too near the edge to be confirmed
    assert list(result.front["risk"]) == pytest.approx([0.05, 0], abs=0.012)


@pytest.mark.parametrize("names", [["peak_day", "peak_day"], ["peak_day", "x"], ["a", "b", "c"]])
def test_two_different_outcomes_are_needed(names):
    with pytest.raises(InputError, match=r"minimize|outcome x"):
        load({"minimize": names})
