"""The fitted process as analysts get it: on their own inputs, with its variance inflated."""

from typing import Any

import numpy as np
import torch
from botorch.acquisition.objective import PosteriorTransform
from botorch.models.transforms.input import InputTransform
from botorch.posteriors import GPyTorchPosterior, Posterior
from botorch.sampling import MCSampler
from gpytorch.distributions import MultivariateNormal
from linear_operator import to_linear_operator
from torch import Tensor

from sensitivity.space import Space
from sensitivity.surrogate.censoring import Observations
from sensitivity.surrogate.features import features
from sensitivity.surrogate.gp import BLOCK, GP, any_noise
from sensitivity.surrogate.inflation import NUGGET, Neighbourhoods, variance_inflation
from sensitivity.surrogate.kernel import Kernel

JOINT = 32  # points that share a covariance matrix, where only its diagonal is wanted


class Features(InputTransform):
    transform_on_train = transform_on_eval = transform_on_fantasize = True

    def __init__(self, space: Space) -> None:
        super().__init__()
        self.space = space

    def transform(self, X: Tensor) -> Tensor:
        return features(self.space, X)


class InflatedGP(GP):
    """Its posterior at X [..., point, input] is as wide as the surrogate's band."""

    def __init__(
        self, space: Space, points: Tensor, seen: Observations, kernel: Kernel, more_noise: float
    ) -> None:
        y, noise, _ = seen.gaussian(kernel, more_noise)
        super().__init__(kernel, points, y, noise, input_transform=Features(space))
        self.inputs = len(space)
        self.run_noise = torch.tensor(seen.noise + more_noise)  # without what censoring adds
        self.near = Neighbourhoods(seen.x, kernel.lengths)
        self.loo_z2 = self._loo_z2(seen)

    def posterior(
        self,
        X: Tensor,
        output_indices: list[int] | None = None,
        observation_noise: bool | Tensor = False,
        posterior_transform: PosteriorTransform | None = None,
    ) -> Posterior:
        plain, x = super().posterior(X).distribution, self.transform_inputs(X)
        factor = self.inflation(x).sqrt()
        covariance = plain.covariance_matrix * factor[..., :, None] * factor[..., None, :]
        added = NUGGET - covariance.diagonal(0, -2, -1).clamp(max=0)  # rounding may go below 0
        if isinstance(observation_noise, Tensor):
            added = added + observation_noise.squeeze(-1)
        elif observation_noise:
            added = added + self.noise_at(x)
        covariance = to_linear_operator(covariance + added.diag_embed())
        found = GPyTorchPosterior(MultivariateNormal(plain.mean, covariance))
        return posterior_transform(posterior=found, X=X) if posterior_transform else found

    def condition_on_observations(
        self, X: Tensor, Y: Tensor, noise: Tensor | None = None, **options: Any
    ) -> "InflatedGP":
        """By default, new values are as noisy as the runs around them."""
        self._solution()
        with any_noise():
            return super().condition_on_observations(X, Y, noise=self._noise(X, noise), **options)

    def fantasize(
        self, X: Tensor, sampler: MCSampler, observation_noise: Tensor | None = None, **options: Any
    ) -> "InflatedGP":
        """BoTorch would take the likelihood's mean noise, which censored runs make huge."""
        return super().fantasize(X, sampler, self._noise(X, observation_noise), **options)

    @torch.no_grad()
    def marginals(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """The posterior's mean and variance at each of very many points [point, input]."""
        count = len(points)
        if not count:
            return points[:, 0], points[:, 0]
        groups = torch.cat([points, points[:1].expand(-count % JOINT, -1)]).unflatten(
            0, (-1, JOINT)
        )
        means, variances = [], []
        for part in groups.split(max(BLOCK // (JOINT * (len(self.x) + JOINT)), 8)):
            found = self.posterior(part)
            means.append(found.mean.flatten())
            variances.append(found.variance.flatten())
        return torch.cat(means)[:count], torch.cat(variances)[:count]

    def inflation(self, x: Tensor) -> Tensor:
        """The factor from the process's own variance to ours, at features x."""
        return variance_inflation(self.near, self.loo_z2, x, self.inputs)

    def noise_at(self, x: Tensor) -> Tensor:
        """The variance that a new run would have, at features x."""
        return self.near.mean(self.run_noise, x, float(np.median(self.run_noise.numpy())))

    def _noise(self, X: Tensor, given: Tensor | None) -> Tensor:
        return self.noise_at(self.eval().transform_inputs(X))[..., None] if given is None else given

    def _loo_z2(self, seen: Observations) -> Tensor:
        """Each run's squared leave-one-out error, over the variance that was expected of it."""
        residual, variance = self.leave_one_out()
        # A censored run can show that the process is too sure, but never that it is too modest.
        z2 = (residual.square() / variance).maximum(torch.tensor(seen.censored))
        deep = self.near.surrounded(np.isinf(seen.low)) | self.near.surrounded(np.isinf(seen.high))
        if not deep.any():
            return z2
        # Amid a floor, most of the variance is doubt about how far below it the process lies,
        # which cannot lift it through. Only the doubt between the runs can.
        pinned = GP(self.covar_module, seen.x, self.train_targets, self.run_noise).leave_one_out()[
            1
        ]
        others = variance - self.likelihood.noise + self.run_noise
        return torch.where(torch.tensor(deep), pinned / others.maximum(pinned), z2)
