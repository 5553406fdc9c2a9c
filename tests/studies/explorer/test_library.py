"""What the explorer computes, without a browser."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from sensitivity.errors import InputError
from studies import load, map_levels, outcomes_of
from studies.explorer import graphs, readout
from studies.explorer.controls import controls_of
from studies.explorer.download import study_file
from studies.explorer.library import Library
from studies.explorer.map_graph import key_of, map_graph

DATA = Path(__file__).parents[2] / "data"


def controls(start):
    return {each.name: each for group in controls_of(start).values() for each in group}


def shown(library, key="study 0", start=None, **changes):
    start = start or library.start(key)
    boxes = {name: each.text for name, each in controls(start).items()} | changes
    return library.scenario(
        {"study": key, "policy": start.study.compartmental.policy, "boxes": boxes}
    )


def explored(study):
    return Library([load(study)], Path("results"))


def downloaded(start, now):
    Path("elsewhere").mkdir(exist_ok=True)
    Path("elsewhere/s.toml").write_text(study_file(start, now.study), encoding="utf-8")
    return load("elsewhere/s.toml")


STUDIES = [
    *sorted(DATA.glob("questions/*.toml")),
    *(DATA / f"format_1/{name}.toml" for name in ("village", "posterior", "weekly")),
    *("t_q", "essential_workers"),
    {"policy": "outer_loop", "vary": {"X": {"values": [1, 3]}}, "minimize": "closed_days"},
]


@pytest.mark.parametrize("study", STUDIES, ids=lambda x: getattr(x, "stem", str(x)[:20]))
def test_a_download_gives_the_numbers_on_screen(here, study):
    library = explored(study)
    written, offered = load(study), controls(library.start("study 0"))
    names = [written.control.axes.get(name, name) for name in written.space.names]
    assert {*names, *written.fixed} <= {*offered}
    start, now = shown(library, **{name: offered[name].stops[1] for name in names[:1]})
    saved = downloaded(start, now)
    found = outcomes_of(saved, outcomes=list(now.outcomes))
    assert {name: found[name].item() for name in now.outcomes} == pytest.approx(
        now.outcomes, rel=1e-5, nan_ok=True
    )
    assert (saved.criteria.limits, saved.criteria.objective) == (
        written.criteria.limits,
        written.criteria.objective,
    )
    assert saved.text.start_date == written.text.start_date
    json.dumps(graphs.curves(now, now, log=True), allow_nan=False)


def test_dates_formulas_matrices_and_limits(here):
    here("work.csv", "6,0.1\n0.4,0.2")
    library = explored(
        {
            "model": "sir",
            "start_date": "2020-09-01",
            "fixed": {"price": 3},
            "vary": {"begin": {"range": ["2020-10-01", "2020-10-29"], "step": 14}},
            "phases": [{"start": "begin", "length": 10, "beta": 0.3}],
            "policy": "constant",
            "strata": {"names": ["a", "b"], "shares": [0.8, 0.2], "contacts": {"w": "work.csv"}},
            "outcomes": {
                "cost": {"formula": "price * closed_days"},
                "new": {"entered": "I_b", "unit": "persons", "from_day": 20.3},
            },
            "limits": {"cost": {"below": 40}},
        }
    )
    assert controls(library.start("study 0"))["begin"].stops[1:] == ["2020-10-15", "2020-10-29"]
    start, now = shown(library, begin="2020-10-03", price="9/2")
    assert now.closed.tolist() == [[32, 42]]
    assert now.outcomes["cost"] == pytest.approx(45)
    assert now.panels[1].values[-1] == pytest.approx(now.outcomes["new"])
    assert all(panel.averaged is None for panel in now.panels)
    assert readout.numbers(now, None)[0].className == "broken"
    assert readout.numbers(shown(library, **{"cost below": "31"})[1], None)[0].className == "holds"
    Path("work.csv").unlink()
    assert outcomes_of(downloaded(start, now))["new"].item() == pytest.approx(now.outcomes["new"])
    for name, text, message in [
        ("price", "", "price is empty"),
        ("price", "2020-10-03", "give a finite number"),
        ("begin", "2020-13-01", "not a date"),
        ("R0", "-1", "from 0 to"),
        ("model", "1", "not a parameter"),
    ]:
        with pytest.raises(InputError, match=message):
            shown(library, **{name: text})


def test_the_averaged_curve_is_the_limit_of_fast_switching(here):
    library = explored({"model": "sir", "fixed": {"duty": "4/7", "T": 0.25, "days": 200}})
    [panel] = shown(library)[1].panels
    assert np.abs(panel.values - panel.averaged).max() < 0.02 * panel.values.max()
    reacting = library.switched(None, "study 0", "outer_loop")
    assert shown(library, start=reacting, T="7")[1].panels[0].averaged is None


def test_a_calibrated_study_starts_on_its_reports(here):
    start, now = shown(explored(DATA / "calibration/onsets.toml"))
    panel = now.panels[-1]
    days, persons = panel.quantity.seen
    assert "a day" in panel.quantity.label
    assert np.interp(days, now.days, panel.values).sum() == pytest.approx(persons.sum(), rel=0.07)
    assert float(controls(start)["q"].stops[-1]) == 1  # the prior's range
    peak = outcomes_of(downloaded(start, now))["peak_percent"].item()
    assert peak == pytest.approx(now.outcomes["peak_percent"], rel=1e-5)


def test_a_chance_map_with_several_limits(here):
    study = {
        "model": "sir",
        "vary": {"X": {"values": [1, 3, 7]}},
        "uncertain": {"q": {"uniform": [0.1, 0.2]}},
        "limits": {"peak_percent": {"below": 10}, "open_fraction": {"above": 0.3}},
    }
    map_levels(load(study, "two"), samples=12, checks=0)
    library = Library([], Path("results"))
    saved = library.map("two")
    assert saved.shown[:, 0] == pytest.approx([0, 100, 0], abs=1)
    assert "Chance" in map_graph(saved)["layout"]["yaxis"]["title"]["text"]
    assert "open days stays above 0.3" in key_of(saved)
    assert library.at("two", 1, 0)[1].study.fixed == {"X": 3, "q": 0.15}


def test_a_map_with_words_is_shown_and_not_run(here):
    def risk(mask, hours):
        return hours * {"none": 3, "cloth": 1}[mask]

    vary = {"mask": {"values": ["none", "cloth"]}, "hours": {"values": [1, 2, 4]}}
    map_levels(load({"model": risk, "outcome": "dose", "limit": 5, "vary": vary}, "masks"))
    library = Library([], Path("results"))
    saved = library.map("masks")
    assert map_graph(saved)["layout"]["xaxis"]["ticktext"] == ["none", "cloth"]
    assert saved.describe(0, 2) == "At mask = none, hours = 4, the map has 12"
    with pytest.raises(InputError, match="uses risk"):
        library.at("masks", 0, 2)


@pytest.mark.parametrize(
    "part",
    [
        {"model": "own.py:m"},
        {"reports": [{"file": "data.csv", "column": "x", "in": "I"}]},
        {"strata": {"names": ["a"], "shares": [1], "contacts": {"home": "data.csv"}}},
    ],
)
def test_a_results_folder_never_names_a_file(here, part):
    here(
        "own.py",
        "from models.library import MODELS\nopen('runs', 'a').write('x')\nm = MODELS['sir']",
    )
    shutil.copytree(DATA / "format_1/results/stepped", "results/stepped")
    summary = json.loads((path := Path("results/stepped/summary.json")).read_text())
    path.write_text(json.dumps(summary | {"study": summary["study"] | part}))
    library = Library([], Path("results"))
    assert library.map("stepped").shown.shape == (7, 6)
    with pytest.raises(InputError, match="name its study file"):
        library.at("stepped", 0, 0)
    with pytest.raises(InputError, match="from the list"):
        library.start("model own.py:m")
    assert not Path("runs").exists()
    if "model" in part:  # once it is named it runs, and is not read again at each move
        key, start = (library := explored(part)).at("stepped", 1, 2)
        assert (start.study.fixed["X"], start.study.fixed["R0"]) == (2, 2.1)
        runs = Path("runs").read_text()
        shown(library, key, X="3")
        assert Path("runs").read_text() == runs
