"""An epidemic that is already under way: its start, its Rt, and chance from today on."""

import numpy as np
import pytest

from sensitivity.errors import InputError
from studies import draw_curves, load, outcomes_of, paths_of
from studies.definition.requirements import require_whole_space

OPEN = {"lockdown_day": 0, "release_day": 0}
STRATA = {"names": ["a", "b"], "shares": [0.3, 0.7], "contacts": {"all": [[5, 0.7], [0.3, 2]]}}


@pytest.mark.parametrize(
    "more",
    [{}, {"stages": {"E": 3}}, {"strata": STRATA}, {"phases": [{"start": 0, "beta": 0.4}]}],
)
def test_the_initial_infected_grow_steadily_from_day_0(more):
    fixed = OPEN | {"R0": 2, "population": 1e12, "initial_infected": 1000, "days": 20}
    study = load({"model": "seir", "policy": "constant", "tolerance": 1e-9, "fixed": fixed} | more)
    paths = paths_of(study, days=[0, 1, 2, 20])
    growth = np.diff(np.log(paths[["E", "I"]]), axis=0) / [[1], [1], [18]]
    assert paths["infected"][0] * 1e10 == pytest.approx(1000)
    assert growth == pytest.approx(growth[0, 0], abs=1e-6)
    if not {"stages", "strata"} & {*more}:
        R = 0.8 if more else 2
        assert (1 + growth[0, 0] / 0.2) * (1 + growth[0, 0] / 0.134) == pytest.approx(R, rel=1e-5)


@pytest.mark.parametrize(
    ("fixed", "cause"), [({"initial_I": 3}, "keep one"), ({"population": 99}, "more than")]
)
def test_a_start_that_cannot_be_is_refused(fixed, cause):
    with pytest.raises(InputError, match=cause):
        require_whole_space(load({"model": "seir", "fixed": {"initial_infected": 100} | fixed}))


@pytest.mark.parametrize(
    ("more", "beta"),
    [
        ({}, 2 / 7 + 5 / 7 * 0.175),
        ({"policy": "constant"}, 1),
        ({"phases": [{"start": 30, "end": "days", "beta": 0.6}]}, 0.6),
    ],
)
def test_rt_is_r0_times_contact_and_the_susceptible_share(more, beta):
    fixed = OPEN | {"R0": 3, "initial_I": 1e5, "days": 40}
    study = load({"model": "sir", "fixed": fixed} | more)
    susceptible = paths_of(study)["S"].iloc[-1] / 100
    assert outcomes_of(study, None, "Rt")["Rt"].item() == pytest.approx(
        3 * beta * susceptible, 1e-4
    )


def test_rt_is_a_curve_where_it_is_asked_about(tmp_path):
    document = {"model": "sir", "fixed": OPEN | {"R0": 3, "initial_I": 1e5, "days": 20}}
    found = draw_curves(load(document | {"limits": {"Rt": {"below": 1}}}), tmp_path).table
    assert found["Rt"].to_numpy() == pytest.approx(3 * found["beta"] * found["S"] / 100)
    assert "Rt" not in paths_of(load(document))


@pytest.mark.parametrize(
    "own",
    [
        {"outcomes": {"Rt": {"formula": "2 * days"}, "x": {"formula": "Rt"}}},
        {"fixed": {"Rt": 730}, "outcomes": {"x": {"formula": "Rt"}}},
    ],
)
def test_a_studys_own_rt_stays_its_own(own):
    assert outcomes_of(load({"model": "sir"} | own))["x"].item() == 730


def test_chance_begins_today_from_the_odes_state(here):
    """A linear birth and death process from n dies out by t with the chance q(t)ⁿ."""
    here("cases.csv", "day,cases\n" + "".join(f"{day},{day % 2}\n" for day in range(10)))
    study = load(
        {
            "model": "sir",
            "policy": "constant",
            "dynamics": "jump",
            "fixed": OPEN | {"alpha": 0.2, "initial_I": 0.9, "population": 1e6, "days": 20},
            "uncertain": {"R0": {"uniform": [1, 2]}},
            "reports": {"file": "cases.csv", "column": "cases", "entered": "I"},
        }
    )
    paths = paths_of(study, {"R0": np.full(4000, 1.5)}, [9, 10.001, 20])
    before, today, last = paths["I"].to_numpy().reshape(-1, 3).T * 1e4
    mean, q = 0.9 * np.e, 0.2 * (np.e - 1) / (0.3 * np.e - 0.2)
    assert any("approximation" in each for each in study.source.warnings)
    assert before == pytest.approx(0.9 * np.exp(0.9), rel=1e-4)
    assert today == pytest.approx(today.round()) and today.mean() == pytest.approx(mean, abs=0.03)
    assert (last == 0).mean() == pytest.approx((3 - mean) * q**2 + (mean - 2) * q**3, abs=0.025)
