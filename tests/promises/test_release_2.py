"""What release 2's manual adds to release 1's. Never edit these tests to follow a change.

They use only what the manual names. Later releases may add files, columns and keys.
"""

import json
import math
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

from models import Flow, Infection, Model, Transfer
from sensitivity.inference import sample
from sensitivity.sampling import uniform
from sensitivity.scenarios import find_boxes
from sensitivity.space import Range, Space
from sensitivity.surrogate import fit
from studies import (
    draw_curves,
    find_policy,
    find_scenarios,
    fit_reports,
    informed,
    load,
    map_levels,
    outcomes_of,
    paths_of,
    rank_inputs,
    replay,
)

COMMON = "--out --format --workers --scheduler"
FLAGS = {
    "new": "--from",
    "curves": "--cases --out --format",
    "calibrate": f"--seed --holdout {COMMON}",
    "level_sets": "--outcome --checks --where --decimal",
    "recommend": f"--limit --risk --draws --runs {COMMON}",
    "scenarios": f"--method --samples --checks --seed {COMMON}",
    "indices": "--outcome --method --direct-samples",
    "simulate": "--keep --engine --results --where",
    "advise": "--where --dated --daily --cumulative --date-column --date-order --repeats --gaps",
    "explore": "--port --results",
}
SQUARE = Space([Range("a", 0, 1), Range("b", 0, 1)])


def shop(hours, crowd):
    return {"takings": hours * crowd, "cases": hours**2 * crowd}


SHOP = {
    "model": shop,
    "maximize": "takings",
    "risk": 0.05,
    "limits": {"cases": {"below": 100}},
    "vary": {"hours": {"range": [0, 12], "step": 1}},
    "uncertain": {"crowd": {"uniform": [1, 2]}},
}


def has(table, names):
    return set(names.split()) <= set(table)


def files(folder):
    return [path.name for path in Path(folder).iterdir()]


