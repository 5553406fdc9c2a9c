import json
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from studies import load, map_levels, outcomes_of

WEEKLY = {"limit": 2, "vary": {"X": {"values": [1, 3]}, "R0": {"range": [1, 3]}}}
ICU = {"icu": {"peak": "T", "unit": "persons"}}


@pytest.mark.parametrize("samples", [40, 600])
def test_the_words_stop_where_infections_still_rise_and_warn_of_an_earlier_wave(here, samples):
    study = load(WEEKLY)
    mapped = map_levels(study, samples=samples)
    safe = mapped.safe_set
    [edge] = [span.high for span in mapped.found("safe_set")["spans"] if span.at == 3]
    rising = outcomes_of(study, {"X": 3, "R0": [edge, edge + 0.015]})["still_rising"]
    assert (edge, rising.tolist()) == (pytest.approx(1.9, abs=0.02), [0, 1])

    truth = {k: v.numpy() for k, v in outcomes_of(study, safe[["X", "R0"]]).items()}
    earlier = (truth["overall_peak_percent"] > 2) & (truth["peak_percent"] < 2)
    called_safe = safe["within_limits"] == 1
    assert (safe["still_rising"] == truth["still_rising"])[called_safe].all()
    assert (safe["earlier_peak"] == earlier)[called_safe].all()
    assert (safe["earlier_peak"] != earlier).sum() <= 3 < earlier.sum()
    if samples == 600:
        assert mapped.found("earlier_peak")["share"] == pytest.approx(
            earlier[safe["verdict"] == "holds"].mean()
        )
        assert "Limit broken before the release" in [
            text.get_text() for text in mapped.plot().legends[0].texts
        ]


def test_a_cheap_model_gives_its_chances_itself_however_few_the_samples(here):
    unknown = {"R0": {"normal": [2.4, 0.2], "min": 0}}
    study = load({"limit": 2, "vary": {"X": {"values": [1, 2, 3]}}, "uncertain": unknown})
    mapped = map_levels(study, samples=6)
    R0 = np.linspace(1.5, 3, 1501)
    peaks = outcomes_of(study, {"X": np.repeat([1, 2, 3], len(R0)), "R0": np.tile(R0, 3)})
    edges = R0[(peaks["peak_percent"].numpy().reshape(3, -1) > 2).argmax(1)]
    assert mapped.grid["p_below_2"].tolist() == pytest.approx(norm.cdf(edges, 2.4, 0.2), abs=0.005)
    assert mapped.section.summary["chances"]["from"] == "simulator"
    assert not mapped.section.warnings


def test_the_map_shows_where_all_limits_hold_and_another_outcome_simulates_nothing(fpsp, here):
    here(
        "s.toml",
        '[outcomes]\nicu = { peak = "T", unit = "persons" }\n'
        "[limits]\nicu = { below = 60000 }\nopen_fraction = { above = 0.2 }\n"
        "[vary]\nduty = { range = [0, 0.6] }",
    )
    said = fpsp("level_sets s.toml --samples 60 --format png").out
    safe, edges = pd.read_csv("results/s/safe.csv"), pd.read_csv("results/s/edges.csv")
    icu = outcomes_of(load("s.toml"), safe[["duty"]], "icu")["icu"].numpy()
    holds = (icu <= 60000) & (safe["duty"] >= 0.2)
    assert holds[safe["within_limits"] == 1].all()
    assert safe["within_limits"].sum() >= 0.9 * holds.sum()
    assert edges["limit"].tolist() == ["open_fraction_above_0.2", "icu_below_60000"]
    assert edges["duty"].tolist() == pytest.approx(safe["duty"][holds].iloc[[0, -1]], abs=0.004)
    assert "upper limit on " + load("s.toml").text.words("icu") in said

    before = Path("results/s/outcomes.csv").read_text()
    said = fpsp("level_sets s.toml --samples 60 --outcome deaths_percent --format png")
    assert "simulat" not in said.err
    after = pd.read_csv("results/s/outcomes.csv")
    assert len(after) == len(before.splitlines()) - 1
    summary = json.loads(Path("results/s/summary.json").read_text())
    assert summary["outcome"] == "deaths_percent"
    assert "Where it is safe, it runs from" in summary["answers"][0]
    assert after["deaths_percent"].min() < min(summary["levels"])
    assert max(summary["levels"]) < after["deaths_percent"].max()
    assert pd.read_csv("results/s/safe.csv")["within_limits"].equals(safe["within_limits"])
    assert "did you mean icu" in fpsp("level_sets s.toml --outcome icuu", status=2).err


