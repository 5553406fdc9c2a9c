from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

from models.library.sir import sir_peak
from sensitivity.plots import style
from studies import InputError, draw_curves, load, outcomes_of, paths_of
from tests.legibility import assert_legible
from tests.reference import fpsp_pieces, integrate


def test_the_table_holds_each_compartment_and_beta_for_each_case(fpsp, here):
    here("in.csv", "name,X,T\nweekly,2,7\nslow,5,14\n")
    said = fpsp("curves x_q --cases in.csv --format png")
    table = pd.read_csv("results/x_q/curves.csv")
    assert list(table)[:10] == ["case", "day", *"SIDARTHE"]
    slow = table[table["name"] == "slow"].set_index("day")
    assert slow.loc[365, list("SIDARTHE")].tolist() == pytest.approx(
        100 * integrate(fpsp_pieces(5, 14))[2], rel=1e-4
    )
    assert slow["beta"][[0, 20, 50, 54, 55, 64]].tolist() == [1, 0.175, 1, 1, 0.175, 1]
    assert "With weekly" in said.out
    assert "With weekly" in Path("results/report.html").read_text()


def test_bands_are_quantiles_over_the_uncertain_inputs(here):
    file = {"model": "sir", "policy": "constant", "fixed": {"lockdown_day": 0, "release_day": 0}}
    found = draw_curves(load(file | {"uncertain": {"R0": {"uniform": [2, 4]}}}))
    early = found.table.set_index("day").loc[10, ["I_lower", "I", "I_upper"]]
    growth = np.exp(10 * 0.134 * (np.array([2.05, 3, 3.95]) - 1))
    assert early.tolist() == pytest.approx(100 * 500 / 6e7 * growth, rel=0.02)
    assert found.found("course")["peak"][1] == pytest.approx(100 * sir_peak(3, 500 / 6e7), rel=0.01)


def test_limits_arrivals_closed_days_and_dates_are_drawn(here):
    file = {
        "title": "A very long title that goes on and on, " * 3,
        "start_date": "2020-09-01",
        "fixed": {"X": 2.5, "days": 120},
        "outcomes": {
            "icu": {"peak": "T", "unit": "persons", "from_day": 30},
            "admitted": {"entered": "T", "unit": "per_100k", "from_day": 50},
        },
        "limits": {"icu": {"below": 40_000}},
    }
    found, exact = draw_curves(load(file)), outcomes_of(load(file))
    _, beds, arrivals = found.plot.axes
    assert [each.get_xydata().tolist() for each in beds.lines[1:]] == [[[30, 4e4], [120, 4e4]]]
    assert beds.lines[0].get_ydata().max() == pytest.approx(exact["icu"].item(), rel=1e-4)
    assert arrivals.lines[0].get_ydata()[-1] == pytest.approx(exact["admitted"].item(), rel=1e-4)
    assert found.found("course")["closed"] == pytest.approx(75, abs=0.5)
    assert found.table["date"].iloc[-1] == "2020-12-30"
    assert_legible(found.plot)


def test_a_studys_own_cases_leave_out_impossible_ones(here):
    study = load(
        {"fixed": {"days": 60}, "vary": {"X": {"range": [0, 10]}, "T": {"values": [7, 14]}}}
    )
    found = draw_curves(study)
    cases = found.table[["X", "T_given"]].drop_duplicates().to_numpy().tolist()
    assert cases == [[0, 7], [5, 7], [0, 14], [5, 14], [10, 14]]
    assert_legible(found.plot)


def test_many_cases_and_random_runs(here):
    file = {"model": "sir", "fixed": {"population": 2000, "initial_I": 20, "days": 60}}
    assert draw_curves(load(file), cases={"X": np.linspace(0, 7, 9)}).table["case"].nunique() == 9
    table = draw_curves(load(file | {"dynamics": "jump", "replicates": 20})).table
    assert (table["I_upper"] > table["I_lower"])[1:30].all()


def test_a_function_has_no_curves(here):
    with pytest.raises(InputError, match="needs a declared model"):
        draw_curves(load(lambda a: a))


def test_a_counted_level_is_not_drawn_as_a_limit_and_like_cases_share_a_scale(here):
    outcomes = {"beds": {"peak": "T"}, "full": {"days_above": "T", "level": 0.1}}
    study = load({"outcomes": outcomes, "limits": {"beds": {"below": 0.5}, "full": {"below": 9}}})

    def row(*X):
        return draw_curves(study, "out", cases={"X": X}).plot.axes[2:]

    left, right = row(5, 6)
    assert {line.get_ydata()[0]: line.get_color() for line in left.lines[1:]} == {
        0.5: style.LIMIT,
        0.1: style.DATA,
    }
    assert left.get_ylim() == right.get_ylim()
    left, right = row(1, 7)
    assert left.get_ylim()[1] < right.get_ylim()[1] / 4


def test_shading_is_as_deep_as_the_cut_and_tips_have_dates_and_units(here):
    phases = [{"start": 10, "end": 20, "beta": 0.96}, {"start": 20, "end": 30, "beta": 0.2}]
    file = {"model": "sir", "policy": "constant", "start_date": "2020-09-01", "phases": phases}
    file |= {"fixed": {"days": 40, "lockdown_day": 0, "release_day": 0}}
    plot = draw_curves(
        load(file | {"outcomes": {"ill": {"peak": ["I", "R"], "unit": "persons"}}})
    ).plot
    [mesh] = plot.axes[0].collections
    days, shades = mesh.get_coordinates()[0, :-1, 0], mesh.get_array()[0, :, 0]
    cuts = np.select([days < 10, days < 20, days < 30], [0, 0.04, 0.8])
    assert np.asarray(1 - shades) / (1 - to_rgb(style.SHUT)[0]) == pytest.approx(cuts, abs=1e-9)
    assert plot.axes[1].get_ylabel().split() == ["Compartment", "I", "+", "R", "(persons)"]
    first = [text for *_, text in plot.tips() if text.startswith("1 Sep 2020: ")]
    assert first[0].endswith("%") and first[-1].endswith(" persons")


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_many_strata_give_tables_that_take_another_column(here):
    strata = {"names": [*"abcdefghijklmnop"], "shares": [1 / 16] * 16}
    strata["contacts"] = {"all": (np.eye(16) + 1).tolist()}
    fixed = {"days": 3, "lockdown_day": 1, "release_day": 2}
    study = load({"start_date": "2020-09-01", "fixed": fixed, "strata": strata})
    for table in draw_curves(study).table, paths_of(study, engine="eager"):
        assert table.assign(week=table["day"] / 7).shape[1] > 8 * 16
