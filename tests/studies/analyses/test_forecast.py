from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sensitivity.inference.scoring import LEVELS, at, band
from sensitivity.plots.figure import Plot
from studies import InputError, load, paths_of
from studies.analyses.forecasting import Outlook, forecast

START = date(2025, 1, 6)
COLUMNS = "reference_date target horizon target_end_date location output_type output_type_id value"
SEIR = {"population": 1e7, "kappa": 1 / 3, "alpha": 1 / 4, "lockdown_day": 0, "initial_I": 2000}


def write(days, **columns):
    dates = [START + timedelta(int(day)) for day in days]
    pd.DataFrame({"date": dates, **columns}).to_csv("r.csv", index=False)


def level(rate, day, cut=0.0, start=1e6):
    return rate * (1 - cut * (day >= start))


def steady(fixed=(), vary=(), **report):
    """With a gamma prior, so that its forecasts are negative binomial."""
    return load(
        {
            "model": level,
            "vectorized": True,
            "start_date": START,
            "fixed": dict(fixed),
            "vary": dict(vary),
            "uncertain": {"rate": {"gamma": [2, 10]}},
            "reports": [{"file": "r.csv", "column": "cases", **report}],
        }
    )


@pytest.fixture
def counts(here):
    write(range(14), cases=(counts := np.random.default_rng(0).poisson(30, 14)))
    return counts


def exact(counts, days):
    return stats.nbinom(2 + counts.sum(), (len(counts) + 0.1) / (len(counts) + 0.1 + days))


def test_the_file_has_the_exact_predictive_quantiles_in_the_hubs_form(counts):
    found = forecast(steady(), weeks=2, location="06", targets={"cases": "wk inc case"})
    table = pd.read_csv("results/study/forecast.csv", dtype=str)
    assert [*table] == COLUMNS.split()
    assert table.iloc[-1, :7].tolist() == [
        *("2025-01-19", "wk inc case", "2", "2025-02-02", "06", "quantile", "0.99")
    ]
    assert table["output_type_id"].str.len().max() == 5
    expected = np.tile(exact(counts, 7).ppf(LEVELS), 2)
    assert table["value"].astype(int).to_numpy() == pytest.approx(expected, abs=3)
    assert found.found("wild") is None
    assert found.found("outlook")["last"] == counts[7:].sum()


@pytest.mark.parametrize(
    ("daily", "leaps"), [((20, 20, 200), True), ((5, 25, 125), False), ((20, 0, 30), False)]
)
def test_a_last_week_that_may_be_a_backlog_is_pointed_out(here, daily, leaps):
    write(range(21), cases=np.repeat(daily, 7))
    leap = forecast(steady(), weeks=1).found("leap")
    assert (leap and (leap["before"], leap["last"])) == ((140, 1400) if leaps else None)


def test_a_reference_date_moves_the_weeks_and_keeps_the_days_that_are_known(counts):
    found = forecast(steady(), weeks=1, reference_date="2025-01-14").table
    assert {*found["target_end_date"]} == {"2025-01-21"}
    expected = counts[9:].sum() + exact(counts, 2).ppf(LEVELS)
    assert found["value"].to_numpy() == pytest.approx(expected, abs=2)


def test_an_earlier_date_is_as_if_the_later_rows_were_not_there(counts):
    found = forecast(steady(), as_of="2025-01-15").table
    assert not Path("results/study/posterior.csv").exists()
    write(range(10), cases=counts[:10])
    assert found.equals(forecast(steady(), "other").table)


def test_each_case_has_its_forecast_and_none_may_change_the_past(counts):
    study = steady({"start": "today"}, {"cut": {"range": [0, 0.9]}})
    found = forecast(study, weeks=1, cases={"cut": [0, 0.9]})
    medians = found.table.query("output_type_id == 0.5").set_index("scenario_id")["value"]
    expected = {"cut = 0": exact(counts, 7).median(), "cut = 0.9": exact(counts, 0.7).median()}
    assert medians.to_dict() == pytest.approx(expected, abs=2)
    assert found.found("wild")["case"] == "cut = 0.9"
    with pytest.raises(InputError, match="the past is no choice"):
        forecast(study, cases={"cut": 0.5, "start": 10})
    with pytest.raises(InputError, match="set rate"):
        forecast(study, cases={"rate": 5})


def test_weekly_rows_and_stocks_follow_the_model_and_an_open_choice_waits(here):
    truth = load(
        {"model": "seir", "policy": "constant", "fixed": SEIR | {"R0": 1.3, "release_day": 0}}
    )
    paths = paths_of(truth, days=range(0, 57, 7)).drop(columns=["case", "day"]) * 1e5
    cases, beds = np.diff(paths["I"] + paths["R"]), paths["I"].to_numpy()
    write(range(0, 35, 7), cases=cases[:5].round(), beds=beds[:5].round())
    document = {
        "model": "seir",
        "policy": "constant",
        "start_date": START,
        "fixed": SEIR | {"release_day": 0},
        "uncertain": {"R0": {"uniform": [1.2, 1.4]}},
        "reports": [
            {"file": "r.csv", "column": "cases", "entered": "I", "dated": "start"},
            {"file": "r.csv", "column": "beds", "in": "I"},
        ],
        "phases": [{"start": "today", "beta": "contact"}],
        "vary": {"contact": {"range": [0.2, 1]}},
    }
    found = Outlook.of(load(document), 3)
    assert found.assumed.postponed
    assert at(found.quantiles["cases"], 0.5) == pytest.approx(cases[5:], rel=0.01)
    sundays = paths_of(truth, days=[41, 48, 55])["I"].to_numpy() * 1e5
    assert at(found.quantiles["beds"], 0.5) == pytest.approx(sundays, rel=0.01)


def test_a_drifting_fraction_walks_on(here):
    write(range(0, 21, 7), cases=[1e5] * 3)
    study = steady(fraction=0.5).source.document | {
        "model": level,
        "uncertain": {"rate": {"lognormal": [12.2, 0.5]}},
        "drift": {"fraction": {"every": 7, "sd": 0.1}},
    }
    low, high = band(Outlook.of(load(study), 4).quantiles["cases"], 0.8)
    expected = 2 * stats.norm.ppf(0.9) * 0.1 * np.sqrt([1, 2, 3, 4])
    assert np.log(high / low) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weeks": 0}, "--weeks"),
        ({"as_of": "2024-01-01"}, "no numbers by"),
        ({"as_of": "2025-13-01"}, "not a date"),
        ({"reference_date": "2025-01-12"}, "reported already"),
        ({"targets": {"case": "x"}}, "did you mean cases"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(counts, options, cause):
    with pytest.raises(InputError, match=cause):
        forecast(steady(), **options)
    assert not Path("results").exists()


def test_the_command(fpsp, here, counts, monkeypatch):
    monkeypatch.setattr(Plot, "image", lambda self, suffix="png": b"")
    here("own.py", "def f(rate, day):\n    return rate + 0 * day")
    here(
        "s.toml",
        "model = 'own.py:f'\nvectorized = true\nstart_date = 2025-01-06\n"
        "uncertain.rate.gamma = [2, 10]\n[[reports]]\nfile = 'r.csv'\ncolumn = 'cases'",
    )
    fpsp("forecast s.toml --target flu --location DE --format png")
    table = pd.read_csv("results/s/forecast.csv")
    assert (len(table), {*table["target"]}, {*table["location"]}) == (92, {"flu"}, {"DE"})
    assert 'data-analysis="forecast"' in Path("results/report.html").read_text()
