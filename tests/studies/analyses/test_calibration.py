import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats
from scipy.integrate import solve_ivp

from benchmarks.accuracy.italy import errors, published
from sensitivity.errors import InputError
from studies import load
from studies.analyses.calibration import fit_reports, informed, report_points
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.likelihood import Likelihood
from studies.analyses.calibration.past import require_settled_past
from tests.legibility import assert_legible


@pytest.fixture
def example(data, here):
    """One of the three studies, with changes to its settings and sections."""
    shutil.copytree(data / "calibration", Path(), dirs_exist_ok=True)

    def study(name, **changes):
        document = tomllib.loads(Path(f"{name}.toml").read_text())
        merged = {k: document[k] | v for k, v in changes.items() if k in ("fixed", "uncertain")}
        return load(document | changes | merged, name)

    return study


def log_likelihood(study, *point):
    return Likelihood(study, study.observations)(torch.tensor([point], dtype=torch.float64)).values[
        0
    ]


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("school", (1.7, 0.5, 0.1), -61.6256),
        ("survey", (0.68, 0.13), -19.7779),
        ("onsets", (3, 0.25, 0.4), -246.5673),
    ],
)
def test_the_three_studies_match_quadrature(example, name, point, value):
    study, exact = example(name), pd.read_csv("answers.csv").query("study == @name")
    assert log_likelihood(study, *point) == pytest.approx(value, abs=1e-3)
    fit = Fit.of(study, study.observations)
    draws = fit.posterior.draws
    assert np.abs((draws.mean(0) - exact["mean"]) / exact["sd"]).max() < 0.1
    assert draws.std(0) == pytest.approx(exact["sd"], rel=0.1)
    assert fit.posterior.log_evidence == pytest.approx(exact["log_evidence"].iloc[0], abs=0.3)
    assert fit.posterior.converged and fit.fits and not fit.learned.conflicts
    assert not any(each.too_wide for each in fit.assessments.values())


def test_running_totals_on_dates_are_the_same_reports(example):
    dates = pd.date_range("2021-01-01", periods=84)
    totals = pd.read_csv("onsets.csv")["cases"].cumsum()
    pd.DataFrame({"date": dates, "total": totals}).to_csv("totals.csv", index=False)
    report = {"file": "totals.csv", "column": "total", "entered": "I", "fraction": "reported"}
    study = example("onsets", start_date="2021-01-01", reports=[report | {"cumulative": True}])
    assert log_likelihood(study, 3, 0.25, 0.4) == pytest.approx(-246.5673, abs=1e-3)


def test_several_series_with_a_phase_and_a_season_match_scipy(here):
    here("a.csv", "day,new,ill,of\n7,60,1,50\n14,,2,40\n21,200,4,60")
    here("b.csv", "day,gone\n10.5,130\n400,2900")
    study = load(
        {
            "model": "sir",
            "policy": "constant",
            "fixed": {"population": 5000, "initial_I": 20, "alpha": 0.2, "season": 0.2},
            "phases": [{"start": "change", "length": 6, "beta": 0.5}],
            "uncertain": {"sigma": {"uniform": [0, 1]}, "change": {"uniform": [5, 20]}},
            "reports": [
                {"file": "a.csv", "column": "new", "entered": "I", "fraction": 0.5},
                {"file": "a.csv", "column": "ill", "in": "I", "tested_column": "of"},
                {"file": "b.csv", "column": "gone", "in": ["I", "R"], "noise": "normal", "sd": 99},
            ],
        }
    )

    def rates(t, x):
        season = 1 + 0.2 * np.cos(2 * np.pi * (t - study.defaults["season_peak_day"]) / 365)
        new = 0.3 * season * (0.5 if 12.3 <= t < 18.3 else 1) * x[0] * x[1] / 5000
        return [-new, new - 0.2 * x[1]]

    path = solve_ivp(rates, (0, 400), [4980, 20], rtol=1e-10, atol=1e-10, dense_output=True).sol
    new = path([7, 21])[0] - path([14, 28])[0]
    exact = (
        stats.poisson.logpmf([60, 200], 0.5 * new).sum()
        + stats.binom.logpmf([1, 2, 4], [50, 40, 60], path([7, 14, 21])[1] / 5000).sum()
        + stats.norm.logpdf([130, 2900], 5000 - path([10.5, 400])[0], 99).sum()
    )
    assert log_likelihood(study, 0.3, 12.3) == pytest.approx(exact, abs=5e-3)


def test_strata_that_are_alike_give_the_same_likelihood(example):
    strata = {"names": ["a", "b"], "shares": [0.4, 0.6], "contacts": {"all": [[2, 3], [2, 3]]}}
    report = {"file": "onsets.csv", "column": "cases", "dated": "end"}
    whole, part = (
        example("onsets", strata=strata, reports=[report | {"fraction": "reported", "entered": x}])
        for x in ("I", "I_a")
    )
    assert log_likelihood(whole, 3, 0.25, 0.4) == pytest.approx(-246.5673, abs=2e-3)
    assert log_likelihood(part, 3, 0.25, 1) == pytest.approx(-246.5673, abs=2e-3)


