import numpy as np
import pytest
from scipy import stats

from sensitivity.decisions.choice import decide
from sensitivity.proportions import clopper_pearson
from sensitivity.space import Steps
from tests.sensitivity.decisions.problems import normal, problem


def decided(choices, risk, cost=lambda x, z: -x):
    """The largest x whose chance of x + z > 3 is within the risk."""
    axis = Steps("x", tuple(choices))
    asked = problem([axis], [normal("z")], cost, lambda x, z: x + z - 3, risk=risk)
    return decide(asked, asked.simulate(np.array(choices)[:, None], asked.draws(1024)))


def test_the_best_safe_choice_is_confirmed_with_an_interval_around_its_true_risk():
    choices = np.arange(0, 4, 0.25)
    found = decided(choices, 0.06)
    assert found.best.choice == 1.25  # 1.5 has a risk of 6.7%
    assert found.best.lower < stats.norm.sf(1.75) < found.best.upper <= 0.06
    assert found.risks == pytest.approx(stats.norm.sf(3 - choices), abs=0.005)


def test_many_near_misses_do_not_hide_a_safe_choice():
    found = decided(np.r_[0.5, np.linspace(1.33, 1.34, 40)], 0.05)
    assert len(found.attempts) > 1
    assert found.best.choice == 0.5


def test_a_safe_choice_that_the_screening_just_missed_is_still_found():
    choices = np.array([[0.0], [1.25], [1.5]])  # with risks of 0.1%, 4.0% and 6.7%
    axis = Steps("x", tuple(choices[:, 0]))
    asked = problem([axis], [normal("z")], lambda x, z: -x, lambda x, z: x + z - 3)
    unlucky = asked.simulate(choices, asked.draws(512) + 0.2)
    assert unlucky.risk[1] > 0.05
    assert decide(asked, unlucky, 4000, 64_000).best.choice == 1.25


def test_nothing_may_be_safe_and_a_failure_is_not():
    assert decided([2.0, 3.0], 0.05).best is None
    assert decided([0.0, 0.1], 0.05, lambda x, z: x * np.nan).best is None


@pytest.mark.parametrize("events", [0, 7, 50])
def test_clopper_pearson_is_scipys(events):
    assert clopper_pearson(events, 50, 0.05) == pytest.approx(
        stats.binomtest(events, 50).proportion_ci()
    )
