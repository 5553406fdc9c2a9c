from datetime import date

import pytest

from sensitivity.errors import InputError
from studies import load

STUDY = {
    "model": "sir",
    "start_date": date(2020, 3, 1),
    "fixed": {"population": 1000},
    "uncertain": {"sigma": {"uniform": [0, 1]}},
}


@pytest.fixture
def read(here):
    """A study of a table whose rows are separated by spaces."""

    def study(table, changes=None, **entry):
        here("r.csv", table.replace(" ", "\n"))
        source = {} if "in" in entry else {"entered": "I"}
        report = {"file": "r.csv", "column": "n", **source, **entry}
        return load(STUDY | {"reports": [report]} | (changes or {}))

    return study


def rows(study):
    report = study.observations[0]
    return list(zip(report.starts, report.ends, report.values, strict=True))


WEEKLY = "date,n 2020-03-08,4 2020-03-15,5"
TOTALS = {"cumulative": True}


@pytest.mark.parametrize(
    ("table", "entry", "expected"),
    [
        ("day,n 1,4 2,5", {}, [(1, 2, 4), (2, 3, 5)]),
        ("day,n 1,4 2,5", {"dated": "end"}, [(0, 1, 4), (1, 2, 5)]),
        ("date,n 2020-03-02,4 2020-03-03,5", {"dated": "end"}, [(1, 2, 4), (2, 3, 5)]),
        (WEEKLY, {}, [(7, 14, 4), (14, 21, 5)]),
        (WEEKLY, {"dated": "end"}, [(1, 8, 4), (8, 15, 5)]),
        (WEEKLY, {"in": "I"}, [(7, 7, 4), (14, 14, 5)]),
        (WEEKLY, {"in": "I", "dated": "end"}, [(8, 8, 4), (15, 15, 5)]),
        (WEEKLY, {"from_day": date(2020, 3, 9), "in": "I"}, [(14, 14, 5)]),
        (WEEKLY, {"from_day": date(2020, 3, 9)}, [(14, 21, 5)]),
        (WEEKLY, {"until_day": 7}, [(7, 14, 4)]),
        ("week,n 2020-W10,4 2020-W11,5", {"dated": "end"}, [(1, 8, 4), (8, 15, 5)]),
        ("day,n 0,4 1, 2,0 5,6", {}, [(0, 1, 4), (2, 3, 0), (5, 6, 6)]),
        ("day,n 1,40 2,45 3, 5,52", TOTALS, [(1, 2, 5), (2, 5, 7)]),
        ("day,n 1,0 2,5", TOTALS, [(0, 1, 0), (1, 2, 5)]),
        ("day,n 1,40 2,45 3,47", TOTALS | {"from_day": 3}, [(2, 3, 2)]),
        (WEEKLY, TOTALS, [(8, 15, 1)]),
        ("day,n 0,1 1,4 2,9 3,3 4,7", TOTALS, [(0, 3, 2), (3, 4, 4)]),
        ("day,n 0,3 1,9 2,-2 3,1", {}, [(0, 1, 3), (1, 3, 7), (3, 4, 1)]),
        ("day,n 0,3 1,-2", {"noise": "normal", "sd": 2}, [(0, 1, 3), (1, 2, -2)]),
        ("day,n -2,1 -1,2 0,3", {}, [(0, 1, 3)]),
        ("day,n -1,2 0,3 1,7", TOTALS, [(0, 1, 4)]),
        ("day,place,n 0,a,1 0,b,2 1,b,3", {"where": {"place": "b"}}, [(0, 1, 2), (1, 2, 3)]),
        ("week_ending,n 2020-03-08,4 2020-03-15,5", {}, [(1, 8, 4), (8, 15, 5)]),
        ("year,week,n 2020,10,4 2020,11,5", {"weeks": "MMWR"}, [(0, 7, 4), (7, 14, 5)]),
        ("day,n 0,4 1,1 3,6", {"gaps": "zero", "from_day": 2}, [(2, 3, 0), (3, 4, 6)]),
        ("day,on,n 0,9,5 1,9,6 0,3,4", {"as_of_column": "on", "as_of": 8}, [(0, 1, 4)]),
        (WEEKLY, {"as_of": date(2020, 3, 20)}, [(7, 14, 4)]),
        (WEEKLY, {"as_of": "today"}, [(7, 14, 4), (14, 21, 5)]),
        ("day,n,of 0,1,9 1,0,0 2,3,", {"in": "I", "tested_column": "of"}, [(0, 0, 1)]),
    ],
)
def test_each_row_has_its_window(read, table, entry, expected):
    assert rows(read(table, **entry)) == expected


def test_what_is_changed_or_left_out_is_said(read):
    warnings = read("date,n 2020-02-29,1 2020-03-01,9 2020-03-02,-2").source.warnings
    assert "up to 2020-02-29, begin before day 0" in warnings[0]
    assert "negative correction on 2020-03-02" in warnings[1]
    squares = "day,n " + " ".join(f"{day},{day**2}" for day in range(15))
    assert "looks like a running total" in read(squares).source.warnings[0]
    assert not read(squares, cumulative=False).source.warnings


