import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats

from models.walk import rise_weights, shocks
from sensitivity.errors import InputError
from sensitivity.hidden_columns import HiddenColumns
from sensitivity.space import Space, Steps
from studies import load, paths_of
from studies.simulation.drift import course, walks, with_paths

# So few are infected that I grows at the rate (R0 − 1) / 5 throughout.
OPEN = {"lockdown_day": 0, "release_day": 0, "days": 28, "population": 1e12, "initial_I": 1}
REPORTS = {"file": "cases.csv", "column": "cases", "entered": "I"}


def sir(drift, fixed=None, **more):
    fixed = OPEN | {"alpha": 0.2, "R0": 1.2} | (fixed or {})
    fixed = {name: x for name, x in fixed.items() if name not in more.get("uncertain", ())}
    plain = {"model": "sir", "policy": "constant", "tolerance": 1e-9}
    return load(plain | {"fixed": fixed, "drift": drift} | more)


def weekly_R0(study, cases=None, days=(0, 7, 14, 21, 28)):
    infected = paths_of(study, cases, days)["I"].to_numpy().reshape(-1, len(days))
    return 1 + 5 * np.diff(np.log(infected)) / np.diff(days)


def scores(count):
    return stats.norm.ppf((np.arange(count) + 0.5) / count)


@pytest.fixture
def reported(here):
    here("cases.csv", "day,cases\n" + "".join(f"{day},{3 + day % 4}\n" for day in range(21)))
    prior = {"R0": {"lognormal": [0, 0.2]}}
    return lambda drift, fixed=None, reports=REPORTS: sir(
        drift, fixed, uncertain=prior, reports=reports
    )


def test_steps_from_one_score_are_independent_and_standard_normal():
    score, weights = torch.tensor(scores(20_000)), rise_weights(np.full(5, 7.0), 1)
    steps = shocks(score, 1, weights, 8).numpy()
    assert weights * 55**0.5 == pytest.approx([5, 4, 3, 2, 1])
    assert np.cov(steps) == pytest.approx(np.eye(8), abs=0.03)
    assert min(stats.kstest(step, "norm").pvalue for step in steps) > 0.001
    assert weights @ steps[:5] == pytest.approx(score.numpy())
    assert np.array_equal(shocks(score[7:9], 1, weights, 3), steps[:3, 7:9])


@pytest.mark.parametrize(("more", "kept"), [({}, 1), ({"half_life": 7}, 0.5)])
def test_the_logarithm_walks_and_the_score_is_its_mean(more, kept):
    study, score = sir({"R0": {"sd": 0.1} | more}), scores(2000)
    away = np.log(weekly_R0(study, {"R0_drift": score}) / 1.2)
    steps = away[:, 1:] - kept * away[:, :-1]
    assert study.space.names == ["R0_drift"]
    assert away[:, 0] == pytest.approx(0, abs=1e-5)
    assert np.cov(steps.T) == pytest.approx(0.01 * np.eye(3), abs=1e-3)
    assert np.corrcoef(away.mean(1), score)[0, 1] == pytest.approx(1, abs=1e-6)


def test_a_case_without_a_score_draws_one_and_0_is_no_drift():
    study = sir({"R0": {"sd": "wander"}}, {"wander": 0.1})
    away = np.log(weekly_R0(study, {"R0": np.full(2000, 1.2)}) / 1.2)
    assert away.var(0) == pytest.approx([0, 0.01, 0.02, 0.03], rel=0.1, abs=1e-9)
    assert weekly_R0(study, {"R0_drift": 0}) == pytest.approx(1.2, abs=1e-5)


def test_steps_of_r0_keep_other_changes_and_go_on_from_its_own():
    drift, case = {"R0": {"sd": 0.2}}, {"R0_drift": 0.7}
    plain = weekly_R0(sir(drift), case)[0]
    halved = weekly_R0(sir(drift, {"sigma_from_day_7": 0.373 / 2}), case)[0]
    anew = weekly_R0(sir(drift, {"R0_from_day_14": 0.9}), case)[0]
    assert halved == pytest.approx(plain * [1, 0.5, 0.5, 0.5], abs=1e-5)
    assert anew == pytest.approx([*plain[:2], 0.9, 0.9 * plain[3] / plain[2]], abs=1e-5)


def test_a_rate_drifts_in_every_stratum():
    strata = {"names": ["a", "b"], "shares": [0.5, 0.5], "contacts": {"all": [[1, 1], [1, 1]]}}
    drift, case = {"alpha": {"sd": 0.3}}, {"alpha_drift": np.array([-1.0, 2.0])}
    study, days = sir(drift), np.arange(0, 28, 7)
    alpha = course(study, "alpha", case, days, np.arange(2))
    assert alpha[:, 0] == pytest.approx(0.2) and np.ptp(alpha) > 0.1
    for each in study, sir(drift, strata=strata):
        assert (weekly_R0(each, case) - 1) / 5 == pytest.approx(0.24 - alpha, abs=1e-5)


