"""What flows with formulas add to a model's linear form."""

import torch
from torch import Tensor

from models.auxiliary import auxiliary_states
from models.equations import equations_of
from models.instant import rows_now
from models.layout import Layout

FEW = 1e-9  # of the population: slopes are those of so small an outbreak


def frozen(layout: Layout, days: Tensor, x: Tensor, rates: Tensor) -> Tensor:
    """The rates, with each formula at its mean over the `days` [day, case] in the state x."""
    found = _varying(layout, days, x, rates)
    return torch.stack([found.get(i, rate) for i, rate in enumerate(rates)])


def driven(layout: Layout, days: Tensor, x: Tensor, rates: Tensor) -> tuple[Tensor, Tensor]:
    """F and V [case, infected, infected] of the flows whose formulas grow with the infected.

    Where x holds infected, each flow's slopes are scaled to give the flux that it has there.
    """
    infected, n = layout.infected, len(layout.infected)
    z, tried = x[infected], x[:, None].repeat(1, 2 * n + 2, 1)
    few = FEW * torch.eye(n).to(x)
    tried[infected, 1:] = torch.cat([few[:, :1] * 0, few, 2 * few], 1)[..., None]
    found = _varying(layout, days, tried, rates)
    F, V = (x.new_zeros(x.shape[1], n, n) for _ in range(2))
    for rate, (source, target) in layout.driven.items():
        flux = found[rate].expand_as(tried[0]) * (x[source] if rate < len(layout.terms) else 1)
        now, _, once, twice = (flux - flux[1]).tensor_split([1, 2, n + 2])
        slopes = (2 * once - twice / 2) / FEW  # by Richardson's extrapolation
        if z.any():
            spread = x.new_tensor([source not in infected or i == source for i in infected])
            weights = slopes.where((slopes * z).sum(0) > 0, spread[:, None])
            whole = (weights * z).sum(0)
            slopes = (weights * now / whole.clamp(min=1e-300)).where(whole > FEW**1.25, slopes)
        if source in infected:
            V[:, infected.index(source)] += slopes.T
        if layout.transmits[rate]:
            F[:, infected.index(target)] += slopes.T
        elif target in infected:
            V[:, infected.index(target)] -= slopes.T
    return F, V


def _varying(layout: Layout, days: Tensor, x: Tensor, rates: Tensor) -> dict[int, Tensor]:
    auxiliary = auxiliary_states(layout, (), False, False)
    varying = dict(equations_of(auxiliary).varying)
    each_day = [rows_now(auxiliary, varying.values(), t, x, rates) for t in days]
    means = (sum(rows) / len(days) for rows in zip(*each_day, strict=True))
    return {
        rate: mean * (rates[rate] if rate < len(layout.terms) else 1)  # type: ignore[misc]
        for rate, mean in zip(varying, means, strict=True)
    }
