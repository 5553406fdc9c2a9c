"""Independent answers: SIDARTHE written out for SciPy, and test functions with known indices."""

from itertools import pairwise
from math import pi

import numpy as np
import torch
from scipy.integrate import solve_ivp

from sensitivity.space import Range, Space

SIGMA = [n / 1000 for n in (570, 11, 456, 11, 171, 125, 34, 125, 34, 371, 12, 17, 27, 17, 17, 3)]
START = np.array([1e7 - 523 / 6, 500 / 6, 20 / 6, 1 / 6, 2 / 6, 0, 0, 0]) / 1e7


def sidarthe(_, x, beta, sigma=SIGMA):
    s1, s2, s3, s4, s5, s6, s7, s8, s9, s10, s11, s12, s13, s14, s15, s16 = sigma
    S, I, D, A, R, T, _H, _E = x
    new = beta * S * (s1 * I + s2 * D + s3 * A + s4 * R)
    return [
        -new,
        new - (s5 + s6 + s7) * I,
        s5 * I - (s8 + s9) * D,
        s6 * I - (s10 + s11 + s12) * A,
        s8 * D + s10 * A - (s13 + s14) * R,
        s11 * A + s13 * R - (s15 + s16) * T,
        s7 * I + s9 * D + s12 * A + s14 * R + s15 * T,
        s16 * T,
    ]


def fpsp_pieces(X, T, q=0.175, d=0.0, days=365):
    """Each stretch of constant β, as (first day, last day, β)."""
    starts = np.arange(50, days, T)
    edges = np.minimum([0, 20, *np.c_[starts, starts + X].ravel(), days], days)
    betas = [1, q, *[1 + d, q] * len(starts)]
    return [(a, b, beta) for (a, b), beta in zip(pairwise(edges), betas, strict=True) if b > a]


def integrate(pieces, release=50):
    """The peak in percent from the release on, its day, and the final state."""

    def turn(t, x, *arguments):
        return sum(sidarthe(t, x, *arguments)[1:6])

    x, peaks = START, []
    for first, last, *arguments in pieces:
        found = solve_ivp(
            sidarthe,
            (first, last),
            x,
            "DOP853",
            args=arguments,
            rtol=1e-11,
            atol=1e-30,
            events=turn,
        )
        x = found.y[:, -1]
        moments = [*zip(found.t_events[0], found.y_events[0], strict=True), (last, x)]
        peaks += [(100 * state[1:6].sum(), day) for day, state in moments if day >= release]
    return *max(peaks), x


def ishigami(x):
    return torch.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * torch.sin(x[:, 1]) ** 2


ISHIGAMI = Space([Range(f"x{i}", -pi, pi) for i in (1, 2, 3)])
_V1, _V2, _V13 = (1 + 0.1 * pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * pi**8 * (1 / 18 - 1 / 50)
ISHIGAMI_INDICES = {
    name: np.array(parts) / (_V1 + _V2 + _V13)
    for name, parts in {
        "S1": [_V1, _V2, 0],
        "ST": [_V1 + _V13, _V2, _V13],
        "shapley": [_V1 + _V13 / 2, _V2, _V13 / 2],
    }.items()
}

G_WEIGHTS = np.array([0, 1, 4.5, 9, 99, 99])
_PARTS = 1 / (3 * (1 + G_WEIGHTS) ** 2)
G_INDICES = {
    "S1": _PARTS / (np.prod(1 + _PARTS) - 1),
    "ST": _PARTS / (1 + _PARTS) * np.prod(1 + _PARTS) / (np.prod(1 + _PARTS) - 1),
}


def sobol_g(x):
    weights = torch.tensor(G_WEIGHTS)
    return (((4 * x - 2).abs() + weights) / (1 + weights)).prod(1)


def cube(dimension):
    return Space([Range(f"x{i + 1}", 0, 1) for i in range(dimension)])
