"""No switching after the release."""

import torch
from torch import Tensor

from policies.rule import Status


def stay_open(t: Tensor, x: Tensor, release: Tensor) -> Status:
    return Status(torch.ones_like(t, dtype=torch.bool), torch.full_like(t, torch.inf))
