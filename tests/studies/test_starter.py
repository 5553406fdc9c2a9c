"""fpsp new --reports, on one simulated series in the forms that people keep it in."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sensitivity.errors import InputError
from sensitivity.inference.observation import OBSERVATION_MODELS, with_outliers
from sensitivity.inference.scoring import at
from studies import load, outcomes_of
from studies.analyses.forecasting import Outlook
from studies.commands import new as command

DAYS = pd.date_range("2025-01-06", periods=56)
CASES = np.random.default_rng(0).poisson(100 * np.resize([1.4, 1.2, 1, 1, 1, 0.8, 0.6], 56))
WEEKLY = CASES.reshape(-1, 7).sum(1)
DAILY = pd.DataFrame({"date": DAYS, "cases": CASES})


@pytest.fixture
def new(tmp_path):
    def written(table, **options):
        table.to_csv(tmp_path / "in.csv", index=False)
        options = {"population": 1e6, **options}
        command.new(tmp_path / "studies/my.toml", reports=tmp_path / "in.csv", **options)
        return load(tmp_path / "studies/my.toml")

    return written


def regions():
    return pd.concat([DAILY.assign(region="North"), DAILY.assign(region="South", cases=7)])


def line_list():
    dates = DAYS.repeat(CASES)
    onset = dates - pd.Timedelta(days=2)
    return pd.DataFrame(
        {"id": range(len(dates)), "onset": onset, "date_reported": dates, "age": 40}
    )


@pytest.mark.parametrize(
    ("table", "options", "weekly"),
    [
        (DAILY, {}, WEEKLY),
        (DAILY[::-1].rename(columns={"cases": "Meldungen"}), {}, WEEKLY),
        (DAILY.assign(cases=CASES.cumsum()), {}, WEEKLY[1:]),
        (
            DAILY.assign(total_cases=CASES.cumsum()).rename(columns={"cases": "new_cases"}),
            {},
            WEEKLY,
        ),
        (pd.DataFrame({"week_ending": DAYS[6::7], "cases": WEEKLY}), {}, WEEKLY),
        (pd.DataFrame({"day": range(14, 70), "cases": CASES}), {}, WEEKLY),
        (pd.DataFrame([CASES.cumsum()], columns=DAYS.strftime("%m/%d/%y")), {}, WEEKLY[1:]),
        (regions(), {"where": ["region=North"]}, WEEKLY),
        (regions(), {"repeats": "sum"}, WEEKLY + 49),
        (line_list(), {}, WEEKLY),
        (DAILY[DAYS.day_of_week != 2], {}, WEEKLY - CASES[2::7]),
        (DAILY.drop(10), {}, np.delete(WEEKLY, 1)),
        (DAILY.assign(cases=CASES * (np.arange(56) >= 14)), {}, WEEKLY[2:]),
        (DAILY.assign(cases=np.r_[-9000, CASES[1:-1], -9000]), {}, [*WEEKLY[1:-1], 0]),
        (DAILY.assign(cases=np.resize([1] + [0] * 13, 56)), {}, [1, 0] * 4),
        (DAILY.rename(columns={"cases": "deaths"}), {"population": 1e8}, WEEKLY),
        (DAILY.assign(population=1_000_000), {"population": None}, WEEKLY),
    ],
)
def test_every_form_gives_the_same_weeks(new, table, options, weekly):
    [seen] = new(table, **options).observations
    assert seen.values.tolist() == list(weekly)


def test_years_are_cut_to_the_last_weeks_and_deaths_are_found(new):
    table = pd.DataFrame({"date": pd.date_range(end="2025-03-02", periods=1000), "cases": 50})
    study = new(table.assign(deaths=np.resize([0, 1], 1000)))
    assert [(x.label, len(x.values)) for x in study.observations] == [("cases", 16), ("deaths", 12)]
    assert (study.text.start_date, study.today) == (date(2024, 10, 28), 126)


def test_revisions_show_how_the_last_days_fill_up(new):
    def known(last):
        shares = np.r_[np.ones(last - 2), 0.6, 0.2]
        return pd.DataFrame({"as_of": DAYS[last - 1], "date": DAYS[:last], "cases": 100 * shares})

    [seen] = new(pd.concat(map(known, range(7, 57, 7)))).observations
    assert seen.values[-2:].tolist() == [700, 580]
    assert seen.truncation.lag({}).cdf(np.arange(1, 4)) == pytest.approx([0.2, 0.6, 1])


@pytest.mark.parametrize(
    ("table", "options", "names"),
    [
        (DAILY, {"population": None}, "--population"),
        (DAILY, {"population": 500}, "--population"),
        (regions(), {}, "--where region=North"),
        (DAILY.assign(confirmed=CASES), {}, "--column"),
        (pd.DataFrame({"week_start": DAYS[::7], "cases": 2 ** np.arange(8)}), {}, "--cumulative"),
        (DAILY[:13], {}, "14 days"),
        (DAILY.assign(cases=CASES / 7), {}, "whole counts"),
        (DAILY, {"like": "most_open"}, "--from"),
    ],
)
def test_what_it_cannot_know_is_asked_for_and_nothing_is_left(new, tmp_path, table, options, names):
    with pytest.raises(InputError, match=names):
        new(table, **options)
    assert not [*tmp_path.glob("studies/*")]


def test_a_terminal_is_asked_for_the_population(new, monkeypatch):
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr(command, "prompt", lambda *_, **__: 123_456)
    assert new(DAILY, population=None).known["population"] == 123_456


def test_the_same_file_follows_new_rows(new, tmp_path):
    before = new(DAILY[:31], limit=900)
    DAILY.to_csv(tmp_path / "in.csv", index=False)
    after = load(tmp_path / "studies/my.toml")
    assert (
        after.today == before.today + 25 == after.known["release_day"] == after.known["days"] - 42
    )
    assert after.observations[0].values.tolist() == WEEKLY[1:].tolist()


def test_the_commented_decision_is_the_one_that_a_limit_gives(new, tmp_path):
    new(DAILY)
    text = (path := tmp_path / "studies/my.toml").read_text()
    asked = tomllib.loads(text.replace("## ", "").replace('policy = "constant"', ""))
    path.unlink()
    assert new(DAILY, limit=asked["limits"]["weekly_cases"]["below"]).source.document == (
        asked
        | {"start_date": str(asked["start_date"])}
        | {"reports": [asked["reports"][0] | {"from_day": "2025-01-06"}]}
    )


def test_a_dump_in_the_last_week_is_named_and_is_not_forecast_to_go_on(new):
    outlook = Outlook.of(new(DAILY.assign(cases=np.r_[CASES[:-1], 2500])))
    assert at(outlook.quantiles["cases"], 0.5)[0] == pytest.approx(700, rel=0.5)  # not 3,100
    assert [x.values["rows"] for x in outlook.warnings if x.kind == "outliers"] == [[7]]


def test_outliers_mix_in_a_geometric_count():
    model, counts = with_outliers(OBSERVATION_MODELS["poisson"], 0.1), np.arange(60)
    chances = 0.9 * stats.poisson.pmf(counts, 8) + 0.1 * stats.geom.pmf(counts + 1, 1 / 9)
    assert np.exp(model.log_density(counts, np.array(8.0), None)) == pytest.approx(chances)
    drawn = model.draw(np.random.default_rng(0), np.full(100_000, 8.0), None)
    assert np.bincount(drawn)[:60] / len(drawn) == pytest.approx(chances, abs=0.003)


def test_the_limit_is_on_a_week_of_reports_from_today(new):
    """With R0 = 1 and few infected, 7,000 infected are renewed each week, and 40% are reported."""
    case = {"R0": 1, "initial_infected": 7000, "wander": 0, "q": 0.5, "X": [0, 14]}
    study = new(DAILY, population=1e10, limit=900)
    assert outcomes_of(study, pd.DataFrame(case).assign(scatter_cases=0.01))[
        "weekly_cases"
    ].tolist() == pytest.approx([2800] * 2, 1e-3)
