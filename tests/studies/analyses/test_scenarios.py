import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sensitivity.errors import InputError
from studies import find_scenarios, load
from studies.definition.plan import Plan
from studies.experiments.study_experiment import StudyExperiment
from tests.legibility import assert_legible

UNIT = {"range": [0, 1]}
LONG = "The share of essential workers who travel by crowded public transport (per cent)"


def study(model, **settings):
    vary = {"a": UNIT, "b": UNIT} | settings.pop("vary", {})
    return load({"model": model, "outcome": "beds", "vary": vary, **settings}, "s")


def test_the_command_finds_the_box_and_says_so(fpsp, here):
    here("own.py", "def f(a, b, c): return (a - 0.6).minimum(0.3 - b)")
    vary = "".join(f"{name} = {{ range = [0, 1] }}\n" for name in "abc")
    here("s.toml", f'model = "own.py:f"\nlimit = 0\n[vary]\n{vary}')
    said = fpsp("scenarios s.toml --method direct --samples 2000 --format png")
    assert "b below 0.3" in said.out
    box = pd.read_csv("results/s/boxes.csv").query("chosen == 1").squeeze()
    assert box[["a_min", "b_max"]].tolist() == pytest.approx([0.6, 0.3], abs=0.005)
    assert box[["a_max", "b_min", "c_min", "c_max"]].isna().all()
    assert min(box["coverage_lower"], box["density_lower"]) > 0.96
    summary = json.loads(Path("results/s/scenarios_summary.json").read_text())
    assert summary["risk_lower"] < 0.12 < summary["risk_upper"]
    assert summary["answers"][0] in Path("results/report.html").read_text()


def test_two_limits_words_and_long_names(here):
    def model(a, b, mask):
        return {"beds": a * (mask != "cloth"), "cost": b}

    settings = {
        "vary": {"mask": {"values": ["none", "cloth", "gauze"]}},
        "limits": {"beds": {"below": 0.5}, "cost": {"above": 0.3}},
        "labels": {"a": LONG, "b": LONG[::-1]},
    }
    found = find_scenarios(study(model, **settings), method="direct", samples=1000, checks=500)
    first, second = (row for _, row in found.boxes.query("chosen == 1").iterrows())
    assert (first["mask_values"], second["box"]) == ("none|gauze", 2)
    assert (first["a_min"], second["b_max"]) == pytest.approx((0.5, 0.3), abs=0.01)
    assert "mask = none or gauze" in found.section.answers[0]
    for plot in found.plots.values():
        assert_legible(plot)


def test_dear_runs_are_reused_and_saved(here):
    calls = []

    def model(a, b):
        calls.append(len(a))
        return a + 0 * b

    dear = study(model, limit=0.7, vectorized=True)
    StudyExperiment.open(dear, Path("results/s"), Plan(samples=20, checks=0)).sample()
    for limit, most in (0.7, 50), (0.4, 0):
        calls.clear()
        found = find_scenarios(dear.with_limit(limit), method="surrogate", samples=20)
        box = found.boxes.query("chosen == 1").squeeze()
        assert box["a_min"] == pytest.approx(limit, abs=0.01)
        assert most <= sum(calls) <= most + 8  # a few saved cases are run again, as a check


@pytest.mark.parametrize(
    ("model", "kind", "values"),
    [
        (lambda a, b: a - 2, "all_alike", {"unsafe": False}),
        (lambda a, b: a + 2, "all_alike", {"unsafe": True}),
        (lambda a, b: (9999 * a * b).sin(), "no_box", {"few": False}),
    ],
)
def test_when_there_is_no_box(here, model, kind, values):
    found = find_scenarios(study(model, limit=0), method="direct", samples=500, checks=200)
    assert found.found(kind).items() >= values.items()
    assert not pd.read_csv("results/s/boxes.csv")["chosen"].any()


def test_a_random_model_fails_in_single_runs_and_not_on_average(here):
    def model(a, b, seed):
        return float(np.random.default_rng(seed).random() < 0.4 * (a > 0.5))

    found = find_scenarios(study(model, limit=0.9), method="direct", samples=1000, checks=1000)
    box = found.boxes.query("chosen == 1").squeeze()
    assert box["a_min"] == pytest.approx(0.5, abs=0.05)
    assert box["density_lower"] < 0.4 < box["density_upper"]
    assert "only a rough guide" in " ".join(found.section.answers)


def test_failed_simulations_are_unsafe_and_get_a_box(here):
    def fragile(a, b):
        if a > 0.8:
            raise ValueError("no licence")
        return b

    found = find_scenarios(study(fragile, limit=2), method="direct", samples=500, checks=1000)
    assert found.details["risk"] == found.details["p_failed"] == pytest.approx(0.2, abs=0.03)
    assert found.boxes.query("chosen == 1")["a_min"].item() == pytest.approx(0.8, abs=0.01)
    assert "no licence" in found.found("failures")["reason"]


def test_dear_checks_of_another_study_are_kept(here):
    options = {"method": "surrogate", "samples": 16, "checks": 12}
    for high in 1, 2:
        file = {"limit": 0.5, "vary": {"a": UNIT}, "uncertain": {"b": {"uniform": [0, high]}}}
        find_scenarios(load({"model": lambda a, b: a * b, **file}, "s"), **options)
        if high == 1:
            before = Path("results/s/scenario_checks.json").read_bytes()
    assert Path("results/s/scenario_checks_earlier_1.json").read_bytes() == before


def test_a_simulator_that_always_fails_is_refused_with_its_cause(here):
    def broken(a, b):
        raise RuntimeError("no licence")

    with pytest.raises(InputError, match=r"^RuntimeError: no licence"):
        find_scenarios(study(broken, limit=0.5), method="direct", samples=200, checks=200)


def test_a_study_without_limits_is_refused(here):
    with pytest.raises(InputError, match="has no limit"):
        find_scenarios(study(lambda a, b: a, minimize="beds"))
