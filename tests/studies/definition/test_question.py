from datetime import date

import pytest

from studies import InputError, load
from studies.definition.criteria import Limit
from studies.definition.requirements import require_whole_space

ICU = {"outcomes": {"icu": {"peak": "T", "unit": "persons"}}}
START = {"start_date": date(2020, 9, 1)}
PHASE = {"start": 10, "length": 5, "beta": 0.5}


@pytest.mark.parametrize(
    ("file", "outcome", "limits"),
    [
        ({"levels": [5, 3]}, "peak_percent", {"peak_percent": Limit(below=3)}),
        ({"minimize": "deaths_percent"}, "deaths_percent", {}),
        ({"minimize": "deaths_percent", "limit": 2}, "peak_percent", {"peak_percent": Limit(2)}),
        (
            ICU | {"limits": {"icu": {"below": 9}}, "maximize": "duty_cycle"},
            "icu",
            {"icu": Limit(9)},
        ),
        (
            {"limit": 2, "limits": {"open_fraction": {"above": "1/4"}}},
            "peak_percent",
            {"peak_percent": Limit(2), "open_fraction": Limit(above=0.25)},
        ),
    ],
)
def test_what_the_outcome_and_the_limits_default_to(file, outcome, limits):
    study = load(file)
    assert (study.outcome, study.criteria.limits) == (outcome, limits)


def test_a_value_on_a_limit_holds_it_and_nan_does_not():
    limit = Limit(below=0.3, above=0.25)
    assert [limit.holds(x) for x in (0.1 + 0.2, 0.25, 0.30001, float("nan"))] == [1, 1, 0, 0]


def test_a_date_stands_for_any_day():
    file = START | {
        "fixed": {"release_day": "2020-12-02", "R0_from_day_2020-09-11": 2},
        "vary": {"begin": {"range": [date(2020, 10, 1), date(2020, 10, 15)], "step": 7}},
        "uncertain": {"stop": {"normal": [date(2020, 12, 1), 3], "min": date(2020, 11, 1)}},
        "phases": [{"start": "begin", "end": "stop", "beta": 0.5}],
        "limits": {"peak_day": {"above": date(2021, 1, 1)}},
    }
    study = load(file)
    assert study.fixed == {"release_day": 92, "R0_from_day_10": 2}
    assert study.space.axes[0].values == (30, 37, 44)
    assert (study.space.uncertain[0].arguments, study.space.uncertain[0].min) == ((91, 3), 61)
    assert study.text.describe_limit("peak_day") == "the day of the peak stays after 2021-01-01"
    assert study.text.show("begin", 37.5) == "2020-10-08 (day 37.5)"
    assert load(study.source.document).source.identity == study.source.identity


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ({"outcomes": {"a": {"peak": "Z"}}}, "[outcomes] a: Z is not a compartment"),
        ({"outcomes": {"a": {"peak": "T", "final": "T"}}}, "exactly one of"),
        ({"outcomes": {"a": {"peak": "T", "level": 3}}}, "level has no meaning for peak"),
        ({"outcomes": {"a": {"days_above": "T"}}}, "needs a level"),
        ({"outcomes": {"a": {"peak": "T", "unit": "people"}}}, "unit is 'people'"),
        ({"outcomes": {"a": {"peak": "T", "until_day": 400}}}, "from day 0 to day 400"),
        ({"outcomes": {"a": {"peak": "T", "from_day": 9, "until_day": 8}}}, "must be in order"),
        ({"outcomes": {"q": {"peak": "T"}}}, "already in use"),
        ({"outcomes": {"peak_day": {"peak": "T"}}}, "already in use"),
        ({"outcomes": {"a": {"formula": "b"}, "b": {"formula": "a + 1"}}}, "in a circle"),
        ({"outcomes": {"a": {"formula": "peak_pecent"}}}, "did you mean peak_percent?"),
        ({"model": "sir", "outcomes": {"a": {"formula": "deaths_percent"}}}, "does not apply"),
        ({"model": lambda a: a, **ICU}, "needs a declared model"),
        (ICU | {"limits": {"ico": {"below": 1}}}, "did you mean icu?"),
        (ICU | {"limits": {"icu": 5000}}, "write it as { below"),
        (ICU | {"limits": {"icu": {}}}, "needs below, above or both"),
        (ICU | {"limits": {"icu": {"below": 1, "above": 2}}}, "nothing is above 2 and below 1"),
        ({"minimize": "peak_day", "maximize": "peak_day"}, "keep one"),
        ({"minimize": "cost"}, "the outcome cost is unknown"),
        ({"fixed": {"release_day": date(2020, 12, 2)}}, "give start_date"),
        (START | {"fixed": {"R0": date(2020, 12, 2)}}, "is not a day"),
        (START | {"fixed": {"release_day": "2020-02-30"}}, "is not a date"),
        ({"start_date": "1 May"}, "write it as 2020-09-01"),
        (START | {"phases": [PHASE | {"length": date(2020, 9, 9)}]}, "[[phases]] 1 length"),
        ({"phases": [PHASE, PHASE | {"end": 20}]}, "[[phases]] 2: has both end and length"),
        ({"phases": [{"start": 10, "end": 5, "beta": 1}]}, "before it starts"),
        ({"phases": [{"start": 10}]}, "needs beta"),
        ({"phases": [{"beta": 1}]}, "start is missing"),
        ({"phases": [PHASE | {"beta": -1}]}, "beta is -1"),
        ({"phases": [PHASE | {"bta": 1}]}, "did you mean beta?"),
        ({"phases": [PHASE | {"beta": "strength"}]}, "strength is named and has no value"),
        ({"phases": [PHASE] * 201}, "limit of 200"),
        ({"fixed": {"season": 1.5}}, "from 0 to 1"),
        ({"vary": {"q": {"values": ["low", "high"]}}}, "takes numbers"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_question_is_refused_with_its_cause(file, cause):
    with pytest.raises(InputError) as refusal:
        require_whole_space(load(file))
    assert cause in str(refusal.value)
