from pathlib import Path

import pandas as pd
import pytest

from studies import InputError, load, outcomes_of, paths_of, replay

EXPECTED = [1, 2, 3, 3, 3, 2, 1, 0]


@pytest.fixture
def italy(data):
    return pd.read_csv(data / "italy_daily.csv", parse_dates=["data"])


def replayed(table, column="nuovi_positivi", start="2020-05-04", **options):
    table.to_csv("reports.csv", index=False)
    return replay("reports.csv", column, start, 14, **options).table


def test_italy(fpsp, data):
    said = fpsp(
        "advise",
        data / "italy_daily.csv",
        "--column nuovi_positivi --start 2020-05-04 --period 14 --out x.csv",
    )
    assert Path("x.csv").read_text().splitlines()[:2] == [
        "date,total,previous_total,X",
        "2020-05-18,14718,31745,1",
    ]
    assert pd.read_csv("x.csv")["X"].tolist() == EXPECTED
    assert "From 2020-08-24, X = 0" in said.out
    assert "above 4,467, so X falls by one" in said.out
    assert "only 4 of its 14 days" in said.err
    assert Path("x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y %H:%M",
        "%Y%m%d",
        "%Y/%m/%d",
        "%d %b %Y",
        "%A, %B %d, %Y",
        "%d-%b-%y",
        "%Y-%m-%dT23:30:00-05:00",
    ],
)
def test_spellings_of_dates_in_any_row_order(here, italy, form):
    shuffled = italy.assign(data=italy["data"].dt.strftime(form)).sample(frac=1, random_state=0)
    assert replayed(shuffled).equals(replayed(italy))


def test_a_workbook_and_a_spreadsheets_day_numbers(here, italy):
    italy.to_excel("reports.xlsx")
    assert (
        replay("reports.xlsx", "nuovi_positivi", "2020-05-04", 14).table["X"].tolist() == EXPECTED
    )
    assert (
        replayed(italy.assign(data=(italy["data"] - pd.Timestamp("1899-12-30")).dt.days))[
            "X"
        ].tolist()
        == EXPECTED
    )


def test_day_and_month_are_asked_about_where_they_could_swap(here):
    path = here(
        "r.csv", "date,n\n" + "".join(f"{day:02}/05/2020,{20 - day}\n" for day in range(1, 13))
    )
    with pytest.raises(InputError, match="may be 01 May or 05 January"):
        replay(path, "n", "2020-05-05", 4)
    assert replay(path, "n", "05/05/2020", 4, date_order="dmy").table["total"].tolist() == [54, 38]


def test_a_running_total_with_a_downward_correction(here, italy, caplog):
    italy.loc[60, "nuovi_positivi"] = -148
    running = italy.assign(total=italy["nuovi_positivi"].cumsum())
    with pytest.raises(InputError, match="--cumulative"):
        replayed(running, "total")
    assert replayed(running, "total", cumulative=True).equals(replayed(italy))
    assert "downward corrections" in caplog.text


def test_missing_and_repeated_days_are_never_silently_summed(here, italy):
    clean, count = replayed(italy), italy["nuovi_positivi"][25]
    for gappy in italy.drop(25), italy.assign(nuovi_positivi=italy["nuovi_positivi"].drop(25)):
        with pytest.raises(InputError, match=r"1 day has no report \(2020-05-10\)"):
            replayed(gappy)
    assert replayed(italy.drop(25), gaps="zero")["total"][0] == 14718 - count
    twice = pd.concat([italy, italy[25:26]])
    with pytest.raises(InputError, match=r"have several rows \(2020-05-10\)"):
        replayed(twice)
    assert replayed(twice, repeats="last").equals(clean)
    assert replayed(twice, repeats="sum")["total"][0] == 14718 + count
    with pytest.raises(InputError, match="a first comparison needs 2020-04-06"):
        replayed(italy, start="2020-04-20")


def test_thousands_with_a_point_are_not_read_as_decimals(here, italy):
    dotted = italy.assign(
        nuovi_positivi=[f"{n:,}".replace(",", ".") for n in italy["nuovi_positivi"]]
    )
    with pytest.raises(InputError, match="--decimal"):
        replayed(dotted)
    assert replayed(dotted, decimal=",").equals(replayed(italy))


@pytest.mark.parametrize("delay", [0, 4])
def test_it_is_the_same_loop_as_in_a_simulation(here, delay):
    study = load(
        {"policy": "outer_loop", "fixed": {"T": 14, "d": 1, "delay": delay, "days": 50 + 14 * 12}}
    )
    path = paths_of(study)
    reports = pd.DataFrame(
        {"date": pd.date_range("2020-01-01", periods=len(path)), "n": path["D"] + path["R"]}
    )
    simulated = outcomes_of(study, {"days": [50.5 + 14 * k for k in range(1, 13)]}, "final_X")[
        "final_X"
    ]
    assert replayed(reports, "n", "2020-02-20", delay=delay)["X"].tolist() == simulated.tolist()


@pytest.fixture
def weekly(italy):
    """Whole weeks from Monday to Sunday, by their Monday."""
    days = italy.set_index(italy["data"].dt.normalize())["nuovi_positivi"][
        "2020-04-20":"2020-08-23"
    ]
    return days.resample("W-MON", closed="left", label="left").sum().rename_axis("date")


