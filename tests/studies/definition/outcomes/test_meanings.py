"""Outcomes mean what they say, off the examples too."""

import numpy as np
import pytest
import torch
from scipy.optimize import brentq

from models import Flow, Infection, Model, Transfer
from studies import InputError, load, outcomes_of, paths_of
from studies.definition.corrections import marks

FREE = {"lockdown_day": 0, "release_day": 0}
ENGINES = pytest.mark.parametrize("engine", ["eager", "fused"])
SIRV = Model(
    compartments=["S", "I", "R", "V"],
    flows=[
        Infection("S", "I", by={"I": "b"}),
        Flow("I", "R", 0.1),
        Flow("S", "V", "jab"),
        Flow("R", "S", "w"),
        Flow("V", "S", "wv"),
    ],
    parameters={"b": 0.2, "jab": 0, "w": 0, "wv": 0},
    initial={"I": 100},
    infected=["I"],
)
DOSES = Model(
    compartments=["S", "I", "R", "V", "W"],
    flows=[
        Infection("S", "I", by={"I": "b"}),
        Flow("I", "R", 0.1),
        Flow("R", "S", "w"),
        Transfer("S", "V", "first"),
        Transfer("S", "W", "second"),
    ],
    parameters={"b": 0, "w": 0.02, "first": 30, "second": 10},
    initial={"R": 9000},
    infected=["I"],
    population=10_000,
)


def free(model, fixed=(), **rest):
    return load({"model": model, "policy": "constant", "fixed": FREE | dict(fixed), **rest})


def values(study, name, engine="eager", **cases):
    return outcomes_of(study, cases, name, engine=engine)[name].tolist()


@ENGINES
def test_the_vaccinated_were_not_infected_and_those_whose_immunity_waned_were(engine):
    cases = {"b": [0.3, 0.2, 0.2], "jab": [0.01, 0, 0.02], "w": [0, 1 / 30, 0], "wv": [0, 0, 0.01]}
    found = values(free(SIRV), "ever_infected_percent", engine, **cases)
    assert found == pytest.approx([19.13957, 99.93438, 0.050389], rel=1e-5)


def test_reproduction_numbers_hold_where_the_uninfected_settle():
    found = values(free(SIRV), "R_average", jab=[0.02, 0], wv=[0.01, 0], initial_R=[0, 6e6])
    assert found == pytest.approx([2 / 3, 0.8])


def test_those_who_start_where_only_infection_leads_count():
    study = free("sir", {"initial_R": 3e6, "initial_I": 1e5, "sigma": 0})
    assert values(study, "ever_infected_percent") == pytest.approx([31])


def test_only_what_release_1_got_wrong_is_called_corrected():
    assert marks(load("x_r0")) == {}
    assert [*marks(load({"policy": "threshold"}))] == ["still_rising"]
    assert {"ever_infected_percent", "R_average"} <= {*marks(free(SIRV))}
    assert "R_average" in marks(free("sir", {"initial_R": 10}))


@ENGINES
def test_an_empty_source_passes_on_what_arrives_in_proportion(engine):
    days = np.array([10, 100, 200, 300.0])
    returned = 9000 * (1 - np.exp(-0.02 * days))
    moved = np.minimum(40 * days, 1000 + returned)
    found = paths_of(free(DOSES), days=days, engine=engine)
    assert found["V"].tolist() == pytest.approx(0.75 * moved / 100, rel=1e-6)
    assert found["W"].tolist() == pytest.approx(0.25 * moved / 100, rel=1e-6)
    assert found["S"].iloc[-1] == 0


@ENGINES
def test_an_empty_source_fills_again_when_more_arrive_than_leave(engine):
    study = free(DOSES, {"initial_R": 0, "initial_I": 10_000})

    def returned(t):
        return 1e4 * (1 - (0.1 * np.exp(-0.02 * t) - 0.02 * np.exp(-0.1 * t)) / 0.08)

    filling = brentq(lambda t: 250 * (np.exp(-0.02 * t) - np.exp(-0.1 * t)) - 40, 0, 20)
    expected = returned(30) - returned(filling) - 40 * (30 - filling)
    assert paths_of(study, days=[30], engine=engine)["S"][0] == pytest.approx(expected / 100, 1e-6)


@pytest.mark.parametrize("dynamics", ["jump", "sde", "agents"])
def test_random_transfers_share_out_a_source_in_proportion(dynamics):
    fixed = {"population": 10_000, "initial_R": 0, "first": 300, "second": 100, "days": 60}
    own = {"v": {"final": "V"}, "left": {"final": "S"}}
    found = outcomes_of(free(DOSES, fixed, dynamics=dynamics, outcomes=own), None, ["v", "left"])
    assert (found["v"].item(), found["left"].item()) == pytest.approx((75, 0), abs=0.5)


