"""Tiers, against a plain loop round SciPy."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.integrate import solve_ivp

from models import Flow, Infection, Model
from sensitivity.errors import InputError
from studies import load, outcomes_of, paths_of

N, DAYS = 1e6, 120
MODEL = Model(
    compartments=["S", "I", "R"],
    infected=["I"],
    initial={"I": 300},
    population=N,
    flows=[
        Infection("S", "I", {"I": 0.25}, "work"),
        Infection("S", "I", {"I": 0.15}, "home"),
        Flow("I", "R", 0.2),
    ],
)
BETAS = [(1, 1), (0.5, 1), (0.2, 0.6), (0.1, 0.1)]
TIERS = [
    {"above": "level", "below": "level / 2", "beta_work": 0.5},
    {"above": "2 * level", "below": "1.5 * level", "beta": "mild", "beta_work": 0.2},
    {"above": "5 * level", "beta": 0.1},
]
CASES = pd.DataFrame(
    [(0, 7, 0, 0, 7, 900), (3.5, 5, 12, 2.5, 13, 2500), (9, 2.5, 4, 8, 1.5, 200)],
    columns=["release_day", "review_every", "min_days", "delay", "span", "level"],
)
NAMES = ["final_percent", "closed_days", *(f"days_in_tier_{k}" for k in range(4))]


def tiered(watch="incidence(I, span)", **more):
    fixed = {"lockdown_day": 0, "release_day": 0, "days": DAYS, "mild": 0.6, "q_first": 1}
    study = {"model": MODEL, "policy": "tiers", "watch": watch, "tiers": TIERS}
    return load(study | {"fixed": fixed | {"span": 7, "level": 900}} | more)


def by_scipy(case, watch):
    """On a grid of half days, on which every review and every change falls."""
    x, entered, days = [N - 300, 300, 0], {0: 0}, np.zeros(4)
    decided, since, tier, changes = 0, 0, 0, {}
    above, below = case.level * np.array([[1, 2, 5], [0.5, 1.5, 5]])

    def slope(_, x):
        new = (0.25 * BETAS[tier][0] + 0.15 * BETAS[tier][1]) * x[0] * x[1] / N
        return [-new, new - 0.2 * x[1], new]

    for t, later in pairwise(np.arange(0, DAYS + 0.1, 0.5)):
        if t >= case.release_day and (t - case.release_day) % case.review_every == 0:
            seen = watch(x[2] - entered.get(t - case.span, 0), slope(t, x)[2], x[1], t)
            if (passed := (seen > above).sum()) > decided:
                decided, since = passed, t
            elif decided and seen < below[decided - 1] and t - since >= case.min_days:
                decided, since = decided - 1, t
            changes[t + case.delay] = decided
        tier = changes.get(t, tier)
        days[tier] += 0.5 * (t >= case.release_day)
        x = solve_ivp(slope, (t, later), x, "DOP853", rtol=1e-10).y[:, -1]
        entered[later] = x[2]
    return [100 * x[1] / N, days[1:].sum(), *days]


@pytest.mark.parametrize(
    ("formula", "watch"),
    [
        ("incidence(I, span)", lambda summed, new, ill, t: summed),
        ("span * incidence(I) + prevalence(I) * t / 200", None),
    ],
)
def test_reviews_agree_with_scipy(formula, watch):
    wanted = [
        by_scipy(x, watch or (lambda _, new, ill, t, x=x: x.span * new + ill * t / 200))
        for x in CASES.itertuples()
    ]
    assert np.all(np.sum(wanted, 0) > 0)  # every tier is used
    for engine in "eager", "fused":
        found = outcomes_of(tiered(formula), CASES, NAMES, engine=engine)
        assert np.c_[*found.values()] == pytest.approx(np.array(wanted), rel=1e-4)


def test_gradients_pass_through_the_contact_and_the_delay():
    def final(mild, delay):
        cases = {"mild": mild, "delay": delay, "days": 45}
        return outcomes_of(tiered(tolerance=1e-9), cases, "final_percent")["final_percent"]

    at = [torch.tensor([x], dtype=torch.float64, requires_grad=True) for x in (0.6, 1.3)]
    high, low, late, early = final([0.6001, 0.5999, 0.6, 0.6], [1.3, 1.3, 1.3001, 1.2999]).tolist()
    slopes = [x.item() for x in torch.autograd.grad(final(*at), at)]
    assert slopes == pytest.approx([(high - low) / 2e-4, (late - early) / 2e-4], rel=1e-4)
    assert all(slopes)


@pytest.mark.parametrize("dynamics", ["jump", "sde"])
def test_random_runs_are_reviewed_on_their_own_counts(dynamics):
    paths = paths_of(tiered(dynamics=dynamics), {"days": 15})
    week = -np.diff(paths["S"].to_numpy()[[0, 7]])[0] * N / 100
    study = tiered(dynamics=dynamics, replicates=1)
    found = outcomes_of(study, {"days": 14, "level": [0.7 * week, 1.4 * week]}, "days_in_tier_1")
    assert found["days_in_tier_1"].tolist() == [7, 0]


def test_a_watch_with_no_value_fails_its_case_alone():
    found = outcomes_of(tiered("1 / incidence(I, span)"), {"release_day": [0, 7], "days": 20})
    assert found["peak_percent"].isnan().tolist() == [True, False]


def test_a_rise_counts_until_the_tiers_have_ended_a_wave():
    paths = paths_of(tiered())["I"].to_numpy()
    rises = np.flatnonzero(np.diff(paths) > 0) + 1
    lower = rises[paths[rises] < np.maximum.accumulate(paths)[rises]]
    found = outcomes_of(tiered(), {"days": [rises[3], lower[0]]}, "still_rising")
    assert found["still_rising"].tolist() == [1, 0]


def test_the_tiers_and_what_they_read_enter_the_identity():
    others = [tiered("span * prevalence(I)"), tiered(tiers=TIERS[:2]), tiered()]
    assert len({str(each.source.identity) for each in others}) == 3
    assert "[fixed] level" in others[0].source.identity


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ({"watch": ""}, "needs a formula"),
        ({"watch": "I / 5"}, r"prevalence\(I\)"),
        ({"watch": "incidence(J, 7)"}, "J is not a compartment"),
        ({"watch": "incidence(I, 0 - span)"}, "-7 days"),
        ({"tiers": [{"above": 1, "below": 2, "beta": 1}]}, "1: below = 2"),
        ({"tiers": [{"above": 2, "beta": 1}, {"above": 1, "beta": 1}]}, "2: above = 1"),
        ({"tiers": [{"above": 2, "beta_wrok": 1}]}, "beta_work"),
        ({"tiers": [{"above": 2, "beta": "mild - level"}]}, "beta of tier 1"),
    ],
)
def test_bad_tiers_are_refused_by_name(more, named):
    with pytest.raises(InputError, match=named):
        tiered(**more)
