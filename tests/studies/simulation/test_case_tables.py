import pytest

from studies import InputError, load
from studies.simulation.case_tables import own_cases, read_cases

FUNCTION = "def f(a, mask='none', school=True, **more):\n    return a\n"
OWN = {"model": "own.py:f", "outcome": "cost"}
CALENDAR = {"model": "sir", "start_date": "2020-03-01"}


@pytest.fixture
def read(here):
    here("own.py", FUNCTION)
    return lambda study, text, keep=(), where=None: read_cases(
        load(study), here("cases.csv", text), keep, None, where
    )


def test_words_and_booleans_that_only_the_table_has(read):
    cases = read(OWN, "a,mask,school,remark\n1,none,TRUE,x\n2,n95,false,y\n3,none,True,z\n")
    assert cases.parameters == ["a", "mask", "school"]
    shown = cases.beside({"cost": [4, 5, 6]})
    assert shown.iloc[1].tolist() == [2, "n95", False, "y", 5]
    assert cases.study.space.words["mask"][int(cases.table["mask"][0])] == "none"


def test_words_must_be_the_studys_where_it_lists_them(read):
    study = OWN | {"vary": {"mask": {"values": ["none", "cloth"]}}}
    assert read(study, "a,mask\n1,Cloth\n").table["mask"].tolist() == [1]
    with pytest.raises(InputError, match="line 3: mask is 'clot'; did you mean cloth"):
        read(study, "a,mask\n1,none\n1,clot\n")


def test_a_word_overrides_a_fixed_one(read):
    cases = read(OWN | {"fixed": {"mask": "cloth"}}, "a,mask\n1,n95\n")
    assert (cases.beside({})["mask"].tolist(), cases.study.spec.words) == (["n95"], {})


def test_dates_stand_for_days(read):
    cases = read(CALENDAR, "release_day\n2020-04-30\n31/05/2020\n70.5\n")
    assert cases.table["release_day"].tolist() == [60, 91, 70.5]
    assert cases.beside({})["release_day"][0] == "2020-04-30"
    assert read(CALENDAR, "release_day\n43951\n").table["release_day"].tolist() == [60]
    with pytest.raises(InputError, match="line 2: the day and month of 04/05/2020 are unclear"):
        read(CALENDAR, "release_day\n04/05/2020\n")
    with pytest.raises(InputError, match="needs a start_date"):
        read({"model": "sir"}, "release_day\n2020-04-30\n")
    with pytest.raises(InputError, match="X is '2020-04-30', which is not a plain number"):
        read(CALENDAR, "X\n2020-04-30\n")


def test_a_grid_of_days_shows_their_dates():
    study = load(CALENDAR | {"vary": {"release_day": {"values": [60, 70.5]}}})
    shown = own_cases(study, 0).beside({})
    assert shown.to_numpy().tolist() == [[60, "2020-04-30"], [70.5, "2020-05-10"]]


def test_a_label_with_an_outcomes_name_is_kept_under_another(read):
    text = "a,cost,peak_day\n1,7,early\n"
    assert list(read(OWN, text).beside({"cost": [2]})) == ["a", "peak_day", "cost"]
    shown = read(OWN, text, keep=["cost"]).beside({"cost": [2], "peak_day": [3]})
    expected = {"a": 1, "cost_given": "7", "peak_day_given": "early", "cost": 2, "peak_day": 3}
    assert shown.iloc[0].to_dict() == expected


def test_a_column_that_chooses_rows_is_a_label(read):
    cases = read({"model": "sir"}, "batch,X\n1,2\n2,3\n", where=["batch=2"])
    assert (cases.parameters, cases.table["X"].tolist(), cases.lines) == (["X"], [3], (3,))
