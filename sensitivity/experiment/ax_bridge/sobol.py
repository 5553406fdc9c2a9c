"""An experiment's Sobol points, from Ax's generator."""

import numpy as np
import torch
from ax.core.search_space import SearchSpaceDigest
from ax.generators.random.sobol import SobolGenerator

MOST_SINGLY = 2048


def generate(dimension: int, count: int, seed: int, start: int) -> np.ndarray:
    """Points [point, input] of the unit cube, from place `start` of the sequence on.

    Steps, distributions and constraints are applied afterwards, since Ax knows only some of them.
    """
    generator = SobolGenerator(deduplicate=False, seed=seed, init_position=start)
    if dimension and count > MOST_SINGLY:
        # `gen` draws one point at a time, and tight constraints may need a million to be tried.
        return generator.init_engine(dimension).draw(count, dtype=torch.float64).numpy()
    names = [f"x{i}" for i in range(dimension)]
    return generator.gen(count, SearchSpaceDigest(names, [(0.0, 1.0)] * dimension))[0]
