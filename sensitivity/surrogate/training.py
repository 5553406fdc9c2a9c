"""The hyperparameters that make the runs most probable."""

import math
from dataclasses import dataclass

import gpytorch
import numpy as np
import torch
from botorch.optim.closures import ForwardBackwardClosure
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.mlls import ExactMarginalLogLikelihood
from torch import Tensor
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from sensitivity.surrogate.censoring import Observations
from sensitivity.surrogate.gp import GP
from sensitivity.surrogate.kernel import LENGTH_PRIOR, Kernel

SEARCH = {"maxiter": 60, "ftol": 1e-4, "maxls": 8}
USUAL = 1.5  # Matérn's ν
DECISIVE = 10  # a gain in log evidence


@dataclass(frozen=True)
class Trained:
    kernel: Kernel
    noise: float  # a variance, if it was learned
    evidence: float  # with the prior on the lengths, and without the densities' constants


def train(seen: Observations, owners: np.ndarray, nu: float, learn_noise: bool) -> Trained:
    """`owners` gives each feature's input.

    It starts from one place, unlike `fit_gpytorch_mll`, so the same runs give the same fit.
    """
    kernel, n = Kernel(nu, owners), len(seen.x)
    model = GP(kernel, seen.x, torch.zeros(n).double(), torch.tensor(seen.noise), learn_noise)
    likelihood = model.likelihood
    if learn_noise:
        likelihood.second_noise = torch.tensor(0.3, dtype=torch.float64)
    mll = ExactMarginalLogLikelihood(likelihood, model)
    parameters, inputs = dict(mll.named_parameters()), owners.max() + 1
    constant = (n + inputs) * math.log(2 * math.pi) / 2 + inputs * math.log(LENGTH_PRIOR)
    tried: list[tuple[float, float, Tensor]] = []

    def loss() -> Tensor:
        # With the stand-ins for censored runs held fixed, the gradient is still the evidence's
        # (Rasmussen and Williams, 2006, eq. 5.27).
        learned = likelihood.second_noise.item() if learn_noise else 0.0
        y, noise, correction = seen.gaussian(kernel, learned)
        likelihood.noise_covar.noise = noise - learned
        evidence = n * mll(model(seen.x), y) + correction + constant
        tried.append((evidence.item(), learned, parameters_to_vector(kernel.parameters()).detach()))
        # A poor start costs millions, and a step that steep would land on white noise.
        return (-evidence / n).asinh()

    closure = ForwardBackwardClosure(loss, parameters)
    with gpytorch.settings.lazily_evaluate_kernels(False):  # every entry is needed
        fit_gpytorch_mll_scipy(mll, parameters, closure=closure, options=SEARCH)
    evidence, noise, state = max(tried, key=lambda each: each[0])
    vector_to_parameters(state, kernel.parameters())
    return Trained(kernel, noise, evidence)


def smoothness(usual: Trained, seen: Observations, owners: np.ndarray) -> Trained:
    """From ν = 3/2, go rougher on any evidence, but smoother only on decisive evidence.

    A kernel that is too rough gives bands that are a little wide. One that is too smooth gives
    bands that miss (Knapik et al., 2011), and a few runs that straddle no kink look smooth.
    """
    learn = usual.noise > 0
    smoothest = train(seen, owners, math.inf, learn)
    if smoothest.evidence > usual.evidence + DECISIVE:
        between = train(seen, owners, 2.5, learn)
        return smoothest if smoothest.evidence > between.evidence + DECISIVE else between
    roughest = train(seen, owners, 0.5, learn)
    return roughest if roughest.evidence > usual.evidence else usual