def test_a_fit_walks_up_to_today_and_afresh_from_a_change(reported):
    (walk,) = walks(reported({"R0": {"sd": 0.1, "half_life": 14}}))
    assert (walk.names, walk.start) == (("R0_from_day_7", "R0_from_day_14"), "R0")
    assert walk.settings({"R0": 1})[2] == pytest.approx(0.5**0.5)
    assert walks(reported({"R0": {"sd": 0}})) == []
    found = walks(reported({"R0": {"every": 5, "sd": 0.1}}, {"R0_from_day_10": 0.8}), until=18)
    expected = [("R0", ("R0_from_day_5",)), (0.8, ("R0_from_day_15",))]
    assert [(each.start, each.names) for each in found] == expected


@pytest.mark.parametrize("ahead", ["drift", "hold"])
def test_a_fitted_path_is_one_input_and_goes_on_from_its_end(reported, ahead):
    study = reported({"R0": {"sd": 0.1, "ahead": ahead}})
    draws = pd.DataFrame({"R0": [1, 2], "R0_from_day_7": [1.5, 1], "R0_from_day_14": [0.9, 0.7]})
    space = Space(uncertain=[Steps("R0", (1, 2), table="posterior.csv")])
    study = pickle.loads(pickle.dumps(with_paths(replace(study, space=space), draws)))
    cases = {"R0": [1, 2], "R0_today": [0.9, 0.7], "R0_drift": 1.5}
    step = np.exp(0.15) if ahead == "drift" else 1
    expected = np.c_[draws, draws["R0_from_day_14"] * step]
    assert study.space.names == [*cases][: 3 if ahead == "drift" else 2]
    assert weekly_R0(study, cases) == pytest.approx(expected, abs=1e-5)
    assert weekly_R0(study, draws.assign(R0_drift=1.5)) == pytest.approx(expected, abs=1e-5)
    assert weekly_R0(study, cases | {"R0_today": 3})[:, 2] == pytest.approx(3, abs=1e-5)


def test_points_that_mix_a_posteriors_rows_get_paths_that_go_with_them():
    covariance = np.array([[1, -0.9, 0.2], [-0.9, 1, 0.1], [0.2, 0.1, 1]]) / 100
    rng = np.random.default_rng(0)
    table, fresh = np.exp(rng.multivariate_normal(np.zeros(3), covariance, (2, 4000)))
    hidden = HiddenColumns.of("c", {"a": table[:, 0], "c": table[:, 2]}, table[:, 1:2])
    assert np.array_equal(hidden.at({"a": table[:, 0], "c": table[:, 2]}), table[:, 1:2])
    fresh[:, 1:2] = hidden.at({"a": fresh[:, 0], "c": fresh[:, 2]})
    assert np.cov(np.log(fresh.T)) == pytest.approx(covariance, abs=7e-4)


def test_a_fraction_drifts_without_becoming_an_input(reported):
    study = reported({"fraction": {"sd": 0.1, "ahead": "hold"}}, {}, REPORTS | {"fraction": 0.3})
    given = {"fraction_from_day_7": np.array([0.4]), "fraction_from_day_14": np.array([0.5])}
    found = course(study, "fraction", given, np.array([0, 6, 7, 20, 50]), np.arange(1))
    assert found[0] == pytest.approx([0.3, 0.3, 0.4, 0.5, 0.5])
    assert {*given} <= study.report_only and walks(study)[0].start == 0.3


def test_what_changes_the_walk_changes_the_identity():
    changes = [{}, {"sd": 0.2}, {"every": 5}, {"half_life": 30}]
    found = {str(sir({"R0": {"sd": 0.1} | each}).source.identity) for each in changes}
    assert len(found) == len(changes)


@pytest.mark.parametrize(
    ("drift", "cause"),
    [
        ({"q": {"sd": 0.1}}, "cannot drift"),
        ({"R0": {"sd": "wander"}}, "needs wander"),
        ({"R0": {"sd": -1}}, "sd is -1"),
        ({"R0": {"sd": 0.1, "ahead": "hold"}}, "there is none"),
        ({"R0": 0.1}, "write it as"),
        ({"fraction": {"sd": 0.1}}, "needs reports"),
    ],
)
def test_a_bad_drift_is_refused(drift, cause):
    with pytest.raises(InputError, match=cause):
        sir(drift)
