import pytest

from studies import load
from studies.definition.file.loading import BUILT_IN
from studies.results.findings import assumptions

PHASE = {"start": 10, "length": 5, "beta": 0.5}
TWO = {"names": ["a", "b"], "shares": [0.5, 0.5], "contacts": {"all": [[2, 1], [1, 2]]}}


@pytest.mark.parametrize(
    ("file", "idle"),
    [
        ({"observed": ["T"]}, "observed"),
        ({"policy": "threshold", "rule": "printed"}, "rule"),
        ({"replicates": 5}, "replicates"),
        ({"dynamics": "jump", "tolerance": 1e-8}, "tolerance"),
        ({"risk": 0.1}, "risk"),
        ({"timeout": 5}, "timeout"),
        ({"model": lambda a: a, "policy": "outer_loop"}, "policy"),
        ({"labels": {"R_0": "x"}}, "[labels] R_0"),
        ({"stages": {"H": 3}}, "[stages] H"),
        ({"fixed": {"delay": 3}}, "delay"),
        ({"fixed": {"season_peak_day": 30}}, "season_peak_day"),
        ({"fixed": {"sigma5_from_day_400": 1}}, "sigma5_from_day_400"),
        ({"fixed": {"q_first": 0.1, "lockdown_day": 50}}, "q_first"),
        ({"policy": "constant", "fixed": {"q": 0.2, "q_first": 0.1}}, "q"),
        ({"policy": "constant", "fixed": {"beta": 0.5, "d": 0.1}}, "d"),
        ({"policy": "constant", "fixed": {"q": 0.2}, "phases": [PHASE]}, "q"),
        ({"model": "sir", "fixed": {"R0": 2}, "vary": {"sigma": {"range": [0.1, 1]}}}, "sigma"),
        ({"model": "two_groups", "fixed": {"q": 0.3, "q_public": 0.2}}, "q"),
        (
            {"model": "sir", "strata": TWO, "fixed": {"alpha": 1, "alpha_a": 1, "alpha_b": 2}},
            "alpha",
        ),
        ({"phases": [PHASE | {"start": 400}]}, "phase 1"),
        ({"phases": [PHASE, PHASE | {"length": 9}]}, "phase 1"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_has_no_effect_gets_a_warning(file, idle):
    [warning] = load(file).source.warnings
    assert f" {idle} has no effect " in warning


@pytest.mark.parametrize(
    "file",
    [
        *(name for name in BUILT_IN if "italy" not in name),
        {"fixed": {"R0": 2, "sigma1": 0.3}},
        {"model": "sir", "fixed": {"R0": 2, "sigma": 0.3, "sigma_from_day_60": 0.1}},
        {"model": "sir", "strata": TWO, "fixed": {"R0": 2, "sigma": 0.3, "sigma_a": 0.1}},
        {"policy": "constant", "fixed": {"q": 0.2}, "phases": [PHASE | {"beta": "q"}]},
        {"phases": [PHASE | {"length": 9}, PHASE]},
    ],
    ids=str,
)
def test_what_has_one_gets_none(file):
    assert load(file).source.warnings == ()


def test_the_assumptions_hold_what_was_in_force_and_nothing_overridden():
    file = {"model": "seir", "stages": {"E": 4}, "policy": "outer_loop", "observed": ["E"]}
    found = assumptions(load(file | {"fixed": {"R0": 2, "X": 3}, "phases": [PHASE]}))
    assert (found["Stages"], found["Observed"], found["Rule"]) == ("4 in E", "E", "totals")
    assert found["Phase 1"] == "From day 10 for 5 days, contact is 0.5"
    text = " ".join(found.values())
    assert "alpha = 0.134" in text
    assert not any(f" {name} = " in text for name in ("sigma", "X", "lockdown_day", "q_first"))
    assert " X = " not in assumptions(load({"fixed": {"duty": 0.5}}))["Defaults"]
