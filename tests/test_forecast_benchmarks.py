"""The benchmarks of forecasts and of stated risks, each on one small case."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import hub, risks
from benchmarks.resumed import resumed


def test_a_world_breaks_its_limit_only_with_more_open_days_than_are_recommended():
    found, world = risks.trial("drift 0"), risks.World.draw(0)
    assert found["fits"] and 0.02 < found["stated"] <= 0.1
    assert found["chance"] < 0.1 < world.breaks(risks.PERIOD).mean()


def test_the_hub_scores_a_forecast_of_a_steady_decline():
    counts = np.random.default_rng(0).poisson(500 * 0.99 ** np.arange(49))
    key = {"as_of": "2025-02-17", "location": "XX"}
    dates = pd.date_range(end="2025-02-15", periods=42)
    reports = pd.DataFrame({**key, "date": dates, "cases": counts[:42]})
    observed, last = counts[42:].sum(), counts[35:42].sum()
    week = {"target": "cases", "horizon": 1, "observed": observed, "in50": 0, "in95": 0}
    naive = np.log((last + 1) / (observed + 1))  # the score of a point is its error
    scores = pd.DataFrame([{"model": "baseline", **key, **week, "wis_log": naive}])
    found = hub.forecast(reports, pd.Series({"XX": 5e6}), "2025-02-17 XX")
    ours = hub.scored(pd.DataFrame([{"name": "2025-02-17 XX", **found}]), scores)
    table = hub.table(ours, scores).loc["cases"]
    assert found["error"] is None and not ours["far"].any()
    assert table["relative"]["baseline"] == pytest.approx(1)
    assert table["relative"]["fpsp"] < 1 and table["in95"]["fpsp"] == 1


def test_a_run_resumes(tmp_path):
    resumed(tmp_path / "kept.jsonl", ["a"], lambda _: {"run": 1})
    assert resumed(tmp_path / "kept.jsonl", "ba", lambda _: {"run": 2})["run"].tolist() == [2, 1]
