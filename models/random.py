"""Random numbers that belong to a case: a function of its seed and a counter, and nothing else."""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor


def mix(*keys: ArrayLike) -> np.ndarray:
    """Hash whole numbers, elementwise, to 53 bits, which a float64 holds exactly (SplitMix64)."""
    z = np.zeros(1, np.uint64)
    for key in keys:
        z = z + np.asarray(key).astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        z = z ^ (z >> np.uint64(31))
    return (z >> np.uint64(11)).astype(np.int64)


def normal(seeds: Tensor, counter: Tensor) -> Tensor:
    """A standard normal draw for each case."""
    bits = mix(seeds.numpy(force=True), counter.numpy(force=True)) >> 1
    return torch.special.ndtri(torch.tensor((bits + 0.5) / 2**52, device=seeds.device))


def uniform(seeds: Tensor) -> Tensor:
    """One draw from [0, 1) for each case, apart from all that have a counter."""
    return torch.tensor(mix(seeds.numpy(force=True), 0, 0) / 2**53, device=seeds.device)
