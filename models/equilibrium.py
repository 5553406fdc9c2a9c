"""Where people end up under flows that no infection disturbs."""

from collections.abc import Sequence

import torch
from torch import Tensor

# A source state, a target state, and [case] a rate a day or a share of the population a day.
Moves = Sequence[tuple[int, int, Tensor]]

STEP = 1e12  # days
FALL = 0.002  # of the population, in one step of a race
MOST_STEPS = 3000
EMPTY, FILLING = 1e-30, 1e-6  # the least that a transfer's source is taken to hold
ENDLESS, RUNAWAY = 1e30, 1e3  # populations: outside, and gained in a step by what has no limit


def settle(state: Tensor, flows: Moves, transfers: Moves, outside: Sequence[int] = ()) -> Tensor:
    """By very long implicit steps, which keep every share positive (Patankar, 1980).

    A transfer counts as the rate that would move as many from its source as it stands. The
    states `outside` never run out or fill up. Where the others grow for ever, they are NaN.
    """
    moves = [*flows, *transfers]
    if not any((((state[a] > 0) | (a in outside)) & (rate > 0)).any() for a, _, rate in moves):
        return state
    rows = sorted({end for source, target, _ in moves for end in (source, target)})
    endless = state.new_tensor([row in outside for row in rows]) > 0
    x = state[rows].T.masked_fill(endless, ENDLESS)
    least, drained = torch.full_like(x, EMPTY), sorted({rows.index(a) for a, _, _ in transfers})
    # Where a transfer races a flow for the same people, the time that it takes decides the shares.
    raced = sorted({rows.index(a) for a, _, _ in transfers if any(a == each[0] for each in flows)})

    def rates(at: Tensor) -> Tensor:
        matrix = x.new_zeros(*x.shape, len(rows))
        for i, (source, target, rate) in enumerate(moves):
            a, b = rows.index(source), rows.index(target)
            matrix[:, b, a] += rate if i < len(flows) else rate / at[:, a].maximum(least[:, a])
        return matrix

    for step in range(MOST_STEPS):
        before, now, days = x, rates(x), x.new_full((len(x), 1, 1), STEP)
        if raced:
            fall = (now.sum(1) * x - (now * x[:, None]).sum(2)) * (x > 1e-9)
            days = FALL / fall[:, raced].amax(1).clamp(min=FALL / STEP)[:, None, None]
            now = rates(_step(days * now, x))
        x = _step(days * now, x).masked_fill(endless, ENDLESS)
        x = x.masked_fill((x - before > RUNAWAY + x / 1e3) & (step > 3), torch.nan)
        # A source that gains more than its transfers take will fill, however little it yet holds.
        filling = x > before.clamp(min=EMPTY) * (1 + 1e-9)
        least = torch.full_like(x, EMPTY).masked_fill(filling, FILLING)
        change = (x - before).abs() / x.clamp(min=1)
        if change.nan_to_num().max() < 1e-14 and not filling[:, drained].any():
            break
    state = state.clone()
    state[rows] = x.masked_fill((x < 1e-13) | endless, 0).T
    return state


def _step(moved: Tensor, x: Tensor) -> Tensor:
    """Solve y = x + (what `moved` [case, to, from] brings of y) − (what it takes of y).

    Elimination without subtraction (Grassmann, Taksar and Heyman, 1985) keeps people to the last
    digit, beside rates that are many powers of ten above 1.
    """
    kept = torch.ones_like(x)
    rows = []
    while x.shape[1]:
        pivot = kept[:, 0] + moved[:, 1:, 0].sum(1)
        onward, back = moved[:, 1:, 0] / pivot[:, None], moved[:, 0, 1:]
        rows.append((x[:, 0] / pivot, back / pivot[:, None]))
        kept = kept[:, 1:] + back * (kept[:, :1] / pivot[:, None])
        moved = moved[:, 1:, 1:] + onward[:, :, None] * back[:, None]
        x = x[:, 1:] + onward * x[:, :1]
    for own, back in reversed(rows):
        x = torch.cat([(own + (back * x).sum(1))[:, None], x], 1)
    return x
