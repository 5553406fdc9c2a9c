"""A model's own names, beside those of the policies and the timeline."""

import pytest

from models import Flow, Infection, Model
from studies import InputError, averaged_study, load, outcomes_of

OUTCOMES = ["peak_percent", "ever_infected_percent", "closed_days"]


def sir(name):
    return Model(
        compartments=["S", "I", "R"],
        flows=[Infection("S", "I", by={"I": "beta"}), Flow("I", "R", name)],
        parameters={"beta": 0.4, name: 0.1},
        initial={"I": 100},
        infected=["I"],
    )


def results(study):
    return {k: x.item() for k, x in outcomes_of(study, None, OUTCOMES, engine="eager").items()}


def study_of(name, policy, **fixed):
    fixed = {name: 0.15, "days": 80, **fixed}
    return load({"model": sir(name), "policy": policy, "fixed": fixed})


@pytest.mark.parametrize(
    ("policy", "names"),
    [
        ("fpsp", ["d", "delay", "contacts", "delay_shape", "report_noise"]),
        ("constant", ["d", "q", "T", "X", "duty"]),
        ("threshold", ["T", "alpha_x"]),
    ],
)
def test_a_name_that_the_study_does_not_use_is_the_models(policy, names):
    right = results(study_of("gamma", policy))
    for name in names:
        study = study_of(name, policy)
        assert (results(study), study.source.warnings, study.random) == (right, (), False)


def test_the_timeline_keeps_its_contact_under_other_names():
    assert results(study_of("d", "fpsp", policy_d=0.3)) == results(study_of("g", "fpsp", d=0.3))
    own, plain = study_of("q", "constant", policy_q=0.5), study_of("g", "constant", q=0.5)
    assert results(own) == results(plain)
    own, plain = (averaged_study(study_of(name, "fpsp")) for name in "dg")
    assert results(own) == results(plain)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("T", {}),
        ("q", {}),
        ("days", {"policy": "constant"}),
        ("delay", {"policy": "threshold"}),
        ("X", {"policy": "outer_loop"}),
        ("contacts", {"dynamics": "agents"}),
    ],
)
def test_a_name_that_the_study_uses_is_refused(name, file):
    with pytest.raises(InputError, match=f"parameter {name} is also"):
        load({"model": sir(name), **file})


def test_a_stratum_may_make_a_name_of_another_policy():
    def file(name):
        strata = {"names": [name, "o"], "shares": [0.4, 0.6], "contacts": {"all": [[3, 3], [2, 1]]}}
        return {"model": "sir", "strata": strata, "fixed": {f"alpha_{name}": 0.3, "days": 80}}

    assert results(load(file("y"))) == results(load(file("young")))
    with pytest.raises(InputError, match="stratum y makes alpha into alpha_y"):
        load(file("y") | {"policy": "outer_loop"})
