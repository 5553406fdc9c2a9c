"""[[events]], against a plain loop round SciPy and against counts."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from sensitivity.errors import InputError
from studies import load, outcomes_of, paths_of

N, DAYS = 1e4, 40
OPEN = {"lockdown_day": 0, "release_day": 0, "population": N, "initial_I": 100, "days": DAYS}
EVENTS = [
    {"day": "first", "every": "gap", "from": "S", "to": "R", "share": "cover * exp(-t / 50)"},
    {"day": 10, "from": ["R", "I"], "to": "S", "persons": "amount"},
    {"day": 0, "every": 20, "to": "I", "persons": 30},
    {"day": 25.5, "from": ["I", "R"], "share": 0.5},
]
OUTCOMES = {
    "new": {"entered": "I", "unit": "persons"},
    "spared": {"final": "S", "unit": "persons", "until_day": 10},
    "top": {"peak": "I", "unit": "persons"},
}
NUMBERS = {"first": -3, "gap": 6.5, "cover": 0.1, "amount": 500}


def sir(events, fixed=None, **more):
    study = {"model": "sir", "policy": "constant", "events": events}
    return load(study | {"fixed": OPEN | (fixed or {})} | more)


def by_scipy(first, gap, cover, amount):
    """S, I and R; those in S and R who have been infected; arrivals in I; the infected who left."""
    x, path, top = np.array([N - 100, 100, 0, 0, 0, 0, 0]), [], 0

    def slope(_, x):
        force, healed = 0.373 * x[1] / N, 0.134 * x[1]
        return [
            -force * x[0],
            force * x[0] - healed,
            healed,
            -force * x[3],
            healed,
            force * x[0],
            0,
        ]

    for t, later in pairwise(np.arange(0, DAYS + 0.6, 0.5)):
        if t >= first and (t - first) % gap == 0:
            moved = cover * np.exp(-t / 50) * x[[0, 3]]
            x[[0, 3]] -= moved
            x[[2, 4]] += moved
        if t == 10:
            moved = min(amount / (x[1] + x[2]), 1) * x[[1, 2, 4]]
            x[[1, 2, 4]] -= moved
            x[[0, 3]] += moved[0] + moved[1:]
        x[[1, 5]] += 30 * (t % 20 == 0)
        if t == 25.5:
            x[6] += (x[1] + x[4]) / 2
            x[[1, 2, 4]] /= 2
        path.append(x.copy())
        if t < DAYS:
            xs = solve_ivp(slope, (t, later), x, t_eval=np.linspace(t, later, 30), rtol=1e-10).y
            x, top = xs[:, -1], max(top, xs[1].max())
    ever = 100 * x[[1, 3, 4, 6]].sum() / N
    return [x[5], path[20][0], max(top, x[1]), ever], 100 * np.array(path)[::2, :3] / N


@pytest.mark.parametrize("engine", ["eager", "fused"])
def test_states_counters_and_tracers_agree_with_scipy(engine):
    rows = [[*NUMBERS.values()], [10, 15, 0.6, 1e6], [0, 2, 0.02, 0]]
    study = sir(EVENTS, NUMBERS, outcomes=OUTCOMES)
    cases = dict(zip(NUMBERS, np.transpose(rows), strict=True))
    outcomes, paths = zip(*(by_scipy(*row) for row in rows), strict=True)
    found = outcomes_of(study, cases, [*OUTCOMES, "ever_infected_percent"], engine=engine)
    assert np.c_[*found.values()] == pytest.approx(np.array(outcomes), rel=2e-5)
    found = paths_of(study, cases, engine=engine)[["S", "I", "R"]].to_numpy()
    assert found == pytest.approx(np.vstack(paths), rel=2e-5, abs=1e-12)


def test_gradients_pass_through_days_and_amounts():
    study, at = sir(EVENTS[:2], NUMBERS, tolerance=1e-9), np.array([2.2, 6.5, 0.1, 500])

    def final(columns):
        cases = dict(zip(NUMBERS, columns, strict=True))
        return outcomes_of(study, cases, "ever_infected_percent")["ever_infected_percent"]

    point = torch.tensor(at[:, None], requires_grad=True)
    high, low = (final(at[:, None] + step * np.eye(4)).numpy() for step in (1e-4, -1e-4))
    [slopes] = torch.autograd.grad(final(point), point)
    assert slopes.ravel().tolist() == pytest.approx((high - low) / 2e-4, rel=1e-4)


def test_people_leave_every_stage_and_keep_their_stratum():
    strata = {"names": ["a", "b"], "shares": [0.25, 0.75], "contacts": {"all": [[1, 3], [1, 3]]}}
    events = [
        {"day": 5, "from": "I", "to": "R", "share": "alpha"},
        {"day": 5, "to": "S", "persons": 400},
        {"day": 5, "from": "S_a", "to": "R", "persons": 50},
    ]
    shaped = {"strata": strata, "stages": {"I": 3}, "fixed": OPEN | {"alpha_b": 0.5}}
    before, after = (paths_of(sir(x, **shaped), days=[5]).iloc[0] for x in ([], events))
    a, b = 0.134 * before["I_a"], 0.5 * before["I_b"]
    wanted = {"I_a": -a, "I_b": -b, "R_a": a + 0.5, "R_b": b, "S_a": 1 - 0.5, "S_b": 3}
    assert dict((after - before)[[*wanted]]) == pytest.approx(wanted)


@pytest.mark.parametrize("dynamics", ["jump", "sde"])
def test_a_share_is_binomial_and_persons_are_whole(dynamics):
    events = [
        {"day": 1, "from": "S", "to": "R", "share": 0.3},
        {"day": 2, "from": ["S", "R"], "persons": 20.25},
    ]
    study = sir(events, {"initial_I": 0, "population": 100}, dynamics=dynamics)
    paths = paths_of(study, {"R0": np.ones(2000)}, [1, 2])
    moved, left = paths["R"][::2], (paths["S"] + paths["R"])[1::2]
    assert (moved.mean(), moved.var()) == pytest.approx((30, 21), abs=2, rel=0)
    assert left.mean() == pytest.approx(79.75, abs=0.04)
    if dynamics == "jump":
        assert {*left.round(9)} == {79, 80}
        assert (paths["R"] - paths["R"].round()).abs().max() < 1e-9


def test_an_impossible_share_fails_its_case_alone():
    study = sir([{"day": 20, "from": "S", "to": "R", "share": "t / span"}], {"span": 30})
    assert outcomes_of(study, {"span": [10, 30]})["peak_day"].isnan().tolist() == [True, False]


@pytest.mark.parametrize(
    ("event", "more", "named"),
    [
        ({"share": 1.5}, {}, "share is 1.5"),
        ({"share": "2 * q * 10"}, {}, "share of event 1"),
        ({"persons": 3}, {}, "exactly one"),
        ({"to": "V"}, {}, "V is not a compartment"),
        ({"to": "S"}, {}, "to itself"),
        ({"every": 0}, {}, "every is 0"),
        ({"every": 0.01}, {"fixed": {"days": 365}}, "over the limit"),
        ({"day": -1}, {}, "before day 0"),
        ({"form": "S"}, {}, "1 form .*from"),
        ({}, {"dynamics": "agents"}, "agents"),
    ],
)
def test_bad_events_are_refused_by_name(event, more, named):
    with pytest.raises(InputError, match=named):
        sir([{"day": 1, "from": "S", "to": "R", "share": 0.5} | event], **more)


def test_the_periodic_number_of_pulses_is_that_of_shulgin_stone_and_agur():
    share, gap = np.array([0.3, 1, 0.9, 0]), np.array([500, 2000, 30.5, 100])
    study = load(Path(__file__).parents[2] / "data/questions/pulses.toml")
    found = outcomes_of(study, {"cover": share, "gap": gap}, ["R_periodic", "R_average"])
    born, R0 = np.expm1(gap / 18250), 15
    mean = 1 - share * born / (gap / 18250 * (share + born))
    assert found["R_periodic"].numpy() == pytest.approx(R0 * mean, rel=1e-5)
    assert found["R_average"][0].item() == pytest.approx(R0 / (1 - np.log(0.7) * 18250 / 500))


@pytest.mark.parametrize(("day", "every"), [(1, 7), (4.5, 14), (0, 3.5)])
def test_mass_tests_count_by_where_they_fall_in_the_cycle(day, every):
    def growth(R):
        product = np.eye(2)
        for t in np.arange(2, 16, 0.5):
            if (t - day) % every == 0:
                product = np.diag([1, 0.4]) @ product
            beta = 1 if (t - 2) % 7 < 3 else 0.175
            product = expm(np.array([[-0.2, 0.373 * beta / R], [0.2, -0.134]]) / 2) @ product
        return max(abs(np.linalg.eigvals(product))) - 1

    events = [{"day": day, "every": every, "from": "I", "to": "R", "share": 0.6}]
    study = sir(events, {"X": 3, "release_day": 2}, model="seir", policy="fpsp")
    found = outcomes_of(study, {}, "R_periodic")["R_periodic"].item()
    assert found == pytest.approx(brentq(growth, 0.1, 10), rel=1e-6)


def test_one_campaign_lowers_the_numbers_and_imports_do_not():
    events = [{"day": 9, "from": "S", "to": "R", "share": 0.4}, EVENTS[2]]
    found = outcomes_of(sir(events, {"R0": 2}), {"days": [5, 10]}, ["R_average", "R_periodic"])
    assert np.array([*found.values()]) == pytest.approx(np.array([[2, 1.2], [2, 1.2]]))
    assert "R_periodic" not in sir(EVENTS, NUMBERS).outcomes


@pytest.mark.parametrize(
    ("flow", "events", "undecided"),
    [
        ({}, [], [1, 1]),
        ({}, [{"day": 5, "to": "I", "persons": 1}], [1, 1]),
        ({}, [{"day": 5, "every": 9, "to": "I", "persons": 1}], [0, 0]),
        ({"to": "I", "persons": "max(0, t - 20)"}, [], [0, 0]),
        ({"to": "I", "persons": "max(0, 20 - t)"}, [], [1, 1]),
        ({"from": "R", "to": "S", "rate": 0.01}, [], [1, 1]),
        ({"to": "S", "persons": 3}, [], [1, 0]),
    ],
)
def test_a_rise_is_undecided_unless_waves_recur(flow, events, undecided):
    flows = [{"from": "S", "to": "I", "by": {"I": 0.3}}, {"from": "I", "to": "R", "rate": 0.1}]
    model = {"compartments": [*"SIR"], "infected": "I", "flows": [*flows, flow] if flow else flows}
    cases = {"peak_percent": 1, "overall_peak_percent": 1, "still_rising": 1, "peak_day": [DAYS, 9]}
    cases = {name: np.zeros(2) + x for name, x in cases.items()}
    judged = sir(events, model=model, limit=2).criteria.judge(cases, np.zeros(2, bool))
    assert judged.verdicts.tolist() == undecided


@pytest.mark.parametrize("engine", ["eager", "fused"])
def test_formulas_see_an_event_on_their_last_day(engine):
    events = [{"day": 10, "every": 20, "to": "I", "persons": 500}]
    formulas = {"recent": "incidence(I, 25)", "ill": "2 * prevalence(I)"}
    outcomes = {name: {"peak": each, "until_day": "last"} for name, each in formulas.items()}
    study = sir(events, {"R0": 0, "initial_I": 0, "days": 30, "last": 30}, outcomes=outcomes)
    found = outcomes_of(study, {"last": [9, 10, 30]}, [*formulas], engine=engine)
    assert found["recent"].tolist() == pytest.approx([0, 500, 1000])
    assert found["ill"].tolist() == pytest.approx([0, 1000, 1000 * (1 + np.exp(-0.134 * 20))])
