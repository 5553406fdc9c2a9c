"""The surrogate in plain BoTorch."""

import pickle
import weakref
from copy import deepcopy

import numpy as np
import pytest
import torch
from botorch import acquisition as stock
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf, optimize_acqf_discrete, optimize_acqf_mixed
from botorch.sampling import SobolQMCNormalSampler
from gpytorch.mlls import ExactMarginalLogLikelihood
from pytest import approx

from sensitivity.acquisitions import Lookahead, Straddle
from sensitivity.sampling import uniform
from sensitivity.space import Distribution, Range, Space, Steps
from sensitivity.surrogate import fit

SPACE = Space([Range("days", 10, 50), Range("rate", 1e-3, 1e-1, log=True)])
BOUNDS = torch.tensor([[10, 1e-3], [50, 1e-1]], dtype=torch.float64)
MIXED = Space(
    [Steps("mask", (0, 1, 2), words=("a", "b", "c")), Range("x", 2, 3)],
    [Distribution("u", "lognormal", (0, 0.2))],
)
EFFORT = {"num_restarts": 2, "raw_samples": 32, "retry_on_optimization_warning": False}


def hill(x):
    """Highest, at 100, where days = 35 and rate = 0.01."""
    return 100 * np.exp(-(((x[:, 0] - 35) / 15) ** 2) - (np.log10(x[:, 1]) + 2) ** 2)


def drawn(space, count, seed=0):
    return space.quantiles(uniform(len(space), count, seed))


@pytest.fixture(scope="module")
def surrogate():
    return fit(SPACE, drawn(SPACE, 30), hill(drawn(SPACE, 30)))


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.mark.parametrize(
    ("function", "sem"),
    [
        (lambda x: np.exp(x[:, 0] + np.abs(x[:, 1] - 2.5) * x[:, 2]), 0),
        (lambda x: np.maximum(0, x[:, 0] / 3 + np.abs(x[:, 1] - 2.5) - 0.3), 0),
        (lambda x: 1.0 * (x[:, 1] * x[:, 2] > 2.5), 0),
        (lambda x: x[:, 1] + np.sin(1e4 * x[:, 2]) / 20, np.nan),
    ],
)
def test_the_posterior_is_the_surrogates_band_and_has_its_gradient(function, sem):
    x, fresh = drawn(MIXED, 40), drawn(MIXED, 70, 1)
    surrogate = fit(MIXED, x, function(x), sem)
    model, band = surrogate.model, surrogate.predict(fresh)
    assert isinstance(model, SingleTaskGP)
    for shape in (70, 3), (70, 1, 3), (7, 2, 5, 3):
        found = model.posterior(torch.tensor(fresh).reshape(shape))
        assert found.mean.flatten().tolist() == approx(band.mean, abs=1e-6)
        assert found.variance.sqrt().flatten().tolist() == approx(band.sd, rel=0.01)
    assert surrogate.estimate(fresh) == approx(band.estimate, abs=1e-6)

    X, step = torch.tensor(fresh[:8, None], requires_grad=True), np.array([0, 1e-4, 0])
    model.posterior(X).variance.log().sum().backward()
    above, below = (np.log(surrogate.predict(fresh[:8] + s).sd) for s in (step, -step))
    assert X.grad[:, 0, 1].numpy() == approx((above - below) / 1e-4, rel=0.05, abs=0.05)


@pytest.mark.parametrize(
    "make",
    [
        lambda model, best: stock.PosteriorMean(model),
        lambda model, best: stock.LogExpectedImprovement(model, best),
        lambda model, best: stock.qUpperConfidenceBound(model, 1.0),
        lambda model, best: stock.qLogNoisyExpectedImprovement(
            model, torch.tensor(drawn(SPACE, 30))
        ),
    ],
)
def test_stock_acquisitions_find_the_top_of_a_hill(surrogate, make):
    score = make(surrogate.model, surrogate.model.train_targets.max())
    point, _ = optimize_acqf(score, BOUNDS, q=1, **EFFORT)
    assert hill(point.numpy()) > 99


def test_a_word_is_given_by_its_place():
    x = drawn(MIXED, 30)
    model = fit(MIXED, x, (x[:, 0] == 1) - (x[:, 1] - 2.4) ** 2).model
    bounds, words = torch.tensor([[0, 2, 1], [2, 3, 1.0]]).double(), [{0: i} for i in range(3)]
    point, _ = optimize_acqf_mixed(stock.PosteriorMean(model), bounds, 1, 2, words, raw_samples=32)
    assert point[0, :2].tolist() == approx([1, 2.4], abs=0.03)


def test_our_rules_take_the_surrogate_with_levels_of_the_outcome(surrogate):
    X, rule = torch.tensor(drawn(SPACE, 64, 1)), Straddle(surrogate, [50])
    band, level = surrogate.predict(X), surrogate.scale.to(50)
    assert rule(X[:, None]).tolist() == approx(1.96 * band.sd - abs(band.mean - level), abs=1e-5)
    assert torch.equal(rule(X[:, None]), Straddle(surrogate.model, [level])(X[:, None]))
    point, _ = optimize_acqf(rule, BOUNDS, q=1, **EFFORT)
    assert hill(point.numpy()) == approx(50, abs=2)


@pytest.mark.parametrize("lookahead", [False, True])
def test_a_batch_is_the_one_that_botorch_would_choose(lookahead):
    x, X = drawn(SPACE, 20), torch.tensor(drawn(SPACE, 64, 1))
    rough = fit(SPACE, x, abs(hill(x) - 40))
    rule = Lookahead(rough, [20], X, torch.ones(64)) if lookahead else Straddle(rough, [20])
    assert torch.equal(X[rule.choose(X, 5)], optimize_acqf_discrete(rule, 5, X)[0])


def test_new_runs_beside_a_floor_are_taken_as_exact():
    x = drawn(SPACE, 30)
    model = fit(SPACE, x, np.maximum(hill(x), 40)).model
    X = torch.tensor([[33.0, 0.012]], dtype=torch.float64)
    before = model.posterior(X)
    assert model.posterior(X, observation_noise=True).variance.item() == approx(
        before.variance.item(), abs=1e-7
    )
    told = model.condition_on_observations(X, before.mean.detach() + 0.01).posterior(X)
    assert (told.mean - before.mean).item() == approx(0.01, rel=0.01)
    imagined = model.fantasize(X, SobolQMCNormalSampler(torch.Size([4]))).posterior(X)
    assert imagined.variance.shape == (4, 1, 1)
    assert imagined.variance.max() < min(1e-6, before.variance.item() / 100)


def test_it_can_be_copied_sent_and_fitted_again():
    x, fresh = drawn(SPACE, 30), drawn(SPACE, 9, 1)
    surrogate = fit(SPACE, x, abs(hill(x) - 40))
    expected = surrogate.predict(fresh).upper
    for other in deepcopy(surrogate), pickle.loads(pickle.dumps(surrogate)):
        assert other.predict(fresh).upper == approx(expected)
    fit_gpytorch_mll(ExactMarginalLogLikelihood(other.model.likelihood, other.model))
    assert other.estimate(fresh) == approx(surrogate.estimate(fresh), rel=0.05)


def test_a_discarded_fit_is_freed_at_once():
    surrogate = fit(SPACE, drawn(SPACE, 8), hill(drawn(SPACE, 8)))
    surrogate.predict(drawn(SPACE, 8, 1))
    model = weakref.ref(surrogate.model)
    del surrogate
    assert model() is None
