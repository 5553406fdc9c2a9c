"""The model's diagram and equations."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from models.library import MODELS
from studies import load
from studies.results.portrait import portrait
from tests.browser import MARKUP
from tests.reference import SIGMA, sidarthe


def test_the_equations_shown_are_the_models():
    x = np.random.default_rng(0).random(8)
    values = dict(zip("SIDARTHE", x, strict=True)) | {"β": 0.7, "N": 1}
    values |= {f"sigma{i}": rate for i, rate in enumerate(SIGMA, 1)}
    for left, right in portrait(load({"model": "sidarthe"}))["equations"][::-1]:
        values[left] = eval(right.replace("·", "*").replace("−", "-"), values)
    assert [values[f"d{name}/dt"] for name in "SIDARTHE"] == pytest.approx(sidarthe(0, x, 0.7))


@pytest.mark.parametrize("name", MODELS)
def test_every_flow_has_an_arrow_and_every_box_its_own_place(name):
    drawn = portrait(load({"model": name}))
    assert {x["ends"] for x in drawn["paths"]} == {(x.source, x.target) for x in MODELS[name].flows}
    width, height = drawn["box"]
    for a, b in combinations(drawn["boxes"], 2):
        assert abs(a["x"] - b["x"]) > width or abs(a["y"] - b["y"]) > height
    assert all(0 < x["x"] < drawn["width"] and 0 < x["y"] < drawn["height"] for x in drawn["boxes"])


def test_the_report_shows_it_and_names_stay_text(fpsp, here):
    flows = f"{{ from = 'S', to = '{MARKUP}', by = {{ '{MARKUP}' = 0.3 }} }}"
    model = f"compartments = ['S', '{MARKUP}']\ninfected = '{MARKUP}'\nflows = [{flows}]"
    here("own.toml", f"[model]\n{model}\n[fixed]\ndays = 50")
    fpsp("curves own.toml --format png")
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert page.count('<text class="name"') == 2
    assert "<img src=x" not in page
