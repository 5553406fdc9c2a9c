import numpy as np
import pytest
from scipy import stats

from sensitivity.inference.checks import check_residuals
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.inference.predictive import coverage, crps, random_walk

LAWS = {  # each with a mean, or a median, of 12
    "poisson": (None, stats.poisson(12)),
    "negative_binomial": (0.25, stats.nbinom(4, 4 / 16)),
    "normal": (3.0, stats.norm(12, 3)),
    "lognormal": (0.4, stats.lognorm(0.4, scale=12)),
    "binomial": (40.0, stats.binom(40, 0.3)),
}


@pytest.mark.parametrize("name", OBSERVATION_MODELS)
def test_each_noise_is_scipys(name):
    (size, law), seen = LAWS[name], np.array([1.0, 12, 40])
    exact = law.logpmf(seen) if hasattr(law, "logpmf") else law.logpdf(seen)
    assert OBSERVATION_MODELS[name].log_density(seen, np.full(3, 12.0), size) == pytest.approx(
        exact
    )
    draws = OBSERVATION_MODELS[name].draw(np.random.default_rng(0), np.full(40_000, 12.0), size)
    assert (draws.mean(), draws.std()) == pytest.approx((law.mean(), law.std()), rel=0.02)


@pytest.mark.parametrize("overdispersion", [0, 1e-25, 1e-16, 1e-12])
def test_the_negative_binomial_tends_to_poisson(overdispersion):
    seen, mean = np.array([0.0, 0, 7, 300]), np.array([0, 2, 5, 280.0])
    found = OBSERVATION_MODELS["negative_binomial"].log_density(seen, mean, overdispersion)
    assert found == pytest.approx(stats.poisson.logpmf(seen, mean), abs=1e-6)


def test_each_check_sees_its_own_fault():
    rng = np.random.default_rng(0)
    replicated, good = rng.normal(size=(2000, 60)), rng.normal(size=60)

    def failed(residuals):
        checks = check_residuals(
            np.tile(residuals, (2000, 1)), replicated, np.arange(len(residuals))
        )
        return {check.name: check for check in checks if check.chance < 0.002}

    rows = np.arange(60)
    assert not failed(good)
    assert "scatter" in failed(2 * good)
    assert failed(np.where(rows == 7, -5, good))["outlier"].rows == (7, 7)
    sides = np.where((rows > 20) & (rows < 40), 1, (-1) ** rows * -1)
    run = failed(sides * np.abs(good))["run"]
    assert run.rows == (21, 39) and run.above
    assert set(failed(np.sin(rows * 0.7 + 0.1))) == {"drift"}
    assert failed(good + (rows - 30) / 15)["trend"].above


def test_scores_of_a_normal_forecast():
    forecasts = np.tile(stats.norm.ppf((np.arange(5000) + 0.5) / 5000)[:, None], 3)
    y = np.array([0, 1, 3.0])
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - np.pi**-0.5
    assert crps(forecasts, y) == pytest.approx(exact, abs=1e-3)
    assert [coverage(forecasts, y, share) for share in (0.5, 0.95)] == [1 / 3, 2 / 3]


def test_the_naive_forecast_spreads_as_the_root_of_time():
    days, rng = np.arange(5.0), np.random.default_rng(0)
    walk = random_walk(days, 2 * days, np.array([5, 13.0]), 20_000, rng)
    assert walk.mean(0) == pytest.approx([8, 8], abs=0.15)
    assert walk.std(0) == pytest.approx([2, 6], rel=0.02)
