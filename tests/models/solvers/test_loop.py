from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

from models.library import MODELS
from models.library.sir import sir_peak, sir_peak_time_bound
from models.solvers.loop import Gauges, solve
from models.solvers.save_at import SaveAt
from models.solvers.taylor import Taylor
from models.system import System
from studies import load, outcomes_of, paths_of
from tests.reference import SIGMA, fpsp_pieces, integrate

DEFAULT = load({"model": "sidarthe"})
FREE = {"lockdown_day": 0, "release_day": 0}
NOTEBOOKS = {
    "initial_D": 20,
    "initial_A": 1,
    "initial_R": 2,
    "X": 2,
    "T": 14,
    "days": 350,
    "q_first": 0.175,
}


def peaks(study=DEFAULT, **cases):
    return outcomes_of(study, cases, "peak_percent")["peak_percent"].numpy()


@pytest.mark.parametrize(("settings", "error"), [({}, 1e-4), ({"tolerance": 1e-9}, 2e-6)])
def test_the_authors_627_peaks(data, settings, error):
    table = pd.read_csv(data / "authors_peaks.csv")
    study = load({"fixed": {"days": 1000}, **settings})
    found = outcomes_of(study, table[["X", "Y"]], ["peak_percent", "peak_day"])
    assert found["peak_percent"].numpy() == pytest.approx(table["peak_percent"], rel=error)
    assert found["peak_day"].numpy() == pytest.approx(table["peak_day"], abs=0.1)


def test_reference_values():
    assert paths_of(DEFAULT, days=[20, 50])["infected"].tolist() == pytest.approx(
        [0.90614, 0.705858], rel=1e-5
    )
    found = outcomes_of(DEFAULT, {"X": [1, 2, 3, 5, 7, 2.5]})
    expected = [0.705858, 0.705858, 12.95656, 43.44755, 58.98386, 3.878097]
    assert found["peak_percent"].tolist() == pytest.approx(expected, rel=1e-5)
    assert found["peak_day"][[2, 5]].tolist() == pytest.approx([179, 255.5])
    notebooks = load({"fixed": NOTEBOOKS})
    assert peaks(notebooks, q=[0.335, 0.375, 0.415]) == pytest.approx(
        [0.714934, 3.21465, 8.05258], rel=1e-5
    )
    assert peaks(notebooks, d=[0.8, 1, 1.1]) == pytest.approx(
        [0.768214, 1.09813, 2.24969], rel=1e-5
    )


def test_a_slow_epidemic_is_still_rising_at_the_horizon():
    found = outcomes_of(DEFAULT, {"X": 7, "R0": 1.1, "days": [365, 1500]})
    assert found["peak_percent"].tolist() == pytest.approx([0.227, 3.224], abs=5e-4)
    assert found["still_rising"].tolist() == [1, 0]


def test_the_trend_does_not_depend_on_where_in_the_period_the_horizon_falls():
    days = 300 + np.arange(0, 14, 0.5)
    assert not outcomes_of(DEFAULT, {"X": 4, "T": 14, "days": days})["still_rising"].any()
    assert outcomes_of(DEFAULT, {"X": 8, "T": 14, "R0": 1.7, "days": days})["still_rising"].all()


@given(duty=st.floats(0, 1), T=st.floats(3, 40), q=st.floats(0, 1), d=st.floats(0, 1))
def test_any_cycle_agrees_with_scipy(duty, T, q, d):
    peak, _, final = integrate(fpsp_pieces(duty * T, T, q, d, days=150))
    found = outcomes_of(
        DEFAULT,
        {"duty": duty, "T": T, "q": q, "d": d, "days": 150},
        ["peak_percent", "deaths_percent"],
    )
    assert found["peak_percent"].item() == pytest.approx(peak, rel=2e-5)
    assert found["deaths_percent"].item() == pytest.approx(100 * final[7], rel=2e-5)


def test_half_a_day_of_lockdown_from_day_100_25():
    *_, final = integrate([(0, 100.25, 1, SIGMA), (100.25, 100.75, 0.175), (100.75, 130, 1)])
    study = load(
        {
            "policy": "constant",
            "tolerance": 1e-10,
            "fixed": {"lockdown_day": 100.25, "release_day": 100.75},
        }
    )
    found = paths_of(study, days=[130])[list("SIDARTHE")].to_numpy()[0]
    assert found == pytest.approx(100 * final, rel=1e-8)


def test_rates_that_change_on_a_day():
    later = (*SIGMA[:4], 0.4, *SIGMA[5:])
    peak, day, _ = integrate([(0, 20, 1), (20, 50, 0.175), (50, 61.5, 1), (61.5, 365, 1, later)])
    found = outcomes_of(load({"policy": "constant"}), {"sigma5_from_day_61.5": 0.4})
    assert (found["peak_percent"].item(), found["peak_day"].item()) == pytest.approx(
        (peak, day), rel=1e-5
    )


