import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

from sensitivity.errors import InputError
from sensitivity.indices import sobol
from sensitivity.plots.style import COLUMN, S1
from studies import load, rank_inputs
from tests.legibility import assert_legible
from tests.sensitivity.indices import exact

REFERENCE = """
[uncertain]
R0 = { uniform = [1.5, 3.5] }
q = { uniform = [0.1, 0.4] }
d = { uniform = [0, 0.5] }
"""
OWN = 'model = "own.py:f"\n[vary]\na = { range = [0, 1] }\nb = { range = [0, 1] }\n'


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(sobol, "EVALUATIONS", 0)  # leaves the smallest design


def test_the_reference_indices_by_every_method(fpsp, here):
    here("s.toml", REFERENCE + '[groups]\nbehaviour = ["q", "d"]')
    said = fpsp(
        "indices s.toml --samples 400 --method surrogate,direct,morris,elasticities",
        "--direct-samples 12000 --format png",
    )
    assert said.out.startswith("Basic reproduction number (R0) matters most")
    assert "Warning" not in said.err
    for name, error in ("indices", 0.01), ("indices_direct", 0.04):
        table = pd.read_csv(f"results/s/{name}.csv")
        assert list(table) == [
            "parameter",
            *(a + b for a in ("S1", "ST", "shapley") for b in ("", "_lower", "_upper")),
        ]
        assert table["S1"].tolist() == pytest.approx([0.683, 0.173, 0.053], abs=error)
        assert table["ST"].tolist() == pytest.approx([0.772, 0.230, 0.098], abs=error)
    assert pd.read_csv("results/s/groups.csv")["ST"][0] == pytest.approx(1 - 0.683, abs=0.01)
    assert pd.read_csv("results/s/morris.csv")["mu_star"].is_monotonic_decreasing
    local = pd.read_csv("results/s/elasticities.csv")
    assert local["elasticity"].tolist() == pytest.approx(
        local["finite_difference"].tolist(), rel=1e-4
    )


def test_no_ranking_from_a_constant_outcome_or_a_poor_surrogate(fpsp, here, quick):
    here("s.toml", OWN)
    here("own.py", "def f(a, b): return 0 * a + 3")
    assert "outcome does not vary" in fpsp("indices s.toml --samples 20 --out flat").err
    assert not Path("flat/s/indices.csv").exists()
    here("own.py", "def f(a, b): return (900 * a * b).sin()")
    said = fpsp("indices s.toml --samples 60 --format png")
    assert said.out.startswith("The surrogate is poor, so this is not a ranking")
    assert json.loads(Path("results/s/indices_summary.json").read_text())["reliable"] is False


def test_joint_draws_get_shapley_effects_and_their_meaning(fpsp, here, quick):
    draws = np.random.default_rng(0).multivariate_normal([0] * 3, exact.COVARIANCE, 4000)
    pd.DataFrame(draws, columns=[*"abc"]).to_csv("draws.csv", index=False)
    here("own.py", "def f(a, b, c): return a + b + c")
    inputs = "".join(f'{name} = {{ table = "draws.csv" }}\n' for name in "abc")
    here("s.toml", f'model = "own.py:f"\n[uncertain]\n{inputs}')
    assert "assumes independent inputs" in fpsp("indices s.toml --method morris", status=2).err
    ranked = rank_inputs(load("s.toml"), samples=30)
    found = pd.read_csv("results/s/indices.csv")["shapley"]
    assert found.to_numpy() == pytest.approx(exact.CORRELATED["shapley"], abs=0.02)
    assert ranked.found("leader")["leaders"] == ["c"]
    assert ranked.found("leader")["key"] == "shapley"
    assert ranked.section.summary["reliable"]


def test_another_outcome_words_and_limits_from_the_same_runs(here, quick):
    calls = []

    def model(a, mask):
        calls.append(a)
        return {"beds": a, "cost": a + {"none": 1, "cloth": 0, "gauze": 2}[mask]}

    long = "The share of essential workers who travel by crowded public transport (per cent)"
    settings = {
        "vary": {"a": {"range": [0, 1]}, "mask": {"values": ["none", "cloth", "gauze"]}},
        "limits": {"beds": {"below": 0.7}},
        "labels": {"a": long, "cost": long},
        "groups": {"both": ["a", "mask"]},
    }
    study = load({"model": model, "vectorized": False, **settings}, "s")
    ranked = rank_inputs(study, samples=30, outcome="cost")
    assert len(calls) == 40  # with ten checks, for both outcomes
    assert ranked.tables["indices"]["S1"].tolist() == pytest.approx([1 / 9, 8 / 9], abs=0.01)
    assert ranked.tables["indices_limits"]["ST"].tolist() == pytest.approx([1, 0], abs=0.02)
    means = ranked.tables["main_effects"].query("parameter == 'mask'").set_index("value")["mean"]
    assert means.to_dict() == pytest.approx({"none": 1.5, "cloth": 0.5, "gauze": 2.5}, abs=0.02)
    for name, plot in ranked.plots.items():
        assert_legible(plot, *[COLUMN] * (name != "main_effects"))
    for name in "indices", "groups":
        assert ranked.plots[name].axes[0].containers[-1][0].get_facecolor() == to_rgba(S1)


def test_a_heavy_tailed_product_is_not_called_reliable(here, quick):
    uncertain = {"a": {"lognormal": [0, 2]}, "b": {"lognormal": [0, 1.5]}}
    ranked = rank_inputs(load({"model": lambda a, b: a * b, "uncertain": uncertain}), samples=200)
    assert not ranked.section.summary["reliable"]
    assert ranked.found("heavy_tails")["logarithm"]
    assert ranked.tables["indices_log"]["S1"].tolist() == pytest.approx([0.64, 0.36], abs=0.01)


@pytest.mark.parametrize("method", ["surrogate", "direct", "morris", "elasticities"])
def test_when_every_case_fails_the_cause_comes_first(here, method):
    def broken(a):
        raise RuntimeError("no licence")

    study = load({"model": broken, "vary": {"a": {"range": [0, 1]}}})
    with pytest.raises(InputError, match=r"^RuntimeError: no licence"):
        rank_inputs(study, samples=10, methods=[method])


def test_an_outside_simulators_runs_are_ranked_and_none_is_added(fpsp, here):
    axes = "vary = { len = { range = [0, 1] }, b = { range = [0, 1] } }"
    here("s.toml", f'model = "external"\noutcome = "y"\nlabels.len = "Length"\n{axes}')
    fpsp("level_sets s.toml --samples 20 --ask next.csv")
    runs = pd.read_csv("next.csv")
    runs.assign(y=2 * runs["len"] + runs["b"]).to_csv("next.csv", index=False)
    fpsp("level_sets s.toml --tell next.csv --format png")
    saved = Path("results/s/experiment.json").read_bytes()
    said = fpsp("indices s.toml --format png")
    assert said.out.startswith("Length (len) matters most: it alone accounts for 80%")
    assert "pending" not in said.err
    assert Path("results/s/experiment.json").read_bytes() == saved
