import math

import numpy as np
import pytest
import torch
from scipy import stats

from sensitivity.surrogate.censoring import Observations, truncate
from sensitivity.surrogate.gp import GP
from sensitivity.surrogate.kernel import Kernel


def test_truncation_is_scipys_far_into_the_tails():
    low, high = np.array([[-1, 2], [0, np.inf], [-np.inf, -30], [12, 12.5], [-np.inf, 1]]).T
    mass, mean, variance = truncate(low, high)
    law = stats.truncnorm(low, high)
    assert mean == pytest.approx(law.mean())
    assert variance == pytest.approx(law.var(), rel=1e-3)
    assert mass == pytest.approx(stats.norm.logpdf(mean) - law.logpdf(mean))


def test_intervals_give_the_posterior_and_evidence_that_rejection_sampling_does():
    x = torch.tensor([[0.0], [0.5], [0.3], [0.8], [1.0]], dtype=torch.float64)
    low, high = np.array([[-np.inf, 0], [0.7, 0.7], [-0.5, 0.5], [0.4, np.inf]]).T
    kernel = Kernel(1.5, np.arange(1))
    kernel.base_kernel.initialize(raw_lengthscale=torch.tensor(0.5).log())
    y, noise, correction = Observations(x[:4], low, high, np.full(4, 1e-8)).gaussian(kernel)

    K = kernel.matrix(x, x).numpy()
    evidence = stats.multivariate_normal(cov=K[:4, :4] + np.diag(noise)).logpdf(y) + correction
    evidence += 2 * math.log(2 * math.pi)
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal(0.7 * K[1], K - np.outer(K[1], K[1]), 400_000)
    kept = draws[((low <= draws[:, :4]) & (draws[:, :4] <= high))[:, [0, 2, 3]].all(1)]
    found = GP(kernel, x[:4], y, noise).posterior(x)
    mean, variance = found.mean.detach()[:, 0], found.variance.detach()[:, 0]
    assert mean.numpy() == pytest.approx(kept.mean(0), abs=0.02)
    assert variance.sqrt().numpy() == pytest.approx(kept.std(0), abs=0.02)
    assert evidence == pytest.approx(math.log(len(kept) / len(draws)) - 0.7**2 / 2, abs=0.03)