@ENGINES
def test_a_level_just_under_the_peak_is_passed_for_the_right_time(engine):
    study = free("sir", {"bar": 1}, outcomes={"over": {"days_above": "I", "level": "bar"}})
    peak, day = (values(study, name)[0] for name in ("peak_percent", "peak_day"))
    level = paths_of(study, days=[day - 0.05], engine=engine)["I"][0]
    found = values(study, "over", engine, bar=[level, peak + 1e-4, 0])
    assert found == pytest.approx([0.1, 0, 365], abs=1e-3)


def test_a_window_of_one_instant():
    own = {"then": {"peak": "I", "from_day": 40, "until_day": 40}}
    study = free("sir", outcomes=own)
    assert values(study, "then") == pytest.approx(paths_of(study, days=[40])["I"].tolist(), 1e-5)


def test_closed_days_are_those_on_which_any_input_is_in_lockdown():
    fixed = FREE | {"days": 70, "X_public": 5, "X_essential": 2}
    study = load({"model": "two_groups", "fixed": fixed})
    assert values(study, "closed_days", q_essential=[1, 0.5]) == pytest.approx([20, 50])
    assert values(study, "lockdowns", X_public=[5, 0, 7]) == [10, 1, 0]


def test_lockdowns_that_touch_are_one_and_a_later_phase_wins():
    phases = [{"start": 10, "end": 40, "beta": 0.5}, {"start": 40, "length": 5, "beta": 0.2}]
    phases += [{"start": 20, "length": "gap", "beta": 1.1}]
    study = load({"model": "sir", "policy": "constant", "phases": phases, "fixed": {"gap": 0}})
    found = outcomes_of(study, {"gap": [0, 3], "days": 100})
    assert found["lockdowns"].tolist() == [1, 2]
    assert found["closed_days"].tolist() == pytest.approx([35, 32])
    assert found["open_fraction"].tolist() == pytest.approx([0.65, 0.68])


@pytest.mark.parametrize(
    "extra", [{"phases": [{"start": 9, "beta": 0.5}]}, {"fixed": {"season": 0.1}}]
)
def test_r_periodic_is_refused_where_the_cycle_is_not_all_that_changes(extra):
    with pytest.raises(InputError, match="R_periodic does not apply"):
        outcomes_of(load({"model": "sir", **extra}), None, "R_periodic")


@pytest.mark.parametrize("model", ["sir", "seir"])
def test_under_a_threshold_the_trend_does_not_depend_on_where_in_a_cycle_the_horizon_falls(model):
    study, days = load({"model": model, "policy": "threshold"}), np.arange(300, 340, 1.5)
    assert not any(values(study, "still_rising", days=days))
    # A lockdown that is too weak lets infections run away, cycle or no cycle.
    assert all(values(study, "still_rising", q=0.95, R0=1.2, days=days - 30))


def test_an_sde_warns_where_counts_are_too_small(caplog):
    fixed = {"population": 5000, "R0": 2, "days": 100}
    values(free("sir", fixed | {"initial_I": 100}, dynamics="sde"), "peak_percent")
    assert "too small" not in caplog.text
    values(free("sir", fixed | {"initial_I": 1}, dynamics="sde"), "peak_percent")
    assert "too small" in caplog.text


@pytest.mark.parametrize(
    ("name", "value"),
    [("begin", 21.0), ("season", 0.2), ("first", 170.0), ("bar", 2.0), ("X", 3.0)],
)
def test_gradients_pass_through_all_of_it(name, value):
    fixed = {"b": 0.4, "initial_R": 0, "initial_I": 50, "days": 70, "release_day": 5, "X": 3}
    own = {
        "over": {"days_above": "I", "level": "bar"},
        "top": {"peak": "R", "until_day": 50},
        "new": {"entered": "I"},
        "all": {"formula": "over + top + new + closed_days + ever_infected_percent"},
    }
    fixed |= {"begin": 21, "season": 0.2, "first": 170, "bar": 2}
    phases = [{"start": "begin", "length": 4, "beta": 0.1}]
    study = load(
        {"model": DOSES, "tolerance": 1e-9, "fixed": fixed, "outcomes": own, "phases": phases}
    )
    x = torch.tensor([value], dtype=torch.float64, requires_grad=True)
    outcomes_of(study, {name: x}, "all")["all"].backward()
    below, above = values(study, "all", "fused", **{name: [value - 1e-4, value + 1e-4]})
    assert x.grad.item() == pytest.approx((above - below) / 2e-4, rel=1e-4)
