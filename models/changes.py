"""Numbers that change on given days, as tables that a solver reads without being stopped."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor


class Changes(NamedTuple):
    """Each era lasts from one of the `days` to the next. One case may stand for all."""

    days: Tensor  # [case, era + 1], rising from −∞ to ∞
    values: Tensor  # [era, row, case]

    @classmethod
    def on(cls, days: Tensor, values: Tensor) -> "Changes":
        """`days` [case, era − 1] are those on which one era gives way to the next."""
        ends = days.new_full((len(days), 1), torch.inf)
        return cls(torch.cat([-ends, days, ends], 1), values.contiguous())

    def at(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """At times [time, case]: the values [time, row, case], and when they next change."""
        days = self.days.expand(t.shape[1], -1)
        if len(self.days) == 1:
            later = torch.searchsorted(self.days[0], t.contiguous(), right=True)
        else:
            later = torch.searchsorted(days, t.T.contiguous(), right=True).T
        later = later.clamp(max=len(self.values))
        eras = (later - 1)[:, None].expand(-1, self.values.shape[1], -1)
        return self.values.expand(-1, -1, t.shape[1]).gather(0, eras), days.T.gather(0, later)


class Phase(NamedTuple):
    """From `start` to `end`, each input has its `beta`, or with None is left as it would be."""

    start: Tensor | float
    end: Tensor | float
    beta: Sequence[Tensor | float | None]


def phase_table(phases: Sequence[Phase], zeros: Tensor) -> Changes:
    """Each input's β, which is NaN where no phase sets it. A phase overrides those before it."""
    inputs = len(phases[0].beta)
    ends = _stacked([day for phase in phases for day in (phase.start, phase.end)], zeros)
    steady = (ends == ends[:, :1]).all(1) & (not ends.requires_grad)
    days = ends[steady, 0].detach().unique()[:, None]
    if not steady.all():
        days = torch.cat([days.expand(-1, ends.shape[1]), ends[~steady]])
        days = days.T.contiguous().sort(1).values.T
    firsts = torch.cat([torch.full_like(days[:1], -torch.inf), days.detach()])

    # The number, from 1, of the phase in force [era, input, case]. Most are the same in all cases.
    sets = zeros.new_tensor([[beta is not None for beta in phase.beta] for phase in phases]).long()
    numbers = sets * torch.arange(1, len(phases) + 1, device=zeros.device)[:, None]
    start, end, fixed = ends[::2], ends[1::2], steady[::2] & steady[1::2]
    edges = torch.cat([firsts[:1, 0], ends[steady, 0].detach().unique()])
    inside = (start[:, 0] <= edges[:, None]) & (edges[:, None] < end[:, 0]) & fixed
    ruling = (inside[..., None] * numbers).amax(1)
    ruling = ruling[torch.searchsorted(edges, firsts, right=True) - 1].mT
    for i in (~fixed).nonzero()[:, 0].tolist():
        inside = (start[i] <= firsts) & (firsts < end[i])
        ruling = ruling.maximum(inside[:, None] * numbers[i, :, None])

    given = [0.0 if beta is None else beta for phase in phases for beta in phase.beta]
    beta = _stacked([*[torch.nan] * inputs, *given], zeros).unflatten(0, (-1, inputs))
    cases = max(beta.shape[2], ruling.shape[2])
    values = beta.expand(-1, -1, cases).gather(0, ruling.expand(-1, -1, cases))
    return Changes.on(days.T, values)


def _stacked(values: Sequence[Tensor | float], zeros: Tensor) -> Tensor:
    """[value, case], or [value, 1] if all are numbers."""
    places = [i for i, x in enumerate(values) if isinstance(x, Tensor)]
    table = zeros.new_tensor([0 if isinstance(x, Tensor) else x for x in values])[:, None]
    if places:
        table = table.repeat(1, len(zeros))
        table[places] = torch.stack([values[i] for i in places])  # type: ignore[misc]
    return table
