from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensitivity.errors import InputError
from sensitivity.io.dates import week_start
from sensitivity.io.reading import Reading
from sensitivity.io.series import read_series
from sensitivity.io.windows import read_windows

MONDAY = date(2020, 5, 4)  # of ISO week 19
REGIONS = {"North": [10, 20, 30], "South": [1, 2, 3], "Islands": [4, 0, 2]}
JHU = """Province/State,Country/Region,Lat,Long,5/12/20,5/13/20,5/14/20
,Italy,41.87,12.56,5,7,9
,"Korea, South",35.9,127.7,1,2,3
Reunion,France,-21.1,55.5,1,1,2
,France,46.2,2.2,30,40,60
"""


@pytest.fixture
def read(here):
    def series(text, column="n", **keys):
        return read_series(here("r.csv", text), column, Reading(**keys)).settled()

    return series


@pytest.fixture
def rows(here):
    """Each row's start, end and value, from a table whose rows may be separated by bars."""

    def windows(text, day_0=MONDAY, **keys):
        reading = Reading(in_study=True, day_0=day_0, **keys)
        found = read_windows(here("r.csv", text.replace("|", "\n")), "n", reading, "n")
        return list(zip(found.starts, found.ends, found.values, strict=True))

    return windows


def long(regions):
    return "date,region,n,deaths\n" + "".join(
        f"{MONDAY + timedelta(day)},{name},{counts[day]},{7 * counts[day] + day}\n"
        for day in range(3)
        for name, counts in regions.items()
    )


def test_day_numbers_win_over_dates_and_empty_cells_are_unknown(read):
    text = "date,day,n,tested\n2020-01-05,4,,9\n2020-01-01,0,3,8\n2020-01-03,2,-1,7\n"
    series = read(text, in_study=True)
    assert (series.times.tolist(), series.spacing, series.lines) == ([0, 2, 4], 2, (3, 4, 2))
    np.testing.assert_equal(series.values, [3, -1, np.nan])
    assert series.other("tested").tolist() == [8, 7, 9]
    assert str(series.error(1, "is negative")) == "r.csv, line 4: is negative"


@pytest.mark.parametrize(
    "text",
    [
        "day,n\n2020-05-13,1\n2020-05-14,2\n",
        "dateRep,day,month,year,n\n14/05/2020,14,5,2020,2\n13/05/2020,13,5,2020,1\n",
        "year,month,day,n\n2020,5,13,1\n2020,5,14,2\n",
        "day,date,n\nWed,2020-05-13,1\nThu,2020-05-14,2\n",
        "year,week,date,n\n2020,20,2020-05-13,1\n2020,20,2020-05-14,2\n",
        "日付,n\n2020年5月13日,1\n2020년 5월 14일,2\n",
        "as_of,n,weekly_rate,beds\n2020-05-13,1,3,45000\n2020-05-14,2,3,46000\n",
        "when,n\n2020-W20-3,1\n2020-W20-4,2\n",
    ],
)
def test_other_columns_do_not_pass_for_the_time(rows, text):
    assert rows(text) == [(9, 10, 1), (10, 11, 2)]
    with pytest.raises(InputError, match="needs a start_date"):
        rows(text, None)


@pytest.mark.parametrize(
    "text",
    [
        "when,n\n2020-W53,1\n2021-W01,2\n",
        "when,n\n2020W53,1\n2021W1,2\n",
        "year_week,n\n2020-53,1\n2021-01,2\n",
        "yearweek,n\n202053,1\n202101,2\n",
        "Woche;n\nKW 53/2020;1\nKW 1/2021;2\n",
        "Year,Week,n\n2020,53,1\n2021,1,2\n",
        "year,iso_year,iso_week,n\n2021,2020,W53,1\n2021,2021,W01,2\n",
        "week,updated,n\n2020-W53,2021-02-01,1\n2021-W01,2021-02-01,2\n",
        "place,2020-W53,2021-W01,2021-W02\nhere,1,2,\n",
    ],
)
@pytest.mark.parametrize("dated", ["start", "end"])
def test_a_week_covers_monday_to_sunday(rows, text, dated):
    assert rows(text, date(2020, 12, 28), dated=dated) == [(0, 7, 1), (7, 14, 2)]


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)))
def test_iso_weeks_agree_with_the_standard_library(day):
    year, week, weekday = day.isocalendar()
    assert week_start(year, week) == day - timedelta(weekday - 1)


