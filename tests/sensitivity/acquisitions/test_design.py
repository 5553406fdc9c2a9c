from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from botorch.test_functions import Branin
from scipy import stats

from sensitivity.acquisitions import Lookahead, Straddle
from sensitivity.acquisitions.design import Design
from sensitivity.errors import InputError
from sensitivity.evaluation import Local, run_pending
from sensitivity.experiment import Experiment
from sensitivity.sampling import uniform
from sensitivity.space import Range, Space
from sensitivity.surrogate import fit, fit_experiment
from tests.reference import cube

ZERO = torch.zeros(1, dtype=torch.float64)


class MadeUp(torch.nn.Module):
    """A posterior whose mean is x, with unit variance and the correlation exp(−|x − x'|)."""

    def posterior(self, x):
        return SimpleNamespace(
            distribution=SimpleNamespace(mean=x[:, 0], covariance_matrix=(-torch.cdist(x, x)).exp())
        )


def column(*values):
    return torch.tensor(values, dtype=torch.float64)[:, None]


def test_straddle_on_a_made_up_posterior():
    rule = Straddle(MadeUp(), column(0, 2)[:, 0])
    assert rule(column(0.5, 1.75)[:, None]).tolist() == pytest.approx([1.46, 1.71])
    rule.set_X_pending(column(0.0))
    assert rule(column(0.5)[:, None]).item() == pytest.approx(1.96 * (1 - np.exp(-1)) ** 0.5 - 0.5)


def test_lookahead_is_the_expected_fall_in_doubt():
    rule = Lookahead(MadeUp(), ZERO, column(0.4), ZERO + 1)
    correlation, z = np.exp(-0.3), stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    later = stats.norm.cdf(-(0.4 + correlation * z) / (1 - correlation**2) ** 0.5)
    now = stats.norm.cdf(-0.4)
    assert rule(column(0.7)[:, None]).item() == pytest.approx(
        now * (1 - now) - np.mean(later * (1 - later)), rel=1e-3
    )


def ripple(x):
    return torch.sin(6 * x[:, 0]) * 0.2 + x[:, 1]


def placed(name, design):
    experiment = Experiment(Path(name), cube(2))
    while design.extend(experiment):
        run_pending([experiment], ripple, Local(100))
    return Experiment(Path(name), cube(2)).runs


@pytest.mark.parametrize("rule", ["lookahead", "straddle"])
def test_placed_points_lie_on_the_level_and_resume_exactly(here, rule):
    whole = placed("whole.json", Design(30, 18, [0.5], rule))
    assert [run.origin for run in whole] == ["sobol"] * 12 + [rule] * 18
    distances = [abs(run.value - 0.5) for run in whole]
    assert np.median(distances[12:]) < np.median(distances[:12]) / 10
    placed("parts.json", Design(19, 7, [0.5], rule))
    assert [run.point for run in placed("parts.json", Design(30, 18, [0.5], rule))] == [
        run.point for run in whole
    ]


def test_a_smooth_function_keeps_its_own_scale_when_runs_are_placed(here):
    """Under the usual kernel a logarithm looks better, and puts 0.046% on the wrong side."""
    space = Space([Range("a", -5, 10), Range("b", 0, 15)])
    experiment = Experiment(Path("branin.json"), space, seed=6)
    while Design(80, 56, [20]).extend(experiment):
        run_pending([experiment], Branin(), Local(100))
    points = space.quantiles(uniform(2, 2**15, 99))
    below = Branin()(torch.tensor(points)).numpy() < 20
    assert np.mean((fit_experiment(experiment).estimate(points) < 20) != below) < 1e-4


def test_runs_that_huddle_on_a_level_do_not_hide_a_smooth_function():
    space = Space([Range("a", -5, 10), Range("b", 0, 15)])
    points = space.quantiles(uniform(2, 2**13, 99))
    values = Branin()(torch.tensor(points)).numpy()
    rows = np.r_[:24, 200 + np.argsort(abs(values[200:] - 20))[:30]]
    surrogate = fit(space, points[rows], values[rows], focus=20)
    assert np.mean((surrogate.estimate(points) < 20) != (values < 20)) < 1e-3
    assert surrogate.description["scale"] == "linear"


def test_placing_stops_at_a_stated_error(here):
    design = Design(200, 188, [0.5], stop_at=0.002)
    count = len(placed("a.json", design))
    assert 12 < count < 60
    assert len(placed("a.json", design)) == count


def test_placing_needs_something_to_start_from(here):
    with pytest.raises(InputError, match="leave at least 4"):
        placed("a.json", Design(10, 9, [0.5]))
