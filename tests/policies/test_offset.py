"""A shifted cycle, against SciPy and against what a shift must leave as it is."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from models import Flow, Infection, Model
from studies import load, outcomes_of

TWO_WAYS = Model(
    compartments=["S", "E", "I", "R"],
    infected=["E", "I"],
    initial={"I": 1e4},
    flows=[
        Infection("S", "E", {"I": 0.6}, "work"),
        Flow("E", "I", 0.3),
        Flow("I", "R", 0.15),
        Flow("I", "R", 0.5, "tests"),
    ],
)
FIXED = {"lockdown_day": 2, "release_day": 5, "days": 61, "T": 9, "X": 4, "q": 0.1}


def betas(t, offsets):
    if t < 5:
        return [1, 1] if t < 2 else [0.1, 0.1]
    return [1 if (t - 5 - offset) % 9 < 4 else 0.1 for offset in offsets]


@pytest.mark.parametrize("engine", ["eager", "fused"])
def test_each_input_opens_by_its_own_offset(engine):
    offsets, x = (2.5, -20), [1 - 1e-3, 0, 1e-3]
    halves = [(a, b, betas((a + b) / 2, offsets)) for a, b in pairwise(np.arange(0, 61.1, 0.5))]

    def slope(_, x, work, tests):
        new = work * 0.6 * x[0] * x[2]
        return [-new, new - 0.3 * x[1], 0.3 * x[1] - (0.15 + 0.5 * tests) * x[2]]

    for a, b, beta in halves:
        x = solve_ivp(slope, (a, b), x, args=beta, rtol=1e-10, atol=1e-14).y[:, -1]
    study = load({"model": TWO_WAYS, "fixed": FIXED | {"offset": 2.5, "offset_tests": -20}})
    found = outcomes_of(study, {}, ["final_percent", "open_fraction", "closed_days"], engine=engine)
    assert found["final_percent"].item() == pytest.approx(100 * (x[1] + x[2]), rel=1e-5)
    open_days = sum(0.5 for a, _, beta in halves if a >= 5 and beta[0] == 1)
    assert found["open_fraction"].item() == pytest.approx(open_days / 56)
    assert found["closed_days"].item() == pytest.approx(sum(0.5 for *_, x in halves if min(x) < 1))


@pytest.mark.parametrize("offsets", [(0, 0), (3, 3), (0, 4.5), (7.5, -1)])
def test_the_periodic_number_follows_the_offsets(offsets):
    def growth(R):
        product = np.eye(2)
        for work, tests in (betas(t, offsets) for t in np.arange(5.25, 14, 0.5)):
            A = [[-0.3, work * 0.6 / R], [0.3, -0.15 - 0.5 * tests]]
            product = expm(0.5 * np.array(A)) @ product
        return max(abs(np.linalg.eigvals(product))) - 1

    cases = dict(zip(["offset_work", "offset_tests"], offsets, strict=True))
    found = outcomes_of(load({"model": TWO_WAYS, "fixed": FIXED}), cases, "R_periodic")
    assert found["R_periodic"].item() == pytest.approx(brentq(growth, 0.1, 10), rel=1e-7)


def test_an_offset_that_a_phase_names_is_its_own():
    def peak(name):
        phases = [{"start": name, "length": 10, "beta": 0.5}]
        study = load({"model": "sir", "fixed": {name: 3, "days": 60}, "phases": phases})
        return outcomes_of(study, {}, "peak_percent")["peak_percent"].item()

    assert peak("offset") == peak("begin")
