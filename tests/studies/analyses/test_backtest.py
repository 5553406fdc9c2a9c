import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sensitivity.inference.scoring import wis
from sensitivity.plots.figure import Plot
from studies import InputError, informed, load
from studies.analyses.forecasting import backtest
from studies.definition.file.forecasting import BacktestRequest
from studies.definition.file.origins import as_known
from studies.definition.weeks import Weekly
from studies.routine import run

START = date(2025, 1, 6)
COUNTS = np.random.default_rng(0).poisson(30, 49)
LAG = {"gamma": [2, 1]}


def dated(days):
    return [START + timedelta(int(day)) for day in days]


def write(counts):
    pd.DataFrame({"date": dated(range(len(counts))), "cases": counts}).to_csv("r.csv", index=False)


def level(rate, day, start=1e6, now=0):
    return rate * (1 + 9 * (day >= start)) * (now != 21)


def steady(fixed=(), **report):
    return load(
        {
            "model": level,
            "vectorized": True,
            "start_date": START,
            "fixed": dict(fixed),
            "uncertain": {"rate": {"gamma": [2, 10]}},
            "reports": [{"file": "r.csv", "column": "cases", **report}],
        }
    )


def forecasts(found, origin):
    return found.tables["backtest_forecasts"].query("reference_date == @origin")["value"].tolist()


@pytest.fixture(autouse=True)
def quick(here, monkeypatch):
    monkeypatch.setattr(Plot, "image", lambda self, suffix="png": b"")
    monkeypatch.setattr("sensitivity.inference.smc.PARTICLES", (100,))


def test_later_rows_do_not_reach_an_origin_and_unchanged_origins_are_reused():
    write(COUNTS[:35])
    first = backtest(steady({"start": "today"}), weeks=2)
    assert first.details["origins"] == ["2025-01-26", "2025-02-02"]
    assert first.found("fewer_origins")["count"] == 2
    assert first.table["observed"].tolist() == [COUNTS[i : i + 7].sum() for i in (21, 28, 28)]
    assert first.table["naive_median"].tolist() == [COUNTS[i : i + 7].sum() for i in (14, 14, 21)]
    assert first.table["median"].to_numpy() == pytest.approx(210, rel=0.1)  # the plan never began
    quantiles = np.reshape(forecasts(first, "2025-01-26"), (2, 23))
    assert np.allclose(first.table["wis"][:2], wis(quantiles, first.table["observed"][:2]))

    write(np.r_[COUNTS[:21], 5 * COUNTS[21:42]])
    fresh, again = (backtest(steady({"start": "today"}), x, weeks=2) for x in ("other", "results"))
    assert forecasts(fresh, "2025-01-26") == forecasts(first, "2025-01-26")
    assert forecasts(fresh, "2025-02-02") != forecasts(first, "2025-02-02")
    assert (fresh.details["reused"], again.details["reused"]) == (0, 1)
    assert again.table.equals(fresh.table)


def revisions(later=1):
    """Published on Tuesdays, up to the Sunday before, whose count is then still half."""
    rows = [
        (*dated([end + 1, day]), (50 if day == end - 1 else 100) * (later if end > 28 else 1))
        for end in range(21, 50, 7)
        for day in range(end)
    ]
    pd.DataFrame(rows, columns=["as_of", "date", "cases"]).to_csv("r.csv", index=False)


@pytest.mark.parametrize(("stated", "as_of"), [({}, 28), ({"as_of": dated([50])[0]}, 29)])
def test_an_origin_has_the_revision_the_today_and_the_truncation_of_its_time(stated, as_of):
    revisions(later=3)
    request = BacktestRequest.of(steady({"start": "today"}, truncation=LAG, **stated), 8, 4)
    assert [each.today for each in request.origins] == [21, 28, 35]  # the last week is incomplete
    [seen] = (then := request.origins[1]).observations
    assert (seen.values.tolist(), then.known["start"]) == ([100] * 27 + [50], 28)
    assert {*seen.as_of} == {as_of}


def test_origins_keep_in_step_with_sums_whose_days_come_out_late():
    rows = [(*dated([day + 2, day]), 100) for day in range(35)]
    pd.DataFrame(rows, columns=["as_of", "date", "cases"]).to_csv("r.csv", index=False)
    request = BacktestRequest.of(steady(sum_days=7), 8, 4)
    assert [each.today for each in request.origins] == [21, 28]


def test_without_revisions_the_rows_of_an_origin_are_taken_as_complete():
    write(COUNTS)
    then = as_known(steady(truncation=LAG), 27)
    assert Weekly(then.observations[0]).completeness(np.array([28]), {}) == 1


def test_a_week_is_scored_only_if_its_rows_make_it_up():
    write(np.where(np.arange(28) == 10, np.nan, 5))
    weekly = Weekly(steady().observations[0])
    assert weekly.reported(weekly.past) == pytest.approx([35, np.nan, 35, 35], nan_ok=True)
    assert weekly.estimated(weekly.past).tolist() == [35] * 4


def test_an_origin_that_fails_does_not_lose_the_others():
    write(COUNTS[:35])
    found = backtest(steady({"now": "today"}), weeks=1)
    assert (found.details["origins"], [*found.details["failed"]]) == (
        ["2025-02-02"],
        ["2025-01-26"],
    )


def test_too_few_weeks_are_refused():
    write(COUNTS[:27])
    with pytest.raises(InputError, match="no origin"):
        backtest(steady())


def test_a_poor_record_stands_on_later_answers_while_it_is_current():
    write(np.r_[COUNTS[:14], 3 * COUNTS[14:42]])
    found = backtest(steady())
    assert found.found("worse_than_naive")["relative_wis_log"] > 1
    assert found.found("covers_too_little")["covered"] == 0
    assert len(doubts := {*found.details["doubts"]}) == 2
    assert doubts <= {*informed(steady()).source.warnings}
    assert run(steady()).done == ["backtest", "forecast"]
    assert doubts <= {*json.loads(Path("results/study/forecast.json").read_text())["warnings"]}

    write(np.r_[COUNTS[:14], 3 * COUNTS[14:]])
    assert not doubts & {*informed(steady()).source.warnings}
    assert backtest(steady()).details["reused"] == 4  # one is last week's calibration


def test_a_sound_model_raises_no_doubt_and_dask_gives_the_same(fpsp, here):
    from distributed import Client

    write(COUNTS)
    here("own.py", "def f(rate, day):\n    return rate + 0 * day")
    here(
        "s.toml",
        "model = 'own.py:f'\nvectorized = true\nstart_date = 2025-01-06\n"
        "uncertain.rate.gamma = [2, 10]\n[[reports]]\nfile = 'r.csv'\ncolumn = 'cases'",
    )
    fpsp("backtest s.toml --format png")
    assert json.loads(Path("results/s/backtest.json").read_text())["doubts"] == []
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(processes=False, n_workers=1, set_as_default=False, **local) as dask:
        backtest(load("s.toml"), "other", client=dask)
    assert Path("other/s/backtest.csv").read_text() == Path("results/s/backtest.csv").read_text()