def test_the_cdcs_weeks_begin_on_sunday(read):
    series = read("MMWR Year,MMWR Week,n\n2014,53,1\n2015,1,2\n")
    assert [*map(series.show, series.times)] == ["2014-12-28", "2015-01-04"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("week,n\n2021-W52,1\n2021-W53,1\n", "line 3: 2021 has no ISO week 53"),
        ("epiweek,n\n202001,1\n202002,1\n", 'weeks = "iso" .* or weeks = "mmwr"'),
        ("month,n\n2020-05,1\n2020-06,1\n", "name the column of dates"),
        ("week,n\n1,1\n2,1\n", "or have a column named day"),
        ("release_date,epiweek,n\n2020-01-10,202001,1\n2020-01-17,202002,1", "epiweek, release_"),
        ("date,year,week,n\n2020-01-09,2020,1,1\n2020-01-16,2020,2,1\n", "one of week, date"),
        ("sent,year,week,n\n2026-01-09,2026,1,5\n2026-01-16,2026,2,6\n", "one of week, sent"),
        ("onset,admitted,n\n2020-01-09,2020-01-12,1\n2020-01-10,2020-01-15,1\n", "date_column"),
        ("year,week,n\n2024,52,1\n2024,1,2\n2025,2,3\n", "line 3: week 1, year 2024 falls"),
        ("year,week,n\n2025,2,1\n2024,1,2\n2024,52,3\n", "line 3: week 1, year 2024 falls"),
        ("year,week,n\n2022,52,1\n2022,1,2\n2022,2,3\n", "line 2: week 52, year 2022 falls"),
        ("year,week,n\n2024,51,1\n2024,52,2\n2024,1,3\n", "line 4: week 1, year 2024 falls"),
        ("date,n\n2024-12-31,1\n2024-01-01,2\n2025-01-02,3\n", "line 3: date 2024-01-01"),
        ("date,n\n2026-01-01,1\n2206-01-02,2\n2026-01-03,3\n", "line 3: date 2206-01-02"),
        ("date,n\n2026-01-01,1\n2026-01-02,2\n2206-01-03,3\n", "line 4: date 2206-01-03"),
        ("date,n\n2062-01-03,3\n2026-01-02,2\n2026-01-01,1\n", "line 2: date 2062-01-03"),
        ("day,n\n1,\n2,NA\n", "n holds no numbers"),
    ],
)
def test_times_that_cannot_be_placed(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, in_study=True)


@pytest.mark.parametrize(
    ("text", "dated", "window", "stated"),
    [
        ("day,n\n7,1\n14,1\n28,1\n", None, (7, 14), "day 7 to day 14"),
        ("day,n\n7,1\n14,1\n28,1\n", "end", (0, 7), "day 0 to day 7"),
        ("date,n\n2020-05-10,1\n2020-05-17,1\n", "start", (6, 13), "2020-05-10 to 2020-05-16"),
        ("date,n\n2020-05-10,1\n2020-05-17,1\n", "end", (0, 7), "2020-05-04 to 2020-05-10"),
        ("date,n\n2020-05-10,1\n2020-05-11,1\n", "end", (6, 7), ""),
    ],
)
def test_each_rows_window_is_stated(rows, caplog, text, dated, window, stated):
    caplog.set_level("INFO", "fpsp")
    assert rows(text, dated=dated)[0][:2] == window
    assert stated in caplog.text
    assert ('use dated = "end"' in caplog.text) == (dated is None)


def test_rows_of_mixed_spacing_are_never_silently_misread(rows, caplog):
    with pytest.raises(InputError, match="line 5: day 15 follows day 14"):
        rows("day,n|0,1|7,1|14,1|15,1")
    for between in "", "0":
        days = "".join(f"{day},{between if day % 7 else 70}\n" for day in range(30))
        caplog.clear()
        rows("day,n\n" + days)
        assert "from day 0, n is reported once a week" in caplog.text


def test_dates_as_columns(read):
    italy = read(JHU, "cases", where={"country/region": "italy"})
    assert (italy.show(italy.times[0]), italy.values.tolist()) == ("2020-05-12", [5, 7, 9])
    assert italy.lines == (2, 2, 2)
    assert read(JHU, "Korea, South").values.tolist() == [1, 2, 3]
    assert read(JHU, "France", where=["Province/State="]).values.tolist() == [30, 40, 60]
    assert read(JHU, "France", repeats="sum").values.tolist() == [31, 41, 62]
    assert read(JHU + "Total,,,,37,50,74\n", "total").values.tolist() == [37, 50, 74]
    with pytest.raises(InputError, match=r"differ in Country/Region \(Italy, Korea"):
        read(JHU, "cases")


