"""What the explorer computes, without a browser."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from sensitivity.errors import InputError
from sensitivity.io.files import locked
from studies import find_policy, load, map_levels, outcomes_of, paths_of
from studies.explorer import graphs, readout
from studies.explorer.controls import controls_of
from studies.explorer.download import study_file
from studies.explorer.library import Library
from studies.explorer.map_graph import key_of, map_graph

DATA = Path(__file__).parents[2] / "data"


def controls(start, **boxes):
    return {each.name: each for group in controls_of(start, boxes).values() for each in group}


def shown(library, key="study 0", policy=None, **boxes):
    return library.scenario({"study": key, "policy": policy, "boxes": boxes})


def clicked(library, name, *cell):
    boxes = {box: texts[i] for (box, texts), i in zip(library.cells(name), cell, strict=True)}
    return shown(library, f"map {name}", **boxes)[1]


def explored(study):
    return Library([load(study)], Path("results"))


def downloaded(start, now):
    Path("elsewhere").mkdir(exist_ok=True)
    Path("elsewhere/s.toml").write_text(study_file(start, now), encoding="utf-8")
    return load("elsewhere/s.toml")


FLOWS = [{"from": "S", "to": "I", "by": {"I": "b"}}, {"from": "I", "to": "R", "rate": 0.2}]
STUDIES = [
    *sorted(DATA.glob("questions/*.toml")),
    *(DATA / f"format_1/{name}.toml" for name in ("village", "posterior", "weekly")),
    *("t_q", "essential_workers"),
    {"policy": "outer_loop", "vary": {"X": {"values": [1, 3]}}, "minimize": "closed_days"},
    {
        "model": {
            "compartments": [*"SIR"],
            "infected": ["I"],
            "flows": FLOWS,
            "parameters": {"b": 0.5},
        },
        "fixed": {"initial_I": 100, "q": "strict / 2", "strict": 0.4, "days": 100},
        "drift": {"R0": {"sd": "wander"}},
        "uncertain": {"wander": {"uniform": [0.05, 0.1]}},
    },
    {"vary": {"plan": {"options": {"short": {"X": 1, "T": 7}, "long": {"X": 5, "T": 14}}}}},
]


@pytest.mark.parametrize("study", STUDIES, ids=lambda x: getattr(x, "stem", str(x)[:20]))
def test_a_download_gives_the_numbers_on_screen(here, study):
    library = explored(study)
    written, offered = load(study), controls(library.start("study 0"))
    names = [written.control.axes.get(name, name) for name in written.space.names]
    assert {*names, *written.fixed} <= {*offered}
    start, now = shown(library, **{name: offered[name].stops[1] for name in names[-1:]})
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
                "load": {"total": "prevalence(I_a) / 7"},
            },
            "limits": {"cost": {"below": 40}},
        }
    )
    assert controls(library.start("study 0"))["begin"].stops[1:] == ["2020-10-15", "2020-10-29"]
    start, now = shown(library, begin="2020-10-03", price="9/2")
    assert now.closed.tolist() == [[32, 42, 0.7]]
    assert now.outcomes["cost"] == pytest.approx(45)
    assert now.panels[1].values[-1] == pytest.approx(now.outcomes["new"])
    assert now.panels[2].values[-1] == pytest.approx(now.outcomes["load"], rel=1e-4)
    assert all(panel.averaged is None for panel in now.panels)
    assert readout.numbers(now, None)[0].className == "broken"
    assert (
        readout.numbers(shown(library, **{"cost below": "31", "price": " "})[1], None)[0].className
        == "holds"
    )
    Path("work.csv").unlink()
    assert outcomes_of(downloaded(start, now))["new"].item() == pytest.approx(now.outcomes["new"])
    for name, text, message in [
        ("price", "2020-10-03", "give a finite number"),
        ("begin", "2020-13-01", "not a date"),
        ("R0", "-1", "from 0 to"),
    ]:
        with pytest.raises(InputError, match=message):
            shown(library, **{name: text})


def test_the_averaged_curve_is_the_limit_of_fast_switching(here):
    library = explored({"model": "sir", "fixed": {"duty": "4/7", "T": 0.25, "days": 200}})
    [panel] = shown(library)[1].panels
    assert np.abs(panel.values - panel.averaged).max() < 0.02 * panel.values.max()
    assert shown(library, policy="outer_loop", T="7")[1].panels[0].averaged is None


def test_a_calibrated_study_starts_on_its_reports(here):
    start, now = shown(explored(DATA / "calibration/onsets.toml"))
    panel = now.panels[-1]
    days, persons = panel.quantity.seen
    assert "a day" in panel.quantity.label
    assert np.interp(days, now.days, panel.values).sum() == pytest.approx(persons.sum(), rel=0.07)
    assert float(controls(start)["q"].stops[-1]) == 1  # the prior's range
    low, high = (np.interp(days, now.days, band) for band in panel.bands[[0, -1]])
    assert low.sum() < persons.sum() < high.sum()
    peak = outcomes_of(downloaded(start, now))["peak_percent"].item()
    assert peak == pytest.approx(now.outcomes["peak_percent"], rel=1e-5)


def test_the_risk_and_the_bands_are_those_of_recommend_and_of_the_mathematics(here):
    """Infections rise just where R0 (2 + 5 q) / 7 passes 1, long before the limit breaks."""
    file = {"model": "sir", "limit": 50, "risk": 0.2, "vary": {"X": {"values": [2, 3]}}}
    file |= {"fixed": {"days": 120, "initial_I": 1}, "uncertain": {"R0": {"uniform": [2, 2.5]}}}
    library, confirmed = explored(file), find_policy(load(file)).details["confirmed"]
    now = shown(library, X="2")[1]
    found, exact = now.spread.found, (2.5 - 7 / (2 + 5 * 0.175)) / 0.5
    assert (found.risk, found.upper) == (confirmed["risk"], confirmed["upper"])
    assert now.spread.risk == pytest.approx((exact, 0, 0), abs=0.015)
    assert [readout.numbers(shown(library, X=x)[1], None)[0].className for x in "23"] == [
        *("holds", "unsure")
    ]
    ends = [shown(library, X="2", R0=R0)[1] for R0 in ("2.0125", "2.4875")]
    assert all(each.spread is None for each in ends)
    early = now.days < 30
    for band, each in zip(now.panels[0].bands[[0, -1]], ends, strict=True):
        assert band[early] == pytest.approx(each.panels[0].values[early], rel=0.01)
    peaks = [each.outcomes["peak_percent"] for each in ends]
    assert now.spread.interval("peak_percent") == pytest.approx(peaks, rel=0.03)


def test_a_weighted_table_gives_its_exact_risk_and_impossible_draws_are_refused(here):
    here("draws.csv", "R0,weight\n1.5,0.9\n6,0.1")
    table = {"table": "draws.csv", "exact": True}
    file = {"model": "sir", "limit": 2, "fixed": {"lockdown_day": 0, "release_day": 0}}
    spread = shown(explored(file | {"uncertain": {"R0": table}}))[1].spread
    assert spread.risk == pytest.approx((0, 0.1, 0))
    with pytest.raises(InputError, match="for some values"):
        shown(explored({"uncertain": {"lockdown_day": {"uniform": [10, 40]}}}), release_day="30")


def test_each_control_knows_its_value_in_use_and_its_period(here):
    vary = {"X": {"range": [1, 7], "step": 1}}
    start = explored({"model": "two_groups", "vary": vary, "fixed": {"d": "q / 2"}}).start(
        "study 0"
    )
    assert controls(start)["X"].stops == [*"1234567"]
    found = controls(start, T="14", q="0.3", X="9")
    assert [found[name].stops[-1] for name in ("X", "X_public")] == ["14", "14"]
    used = {name: (found[name].text, found[name].used) for name in ("q_first", "X_public", "d")}
    assert used == {"q_first": ("", "several"), "X_public": ("", "9"), "d": ("0.15", "0.15")}
    usual = controls(explored({"limit": 2}).start("study 0"), q="0.3")
    assert (usual["R0"].used, usual["q_first"].used) == ("2.38462", "0.3")


def test_it_follows_the_study_its_data_and_new_maps(here):
    def study(limit):
        head = f"model = 'sir'\nlimit = {limit}\n[fixed]\ndays = 60\n[vary]\nX.values = [0, 1]"
        return here("s.toml", f"{head}\n[uncertain]\nR0.table = 'draws.csv'")

    def after_a_change():
        assert library.version() != versions[-1]
        versions.append(library.refresh())
        return shown(library)[1].study

    here("draws.csv", "R0\n1.5\n2\n2.5")
    library = explored(study(9))
    versions = [library.refresh()]
    assert shown(library)[1].study.fixed["R0"] == 2
    assert library.version() == versions[0]
    here("draws.csv", "R0\n2.5\n3\n3.25")
    assert after_a_change().fixed["R0"] == 3
    study("oh")
    with pytest.raises(InputError, match="TOML"):
        after_a_change()
    versions.append(library.refresh())
    study(10)
    assert after_a_change().criteria.limits["peak_percent"].below == 10
    map_levels(load("s.toml"), samples=4, checks=0)
    after_a_change()
    assert library.map("s").current
    study(100)
    after_a_change()
    assert not library.map("s").current


def test_new_reports_are_fitted_while_another_run_has_the_folder(here):
    head = (
        "model = 'sir'\npolicy = 'constant'\n[fixed]\ndays = 60\n[uncertain]\nR0.uniform = [2, 4]"
    )
    here(
        "s.toml", f"{head}\n[[reports]]\nfile = 'r.csv'\ncolumn = 'n'\nin = 'I'\nnoise = 'poisson'"
    )
    truth = load({"model": "sir", "policy": "constant"})

    def report(R0):
        persons = paths_of(truth, {"R0": R0}, [5, 10, 15])["I"] * truth.known["population"] / 100
        persons.round().rename("n").to_frame().assign(day=[5, 10, 15]).to_csv("r.csv", index=False)

    report(2.5)
    library = explored("s.toml")
    assert shown(library)[1].study.fixed["R0"] == pytest.approx(2.5, abs=0.02)
    report(3.5)
    with locked(Path("results/s")):
        library.refresh()
        assert shown(library)[1].study.fixed["R0"] == pytest.approx(3.5, abs=0.02)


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
    assert clicked(library, "two", 1).study.fixed == {"X": 3, "q": 0.15}
    assert [clicked(library, "two", i).spread.found.risk for i in range(3)] == [1, 0, 1]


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
        library.cells("masks")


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
        library.cells("stepped")
    with pytest.raises(InputError, match="from the list"):
        library.start("model own.py:m")
    assert not Path("runs").exists()
    if "model" in part:  # once it is named it runs, and is not read again at each move
        fixed = clicked(library := explored(part), "stepped", 1, 2).study.fixed
        assert (fixed["X"], fixed["R0"]) == (2, 2.1)
        runs = Path("runs").read_text()
        library.refresh()
        shown(library, "map stepped", X="3")
        assert Path("runs").read_text() == runs
