import numpy as np
import pytest
from scipy import stats

from sensitivity.inference.scoring import (
    LEVELS,
    at,
    band,
    bias,
    chance_of_covering,
    covers,
    naive,
    wis,
    wis_log,
)

QUANTILES = stats.gamma(5, scale=20).ppf(LEVELS)


@pytest.mark.parametrize("observed", [0, 60, 100, 400])
def test_wis_is_the_weighted_sum_of_interval_scores(observed):
    """Bracher et al. (2021), equation 1."""
    total = abs(observed - at(QUANTILES, 0.5)) / 2
    for alpha in 2 * LEVELS[:11]:
        low, high = band(QUANTILES, 1 - alpha)
        total += alpha / 2 * (high - low) + max(low - observed, 0) + max(observed - high, 0)
    assert wis(QUANTILES, observed) == pytest.approx(total / 11.5)
    assert wis_log(QUANTILES, observed) == wis(np.log1p(QUANTILES), np.log1p(observed))


def test_bias_and_coverage():
    quantiles, observed = np.tile(100 * LEVELS, (6, 1)), np.array([0, 22, 25, 50, 77, 100])
    assert bias(quantiles, observed).tolist() == [1, 0.6, 0.5, 0, -0.6, -1]
    assert covers(quantiles, observed, 0.5).tolist() == [0, 0, 1, 1, 0, 0]
    assert covers(quantiles, observed, 0.95).tolist() == [0, 1, 1, 1, 1, 0]


def test_the_naive_forecast_is_the_last_week_spread_both_ways():
    first, second = naive([110, 120], 2)  # so a step is uniform on ±10
    assert first == pytest.approx(110 + 20 * LEVELS, abs=0.01)
    assert second == pytest.approx(stats.triang(0.5, 100, 40).ppf(LEVELS), abs=0.3)
    assert naive([110, 120, np.nan], 1)[0] == pytest.approx(second)
    assert (naive([50, 2], 1).min(), at(naive([50, 2], 3), 0.5).tolist()) == (0, [2, 2, 2])
    assert naive([50, -2], 1).min() < -40


@pytest.mark.parametrize("held", [0, 5, 7, 8])
def test_the_chance_of_a_coverage_is_binomial(held):
    assert chance_of_covering(held / 8, 0.95, 8) == pytest.approx(stats.binom(8, 0.95).cdf(held))