def test_repeats_name_the_columns_that_tell_them_apart(read):
    with pytest.raises(InputError, match=r"region \(North, South, Islands\); .*e region=North,"):
        read(long(REGIONS))
    with pytest.raises(InputError, match=r'where = { region = "North" }, or use repeats = "sum"'):
        read(long(REGIONS), in_study=True)
    assert read(long(REGIONS), repeats="sum").values.tolist() == [15, 22, 35]


@pytest.mark.parametrize(
    ("name", "total"), [("Italy", [15, 22, 35]), ("Italy", [15, 23, 35]), ("Total", [19, 29, 39])]
)
def test_regions_and_their_total_are_not_added_up(read, name, total):
    text = long(REGIONS | {name: total})
    with pytest.raises(InputError, match=f"would count twice; .* --where region={name}"):
        read(text, repeats="sum")
    assert read(text, where={"region": name}).values.tolist() == total
    assert read(text, where={"region": list(REGIONS)}, repeats="sum").values[0] == 15


def test_a_sum_says_what_it_adds_and_what_it_lacks(read, caplog):
    text = long(REGIONS | {"Mainland": [11, 22, 33]}).replace("South,2,", "South,,")
    read(text, repeats="sum")
    assert "Islands, Mainland)" in caplog.text
    assert "a total of others, it counts twice" in caplog.text
    assert "1 of the 3 sums have fewer than 4 numbers" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"{header},n|2020-05-10,1|2020-05-17,2"
            for header in ("week_ending", "WeekEndingDate", "W/E", "date_to", "periodEnd", "bis")
        ),
        "w/c,n|2020-05-04,1|2020-05-11,2",
        "Week of,n|2020-05-04,1|2020-05-11,2",
        "week_ending,n|43961,1|43968,2",
        "week_end,week_start,n|2020-05-10,2020-05-04,1|2020-05-17,2020-05-11,2",
        "date,week_ending,n|2020-06-01,2020-05-10,1|2020-06-01,2020-05-17,2",
        "date,year,week,n|2020-05-10,2020,19,1|2020-05-17,2020,20,2",
        "as_of,iso_week,n|2020-05-15,202019,1|2020-05-22,202020,2",
    ],
)
def test_a_table_that_says_which_end_of_its_weeks_it_dates(rows, caplog, text):
    assert rows(text) == [(0, 7, 1), (7, 14, 2)]
    assert not [each for each in caplog.records if each.levelname == "WARNING"]


def test_weeks_that_end_on_every_day_overlap(rows):
    with pytest.raises(InputError, match="overlap"):
        rows("week_ending,n|2020-05-10,1|2020-05-11,2")


@pytest.mark.parametrize(
    ("text", "keys", "start", "asked"),
    [
        ("YEAR,WEEK,n|2026,1,5", {}, -6, True),
        ("YEAR,WEEK,n|2026,1,5", {"weeks": "iso"}, -6, False),
        ("week,n|2026-W01,5", {}, -6, False),
        ("iso_code,year,week,n|USA,2026,1,5", {}, -6, True),
        ("epiweek,n|202601,5", {"weeks": "mmwr"}, 0, False),
        ("mmwr_year,week,n|2026,1,5", {}, 0, False),
        ("Cases by MMWR week|YEAR,WEEK,n|2026,1,5", {}, 0, False),
        ("YEAR,WEEK,n|2025,53,4|2026,1,5", {}, 0, False),
        ("epiweek,n|202553,4|202601,5", {}, 0, False),
    ],
)
def test_whose_weeks(rows, caplog, text, keys, start, asked):
    """The CDC's week 1 of 2026 begins on 4 January, and ISO's on 29 December."""
    assert rows(text, date(2026, 1, 4), **keys)[-1] == (start, start + 7, 5)
    assert ('weeks = "mmwr"' in caplog.text) == asked


def test_sound_tables_of_several_years_in_any_order(read):
    days = [date(2020, 1, 1) + timedelta(k) for k in range(400)]
    orders = days[::-1], sorted(days, key=lambda day: (day.month, day.day)), days[:366] * 2
    shuffled = [days[k] for k in np.random.default_rng(0).permutation(400)]
    for order in (*orders, shuffled, [*days[:3], days[370]]):
        series = read("date,n\n" + "".join(f"{day},1\n" for day in order), repeats="sum")
        assert series.values.sum() == len(order)


REVISED = (
    "date,{},place,n|2020-05-04,2020-05-20,a,12|2020-05-05,2020-05-20,a,22|"
    "2020-05-04,2020-05-13,b,100|2020-05-04,2020-05-06,a,10|2020-05-05,2020-05-06,a,20"
)


