import pickle

import pytest

from sensitivity.errors import InputError
from studies import load, outcomes_of
from studies.definition.identity import definitions, identity_of_runs
from studies.definition.requirements import require_map


def found(document, cases=None, outcome="peak_percent"):
    study = pickle.loads(pickle.dumps(load({"model": "sir"} | document)))
    return outcomes_of(study, cases, [outcome])[outcome].tolist()


def test_a_fixed_formula_follows_what_it_reads():
    fixed = {"alpha": "1 / stay", "stay": "2 * half", "half": 3}
    plain = found({}, {"alpha": [1 / 6, 1 / 8]})
    assert found({"fixed": fixed}, {"half": [3, 4]}) == plain
    assert found({"fixed": fixed}, {"alpha": [1 / 6, 1 / 8]}) == plain
    varied = {"fixed": {"alpha": "1 / stay"}, "vary": {"stay": {"range": [4, 8]}}}
    assert found(varied, {"stay": [6, 8]}) == plain


def test_phases_and_outcomes_take_formulas():
    def study(start, beta, level, first):
        outcome = {"days_above": "I", "level": level, "from_day": first}
        return {
            "fixed": {"a": 10, "school-start": 20},
            "outcomes": {"x": outcome, "y": {"formula": "a * pi"}},
            "phases": [{"start": start, "length": "school-start", "beta": beta}],
        }

    formulas = study("3 * a", "max(1, a / 5)", "a / 1000", "2 * (a + 10)")
    assert found(formulas, outcome="x") == found(study(30, 2, 0.01, 40), outcome="x") != [0]


def test_today_moves_with_the_reports(here):
    document = {
        "model": "sir",
        "fixed": {"release_day": "today", "days": "release_day + 28"},
        "uncertain": {"R0": {"uniform": [1, 3]}},
        "phases": [{"start": "today + 7", "beta": 0.5}],
        "reports": {"file": "cases.csv", "column": "cases", "entered": "I"},
    }
    for rows in 21, 28:
        here("cases.csv", "day,cases\n" + "".join(f"{x},{3 + x % 4}\n" for x in range(rows)))
        study = load(document)
        assert (study.known["release_day"], study.known["days"]) == (rows, rows + 28)
        assert study.phases[0].span(study.known)[0] == rows + 7
        assert identity_of_runs(study)["[fixed] today"] == rows
    assert load(document | {"fixed": {"today": 3}}).known["today"] == 3


def test_a_function_keeps_its_words_and_gets_its_formulas():
    def model(a, b, mode, band):
        return a + b + len(mode) + len(band)

    study = load({"model": model, "fixed": {"a": 1, "b": "10 * a", "mode": "a", "band": "5-9"}})
    assert outcomes_of(study, {"a": [1, 2]}, study.outcome)[study.outcome].tolist() == [15, 26]


def test_what_a_formula_reads_is_part_of_what_was_saved():
    def study(stay, week):
        fixed = {"alpha": "1 / stay", "stay": stay, "first": "7 * week", "week": week}
        return load(
            {"fixed": fixed, "outcomes": {"x": {"peak": "I", "from_day": "first"}}, "model": "sir"}
        )

    assert identity_of_runs(study(5, 1)) != identity_of_runs(study(6, 1))
    assert identity_of_runs(study(5, 1)) == identity_of_runs(study(5, 2))
    assert definitions(study(5, 1))["x"] != definitions(study(5, 2))["x"]


@pytest.mark.parametrize(
    ("fixed", "cause"),
    [
        ({"alpha": "1 / stay"}, "stay has no value"),
        ({"alpha": "2 * sigma", "sigma": "alpha"}, "circle"),
        ({"release_day": "today"}, "no ..reports"),
        ({"alpha": "3 - X"}, "alpha is -4"),
        ({"alpha": "1 / 0 + 1"}, "alpha is inf"),
    ],
)
def test_a_bad_formula_is_refused(fixed, cause):
    with pytest.raises(InputError, match=cause):
        require_map(load({"model": "sir", "fixed": fixed, "vary": {"X": {"range": [0, 7]}}}))
