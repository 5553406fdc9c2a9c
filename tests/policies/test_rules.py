import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from policies.outer_loop import Hysteresis
from studies import load, outcomes_of, paths_of
from tests.reference import START, integrate, sidarthe

LOOP = load({"policy": "outer_loop", "fixed": {"days": 1000, "T": 14, "q_first": 0.175}})


def final_X(study=LOOP, **cases):
    return outcomes_of(study, cases, "final_X")["final_X"].tolist()


@given(duty=st.floats(0, 1), T=st.floats(2, 50), days=st.floats(51, 150))
def test_each_period_starts_with_its_open_days(duty, T, days):
    periods, part = divmod(days - 50, T)
    expected = (periods * duty * T + min(part, duty * T)) / (days - 50)
    found = outcomes_of(
        load({"model": "sir"}), {"duty": duty, "T": T, "days": days}, "open_fraction"
    )
    assert found["open_fraction"].item() == pytest.approx(expected, abs=1e-9)


@given(X=st.integers(0, 14), total=st.floats(0, 1e6), previous=st.floats(0, 1e6))
def test_the_rule_moves_x_by_at_most_a_day_and_keeps_it_in_the_period(X, total, previous):
    moved = (
        Hysteresis(0.4, 0.1)
        .next_X(*torch.tensor([X, 14, total, previous], dtype=torch.float64))
        .item()
    )
    step = 1 if total < 0.6 * previous else -1 if total > 1.1 * previous else 0
    assert moved == np.clip(X + step, 0, 14)


def test_reference_values_of_the_outer_loop():
    assert final_X(T=[14, 28, 49]) == [2, 7, 10]
    ends = 50.5 + 14 * np.arange(67)
    assert set(final_X(q=0.375, days=ends)) == {0}
    history = final_X(d=1, days=ends)
    assert (max(history), history[-1]) == (2, 1)


@pytest.mark.parametrize(
    ("rule", "delay", "observed"),
    [("totals", 0, "DR"), ("totals", 5, "A"), ("totals", 17, "I"), ("printed", 3, "DRTHE")],
)
def test_the_outer_loop_agrees_with_a_plain_loop(rule, delay, observed):
    def summed(reports):
        return sum(reports) - (rule == "printed") * len(reports) * reports[0]

    x, reports, X, history = START, [0] * delay, 0, []
    for day in range(50 + 10 * 12):
        if day > 50 and (day - 50) % 10 == 0:
            total, previous = summed(reports[day - 10 : day]), summed(reports[day - 20 : day - 10])
            X = int(np.clip(X + (total < 0.8 * previous) - (total > previous), 0, 10))
            history.append(X)
        reports.append(sum(x["SIDARTHE".index(name)] for name in observed))
        beta = 1 if day < 20 or (day >= 50 and (day - 50) % 10 < X) else 0.175
        x = solve_ivp(sidarthe, (0, 1), x, args=(beta,), rtol=1e-9, atol=1e-20).y[:, -1]
    fixed = {"T": 10, "alpha_x": 0.2, "delay": delay}
    study = load({"policy": "outer_loop", "rule": rule, "observed": list(observed), "fixed": fixed})
    assert final_X(study, days=60.5 + 10 * np.arange(11)) == history
    assert max(history) > 0


def test_on_active_cases_the_printed_rule_leaves_x_near_zero():
    study = load({"policy": "outer_loop", "rule": "printed", "fixed": {"T": 14}})
    assert max(final_X(study, days=50.5 + 14 * np.arange(30))) == 1


def test_noisy_reports_are_seeded_and_change_decisions():
    study = load(
        {
            "policy": "outer_loop",
            "replicates": 1,
            "fixed": {"T": 14, "days": 250, "report_noise": 1},
        }
    )
    once, again = (final_X(study, q=np.full(30, 0.175)) for _ in range(2))
    assert once == again
    assert len(set(once)) > 1


@given(upper=st.floats(0.15, 2), delay=st.floats(0, 6))
def test_a_threshold_is_met_exactly_and_acted_on_after_the_delay(upper, delay):
    cases = {"close_above": upper, "delay": [0, delay], "days": 100, "q": 0, "release_day": 22}
    found = outcomes_of(
        load({"model": "sir", "policy": "threshold"}),
        cases | {"open_below": 1e-8},
        ["peak_percent", "peak_day"],
    )
    assert found["peak_percent"][0].item() == pytest.approx(upper, rel=1e-9)
    assert found["peak_day"].diff().item() == pytest.approx(delay, abs=1e-4)


def test_thresholds_hold_the_epidemic_between_them():
    infected = paths_of(
        load({"model": "sir", "policy": "threshold"}), days=np.arange(70, 200, 0.25)
    )["I"]
    assert (infected.min(), infected.max()) == pytest.approx((0.1, 0.2), abs=0.003)
    assert infected.between(0.1 - 1e-9, 0.2 + 1e-9).all()


def test_the_first_lockdown_lasts_until_detected_cases_fall(caplog):
    study = load({"fixed": {"X": 3, "release_below": 0.3}})
    found = outcomes_of(study, {"R0": [2, 2.3846153, 2.3846153], "days": [365, 365, 60]})
    early, late, never = found["released_day"].tolist()
    assert early == 50
    assert 100 * integrate([(0, 20, 1), (20, late, 0.175)])[2][[2, 4, 5]].sum() == pytest.approx(
        0.3, rel=1e-4
    )
    assert np.isnan(never)
    assert "never fall to release_below" in caplog.text
    same = outcomes_of(load({"fixed": {"X": 3, "release_day": late}}))["peak_percent"].item()
    assert found["peak_percent"][1].item() == pytest.approx(same, rel=1e-5)
