import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from models.averaging import theorem_bound
from models.system import System
from studies import averaged_study, load, outcomes_of, paths_of

DEFAULT = load({"model": "sidarthe"})


@given(st.lists(st.floats(0.005, 1), min_size=16, max_size=16))
def test_r0_is_sidarthes_closed_form(rates):
    s = [None, *rates]
    r1, r2, r3, r4 = s[5] + s[6] + s[7], s[8] + s[9], s[10] + s[11] + s[12], s[13] + s[14]
    R0 = s[1] / r1 + s[2] * s[5] / (r1 * r2) + s[3] * s[6] / (r1 * r3)
    R0 += s[4] * s[5] * s[8] / (r1 * r2 * r4) + s[4] * s[6] * s[10] / (r1 * r3 * r4)
    cases = {f"sigma{i}": s[i] for i in range(1, 17)} | {"X": 7}
    assert outcomes_of(DEFAULT, cases, "R_average")["R_average"].item() == pytest.approx(
        R0, rel=1e-10
    )


def test_reference_values():
    found = outcomes_of(
        DEFAULT, {"X": [7, 0, 1, 2, 14], "T": [7, 7, 7, 7, 49]}, ["R_average", "R_periodic"]
    )
    assert found["R_average"].tolist() == pytest.approx(
        [2.3846153, 0.4173077, 0.6983516, 0.979396, 0.979396], abs=1e-6
    )
    assert found["R_periodic"][3:].tolist() == pytest.approx([0.978693, 1.146403], abs=1e-6)
    duty = outcomes_of(DEFAULT, {"T": [7, 28, 112, 0.1], "X": 0}, "max_stable_duty")[
        "max_stable_duty"
    ]
    assert duty.tolist() == pytest.approx([0.29655, 0.27173, 0.16397, 0.29619], abs=1e-5)


def test_the_largest_stable_duty_at_its_extremes():
    found = outcomes_of(DEFAULT, {"R0": [0.9, 3], "q": [0.2, 0.5]}, "max_stable_duty")
    assert found["max_stable_duty"].tolist() == [1, 0]


@pytest.mark.parametrize(
    "file",
    [
        {"fixed": {"X": 14, "T": 49}},
        {"model": "seir", "stages": {"E": 6}, "fixed": {"X": 2, "T": 7}},
        {
            "model": "two_groups",
            "fixed": {"T": 49, "X": 9, "T_essential": 7, "X_essential": 5, "q_essential": 0.4},
        },
    ],
)
def test_dividing_transmission_by_r_periodic_stops_growth(file):
    study = load(
        file | {"fixed": file["fixed"] | {"population": 1e12, "initial_I": 1e-3, "days": 1100}}
    )
    R = outcomes_of(study, {"R0": 2.5}, "R_periodic")["R_periodic"].item()
    before, after = paths_of(study, {"R0": 2.5 / R}, [1000, 1049])["infected"]
    assert after / before == pytest.approx(1, abs=1e-4)


def test_two_groups_on_one_schedule_are_plain_sir():
    groups = outcomes_of(load({"model": "two_groups"}), {"q_essential": [0.175, 1]})
    plain = outcomes_of(load({"model": "sir"}))
    assert groups["peak_percent"][0].item() == pytest.approx(plain["peak_percent"].item(), rel=1e-5)
    mean = 0.1 + 0.9 * (2 / 7 + 5 / 7 * 0.175)  # essential workers stay at β = 1
    assert groups["R_average"][1].item() == pytest.approx(0.373 / 0.134 * mean)


@pytest.mark.parametrize("model", ["sidarthe", "two_groups"])
def test_theorem_1(model):
    study = load(
        {
            "model": model,
            "fixed": {
                "duty": "2/7",
                "lockdown_day": 0,
                "release_day": 0,
                "initial_I": 1e5,
                "days": 7,
            },
        }
    )
    periods, days, states = (
        np.array([1, 0.5, 0.25]),
        np.arange(197) / 28,
        list(study.model.compartments),
    )
    switched = paths_of(study, {"T": periods}, days)[states].to_numpy().reshape(3, len(days), -1)
    gap = (
        np.linalg.norm(
            switched - paths_of(averaged_study(study), days=days)[states].to_numpy(), axis=2
        )
        / 100
    )
    assert gap.max(1) / periods == pytest.approx([gap[2].max() / 0.25] * 3, rel=0.1)
    system = System(study.model, cases=3)
    ones = torch.ones(len(study.model.inputs), 3, dtype=torch.float64)
    bound = theorem_bound(system, 0.175 * ones, ones, torch.tensor(periods), torch.tensor(days))
    assert (gap <= bound.T.numpy()).all()
