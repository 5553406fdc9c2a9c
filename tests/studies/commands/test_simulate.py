from pathlib import Path

import pandas as pd
import pytest

from studies import load


def test_rows_keep_their_order_labels_and_inputs(fpsp, here):
    here("in.csv", "Cases\nname;x;Y;peak_percent\n=B;7;0;1\n007;2,5;4,5;1\n")
    fpsp("simulate x_r0 --cases in.csv --outcomes peak_day,peak_percent --out out.csv")
    found = pd.read_csv("out.csv", dtype={"name": str})
    assert list(found) == ["name", "X", "Y", "peak_day", "peak_percent"]
    assert found["name"].tolist() == ["'=B", "007"]
    assert found["peak_percent"].tolist() == pytest.approx([58.98386, 3.878097], rel=1e-5)


def test_with_no_cases_it_simulates_the_study_itself(fpsp, here):
    fpsp("simulate --out one.csv", here("s.toml", 'model = "sidarthe"'))
    one = pd.read_csv("one.csv")
    assert (list(one), len(one)) == (list(load("s.toml").outcomes), 1)
    fpsp("simulate t_q --outcomes final_X --out grid.csv")
    assert pd.read_csv("grid.csv").eval("final_X - 2 * T / 7").abs().max() < 1e-12


@pytest.mark.parametrize(
    ("cases", "cause"),
    [
        ("X,sigma_1\n2,0.5\n", "did you mean sigma1?"),
        ("X,T\n2,7\n\n8,7\n", "line 4: X = 8 open days do not fit"),
        ("q\n0.1\n-0.1\n", "line 3: q is -0.1"),
        ("q\nnan\n", "line 2: q is 'nan'"),
        ("x,X\n1,2\n", "two columns for X"),
        ("2,7\n3,7\n", "is not a parameter"),
    ],
)
def test_a_bad_case_is_named_before_any_work(fpsp, here, cases, cause):
    here("in.csv", cases)
    assert cause in fpsp("simulate x_r0 --cases in.csv --out out.csv", status=2).err
    assert not Path("out.csv").exists()


def test_the_input_is_never_overwritten(fpsp, here):
    here("in.csv", "X\n2\n")
    assert (
        "would be overwritten" in fpsp("simulate x_r0 --cases in.csv --out ./in.csv", status=2).err
    )


def test_a_function_gets_every_parameter_as_a_tensor_and_fails_alone(fpsp, here):
    here(
        "own.py",
        """
def f(a, b=10, c=0):
    assert a.shape == b.shape == c.shape and (a != 2).all(), 'two'
    return a + b + c
""",
    )
    here("s.toml", 'model = "own.py:f"\noutcome = "y"\n[fixed]\nc = 100')
    here("in.csv", "a\n1\n2\n3\n")
    assert (
        "line 3 (AssertionError: two)" in fpsp("simulate s.toml --cases in.csv --out out.csv").err
    )
    assert Path("out.csv").read_text() == "a,y\n1,111\n2,\n3,113\n"


def test_when_every_case_fails_the_cause_leads_and_nothing_is_written(fpsp, here):
    here("fast.toml", 'model = "seir"\n[vary]\nkappa = { values = [1e7, 1e8] }')
    said = fpsp("simulate fast.toml --outcomes peak_percent --out out.csv", status=2).err
    assert "Error: rates or switches too fast" in said
    assert not Path("out.csv").exists()


def test_a_study_with_reports_gives_each_case_the_posteriors_draws(fpsp, here, data):
    for name in "school.toml", "school.csv":
        here(name, (data / "calibration" / name).read_text())
    here("cases.csv", "name,days\nshort,4\nlong,30\n")
    fpsp("simulate school.toml --cases cases.csv --outcomes ever_infected_percent --out out.csv")
    table, posterior = pd.read_csv("out.csv"), pd.read_csv("results/school/posterior.csv")
    assert table["name"].value_counts().tolist() == [100, 100]
    assert table["sigma"].mean() == pytest.approx(posterior["sigma"].mean(), abs=0.03)
    assert table["ever_infected_percent"][100:].between(90, 100).all()