def test_series_from_one_column_are_named_by_their_rows(read):
    entry = {"file": "r.csv", "column": "n", "in": "I"}
    reports = [entry | {"where": {"age": age}} for age in ("young", "old")]
    study = read("day,age,n 0,young,1 0,old,2", {"reports": reports})
    assert [report.label for report in study.observations] == ["n (young)", "n (old)"]


def test_lockdowns_that_nobody_asked_for_are_pointed_out(read):
    lockdown, cycle = read("day,n 59,1 60,2").source.warnings
    assert "default lockdown, from day 20 to day 50" in lockdown and "from day 50" in cycle
    stated = {"policy": "constant", "fixed": {"lockdown_day": 0, "release_day": 0}}
    assert not read("day,n 59,1 60,2", stated).source.warnings


@pytest.mark.parametrize(
    ("table", "entry", "message"),
    [
        ("day,n 0,1 1,1001", {}, "more than the population of 1,000"),
        ("day,n 0,1 1,-2", {}, "day 1 has a correction of -2"),
        ("day,n 0,9 1, 2,-2", {}, "day 2 has a correction of -2"),
        ("day,n 0,1 1,-2", {"in": "I"}, "day 1 has -2, which is negative"),
        ("day,n 0,1.5", {}, "needs whole counts"),
        ("day,n 0,0", {"noise": "lognormal", "sd": 1}, "lognormal noise cannot give"),
        ("day,n 0,11", {"tested": 10}, "11 of 10 tested"),
        ("day,n,of 0,11,10", {"tested_column": "of"}, "more than were tested"),
        ("day,n -3,1 -2,1", {}, "every row begins before day 0"),
        ("day,n 0,1", {"from_day": 5}, "from_day and until_day"),
        ("day,n 0,1", {"in": "i"}, "did you mean I"),
        ("day,n 0,1", {"in": "I", "entered": "I"}, "only one of"),
        ("day,n 0,1", {"in": "I", "cumulative": True}, "goes with entered"),
        ("day,n 0,1", {"noise": "negative_binomial"}, "needs overdispersion"),
        ("day,n 0,1", {"noise": "poisson", "sd": 1}, "sd does not apply"),
        ("day,n 0,1", {"sd": 1}, "sd needs noise"),
        ("day,n 0,1", {"fraction": "seen"}, r"needs seen under \[uncertain\]"),
        ("day,n 0,1", {"fraction": 0}, "above 0"),
        ("day,n 0,1", {"fraction": 40}, "fraction is 40"),
        ("day,n 0,1", {"changes": {"dynamics": "sde"}}, '"sde" is stochastic'),
        ("day,n 0,1", {"changes": {"phases": [{"start": 1, "beta": "b"}]}}, "b is named"),
        ("day,n 0,1", {"changes": {"uncertain": {}}}, "nothing to inform"),
    ],
)
def test_bad_reports_are_refused_with_the_cause(read, table, entry, message):
    with pytest.raises(InputError, match=message):
        read(table, **entry)


CASES = (
    "id,onset,told,place 1,2020-03-05,2020-03-06,a 2,2020-03-02,2020-03-09,a "
    "3,2020-03-05,2020-03-05,b 4,,2020-03-06,a 5,2020-03-03,2020-03-04,a"
)


@pytest.mark.parametrize(
    ("entry", "first", "counts"),
    [
        ({}, 1, [1, 1, 0, 2]),
        ({"column": "", "date_column": "told"}, 3, [1, 1, 2, 0, 0, 1]),
        ({"where": {"place": "a"}, "from_day": 0, "until_day": 5}, 0, [0, 1, 1, 0, 1, 0]),
        ({"as_of_column": "told", "as_of": "2020-03-06"}, 2, [1, 0, 2, 0]),
        ({"as_of": "2020-03-03"}, 1, [1, 1]),
    ],
)
def test_a_line_list_is_counted_by_day(read, entry, first, counts):
    study = read(CASES, **{"line_list": True, "column": "onset"} | entry)
    assert rows(study) == [(first + i, first + i + 1, n) for i, n in enumerate(counts)]
    lost = [each for each in study.source.warnings if "have no onset" in each]
    assert len(lost) == ("date_column" not in entry)


@pytest.mark.parametrize(
    ("table", "entry", "expected"),
    [
        ("day,n 1,1 2,2 3,-1 4,4 5,5", {}, [(2, 4, 1), (4, 6, 9)]),
        ("day,n 0,1 1,2 2, 3,4 4,5 5,6", {}, [(0, 2, 3), (4, 6, 11)]),
        ("day,n 0,1 1,2 3,4 4,5 5,6", {"gaps": "zero"}, [(0, 2, 3), (2, 4, 4), (4, 6, 11)]),
        ("day,n 0,1 1,2 2,4 3,5 4, 5,9 6,11", TOTALS, [(0, 2, 3), (2, 6, 7)]),
    ],
)
def test_sums_are_whole_or_left_out(read, table, entry, expected):
    assert rows(read(table, sum_days=2, **entry)) == expected


def test_truncation_expects_nothing_on_the_day_of_as_of(read):
    study = read("day,n 1,9 2,5 3,1", truncation={"gamma": [2, 1]}, as_of=3)
    assert rows(study) == [(1, 2, 9), (2, 3, 5)] and study.observations[0].as_of.tolist() == [3, 3]