@pytest.mark.parametrize(
    "body",
    [
        "return mean * np.ones(9)[day]",
        "return {'n': mean * math.exp(0 * day), 'other': 0}",
        "return mean * torch.exp(0 * day)",
    ],
)
def test_a_plain_function_has_its_conjugate_posterior(here, body):
    here("f.py", f"import math, numpy as np, torch\ndef f(mean, day):\n    {body}")
    here("n.csv", "day,n\n1,3\n2,6\n8,4")
    report = {"file": "n.csv", "column": "n", "fraction": "half"}
    priors = {"mean": {"gamma": [2, 5]}}
    study = load(
        {"model": "f.py:f", "fixed": {"half": 0.5}, "uncertain": priors, "reports": [report]}
    )
    draws = Fit.of(study, study.observations).posterior.draws[:, 0]
    assert stats.kstest(draws, stats.gamma(15, scale=1 / 1.7).cdf).statistic < 0.04


def test_the_posterior_flows_on_and_is_made_once(example):
    study = example("onsets", policy="fpsp", vary={"X": {"range": [0, 7]}})
    after, saved = informed(study, "out"), Path("out/onsets/posterior.csv")
    draws, written = pd.read_csv(saved), saved.stat().st_mtime_ns
    assert after.space.names == ["X", "R0", "q"] and list(draws) == ["R0", "q", "reported"]
    points = after.space.quantiles(np.random.default_rng(0).random((50, 3)))
    assert {*map(tuple, points[:, 1:].round(9))} <= {*map(tuple, draws.to_numpy()[:, :2].round(9))}
    assert after.source.identity == study.source.identity and "84 reports" in after.source.posterior
    assert not after.source.warnings and informed(after, "out") is after
    peak = report_points(after).set_index("day").loc[39.5]
    assert peak["persons"] == pytest.approx(peak["reported"] / 0.381, rel=0.02)

    informed(example("onsets", policy="fpsp", vary={"T": {"values": [7, 14]}}, limit=3), "out")
    assert saved.stat().st_mtime_ns == written
    changed = informed(example("onsets", fixed={"initial_I": 40}), "out")
    assert saved.stat().st_mtime_ns != written
    assert changed.space.uncertain[0].values != after.space.uncertain[0].values


def test_without_its_lockdown_onsets_does_not_fit_and_every_answer_says_so(example):
    study = example("onsets", fixed={"lockdown_day": 100})
    first, again = informed(study, "out"), informed(study, "out")
    found = fit_reports(study, "out")
    assert found.found("misfit")["seen"].label == "cases"
    assert first.source.warnings == again.source.warnings == tuple(found.section.warnings)
    summary = json.loads(Path("out/onsets/calibration.json").read_text())
    assert summary["fits"] is False and summary["uninformed"] == ["q"]


def test_an_axis_may_not_decide_the_past(example):
    study = example("onsets", vary={"sigma": {"range": [0.1, 1]}, "d": {"range": [0, 1]}})
    informed(study, "out")  # R0 overrides the one, and the other acts after the release
    document = tomllib.loads(Path("onsets.toml").read_text())
    del document["fixed"]["release_day"]
    document |= {"policy": "fpsp", "vary": {"X": {"range": [0, 7]}}}
    with pytest.raises(
        InputError, match=r"\[vary\] X changes what is expected of cases from day 51"
    ):
        informed(load(document), "out")


def test_a_row_that_the_model_cannot_give_is_named(example):
    with pytest.raises(InputError, match="in_bed has 3 on day 1, where the model expects 0"):
        informed(example("school", fixed={"initial_I": 0}), "out")


def test_a_holdout_is_scored_and_leaves_the_posterior_alone(example):
    study = example("school", start_date="1978-01-21")
    before = informed(study, "out").space.uncertain
    found = fit_reports(study, "out", holdout=4)
    assert informed(study, "out").space.uncertain == before
    early = example("school", reports=[study.source.document["reports"][0] | {"until_day": 10}])
    draws = pd.read_csv("out/school/holdout_posterior.csv").to_numpy()
    assert draws == pytest.approx(Fit.of(early, early.observations).posterior.draws)
    score = found.holdout.iloc[0]
    assert score["rows"] == 4 and score["crps"] < score["naive_crps"]
    for plot in found.plots.values():
        assert_legible(plot)
    with pytest.raises(InputError, match="the reports span 13 days"):
        fit_reports(study, "out", holdout=14)


def test_italy_at_its_posterior_median_beats_the_published_rates():
    study = load("italy")
    medians = [2.76, 646, 0.607, 0.252, 0.0362, 0.0546, 0.123, 0.0011, 0.0954, 0.0294, 0.0743]
    point = np.array([[*medians, 0.194, 0.000853, 0.00391, 0.102]])
    likelihood = Likelihood(study, study.observations)
    require_settled_past(likelihood, point.repeat(8, 0))
    ours = errors([each.expected[0] for each in likelihood.predict(point)[0].values()], study)
    assert errors(published(), study) == pytest.approx([0.257, 0.180, 0.242], abs=1e-3)
    assert (ours < errors(published(), study)).all()
