"""Theorem 1 of Bin et al.: how far a switched epidemic can stray from the averaged one."""

import torch
from torch import Tensor

from models.system import System


def theorem_bound(system: System, low: Tensor, high: Tensor, period: Tensor, t: Tensor) -> Tensor:
    """κ(t) · C · T [time, case], which bounds ‖x − x*‖ for t [time] days from a common state.

    β [input, case] stays between `low` and `high`, and `period` [case] is the longest of the
    inputs'. The set K is the simplex of population shares, and the rates are the last in force.
    """
    lipschitz, largest = _constants(system)  # L_i and F_i, with f0 last
    beta = torch.cat([torch.maximum(low, high), torch.ones_like(high[:1])])
    M0 = (beta * lipschitz).sum(0)
    M1 = largest[:-1].sum(0)
    M2 = lipschitz[:-1].sum(0) * (beta * largest).sum(0)
    kappa = (M1 + M2 / M0) * (M0 * t[:, None]).exp() - M2 / M0
    return kappa * (high - low).abs().amax(0) * period


def _constants(system: System) -> tuple[Tensor, Tensor]:
    """Bounds over the simplex on the Jacobian and on the size of each f_i, as [input + 1, case]."""
    layout = system.layout
    if layout.varies or layout.model.is_open or layout.model.not_people:
        raise ValueError("the theorem is for mass action among a fixed number of people")
    rates = system.rates_at(system.zeros + torch.inf)[: len(layout.terms)]
    shape = len(layout.model.inputs) + 1, rates.shape[1], layout.size, layout.size
    linear = rates.new_zeros(shape)  # f(x) = Σ_a linear[a] x_a + Σ_ab pairs[a, b] x_a x_b
    pairs = rates.new_zeros(*shape, layout.size)
    for term, rate in zip(layout.terms, rates, strict=True):
        source, target, contact = layout.channels[term.channel]
        change = (
            pairs[term.input, :, source, term.reads] if contact else linear[term.input, :, source]
        )
        change[:, source] -= rate
        change[:, target] += rate
    # The Jacobian is affine in x, so its norm is largest at a corner.
    corners = linear[:, :, None] + pairs + pairs.transpose(2, 3)
    lipschitz = torch.linalg.matrix_norm(corners, 2).amax(2)
    # The exposed and the infectious are different people, so Σ x_a x_b is at most a quarter.
    return lipschitz, linear.norm(dim=-1).amax(2) + pairs.norm(dim=-1).amax((2, 3)) / 4
