"""A function's inputs as the kernel sees them."""

import math

import numpy as np
import torch
from torch import Tensor

from sensitivity.errors import InputError
from sensitivity.space import Space


def owners(space: Space) -> np.ndarray:
    """The input of each feature. A number is one feature, and so is each word."""
    counts = [len(space.words[name]) if name in space.words else 1 for name in space.names]
    return np.repeat(range(len(space)), counts)


def features(space: Space, points: Tensor) -> Tensor:
    """[..., input] into the unit cube. Words have no order, so any two of them are 1 apart."""
    if points.shape[-1:] != (len(space),):
        raise InputError(f"each point needs one value for each of {', '.join(space.names)}")
    columns = []
    for item, ends, x in zip(space.inputs, space.bulk, points.double().unbind(-1), strict=True):
        if words := space.words.get(item.name):
            chosen = torch.nn.functional.one_hot(x.round().long(), len(words))
            columns.append(chosen.double() / math.sqrt(2))
        else:
            low, high = map(float, np.log(ends) if item.log else ends)
            columns.append((((x.log() if item.log else x) - low) / (high - low))[..., None])
    return torch.cat(columns, -1)
