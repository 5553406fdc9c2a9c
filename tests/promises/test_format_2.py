"""Results that release 2 saved open and extend. Never edit these tests to follow a change."""

import html
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from studies import fit_reports, load


@pytest.fixture(autouse=True)
def saved_results(here, data):
    shutil.copytree(data / "format_2", ".", dirs_exist_ok=True)


def table(name):
    return pd.read_csv(f"{name}.csv", float_precision="round_trip")


def take(name):
    """A saved table, which is removed so that the command must write it again."""
    saved = table(name)
    Path(f"{name}.csv").unlink()
    return saved


def read_json(name):
    return json.loads(Path(f"{name}.json").read_text(encoding="utf-8"))


def trials(name):
    return read_json(name)["experiment"]["trials"]


def extend(fpsp, name):
    """The samples afterwards, in release 2's columns. The saved ones must lead, unchanged."""
    saved = {each: take(f"results/{name}/{each}") for each in ("samples", "outcomes")}
    fpsp(f"level_sets {name}.toml --samples 14 --checks 0 --format png")
    for each, before in saved.items():
        after = table(f"results/{name}/{each}")[before.columns]
        assert len(after) == 14
        assert_frame_equal(after[:12], before, check_exact=True)
    return table(f"results/{name}/samples")[saved["samples"].columns]


def test_a_posterior_is_used_as_it_was_saved():
    draws, summary = table("results/flu/posterior"), read_json("results/flu/calibration")
    found = fit_reports(load("flu.toml"), "results")
    assert found.draws["R0"].tolist() == approx(draws["R0"].tolist(), rel=1e-12)
    assert found.log_evidence == approx(summary["log_evidence"], rel=1e-12)
    assert found.converged


def test_runs_at_a_posteriors_draws_still_count(fpsp):
    draws = table("results/flu/posterior")["R0"]
    assert extend(fpsp, "flu")["R0"].between(draws.min(), draws.max()).all()


def test_strata_with_phases_extend_and_simulate_as_they_did(fpsp):
    extended = extend(fpsp, "ages")
    extended[["X_work", "begin"]].to_csv("cases.csv", index=False)
    fpsp("simulate ages.toml --cases cases.csv --outcomes old_peak,cost --out again.csv")
    for outcome in "old_peak", "cost":
        assert table("again")[outcome].tolist() == approx(extended[outcome].tolist(), rel=1e-4)


def test_words_on_an_axis_extend_as_one_uninterrupted_run(fpsp):
    saved = take("results/masks/samples")
    fpsp("level_sets masks.toml --samples 14 --checks 0 --format png")
    extended = table("results/masks/samples")[saved.columns]
    assert_frame_equal(extended[:12], saved, check_exact=True)
    fpsp("level_sets masks.toml --samples 14 --checks 0 --format png --seed 5 --out once")
    assert_frame_equal(table("once/masks/samples")[saved.columns], extended)


def test_a_search_by_ax_goes_on_from_its_runs(fpsp):
    tried, runs = take("results/search/tradeoff"), trials("results/search/search")
    fpsp("recommend search.toml --runs 9 --format png")
    assert len(trials("results/search/search")) == len(runs) + 1
    assert set(tried["hours"]) <= set(table("results/search/tradeoff")["hours"])
    assert 6.99 <= read_json("results/search/recommendation")["policy"]["hours"] <= 50**0.5


def test_scenario_checks_resume(fpsp):
    saved, risk = (
        trials("results/shop/scenario_checks"),
        read_json("results/shop/scenarios_summary"),
    )
    take("results/shop/boxes")
    fpsp("scenarios shop.toml --method surrogate --samples 24 --checks 50 --format png")
    assert trials("results/shop/scenario_checks") == saved
    assert read_json("results/shop/scenarios_summary")["risk"] == approx(risk["risk"])
    assert table("results/shop/boxes").query("chosen == 1")["hours_min"].iloc[0] in (8, 9)


def test_the_report_keeps_the_answers_of_release_2(fpsp):
    names = "summary", "recommendation", "scenarios_summary"
    answers = [read_json(f"results/shop/{name}")["answers"][0] for name in names]
    fpsp("level_sets masks.toml --samples 12 --checks 0 --format png")
    page = html.unescape(Path("results/report.html").read_text(encoding="utf-8"))
    for text in "Opening hours of a shop", *answers:
        assert text in page


def test_a_changed_study_is_refused_and_its_results_are_left_alone(fpsp, here):
    before = Path("results/ages/experiment.json").read_bytes()
    here("ages.toml", Path("ages.toml").read_text().replace("length = 21", "length = 28"))
    fpsp("level_sets ages.toml --samples 14 --format png", status=2)
    assert Path("results/ages/experiment.json").read_bytes() == before
