import numpy as np
import pytest
from scipy import stats

from sensitivity.decisions.candidates import rounded
from sensitivity.decisions.choice import alpha_of, confirm, passable
from sensitivity.decisions.tradeoff import front
from sensitivity.proportions import clopper_pearson
from sensitivity.space import Range, Space, Steps
from tests.sensitivity.decisions.problems import normal, problem, solve

PLANE = [Range("x", -2, 2), Range("y", -2, 2)]


def test_rosenbrocks_valley_in_four_dimensions():
    def cost(*x):
        return sum(100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(3))

    axes = [Range(name, -2, 2) for name in "abcd"]
    assert solve(problem(axes, [], cost), most=12_000).best.choice == pytest.approx(1, abs=0.02)


def test_a_sliver_between_two_bounds_that_no_grid_point_meets():
    bounds = (lambda x, y: abs(x - 2 * y - 0.31) - 0.001), (lambda x, y: x**2 + y**2 - 1)
    x, y = solve(problem(PLANE, [], lambda x, y: -x, *bounds)).best.choice
    assert max(bound(x, y) for bound in bounds) <= 0
    assert x == pytest.approx(0.311 + 2 * np.roots([5, 4 * 0.311, 0.311**2 - 1]).max(), abs=2e-4)


def test_the_step_whose_valley_is_narrow_but_deepest():
    def cost(k, x, y):
        return np.where(k == 2, 300 * (x - y**2) ** 2 + (y - 1) ** 2 - 0.1, k / 100 + x**2 + y**2)

    found = solve(problem([Steps("k", (0, 1, 2, 3)), *PLANE], [], cost), most=9000)
    assert found.best.choice == pytest.approx([2, 1, 1], abs=0.01)


def test_more_steps_than_can_be_listed_and_the_end_of_a_range():
    axes = [Steps(name, tuple(range(100))) for name in "abc"]
    asked = problem(axes, [], lambda a, b, c: (a - 17) ** 2 + (b - a - 40) ** 2 - c)
    assert solve(asked).best.choice.tolist() == [17, 57, 99]
    asked = problem([Range("x", 1e-6, 0.123456789, log=True)], [], lambda x: -x)
    assert solve(asked).best.choice.tolist() == [0.123456789]


@pytest.mark.parametrize(("draws", "seed"), [(512, 0), (16, 1)])
def test_a_choice_on_the_edge_of_the_risk_is_confirmed_and_loses_little(draws, seed):
    axes, noise = [Range("x", 0, 2), Range("y", 0, 2)], [normal("u", 0.3), normal("v", 0.4)]
    cost, excess = (lambda x, y, u, v: u - x * y), (lambda x, y, u, v: x + y + u + v - 3)
    best = solve(problem(axes, noise, cost, excess, seed=seed), draws).best
    x, y = best.choice
    assert best.lower < stats.norm.sf(3 - x - y, scale=0.5) < best.upper <= 0.05
    assert x * y > 0.96 * ((3 - stats.norm.isf(0.05, scale=0.5)) / 2) ** 2
    assert best.mean("cost")[1:] == pytest.approx([-x * y] * 2, abs=0.006)


def test_a_step_just_within_the_risk_gets_the_draws_to_show_it():
    edge = stats.norm.isf(0.046)
    asked = problem(
        [Steps("x", (0, 1, 2))], [normal("u")], lambda x, u: -x, lambda x, u: x - 1 + u - edge
    )
    assert solve(asked).best.choice == [1]


def test_the_interval_of_the_aim_covers():
    asked = problem([Steps("x", (0, 1))], [normal("u", 2)], lambda x, u: x + u)
    found = [confirm(asked, np.ones(1), 100, attempt).mean("cost") for attempt in range(1, 401)]
    assert 0.93 <= np.mean([lower < 1 < upper for _, lower, upper in found]) < 0.98


def test_the_front_of_a_bound_keeps_the_others():
    bounds = (lambda x, u: x + u - 3), (lambda x, u: x - 5)
    asked = problem([Steps("x", tuple(range(9)))], [normal("u")], lambda x, u: -x, *bounds)
    trials = solve(asked).trials
    found = front(asked, trials, asked.bounds[0])
    assert found.rows.tolist() == [0, 1, 2, 3, 4, 5]
    assert found.levels[found.rows] == pytest.approx(found.rows - 3 + 1.645, abs=0.02)


def test_the_passable_risk_passes_as_often_as_stated():
    upper = np.array([clopper_pearson(k, 300, alpha_of(1))[1] for k in range(30)])
    chance = stats.binom.pmf(np.arange(30), 300, passable(0.05, 300, alpha_of(1), 1))
    assert chance[upper <= 0.05].sum() == pytest.approx(stats.norm.cdf(1))
    assert passable(0.05, 50, alpha_of(1), 1) == 0


def test_choices_are_rounded_to_their_own_scale():
    space = Space([Range("a", 0, 1000), Range("b", 2.7e-5, 4e-5), Range("c", 1000, 1001)])
    found = rounded(space, np.array([[1.234567, 3.1234567e-5, 1000.1234567]]))
    assert found.tolist() == [[1.2346, 3.1235e-5, 1000.1235]]
