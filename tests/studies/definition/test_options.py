"""An option is the same as fixing what it sets."""

from datetime import date

import pandas as pd
import pytest

from sensitivity.errors import InputError
from studies import load, outcomes_of, paths_of

OPTIONS = {
    "none": {},
    "duty": {"duty": 0.5, "R0": 2},
    "late": {"alpha_old_from_day_30": 0.3, "q_work": 0.6, "days": 70, "price": 3},
}
STUDY = {
    "model": "sir",
    "fixed": {"days": 60, "q": 0.3, "price": 1, "d": "price / 100"},
    "outcomes": {"cost": {"formula": "price * closed_days"}},
    "strata": {
        "names": ["young", "old"],
        "shares": [0.5, 0.5],
        "contacts": {"home": [[1, 1], [1, 1]], "work": [[3, 0], [0, 1]]},
    },
}
NAMES = ["cost", "final_percent"]


def with_options(options=OPTIONS, **more):
    return load(STUDY | {"vary": {"plan": {"options": options}}} | more, "plans")


def test_each_option_gives_what_fixing_it_does():
    words = ["late", "none", "duty", "none"]
    found = outcomes_of(with_options(), {"plan": words}, NAMES)
    paths = paths_of(with_options(), {"plan": words})
    for i, word in enumerate(words):
        fixed = load(STUDY | {"fixed": STUDY["fixed"] | OPTIONS[word]})
        wanted = outcomes_of(fixed, {}, NAMES)
        assert [found[x][i].item() for x in NAMES] == [wanted[x].item() for x in NAMES]
        own = paths[paths["case"] == i]["I_old"].dropna()
        assert list(own) == pytest.approx(list(paths_of(fixed)["I_old"]), rel=1e-12)


def test_a_function_is_handed_what_they_set():
    def repeated(times, size=1.5):
        return len(range(times)) * size

    options = {"a": {"times": 2}, "b": {"times": 3, "size": 10}}
    study = load({"model": repeated, "outcome": "y", "vary": {"plan": {"options": options}}})
    assert outcomes_of(study, {"plan": ["b", "a"]})["y"].tolist() == [30, 3]


def test_they_take_dates_and_enter_the_identity():
    def identity(day):
        options = {"a": {}, "b": {"release_day": day}}
        return with_options(options, start_date=date(2021, 1, 1)).source.identity

    assert identity(date(2021, 1, 31)) == identity(30) != identity(31)


def test_commands_name_them_by_their_words(fpsp, here):
    options = "[vary.plan.options]\nopen = { X = 7 }\nhalf = { duty = 0.5, days = 70 }"
    here("plans.toml", f'model = "sir"\nminimize = "final_percent"\nfixed.days = 60\n{options}')
    fpsp("curves plans.toml --format png")
    last = pd.read_csv("results/plans/curves.csv").dropna().groupby("plan")["day"].max()
    assert dict(last) == {"open": 60, "half": 70}
    assert "plan = half" in fpsp("recommend plans.toml --format png").out


@pytest.mark.parametrize(
    ("options", "more", "named"),
    [
        ({"a": {"qq": 1}, "b": {}}, {}, "option a.*qq"),
        ({"a": {}, "b": {"q": -1}}, {}, "option b.*q is -1"),
        ({"a": {"d": 1}, "b": {}}, {}, "d is also"),
        ({"a": {"R0": 1}, "b": {}}, {"uncertain": {"R0": {"uniform": [1, 2]}}}, "R0 is also"),
        ({"a": {"price": 1}, "b": {}}, {"fixed": {}}, "option b.*price"),
        ({"a": {"delay": 1}, "b": {}}, {}, "delay has no effect"),
        ({"a": {}}, {}, "at least two"),
    ],
)
def test_bad_options_are_refused_by_name(options, more, named):
    with pytest.raises(InputError, match=named):
        with_options(options, **more)