def read_json(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def values(study, names):
    found = outcomes_of(load(study), {"population": 1000}, names.split(), engine="eager")
    return [found[name].item() for name in names.split()]


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_lists_its_flags(fpsp, command):
    assert has(fpsp(command, "--help").out.replace(",", " ").split(), FLAGS[command])


# Study files and models


@pytest.mark.parametrize("name", ["intensive_care", "schools_or_work", "italy"])
def test_new_writes_a_built_in_study_that_loads(fpsp, name):
    fpsp(f"new mine.toml --from {name}")
    assert load("mine.toml") is not None


def test_transfers_and_a_studys_own_outcomes():
    """Ten doses a day from day 30 reach all 900 by day 120, while the 100 infected recover."""
    model = Model(
        compartments=["S", "V", "I", "R"],
        flows=[
            Infection("S", "I", by={"I": "contact"}),
            Flow("I", "R", "recovery"),
            Transfer("S", "V", persons="doses"),
        ],
        parameters={"contact": 0, "recovery": 0.1, "doses": 0},
        initial={"I": 100},
        infected=["I"],
    )
    study = {
        "model": model,
        "policy": "constant",
        "fixed": {"doses_from_day_30": 10, "days": 150},
        "outcomes": {
            "all": {"final": "V", "unit": "persons"},
            "early": {"final": "V", "until_day": 40},
            "given": {"entered": "V", "unit": "per_100k", "from_day": 50, "until_day": 60},
            "ill": {"peak": "infected", "unit": "persons", "from_day": 10},
            "busy": {"days_above": ["I"], "level": 50, "unit": "persons"},
            "cost": {"formula": "max(all, 1) / 3 ^ 2 + sqrt(abs(-4)) * log(exp(min(early, 99)))"},
        },
    }
    exact = [900, 10, 10_000, 100 / math.e, 10 * math.log(2), 120]
    assert values(study, "all early given ill busy cost") == approx(exact, rel=1e-4)


def test_calendars_and_phases():
    study = {
        "model": "sir",
        "start_date": date(2020, 9, 1),
        "policy": "constant",
        "fixed": {"days": 60, "begin": date(2020, 9, 11), "season": 0.2, "season_peak_day": 9},
        "phases": [
            {"start": "begin", "end": date(2020, 9, 21), "beta": "q"},
            {"start": 30, "length": 5, "beta": 0.5},
        ],
    }
    assert values(study, "closed_days lockdowns open_fraction") == approx([15, 2, 0.75])


def test_strata_that_are_alike_are_one_population():
    plain = {"model": "sir", "fixed": {"R0": 2, "days": 80}}
    strata = {
        "names": ["young", "old"],
        "shares": [0.5, 0.5],
        "contacts": {"home": [[2, 1], [1, 2]], "work": [[3, 3], [3, 3]]},
    }
    own = {"X_work": 2, "q_home": 0.175, "alpha_old": 0.134}
    split = load(plain | {"strata": strata, "fixed": plain["fixed"] | own})
    whole, parts = (paths_of(each, days=[70], engine="eager") for each in (load(plain), split))
    assert 2 * parts["I_old"].item() == approx(whole["I"].item(), rel=1e-4)


# Analyses


def test_draw_curves(here):
    study = load({"start_date": date(2020, 9, 1), "fixed": {"days": 70}}, "short")
    found = draw_curves(study, "results", cases={"X": [2, 3], "q": 0.2})
    assert has(found.table, "case day date S I infected beta X q")
    assert isinstance(found.plot, Figure)
    path = paths_of(study, {"X": [2, 3], "q": 0.2}, days=[70])
    assert found.table.query("day == 70")["infected"].tolist() == approx(
        path["infected"].tolist(), rel=1e-4
    )
    assert len(pd.read_csv("results/short/curves.csv")) == len(found.table)


def test_fit_reports_and_informed(here):
    """A normal prior and four normal reports have a normal posterior, and a known evidence."""

    def level(mean, extra=0.0, day=0):
        return mean + extra + 0 * day

    reports = here("seen.csv", "day,place,seen\n1,a,1\n2,a,2\n3,a,0\n4,a,2\n4,b,9\n").resolve()
    settings = {"noise": "normal", "sd": 1, "where": {"place": "a"}, "label": "Seen"}
    document = {
        "model": level,
        "outcome": "seen",
        "limit": 3,
        "vary": {"day": {"range": [0, 1], "step": 1}},
        "uncertain": {"mean": {"normal": [0, 1]}},
        "reports": [{"file": str(reports), "column": "seen", **settings}],
    }
    study = load(document, "level")
    found = fit_reports(study, "results")
    assert len(found.draws) == 4000
    assert found.draws["mean"].agg(["mean", "std"]).tolist() == approx([1, 0.2**0.5], abs=0.04)
    evidence = -2 * math.log(2 * math.pi) - math.log(5) / 2 - (9 - 25 / 5) / 2
    assert found.log_evidence == approx(evidence, abs=0.15)
    assert found.converged
    assert found.fits
    assert len(found.estimates) == 1
    assert isinstance(found.plots["calibration"], Figure)
    assert isinstance(found.plots["priors"], Figure)
    assert has(files("results/level"), "posterior.csv posterior.nc calibration.json")
    assert has(read_json("results/level/calibration.json"), "log_evidence converged fits")

    mapped = map_levels(informed(study, "results"), "results", samples=12, checks=0)
    assert mapped.grid["estimate"].tolist() == approx([1, 1], abs=0.05)


def test_a_map_with_several_limits(here):
    vary = {"hours": {"range": [1, 12]}, "crowd": {"values": [1, 2]}}
    limits = {"cases": {"below": 100}, "takings": {"above": 4}}
    study = load({"model": shop, "vary": vary, "limits": limits}, "both")
    mapped = map_levels(study, "results", samples=30, checks=0)
    assert has(mapped.grid, "hours crowd estimate lower upper p_below_100 p_within_limits")
    assert has(mapped.grid, "takings_estimate takings_lower takings_upper")
    assert has(mapped.edges, "hours crowd limit")
    safe = mapped.safe_set.query("within_limits == 1 and crowd == 1")["hours"]
    assert [safe.min(), safe.max()] == approx([4, 10], abs=0.5)
    assert has(
        read_json("results/both/summary.json"), "study seed versions answers warnings checks"
    )


def test_a_chance_map(here):
    grid = map_levels(load(SHOP, "shop"), "results", samples=12, checks=0).grid.set_index("hours")
    assert has(grid, "p_below_100 p_below_100_lower p_below_100_upper")
    assert grid["p_below_100"][[7, 8, 11]].tolist() == approx([1, 100 / 64 - 1, 0], abs=0.01)
    assert has(read_json("results/shop/summary.json")["chances"], "from sampling_error")


def test_find_policy(here):
    found = find_policy(load(SHOP, "shop"), "results", draws=128)
    assert found.policy == {"hours": 7}
    assert isinstance(found.section.answers[0], str)
    assert has(found.tables["information"], "parameter value lower upper")
    assert has(found.tables["tradeoff_limits"], "limit level aim")
    assert has(found.tables["regret"], "regret risk")
    assert isinstance(found.plots["information"], Figure)
    assert found.tradeoff.set_index("hours")["risk"][8] == approx(2 - 100 / 64, abs=0.02)
    saved = read_json("results/shop/recommendation.json")
    assert saved["policy"] == {"hours": 7}
    assert "aim" in saved


def test_find_scenarios(here):
    found = find_scenarios(load(SHOP, "shop"), "results", method="direct", samples=500, checks=300)
    assert isinstance(found.section.answers[0], str)
    assert has(found.boxes, "box chosen coverage density mass hours_min hours_max crowd_min")
    assert found.boxes.query("chosen == 1")["hours_min"].iloc[0] in (8, 9)
    assert len(pd.read_csv("results/shop/boxes.csv")) == len(found.boxes)
    assert has(read_json("results/shop/scenarios_summary.json"), "answers risk together")


def test_rank_inputs_for_another_outcome(here):
    study = load(SHOP, "shop")
    found = rank_inputs(
        study, "results", methods=["direct"], direct_samples=4000, outcome="takings"
    )
    assert has(found.tables, "indices main_effects pawn indices_limits")
    assert has(found.tables["indices"], "S1 ST shapley shapley_lower shapley_upper")
    assert found.tables["indices"]["S1"].max() == approx(31.5 / (31.5 + 50 / 12), abs=0.05)
    assert read_json("results/shop/indices_summary.json")["reliable"] is True


def test_replay_chooses_rows_of_weekly_reports(here):
    weeks = pd.date_range("2020-04-27", periods=4, freq="7D").strftime("%Y-%m-%d")
    rows = [f"{week},{land},{800 >> k}" for k, week in enumerate(weeks) for land in "AB"]
    here("weeks.csv", "\n".join(["date,land,cases", *rows]))
    found = replay("weeks.csv", "cases", "2020-05-04", 7, where={"land": "A"}, dated="start")
    assert found.table["X"].tolist() == [1, 2, 3]


# Any function


def test_a_surrogate():
    points = SQUARE.quantiles(uniform(2, 40, seed=0))
    surrogate = fit(SQUARE, points, np.maximum(0, points.sum(1) - 1.2), sem=0, bounds=(0, math.inf))
    at = [[0.2, 0.3], [0.9, 0.8]]
    found = surrogate.predict(at)
    assert found.estimate.round(2).tolist() == [0, 0.5]
    assert found.lower[1] < 0.5 < found.upper[1]
    assert found.p_below(0.1).round(2).tolist() == [1, 0]
    assert found.p_above(0.1).round(2).tolist() == [0, 1]
    assert surrogate.estimate(at).tolist() == approx(found.estimate.tolist())
    assert surrogate.paths(0, count=4)(np.array(at)).tolist() == [approx([0, 0.5], abs=0.05)] * 4
    assert surrogate.description


def test_find_boxes():
    points = SQUARE.quantiles(uniform(2, 256, seed=0))
    (found,) = find_boxes(SQUARE, points, points[:, 0] > 0.7)
    assert len(found.chosen) == 1


def test_sample():
    posterior = sample(lambda x: -((x[:, 0] - 0.3) ** 2) / 0.005, [Range("a", 0, 1)])
    assert [posterior.draws.mean(), posterior.draws.std()] == approx([0.3, 0.05], abs=0.005)
