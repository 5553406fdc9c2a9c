"""A function's inputs as the kernel sees them."""

import math

import numpy as np
import torch
from torch import Tensor

from sensitivity.errors import InputError
from sensitivity.space import Categories, Input, Space, Steps


def owners(space: Space) -> np.ndarray:
    """The input of each feature. A number is one feature, and so is each word or category."""
    counts = [len(_labels(item)) or 1 for item in space.inputs]
    return np.repeat(range(len(space)), counts)


def features(space: Space, points: Tensor) -> Tensor:
    """[..., input] into the unit cube. Words have no order, so any two of them are 1 apart."""
    if points.shape[-1:] != (len(space),):
        raise InputError(f"each point needs one value for each of {', '.join(space.names)}")
    columns = []
    for item, ends, x in zip(space.inputs, space.bulk, points.double().unbind(-1), strict=True):
        if labels := _labels(item):
            chosen = (x.round() if item.name in space.words else x)[..., None] == x.new_tensor(
                labels
            )
            if not chosen.any(-1).all():
                raise InputError(
                    f"{item.name} must be one of {', '.join(f'{v:g}' for v in labels)}"
                )
            columns.append(chosen.double() / math.sqrt(2))
        else:
            low, high = map(float, np.log(ends) if item.log else ends)
            columns.append((((x.log() if item.log else x) - low) / (high - low))[..., None])
    return torch.cat(columns, -1)


def _labels(item: Input) -> tuple[float, ...]:
    """An input's values, if they have no order."""
    if isinstance(item, Categories):
        return item.values
    return tuple(range(len(item.words))) if isinstance(item, Steps) else ()