@pytest.mark.parametrize(
    ("name", "keys", "values"),
    [
        ("as_of", {}, [12, 22]),
        ("as_of", {"repeats": "last"}, [12, 22]),
        ("report_date", {"repeats": "last"}, [12, 22]),
        ("seen", {"as_of_column": "seen"}, [12, 22]),
        ("seen", {"as_of_column": "seen", "as_of": date(2020, 5, 19)}, [10, 20]),
        ("issue", {"as_of": "2020-05-20"}, [12, 22]),
        ("published", {"as_of": 2}, [10, 20]),
        ("as_of", {"where": None, "repeats": "sum"}, [112, 22]),
        ("as_of", {"where": None, "repeats": "sum", "as_of": "2020-05-13"}, [110, 20]),
    ],
)
def test_the_latest_revision_whatever_the_order_of_the_rows(rows, name, keys, values):
    header, *lines = REVISED.format(name).split("|")
    for order in lines, lines[::-1]:
        found = rows("|".join([header, *order]), **{"where": {"place": "a"}} | keys)
        assert [value for *_, value in found] == values


@pytest.mark.parametrize(
    "text",
    [
        "date,as_of,n|2020-05-04,2020-05-06 1:00 PM,2|2020-05-04,2020-05-06 9:00 AM,1",
        "date,version,n|2020-05-04,10,2|2020-05-04,9,1",
        "mmwr_week,issue,n|202019,202021,2|202019,202020,1",
    ],
)
def test_revisions_by_the_hour_the_number_or_the_week(rows, text):
    assert [value for *_, value in rows(text, repeats="last")] == [2]


def test_revisions_that_are_left_open(rows):
    with pytest.raises(InputError, match='as_of_column = "seen"'):
        rows(REVISED.format("seen"), where={"place": "a"})
    with pytest.raises(InputError, match="first revision is of 2020-05-06"):
        rows(REVISED.format("as_of"), as_of=date(2020, 5, 5))
    with pytest.raises(InputError, match=r'where = { place = "b" }'):
        rows(REVISED.format("as_of"))


@pytest.mark.parametrize(
    ("text", "keys", "values"),
    [
        ("day,n|0,4|1,|2,1|5,6", {}, [4, 1, 0, 0, 6]),
        ("day,n|0,4|2,1|4,1|5,6", {}, [4, 0, 1, 0, 1, 6]),
        ("day,n|0,4|7,1|21,6|35,2", {"dated": "start"}, [4, 1, 0, 6, 0, 2]),
        ("day,n|1,4|2,5|5,9", {"cumulative": True}, [1, 0, 0, 4]),
        ("day,n|0,4|1,1|3,6", {"prevalence": True}, [4, 1, 0, 6]),
    ],
)
def test_missing_rows_as_zero(rows, caplog, text, keys, values):
    assert [value for *_, value in rows(text, gaps="zero", **keys)] == values
    assert "no report" not in caplog.text


def test_missing_rows_are_counted_until_the_reading_says_what_they_mean(rows, caplog):
    text, known = "day,n|0,4|1,1|4,6", [(0, 1, 4), (1, 2, 1), (4, 5, 6)]
    assert rows(text, gaps="unknown") == known and not caplog.text
    assert rows(text) == known
    assert "2 days have no report (day 2, day 3)" in caplog.text and 'gaps = "zero"' in caplog.text


@pytest.mark.parametrize("mark", ["X", "<5", "< 10", "*", "..", "1-4", "[c]", "-999999", "−9999"])
def test_a_hidden_count_is_unknown_and_so_is_a_sum_with_it(rows, caplog, mark):
    assert rows(f"day,n|0,{mark}|1,7|2,8", gaps="zero") == [(1, 2, 7), (2, 3, 8)]
    assert f"hidden as {mark} in 1 of the rows" in caplog.text
    assert rows(f"day,age,n|0,a,{mark}|0,b,9|1,a,5|1,b,7", repeats="sum") == [(1, 2, 12)]


def test_thousands_beside_plain_counts(rows):
    assert [value for *_, value in rows('day,n|0,826|1,"1,580"')] == [826, 1580]
    with pytest.raises(InputError, match="decimal"):
        rows('day,n|0,"2,826"|1,"1,580"')


def test_zeros_do_not_hide_a_last_row_in_the_wrong_year(rows, caplog):
    rows("date,n|2020-05-04,1|2020-05-05,2|2020-05-06,3|2021-05-07,4", gaps="zero")
    assert "line 5: date 2021-05-07 is 366 days after the other rows" in caplog.text
