"""The cycle into which the uninfected settle, where a policy switches the flows between them."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from models.equilibrium import Moves
from models.graphs import components

STEPS, FEWEST_STEPS, MOST_STEPS = 32, 4, 256  # in a piece; and, if that allows, in a period
DAMPING = 1e-7  # makes Newton's matrix regular, although people are conserved
SETTLED, MOST_ITERATIONS = 1e-7, 30


def steps_of(days: Tensor) -> Tensor:
    """Pieces [piece, case] cut into [piece, step, case]: finest just after a switch."""
    count = min(max(MOST_STEPS // len(days), FEWEST_STEPS), STEPS)
    return days[:, None] * torch.linspace(0, 1, count + 1).to(days).square().diff()[:, None]


def orbit(
    state: Tensor, flows: Moves, transfers: Moves, steps: Tensor, outside: Sequence[int] = ()
) -> Tensor:
    """The mean state [piece, step, state, case] on each of the `steps`; NaN if none is found.

    Rates are [piece, case]. The search starts from `state`, the averaged system's equilibrium.
    """
    means = state.expand(*steps.shape[:2], -1, -1).clone()
    moves = [*flows, *transfers]
    switched = [source for source, _, rate in moves if (rate != rate[0]).any()]
    for group in components(switched, [each[:2] for each in moves]):
        rows = sorted(group)
        own = (
            [(rows.index(a), rows.index(b), rate) for a, b, rate in kind if a in group]
            for kind in (flows, transfers)
        )
        period = _Period.of(
            len(rows), next(own), next(own), steps, [rows.index(x) for x in outside if x in rows]
        )
        found = period.fixed_point(state[rows].T)
        means[:, :, rows] = found.unflatten(0, steps.shape[:2]).mT.clamp(min=0)
    return means


class _Period(NamedTuple):
    """Each step is exact for the flows, and for transfers that are met in a steady share, u.

    `end` and `mean` [step, case, state, state and source] give its end and its mean from (x, u).
    """

    end: Tensor
    mean: Tensor
    sources: Sequence[int]

    @classmethod
    def of(
        cls, size: int, flows: Moves, transfers: Moves, steps: Tensor, outside: list[int]
    ) -> "_Period":
        sources = sorted({source for source, _, _ in transfers})
        width = size + len(sources)
        # The slopes of x, of u, which is steady, and of the mean of x, in units of a step.
        slopes = steps.new_zeros(*steps.shape, width + size, width + size)
        columns = [a for a, _, _ in flows] + [size + sources.index(a) for a, _, _ in transfers]
        for (source, target, rate), column in zip([*flows, *transfers], columns, strict=True):
            slopes[..., source, column] -= rate[:, None] * steps
            slopes[..., target, column] += rate[:, None] * steps
        slopes[..., outside, :] = 0  # the unborn never run out, and the dead are not counted
        slopes[..., width:, :size] = torch.eye(size).to(steps)
        exact = torch.linalg.matrix_exp(slopes.flatten(0, 1).nan_to_num(0, 0, 0))
        return cls(exact[..., :size, :width], exact[..., width:, :width], sources)

    def fixed_point(self, x: Tensor) -> Tensor:
        """By Newton's method from x [case, state]. Returns the means [step, case, state]."""
        identity = torch.eye(x.shape[1]).to(x).expand(len(x), -1, -1)
        for _ in range(MOST_ITERATIONS):
            after, means = self._follow(torch.cat([x[..., None], identity], 2))
            matrix = (1 + DAMPING) * identity - after[..., 1:]
            change, _ = torch.linalg.solve_ex(matrix, after[..., 0] - x)
            moving = change.abs().amax(1, keepdim=True) > SETTLED
            if not moving.any():
                break
            x = x + change * moving
        return means.masked_fill(moving, torch.nan)

    def _follow(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Through a period. x [case, state, :] holds the state, and then its derivatives."""
        full = x.new_zeros(len(x), len(self.sources), x.shape[2])
        full[..., 0] = 1
        means = []
        for end, mean in zip(self.end, self.mean, strict=True):
            u, left = full, end[:, self.sources]
            drain = -left[..., x.shape[1] :].diagonal(0, 1, 2).clamp(max=-1e-300)[..., None]
            for _ in range(2 * len(self.sources) - 1):  # each gives no more than leaves it empty
                u = u + left @ torch.cat([x, u], 1) / drain
                u = u.where(u[..., :1] < 1, full).masked_fill(u[..., :1] < 0, 0)
            both = torch.cat([x, u], 1)
            means.append((mean @ both)[..., 0])
            x = end @ both
        return x, torch.stack(means)
