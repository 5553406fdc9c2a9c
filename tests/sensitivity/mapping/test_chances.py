import numpy as np
import pytest
from scipy.stats import norm

from sensitivity.levels import Bound
from sensitivity.mapping import Sampler, chance_map, grid_ticks, level_map
from sensitivity.sampling import uniform
from sensitivity.space import Distribution, Range, Space, Steps
from sensitivity.surrogate import fit

A, B = Range("a", 0, 1), Range("b", 0, 1.5)
FEW = Steps("b", (0, 0.5, 1))


def normal(name, sd):
    return Distribution(name, "normal", (0, sd))


def mapped(space, function, *bounds, budget=1 << 23, **options):
    def values(points):
        found = function(*points.T)
        return found if isinstance(found, dict) else {"y": found}

    sampler = Sampler(values, budget)
    return chance_map(space, sampler, "y", [bounds[0].level], bounds, **options)[0]


def assert_true_to(found, exact, risk=0.05, tolerance=0.005, kept=0.95):
    truth = exact(*np.meshgrid(*found.ticks, indexing="ij"))
    chance, within = found.region.chance, found.region.within
    assert np.abs(chance[0] - truth).max() <= tolerance
    assert truth[within].min() >= 1 - risk
    assert within[truth >= 1 - risk + 2 * tolerance].all()
    assert within.sum() >= kept * (truth >= 1 - risk).sum()
    assert ((chance[1] <= truth + 1e-9) & (truth - 1e-9 <= chance[2])).mean() > 0.99


def spreading(a, b, u, v):
    return a + b**2 + u + (0.5 + a) * v


def spreading_chance(a, b):
    return norm.cdf((2 - a - b**2) / np.hypot(0.3, 0.4 * (0.5 + a)))


def test_chances_are_within_half_a_point_and_safe_points_within_the_risk():
    found = mapped(Space([A, B], [normal("u", 0.3), normal("v", 0.4)]), spreading, Bound("y", 2))
    assert_true_to(found, spreading_chance)
    a, b = np.meshgrid(*found.ticks, indexing="ij")
    assert found.columns["estimate"] == pytest.approx(a + b**2, abs=0.01)


def test_so_they_are_from_a_good_surrogate():
    space = Space([A, FEW], [normal("u", 0.3), normal("v", 0.4)])
    x = space.quantiles(uniform(4, 150, 0))
    found = level_map(fit(space, x, spreading(*x.T)), [2], bounds=[Bound("outcome", 2)])
    assert_true_to(found, spreading_chance)


def test_a_chance_that_falls_within_a_few_ticks_is_followed():
    space = Space([A, FEW], [Distribution("u", "uniform", (0, 0.02))])
    found = mapped(space, lambda a, b, u: np.sin(4 * a) + b + u, Bound("y", 0.7))
    assert_true_to(found, lambda a, b: ((0.7 - np.sin(4 * a) - b) / 0.02).clip(0, 1))


def test_a_kink_is_followed():
    space = Space([A, FEW], [normal("u", 0.1)])
    found = mapped(space, lambda a, b, u: np.maximum(2 * a, b) + u, Bound("y", 1))
    assert_true_to(found, lambda a, b: norm.cdf((1 - np.maximum(2 * a, b)) / 0.1))


def test_an_outcome_of_zero_or_one_has_a_smooth_chance():
    found = mapped(Space([A], [normal("u", 0.2)]), lambda a, u: 1.0 * (a + u > 0.8), Bound("y", 0))
    assert_true_to(found, lambda a: norm.cdf((0.8 - a) / 0.2))


def test_many_inputs_and_a_small_risk_get_more_draws():
    space = Space([A], [normal(f"u{i}", 0.05) for i in range(9)])
    found = mapped(space, lambda a, *u: np.exp(2 * a + sum(u)), Bound("y", np.e), risk=0.005)
    assert_true_to(found, lambda a: norm.cdf((1 - 2 * a) / 0.15), risk=0.005)


def test_the_risk_is_that_of_breaking_any_limit():
    space = Space([A], [normal("u", 0.1), normal("v", 0.1)])
    bounds = Bound("y", 0.8), Bound("z", 0.3, above=True)
    found = mapped(space, lambda a, u, v: {"y": a + u, "z": a + v}, *bounds)
    # The region is 69 ticks wide, and the allowance for drawing takes up to two from each edge.
    assert_true_to(
        found, lambda a: norm.cdf((0.8 - a) / 0.1) * norm.cdf((a - 0.3) / 0.1), kept=0.94
    )
    assert found.edges["limit"].tolist() == ["z_above_0.3", "y_below_0.8"]


def test_a_table_of_draws_is_used_whole_and_has_no_sampling_error():
    rows = np.array([0, 0.1, 0.5, 0.7, 0.2])
    space = Space([A], [Steps("u", tuple(rows), table="draws")])
    found = mapped(space, lambda a, u: a + u, Bound("y", 0.901), risk=0.2)
    assert_true_to(found, lambda a: (a[:, None] + rows <= 0.901).mean(1), 0.2, 1e-12)
    assert found.method["sampling_error"] == 0


def test_weighted_rows_count_by_their_weights():
    rows, weights = np.array([0, 0.3, 0.7]), np.array([14, 5, 1])
    space = Space([A], [Steps("u", tuple(rows), table="draws", weights=tuple(weights))])
    found = mapped(space, lambda a, u: a + u, Bound("y", 0.901))
    assert_true_to(found, lambda a: (a[:, None] + rows <= 0.901) @ weights / 20, tolerance=1e-12)
    assert found.columns["estimate"] == pytest.approx(found.ticks[0], abs=1e-3)


def test_a_failed_case_breaks_a_limit_on_either_side():
    space = Space([FEW], [Distribution("u", "uniform", (0, 1))])
    for bound in Bound("y", 5), Bound("y", -5, above=True):
        found = mapped(space, lambda b, u: np.where(u < b / 2, np.nan, u), bound)
        assert found.region.chance[0] == pytest.approx([1, 0.75, 0.5], abs=0.002)


def test_a_small_budget_widens_the_doubt_and_keeps_the_safe_set_safe():
    space = Space([A, FEW], [normal(f"u{i}", 0.1) for i in range(9)])
    found = mapped(space, lambda a, b, *u: a + b + sum(u), Bound("y", 1.2), budget=120_000)
    a, b = np.meshgrid(*found.ticks, indexing="ij")
    assert found.method["draws"] * found.method["points"] <= 120_000
    assert found.method["sampling_error"] > 0.01
    assert norm.cdf((1.2 - a - b) / 0.3)[found.region.within].min() >= 0.95


def test_only_a_chance_map_thins_a_huge_grid():
    axes = [Steps(name, tuple(range(1000))) for name in "ab"]
    assert [len(x) for x in grid_ticks(axes)] == [1000, 1000]
    assert [(len(x), x[0], x[-1]) for x in grid_ticks(axes, chances=True)] == [(251, 0, 999)] * 2
