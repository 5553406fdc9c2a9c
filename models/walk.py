"""All the steps of a random walk from one number, so that a whole path is one input."""

import numpy as np
import torch
from torch import Tensor

from models.random import mix, normal

GRAIN = 1e-6  # a score that a table has rounded by far less still gives the same path


def score_of(seeds: Tensor, stream: int) -> Tensor:
    """A standard normal score for each case. Walks with different streams are independent."""
    return normal(seeds.new_tensor(mix(seeds.numpy(force=True), stream)), seeds.new_zeros(1))


def shocks(score: Tensor, stream: int, weights: np.ndarray, count: int) -> Tensor:
    """[step, case]: independent standard normal numbers, if the `score` [case] is one.

    Their sum under the `weights`, which have length 1, is the score. All else about them comes
    from a hash of it: ε = e + w (score − w · e). A step is the same however many are asked for.
    A score of exactly 0 stands for no walk at all.
    """
    grains = (score.detach() / GRAIN).round().long()
    seeds = grains.new_tensor(mix(grains.numpy(force=True), stream))
    steps = torch.arange(max(count, len(weights)), device=score.device)[:, None]
    free = normal(seeds[None], steps) * (score != 0)
    along = score.new_tensor(np.pad(weights, (0, len(steps) - len(weights))))[:, None]
    # Step by step, the sum has one order, so a case's last digit does not depend on its batch.
    found = sum(along * free)
    return (free + along * (score - found))[:count]


def rise_weights(spans: np.ndarray, kept: float) -> np.ndarray:
    """What each step adds to the walk's mean over `spans` that follow them, scaled to length 1.

    A step keeps the share `kept` of the walk's distance from its start.
    """
    weights = np.array(spans, float)
    for step in reversed(range(len(weights) - 1)):
        weights[step] += kept * weights[step + 1]
    return weights / np.linalg.norm(weights) if weights.any() else weights[:0]
