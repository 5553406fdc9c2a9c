"""What a misfit looks like. A regression has the exact posterior of exponential growth."""

import numpy as np
import pytest

from benchmarks.accuracy.diagnoses import DAYS, FAULTS, series
from sensitivity.inference.checks import Assessment
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.inference.predictive import Predictive
from sensitivity.inference.unknowns import Unknowns
from sensitivity.space import Distribution

LINE = np.vander(DAYS - 35.0, 2)


def causes(values, rng):
    best, squares = np.linalg.lstsq(LINE, np.log(values))[:2]
    sd = np.sqrt(squares / rng.chisquare(len(DAYS) - 2, (1500, 1)))
    lines = best + sd * rng.multivariate_normal([0, 0], np.linalg.inv(LINE.T @ LINE), 1500)
    found = Predictive(OBSERVATION_MODELS["lognormal"], values, np.exp(lines @ LINE.T), sd)
    return Assessment.of(found, found.replicate(rng), 3, 0.001).causes


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_named_and_clean_data_have_none(fault):
    for rng in map(np.random.default_rng, range(4)):
        assert causes(series(fault, rng), rng) == ([] if fault == "none" else [fault])


def test_two_faults_are_both_named():
    rng = np.random.default_rng(0)
    weekend = np.where(DAYS % 7 > 4, 0.5, 1)
    assert causes(series("change", rng) * weekend, rng) == ["weekday", "change"]


def test_errors_with_a_memory_go_on_from_the_last_one_seen():
    memory, rng = np.array([0, 0.8, 0.5]), np.random.default_rng(0)
    seen, expected = np.array([0, 13, np.nan]), np.full((40_000, 3), 10.0)
    series = Predictive(OBSERVATION_MODELS["normal"], seen, expected, 2, memory=memory)
    wanted = 4 * np.array([[1, 0.8, 0.4], [0.8, 1, 0.5], [0.4, 0.5, 1]])
    assert np.cov(series.replicate(rng).T) == pytest.approx(wanted, abs=0.1)
    last = series.replicate(rng, known=2)[:, 2]
    assert (last.mean(), last.var()) == pytest.approx((11.5, 3), abs=0.07)


def test_the_coordinates_of_an_sd_with_a_memory_leave_its_prior_as_it_is():
    inputs = [Distribution("rho", "uniform", (0, 1)), Distribution("sd", "lognormal", (-2, 0.7))]
    plain, sheared = (Unknowns(inputs, [], ["sd"], x) for x in ({}, {"sd": "rho"}))
    scores, points = (each.draw(50, np.random.default_rng(0)) for each in (plain, sheared))
    assert sheared.values(points) == pytest.approx(plain.values(scores))
    assert sheared.density(points)[0] == pytest.approx(plain.density(scores)[0])
    rho, sd = sheared.values(points).T
    step = np.log(sd * np.sqrt(1 - rho**2))
    assert points[:, sheared.scales[0]] == pytest.approx((step + 2) / 0.7)
