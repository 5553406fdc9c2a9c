import math

import numpy as np
import pytest
import torch
from gpytorch.kernels import MaternKernel, RBFKernel

from sensitivity.sampling import uniform
from sensitivity.surrogate.censoring import Observations
from sensitivity.surrogate.kernel import LENGTH_PRIOR, Kernel
from sensitivity.surrogate.training import smoothness, train

pytestmark = pytest.mark.filterwarnings("ignore::botorch.exceptions.OptimizationWarning")
X, OWNERS = torch.tensor(uniform(2, 60, 0)), np.arange(2)


def observed(y):
    return Observations(X, y.numpy(), y.numpy(), np.full(len(y), 1e-8))


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, math.inf])
def test_training_finds_the_peak_of_the_posterior_under_gpytorchs_kernel(nu):
    y = (5 * X[:, 0]).sin() * (4 * X[:, 1]).cos()
    y += 0.1 * torch.tensor(np.random.default_rng(0).normal(size=60))
    found = train(observed(y), OWNERS, nu, True)
    kernel = RBFKernel() if nu == math.inf else MaternKernel(nu)
    kernel.double().lengthscale = 1.0

    @torch.no_grad()
    def density(logs):
        K = logs[2].exp() * kernel(X / logs[:2].exp()).to_dense() + logs[3].exp() * torch.eye(60)
        prior = ((logs[:2] - math.log(0.3 * 2**0.5)) / LENGTH_PRIOR).square().sum() / 2
        law = torch.distributions.MultivariateNormal(0 * y, K)
        return float(law.log_prob(y) - prior) + 30 * math.log(2 * math.pi)

    rest = torch.tensor([found.kernel.outputscale.item(), found.noise], dtype=torch.float64)
    best = torch.cat([found.kernel.lengths, rest]).log()
    assert density(best) == pytest.approx(found.evidence, abs=1e-3)
    for step in 0.3 * torch.cat([torch.eye(4), -torch.eye(4)]):
        assert density(best + step) < found.evidence + 0.05


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((5 * X[:, 0]).sin() * (4 * X[:, 1]).cos(), math.inf),
        (4 * (X[:, 0] - X[:, 1] ** 2).abs() - 1, 1.5),
        (sum(0.7**k * (2**k * (X[:, 0] + k * X[:, 1] / 9)).sin() for k in range(1, 12)), 0.5),
    ],
)
def test_the_kernel_is_as_smooth_as_the_function(values, expected):
    seen = observed(values)
    assert smoothness(train(seen, OWNERS, 1.5, False), seen, OWNERS).kernel.nu == expected


@pytest.mark.parametrize("nu", [0.5, 1.5, 2.5, math.inf])
def test_the_kernels_gradient_is_its_finite_difference(nu):
    a, b = (part.clone().requires_grad_() for part in (X[:6].reshape(2, 3, 2), X[6:10]))
    assert torch.autograd.gradcheck(Kernel(nu, OWNERS).forward, (a, b))


def test_close_runs_are_told_apart():
    x = torch.tensor([[0.0], [0.9], [0.9 + 3e-10]], dtype=torch.float64)
    assert 1 - Kernel(0.5, np.arange(1)).matrix(x, x)[1, 2].item() == pytest.approx(1e-9, rel=1e-3)
