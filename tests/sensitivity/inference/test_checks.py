"""Verdicts on exponential curves, whose posteriors come from a fine grid."""

import numpy as np
import pytest
from scipy.special import softmax

from sensitivity.inference.checks import Assessment
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.inference.predictive import Predictive
from sensitivity.space import product

DAYS = np.linspace(0, 1, 30)
CURVE = 20 * np.exp(2 * DAYS)
NOISE = np.random.default_rng(0).normal(size=30)


def assessed(seen, noise, size=None, rates=(1, 3)):
    model, rng = OBSERVATION_MODELS[noise], np.random.default_rng(0)
    grid = product([np.geomspace(5, 80, 151), np.linspace(*rates, 101)])
    curves = grid[:, :1] * np.exp(grid[:, 1:] * np.linspace(0, 1, len(seen)))
    chances = softmax(Predictive(model, seen, curves, size).log_density().sum(1))
    predictive = Predictive(model, seen, rng.choice(curves, 2000, p=chances), size)
    return Assessment.of(predictive, predictive.replicate(rng), 2, 0.001)


@pytest.mark.parametrize(
    ("noise", "size"),
    [("poisson", None), ("negative_binomial", 0.1), ("normal", 5.0), ("lognormal", 0.2)],
)
def test_honest_data_fit_and_so_do_the_models_own_whose_noise_is_too_wide(noise, size):
    model = OBSERVATION_MODELS[noise]
    honest = assessed(model.draw(np.random.default_rng(1), CURVE, size), noise, size)
    assert honest.fits and not honest.too_wide
    perfect = assessed(CURVE.round() if model.counts else CURVE, noise, size)
    assert perfect.fits and perfect.too_wide > 10


def test_noise_that_is_too_wide_is_measured():
    found = assessed(CURVE + 4 * NOISE, "normal", 20.0)
    assert found.fits and found.too_wide == pytest.approx(5 / NOISE.std(), rel=0.1)


def test_noise_that_is_wider_than_all_the_series_does_hides_everything():
    found = assessed(20 + NOISE, "normal", 50.0, rates=(-1, 1))
    assert found.hidden and not found.misfit and not found.fits


@pytest.mark.parametrize("sd", [1, 5, 20, 50, 200, 1e4])
def test_no_noise_makes_a_wrong_shape_fit(sd):
    assert not assessed(CURVE + 15 * np.sin(12 * DAYS) + NOISE, "normal", sd).fits


@pytest.mark.parametrize("overdispersion", [0.01, 0.3, 1, 10])
def test_nor_a_growing_model_fit_a_few_falling_reports(overdispersion):
    seen = np.geomspace(100, 20, 8).round()
    assert not assessed(seen, "negative_binomial", overdispersion, rates=(0.1, 1)).fits


def test_rows_that_expect_next_to_nothing_are_no_sign_of_wide_noise():
    rng = np.random.default_rng(0)
    expected = rng.exponential(0.005, (2000, 1)).repeat(200, 1)
    predictive = Predictive(OBSERVATION_MODELS["poisson"], np.zeros(200), expected)
    found = Assessment.of(predictive, predictive.replicate(rng), 1, 0.001)
    assert found.fits and not found.too_wide
