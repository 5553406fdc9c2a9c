"""Tables of draws: their weights, and their own error."""

import numpy as np
import pytest
from scipy import stats

from sensitivity.indices.law import Law
from sensitivity.inference.scores import Prior, quantiles, scores_of
from sensitivity.levels import Bound
from sensitivity.mapping import Sampler, chance_map
from sensitivity.proportions import fewest_rows, highest_chance, highest_share
from sensitivity.sampling import uniform
from sensitivity.space import Range, Space, Steps
from tests.sensitivity.decisions.problems import normal, problem, solve

X = Range("x", -4, 0)
STEPS = Steps("x", tuple(np.linspace(-4, 0, 81)))


def table(values, weights=(), name="u", **options):
    return Steps(name, tuple(values), table="draws.csv", weights=tuple(weights), **options)


def best(axis, *uncertain):
    """The largest x for which x and the uncertain inputs add up to at most 0."""
    asked = problem([axis], uncertain, lambda x, *u: sum(u) - x, lambda x, *u: x + sum(u))
    return solve(asked, 256, 300)


def largest_safe_on_the_map(axis, *uncertain):
    sampler = Sampler(lambda points: {"y": points.sum(1)}, 1 << 22)
    found = chance_map(Space([axis], uncertain), sampler, "y", [0], [Bound("y", 0)])[0]
    return found.ticks[0][found.region.within].max(initial=-np.inf)


def importance_sample(count, seed=0):
    """Draws of a normal with sd 2, weighted to be those of a standard normal."""
    u = np.random.default_rng(seed).normal(0, 2, count)
    return u, stats.norm.pdf(u) / stats.norm.pdf(u, 0, 2)


def test_the_bound_is_clopper_and_pearsons_on_the_rows():
    u = np.random.default_rng(0).normal(size=200)
    found = best(X, table(u)).best
    assert found.risk == 3 / 200 and found.draws == 200
    assert found.choice[0] == pytest.approx(-np.sort(u)[-4], abs=0.01)
    assert (found.lower, found.upper) == pytest.approx(stats.binomtest(3, 200).proportion_ci(0.975))
    interval = stats.ttest_1samp(u - found.choice[0], 0).confidence_interval()
    assert found.mean("cost")[1:] == pytest.approx(interval)


def test_the_true_risk_is_within_the_accepted_one_whatever_the_table():
    tables = np.random.default_rng(1).normal(size=(20, 200))
    assert stats.norm.cdf([best(STEPS, table(u)).best.choice[0] for u in tables]).max() <= 0.05


@pytest.mark.parametrize(
    "item",
    [
        table(np.random.default_rng(2).normal(size=200)),
        table(np.random.default_rng(3).normal(size=4000)),
        table(*importance_sample(600)),
        table(np.linspace(0.01, 1.91, 20)),
        table([0.01, 1.01, 2.01, 3.01], [0.7, 0.25, 0.02, 0.03]),
    ],
)
def test_the_map_and_the_choice_agree(item):
    assert best(STEPS, item).best.choice[0] == largest_safe_on_the_map(STEPS, item)


def test_a_table_beside_a_distribution_counts_as_well():
    inputs = table(np.random.default_rng(2).normal(size=200)), normal("v", 0.1)
    found = best(STEPS, *inputs).best
    assert highest_chance(found.risk, 200) < found.upper <= 0.05
    assert found.choice[0] == pytest.approx(largest_safe_on_the_map(STEPS, *inputs), abs=0.051)


def test_a_few_rows_are_the_whole_distribution():
    found = best(STEPS, table([0.01, 1.01, 2.01, 3.01], [0.7, 0.25, 0.02, 0.03])).best
    assert found.choice[0] == pytest.approx(-1.05)
    assert found.lower == found.risk == found.upper == 0.05
    assert found.mean("cost") == pytest.approx((1.05 + 0.39,) * 3)


def test_a_short_sample_confirms_nothing_unless_it_is_said_to_be_whole():
    u = np.linspace(0.01, 0.99, 50)
    found = best(STEPS, table(u))
    assert found.best is None and [each.risk for each in found.attempts] == [0]
    assert best(STEPS, table(u), normal("v", 0.1)).best is None
    assert best(STEPS, table(u, sample_size=np.inf)).best.risk <= 0.05
    assert highest_share(0.05, fewest_rows(0.05) - 1) == 0 < highest_share(0.05, fewest_rows(0.05))


def test_weights_decide_draws_medians_priors_and_effective_rows():
    u, weights = importance_sample(4000)
    item, shares = table(u, weights), np.array([0.05, 0.5, 0.95])
    drawn = item.quantile(uniform(1, 8192, 0)[:, 0])
    prior = Prior([item]).values(stats.norm.ppf(shares)[:, None])[:, 0]
    for found in np.quantile(drawn, shares), quantiles(item, shares), prior:
        assert found == pytest.approx(stats.norm.ppf(shares), abs=0.08)
    assert scores_of(item, prior) == pytest.approx(stats.norm.ppf(shares), abs=0.01)
    assert table([1, 2, 3], [1, 1, 3]).median == 3
    assert item.effective_rows == pytest.approx(4000 * 7**0.5 / 4, rel=0.03)  # 1 / E[w²]


@pytest.mark.parametrize("count", [20, 1500])
def test_the_law_of_joint_columns_is_weighted(count):
    a, weights = importance_sample(count)
    b = a + np.random.default_rng(1).normal(size=count)
    law = Law.of(Space(uncertain=[table(a, weights, "a"), table(b, weights, "b")]))
    sample = law.sample(uniform(law.width, 4096, 0))
    found = np.cov(law.points(sample.state, True, sample).T)
    assert found == pytest.approx(np.cov([a, b], aweights=weights, ddof=0), rel=0.08)