def test_with_no_limit_levels_are_round_and_nothing_is_called_safe(here):
    study = load({"outcome": "icu", "outcomes": ICU, "vary": {"R0": {"range": [2, 3]}}})
    mapped = map_levels(study, samples=30)
    assert all(level % 1000 == 0 for level in mapped.chart.map.levels)
    assert not mapped.found("safe_set")
    assert "within_limits" not in mapped.safe_set
    assert mapped.plot().image()


def test_days_are_shown_as_dates(here):
    file = {"model": "sir", "start_date": date(2020, 9, 1), "outcome": "overall_peak_percent"}
    file |= {"limit": 5, "fixed": {"X": 0}, "vary": {"lockdown_day": {"range": [10, 50]}}}
    mapped = map_levels(load(file), samples=30)
    last = mapped.safe_set.query("within_limits == 1").iloc[-1]
    day = pd.Timestamp("2020-09-01") + pd.Timedelta(days=int(last["lockdown_day"]))
    assert last["lockdown_day_date"] == f"{day:%Y-%m-%d}"
    assert (
        mapped.study.text.show("lockdown_day", mapped.found("safe_set")["spans"][0].high)
        == f"{day:%Y-%m-%d}"
    )
    assert "Oct" in " ".join(text.get_text() for text in mapped.plot().axes[0].get_xticklabels())


def test_words_stay_words(here):
    def spread(mask, contact):
        return contact * {"none": 1, "cloth": 0.8, "respirator": 0.4}[mask]

    vary = {"mask": {"values": ["none", "cloth", "respirator"]}, "contact": {"range": [0, 2]}}
    mapped = map_levels(
        load({"model": spread, "outcome": "R", "limit": 1, "vary": vary}), samples=45
    )
    edge = mapped.boundary.query("curve == 'estimate' and level == 1").set_index("mask")["contact"]
    assert edge.to_dict() == pytest.approx({"none": 1, "cloth": 1.25}, abs=0.01)
    assert pd.read_csv("results/study/grid.csv")["mask"].unique().tolist() == vary["mask"]["values"]
    assert mapped.found("safe_set")["spans"][-1] == (2, 0, 2)
    assert mapped.predict(mask="cloth", contact=1)["estimate"][0] == pytest.approx(0.8, abs=0.01)
    assert mapped.plot().axes[0].get_xticklabels()[1].get_text() == "cloth"


def test_a_count_that_is_on_its_limit_holds_it(here):
    file = {"model": lambda a: np.floor(4 * a), "limits": {"waves": {"below": 1}}}
    safe = map_levels(load(file | {"vary": {"a": {"range": [0, 0.99]}}}), samples=100).safe_set
    assert 0.45 < safe.query("within_limits == 1")["a"].max() < 0.5
    assert safe.query("a < 0.45")["within_limits"].all()


@pytest.mark.parametrize("level", [3, 99])
def test_no_day_above_a_level_is_safe_wherever_there_is_none(here, level):
    file = {"model": "sir", "outcomes": {"over": {"days_above": "I", "level": level}}}
    file |= {"limits": {"over": {"below": 0}}, "vary": {"X": {"range": [0, 7]}}}
    safe = map_levels(study := load(file), samples=100).safe_set
    holds = outcomes_of(study, safe[["X"]], "over")["over"].numpy() == 0
    assert holds[safe["within_limits"] == 1].all()
    assert safe["within_limits"].sum() >= 0.9 * holds.sum() > 0


def test_a_chance_map_marks_an_earlier_wave(here):
    file = {"limit": 5, "fixed": {"release_day": 200}, "uncertain": {"q": {"uniform": [0.15, 0.2]}}}
    mapped = map_levels(load(file | {"vary": {"R0": {"values": [1.1, 6]}}}), samples=6)
    assert mapped.safe_set["within_limits"].tolist() == [1, 1]
    assert mapped.safe_set["earlier_peak"].tolist() == [0, 1]
    assert mapped.found("earlier_peak")["share"] == 0.5


def test_a_map_over_R0_marks_the_models_own(here):
    file = {"model": "sir", "fixed": {"days": 60}, "vary": {"R0": {"range": [1, 4]}}}
    [axes] = map_levels(load(file), samples=6, checks=0).plot().axes
    assert axes.lines[-1].get_xdata() == pytest.approx([0.373 / 0.134] * 2)
