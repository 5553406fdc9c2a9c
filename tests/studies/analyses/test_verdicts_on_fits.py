"""What is said of a fit, on a curve that is quick to fit."""

import numpy as np
import pandas as pd
import pytest
import torch
import xarray

from studies import find_policy, fit_reports, informed, load
from studies.results.findings import warning, wording

DAYS = np.arange(20)
CURVE = 50 * np.exp(0.1 * DAYS)
NOISE = np.random.default_rng(0).normal(size=20)


def growth(first, rate, cut=0.0, day=30):
    return torch.exp(torch.log(first) + (rate - cut * (day > 20)) * day)  # not if first < 0


@pytest.fixture
def study(here):
    def made(values, noise=None, uncertain=None, report=None, **settings):
        pd.DataFrame({"day": DAYS, "n": values}).to_csv("n.csv", index=False)
        noise = noise or {"noise": "normal", "sd": 5}
        priors = {"first": {"uniform": [0, 200]}, "rate": {"uniform": [0.01, 0.3]}}
        document = {
            "model": growth,
            "outcome": "n",
            "uncertain": priors | (uncertain or {}),
            "reports": [{"file": "n.csv", "column": "n", **noise, **(report or {})}],
        }
        return load(document | settings, "growth")

    return made


def doubts(found):
    return [each.kind for each in found.findings if each.role == "warning"]


def test_a_perfect_fit_fits_and_its_noise_is_too_wide(study):
    found = fit_reports(study(CURVE, start_date="2025-01-06"), "out")
    assert found.fits and doubts(found) == ["noise_too_wide"]
    with xarray.open_dataset("out/growth/posterior.nc", group="observed_data") as seen:
        assert seen["n"]["n_date"][3] == np.datetime64("2025-01-09")


@pytest.mark.parametrize(
    ("values", "noise"),
    [
        (60 + DAYS + NOISE, {"noise": "normal", "sd": 50}),
        (np.geomspace(100, 20, 20).round(), {"overdispersion": 10}),
    ],
)
def test_noise_that_hides_everything_buys_no_fit(study, values, noise):
    found = fit_reports(study(values, noise), "out")
    assert not found.fits and "noise_hides_all" in doubts(found)


def test_a_holdout_that_is_worse_than_naive_stands_until_the_data_change(study):
    values = np.minimum(CURVE, 170) + 5 * NOISE
    first = fit_reports(study(values), "out", holdout=6)
    worse = first.found("worse_than_naive")
    assert worse["crps"] / worse["naive_crps"] > 4
    said = wording(first.study, "calibrate")(warning("worse_than_naive", **worse))

    assert fit_reports(study(values), "out", seed=1).found("worse_than_naive") == worse
    assert fit_reports(study(values), "out", holdout=15).found("worse_than_naive") == worse
    asked = study(values, vary={"cut": {"values": [0, 0.1]}}, minimize="n", limit=500)
    assert said in find_policy(asked, "out").section.warnings
    assert said not in informed(study(values + (DAYS == 19)), "out").source.warnings


def test_evidences_name_their_rows_and_leave_out_what_is_impossible(study):
    values = CURVE + 5 * NOISE
    whole = fit_reports(study(values), "out")
    assert whole.fits and not doubts(whole)
    half = fit_reports(study(values, uncertain={"first": {"uniform": [-200, 200]}}), "out")
    assert half.found("evidence")["possible_share"] == pytest.approx(0.5, abs=0.001)
    assert half.log_evidence == pytest.approx(whole.log_evidence, abs=0.25)
    assert doubts(half) == ["impossible"]
    fewer = fit_reports(study(values, report={"from_day": 1}), "out")
    marks = [each.found("evidence")["rows_digest"] for each in (whole, half, fewer)]
    assert marks[0] == marks[1] != marks[2]


def test_a_posterior_is_worth_no_more_than_the_rows_of_its_prior(study):
    rates = np.random.default_rng(1).uniform(0.01, 0.3, 1000)
    pd.DataFrame({"rate": rates}).to_csv("prior.csv", index=False)
    asked = study(CURVE + 5 * NOISE, uncertain={"rate": {"table": "prior.csv"}})
    found = fit_reports(asked, "out")
    # A normal curve over evenly spread rows is worth those within 2√π of its sd.
    rows = 2 * np.pi**0.5 * found.draws["rate"].std() * 1000 / 0.29
    assert found.found("few_rows")["rows"] == pytest.approx(rows, rel=0.4)
    assert informed(asked, "out").space.effective_rows == pytest.approx(rows, rel=0.4)
