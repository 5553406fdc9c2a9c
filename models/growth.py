"""An epidemic that is under way: its effective reproduction number, and its steady growth."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from models.layout import Layout
from models.reproduction import DiseaseFree, infectious, spectral_radius

NEAR = 1e-7  # a day: inverse iteration is shifted this far above the rate of growth


def effective_numbers(layout: Layout, moments: Iterable[tuple[Tensor, Tensor, Tensor]]) -> Tensor:
    """[case, moment]: the spectral radius of F V⁻¹, were all to stay as it is at that moment.

    A moment is a time [case], the rates [rate, case] and the state [state, case]. Only F changes
    with the state, so V is inverted again only where its rates do.
    """
    if layout.varies:
        return torch.stack([DiseaseFree(layout, x).on(t[None]).number(r) for t, r, x in moments], 1)
    infected = layout.infected
    channel, reads = np.array([term[:2] for term in layout.terms]).T
    source, target, contact = np.array(layout.channels, dtype=int)[channel].T
    contacts, others = np.flatnonzero(contact), np.flatnonzero(contact == 0)
    entries, entry = np.unique(target[contacts], return_inverse=True)
    carriers = [infected.index(state) for state in reads[contacts]]
    found, known, stays = [], None, torch.empty(0)
    for _, rates, x in moments:
        if known is None or not torch.equal(rates[others], known):
            known, V = rates[others], DiseaseFree(layout, x).linearise(rates)[1]
            eye = torch.eye(len(infected)).to(V)
            new = eye[:, [infected.index(state) for state in entries]].expand(len(V), -1, -1)
            stays = torch.linalg.solve_ex(V + 1e-100 * eye, new)[0][:, carriers]
        passed = (rates[contacts] * x[source[contacts]]).T[..., None] * stays
        K = passed.new_zeros(len(passed), len(entries), len(entries))
        found.append(spectral_radius(K.index_add(1, torch.tensor(entry).to(K.device), passed)))
    numbers = torch.stack(found, 1)
    return numbers.masked_fill(numbers > 1e50, torch.inf)


def steady_growth(start: DiseaseFree, rates: Tensor) -> Tensor:
    """[state, case]: the infected, in the proportions that they keep as they grow or fall.

    It is the leading eigenvector of F − V. A stage that infects nobody, and empties more slowly
    than the rest fall, has no such proportion, and is taken to fall nearly as fast as it can.
    """
    layout = start.layout
    F, V = start.linearise(rates)
    lost = ~(F + V).isfinite().all(dim=(1, 2))
    A, live = (F - V).masked_fill(lost[:, None, None], 0), infectious(layout)
    rest = [i for i in range(A.shape[1]) if i not in live]
    own, eye = A[:, live][..., live], torch.eye(A.shape[1]).to(A)
    with torch.no_grad():
        alike = torch.equal(own, own[:1].expand_as(own))
        growth = torch.linalg.eigvals(own[:1] if alike else own).real.amax(1)
    shifted = (growth + NEAR)[:, None, None] * eye[live][:, live] - own
    z = F[:, live].sum(2, keepdim=True).detach().nan_to_num(0, 0, 0) + 1e-100
    for _ in range(3):
        z = torch.linalg.solve_ex(shifted, z)[0]
        z = z / z.sum(1, keepdim=True)
    found = A.new_zeros(A.shape[:2])
    found[:, live] = z[..., 0]
    if rest:
        later = A[:, rest][..., rest]
        least = 0.95 * later.diagonal(0, 1, 2).amax(1) + 1e-4
        shift = (own @ z).sum((1, 2)).maximum(least)[:, None, None] * eye[rest][:, rest]
        found[:, rest] = torch.linalg.solve_ex(shift - later, A[:, rest][..., live] @ z)[0][..., 0]
    state = torch.zeros_like(start.state)
    state[layout.infected] = found.clamp(min=0).masked_fill(lost[:, None], torch.nan).T
    return state
