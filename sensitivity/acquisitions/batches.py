"""A batch of runs, chosen one by one from candidates."""

from collections.abc import Sequence

import numpy as np
import torch

from sensitivity.acquisitions.rules import Lookahead, Straddle
from sensitivity.surrogate import Surrogate

POOL = 256  # points to choose from
REFERENCE = 1024  # points over which `lookahead` sums its gains, the pool among them


def choose(
    surrogate: Surrogate,
    levels: Sequence[float],
    rule: str,
    points: np.ndarray,
    doubt: np.ndarray,
    size: int,
    seed: int,
) -> np.ndarray:
    """`doubt` is each point's chance of being on the wrong side."""
    if len(points) <= size:
        return points
    # Priority sampling (Duffield et al., 2007) keeps doubtful points, with unbiased weights.
    doubt = doubt + 1e-12
    priority = doubt / (1 - np.random.default_rng(seed).random(len(doubt)))
    kept = np.argsort(-priority)[: POOL if rule == "straddle" else REFERENCE]
    weights = torch.tensor((priority[kept[-1]] / doubt[kept]).clip(min=1))
    X = torch.tensor(points[kept])
    score = (
        Straddle(surrogate, levels)
        if rule == "straddle"
        else Lookahead(surrogate, levels, X, weights)
    )
    return points[kept[score.choose(X[:POOL], size)]]