@pytest.mark.parametrize("order", [2, 4, 6])
def test_order_of_convergence(order):
    system = System(MODELS["sidarthe"], {"initial_I": torch.tensor(1e6)})

    def final(steps, order):
        zeros, nothing = system.zeros, system.infected[None][:0]
        idle = SaveAt(nothing, zeros[:0], zeros)
        gauges = Gauges(nothing, nothing, system.initial[:0], (idle, idle))
        stops = [zeros + 8 * n / steps for n in range(steps)]
        policy = lambda t, x: ((zeros, *[zeros[None] + n for n in (9, 9, 1, 1)]), t + 9, ())  # noqa: E731
        return solve(system, policy, Taylor(system, 1e9, order), gauges, zeros + 8, stops)[1]

    errors = [(final(steps, order) - final(32, 16)).abs().max() for steps in (16, 32, 64)]
    assert [float((a / b).log2()) for a, b in pairwise(errors)] == pytest.approx(
        [order] * 2, abs=0.25
    )


def test_no_open_days_and_all_open_days_are_constant_policies():
    switched = outcomes_of(DEFAULT, {"X": [0, 7]})
    constant = outcomes_of(load({"policy": "constant"}), {"beta": [0.175, 1]})
    for name in "peak_percent", "final_percent", "deaths_percent":
        assert switched[name].tolist() == pytest.approx(constant[name].tolist(), rel=1e-4)
    assert switched["open_fraction"].tolist() == [0, 1]


def test_a_case_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(0)
    cases = {
        "duty": rng.random(40),
        "T": rng.uniform(2, 60, 40),
        "R0": rng.uniform(1, 9, 40),
        "days": rng.uniform(60, 200, 40),
    }
    together = peaks(**cases)
    alone = [peaks(**{name: x[i] for name, x in cases.items()})[0] for i in range(0, 40, 8)]
    assert together[::8] == pytest.approx(alone, rel=1e-12)


def test_fast_rates_are_right_or_fail_alone(caplog):
    fast = (*SIGMA[:4], 40, *SIGMA[5:])
    expected = integrate([(*piece, fast) for piece in fpsp_pieces(2, 7, days=60)])[0]
    found = peaks(sigma5=[0.171, 1e7, 40], days=60)
    assert found[[0, 2]] == pytest.approx([0.705858, expected], rel=1e-5)
    assert np.isnan(found[1])
    assert "case 1: rates or switches too fast" in caplog.text


def test_an_epidemic_that_nearly_vanishes_comes_back_on_time():
    pieces = [(0, 20, 1), (20, 900, 0), (900, 1200, 1)]
    peak, day, _ = integrate(pieces, release=900)
    found = outcomes_of(load({"policy": "constant"}), {"q": 0, "release_day": 900, "days": 1200})
    assert (found["peak_percent"].item(), found["peak_day"].item()) == pytest.approx(
        (peak, day), rel=1e-4
    )


@given(R0=st.floats(1.3, 12), infected=st.floats(1e-6, 0.05))
def test_sir_peak_peak_time_and_final_size(R0, infected):
    study = load({"model": "sir", "policy": "constant", "fixed": {**FREE, "days": 1500}})
    found = outcomes_of(study, {"R0": R0, "initial_I": 1e7 * infected})
    left = brentq(lambda s: s - (1 - infected) * np.exp(-R0 * (1 - s)), 0, 1 / R0)
    assert found["peak_percent"].item() == pytest.approx(100 * sir_peak(R0, infected), rel=1e-5)
    assert found["peak_day"].item() >= sir_peak_time_bound(R0, 0.134, infected)
    assert found["ever_infected_percent"].item() == pytest.approx(100 * (1 - left), rel=1e-5)


def test_stages_give_a_gamma_distributed_stay():
    study = load({"model": "sir", "stages": {"I": 5}, "fixed": {"sigma": 0, "initial_I": 1e7}})
    days = [2, 7, 15]
    assert paths_of(study, days=days)["I"].tolist() == pytest.approx(
        100 * stats.gamma.sf(days, 5, scale=1 / (5 * 0.134)), rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "value"), [("q", 0.2), ("X", 3.0), ("T", 7.0), ("R0", 2.5), ("sigma5", 0.171)]
)
def test_gradients_match_finite_differences(name, value):
    study = load({"tolerance": 1e-10, "fixed": {"X": 3, "days": 200}})
    x = torch.tensor([value], dtype=torch.float64, requires_grad=True)
    outcomes_of(study, {name: x}, "peak_percent")["peak_percent"].backward()
    below, above = peaks(study, **{name: [value - 1e-5, value + 1e-5]})
    assert x.grad.item() == pytest.approx((above - below) / 2e-5, rel=1e-4)