def test_one_place_of_a_long_table_or_of_one_with_dates_across(fpsp, italy):
    half = italy.assign(place="North", nuovi_positivi=italy["nuovi_positivi"] // 2)
    rest = italy.assign(place="South", nuovi_positivi=italy.nuovi_positivi - half.nuovi_positivi)
    long = pd.concat([half, rest, italy.assign(place="Italy")])
    long.to_csv("long.csv", index=False)
    long.pivot(index="place", columns="data", values="nuovi_positivi").to_csv("wide.csv")
    for name in "long", "wide":
        command = f"advise {name}.csv --column nuovi_positivi --start 2020-05-04 --period 14"
        assert "count twice" in fpsp(command, "--repeats sum --out x.csv", status=2).err
        assert "mean 'Italy'?" in fpsp(command, "--where place=Itly --out x.csv", status=2).err
        fpsp(command, "--where place=North --where place=South --repeats sum --out x.csv")
        assert pd.read_csv("x.csv")["total"][0] == 14718
    assert replay("wide.csv", "Italy", "2020-05-04", 14).table["X"].tolist() == EXPECTED


@pytest.mark.parametrize(
    ("header", "shift", "form", "options", "stated"),
    [
        ("week", 0, "%G-W%V", {}, False),
        ("date", 0, "%F", {}, True),
        ("date", 6, "%F", {}, True),
        ("week ending", 6, "%F", {}, False),
        ("date", 6, "%F", {"dated": "end"}, False),
    ],
)
def test_weekly_rows_give_the_same_advice_as_their_days(
    here, italy, weekly, caplog, header, shift, form, options, stated
):
    labels = (weekly.index + pd.Timedelta(days=shift)).strftime(form)
    found = replayed(pd.DataFrame({header: labels, "n": weekly.to_numpy()}), "n", **options)
    assert ("from 2020-04-20 to 2020-04-26. If not" in caplog.text) == stated
    assert found.equals(replayed(italy))


def test_a_weekly_running_total(here, italy):
    sundays = italy.assign(n=italy["nuovi_positivi"].cumsum())[italy["data"].dt.day_of_week == 6]
    assert replayed(sundays, "n", cumulative=True).equals(replayed(italy))


def test_periods_must_hold_whole_weeks(here, weekly):
    weekly.to_csv("r.csv")
    with pytest.raises(InputError, match="--period must be a multiple of 7"):
        replay("r.csv", "nuovi_positivi", "2020-05-04", 10)
    with pytest.raises(InputError, match="move --start back by 2 or on by 5"):
        replay("r.csv", "nuovi_positivi", "2020-05-06", 14)
    with pytest.raises(InputError, match="--rule printed needs each day"):
        replay("r.csv", "nuovi_positivi", "2020-05-04", 14, rule="printed")
    weekly.drop(weekly.index[3]).to_csv("r.csv")
    with pytest.raises(InputError, match=r"1 week has no report \(2020-05-11\)"):
        replay("r.csv", "nuovi_positivi", "2020-05-04", 14)
    weekly.rename({weekly.index[3]: pd.Timestamp("2020-05-12")}).to_csv("r.csv")
    with pytest.raises(InputError, match="line 5: 2020-05-12 is out of step"):
        replay("r.csv", "nuovi_positivi", "2020-05-04", 14)


def test_what_is_unknown_has_no_total_and_moves_nothing(here, italy):
    hidden = italy.astype({"nuovi_positivi": object})
    hidden.loc[40, "nuovi_positivi"] = "<5"
    for found in replayed(hidden), replayed(italy.drop(40), gaps="unknown"):
        assert found["total"].isna().tolist() == [False, True] + [False] * 6
        assert found["X"].tolist()[:4] == [1, 1, 1, 1]
    running = italy.assign(n=italy["nuovi_positivi"].cumsum()).drop(40)
    assert replayed(running, "n", cumulative=True, gaps="unknown").equals(replayed(italy))


@pytest.mark.parametrize(
    ("header", "labels", "options"),
    [
        ("mmwr_year,week", ["2026,1", "2026,2", "2026,3"], ""),
        ("YEAR,WEEK", ["2026,1", "2026,2", "2026,3"], "--weeks mmwr"),
        ("week_ending", ["2026-01-10", "2026-01-17", "2026-01-24"], ""),
    ],
)
def test_a_week_to_start_in_is_one_of_the_tables_own(fpsp, here, header, labels, options):
    here("r.csv", f"{header},n\n" + "".join(f"{x},{80 >> k}\n" for k, x in enumerate(labels)))
    fpsp("advise r.csv --column n --start 2026-W02 --period 7 --out x.csv", options)
    found = pd.read_csv("x.csv")
    assert found.to_numpy().tolist() == [["2026-01-18", 40, 80, 1], ["2026-01-25", 20, 40, 2]]


def test_advice_as_it_would_have_been_on_an_earlier_day(fpsp, italy):
    early = italy[italy["data"] < "2020-06-01"].assign(seen="2020-06-01")
    late = italy.assign(nuovi_positivi=2 * italy["nuovi_positivi"], seen="2020-09-01")
    both = pd.concat([late, early])
    assert replayed(both, as_of_column="seen")["total"][0] == 2 * 14718
    command = "advise reports.csv --column nuovi_positivi --start 2020-05-04 --period 14"
    fpsp(command, "--as-of-column seen --as-of 2020-08-31 --out x.csv")
    assert pd.read_csv("x.csv")["total"].tolist() == [14718, replayed(italy)["total"][1]]
