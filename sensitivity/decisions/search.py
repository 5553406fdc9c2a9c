"""Searching a cheap function directly.

Every choice meets the same draws, so its mean and its risk are plain functions of the choice.
A grid finds the basin, and differential evolution (Storn and Price 1997) the best point in it:
that needs no gradient, follows narrow and kinked valleys, and asks for whole batches.
"""

import numpy as np
from scipy.optimize import differential_evolution

from sensitivity.decisions.candidates import from_unit, listed, to_unit
from sensitivity.decisions.problem import Problem, Trials, spread
from sensitivity.sampling import Use, derive, uniform

PILOT = 64
RIVALS = 6  # combinations of steps that get a search of their own along the continuous axes
TOO_RISKY = 1e100  # a cost above that of any choice within the risk


def search(problem: Problem, first: np.ndarray, draws: int, most: int) -> Trials:
    """Try the `first` choices, and unless those are all, go on to about `most` in all."""
    # Each failure is slow to single out, so a function that always fails is left early.
    pilot = first[:: 1 + len(first) // PILOT]
    if len(first) * len(problem.draws(draws)) > 16 * PILOT:
        trials = problem.simulate(pilot, problem.draws(4))
        if np.isnan(trials.expected_utility).all():
            return trials
    trials = problem.simulate(first, problem.draws(draws))
    if listed(problem.space) or np.isnan(trials.expected_utility).all():
        return trials
    evolution, smooth = _Evolution(problem, trials, most), problem.smooth
    if not smooth.any() or len(evolution.leaders(~smooth)) > RIVALS:
        evolution.run(np.ones_like(smooth), first[0], 1 / 3 if smooth.any() else 1)
    if smooth.any():
        rivals = evolution.leaders(~smooth)[:RIVALS]
        for i, rival in enumerate(rivals if len(rivals) > 1 else ()):
            evolution.run(smooth, rival, 1 / (len(rivals) - i + 1), rough=True)
        evolution.run(smooth, evolution.leaders(~smooth)[0], 1)
    trials = Trials.join(evolution.parts)
    return trials.only(np.lexsort(trials.choices.T[::-1]))


class _Evolution:
    def __init__(self, problem: Problem, first: Trials, most: int) -> None:
        self.problem, self.most = problem, most
        self.scales = np.array([spread(each) for each in problem.excess(first)])
        self.parts: list[Trials] = []
        self.costs: dict[tuple[float, ...], float] = {}
        self._note(first)

    def leaders(self, axes: np.ndarray) -> list[np.ndarray]:
        """The best choice so far for each setting of some axes, the best of all first."""
        ranked = self._ranked()
        settings = np.unique(ranked[:, axes], axis=0, return_index=True)[1]
        return list(ranked[np.sort(settings)])

    def run(self, free: np.ndarray, leader: np.ndarray, share: float, rough: bool = False) -> None:
        """Vary the `free` axes, with the others as in `leader`, on a share of what is left."""
        problem, count = self.problem, int(free.sum())
        allowed = share * (self.most - sum(len(part.choices) for part in self.parts))
        size = int(np.clip(allowed // 60, 4 * count + 4, 15 * count + 5))
        seed = derive(problem.seed, Use.CANDIDATES, len(self.parts))
        ranked = self._ranked()
        alike = ranked[(ranked[:, ~free] == leader[~free]).all(1)][: size - size // 4]
        start = np.vstack([to_unit(problem.space, alike)[:, free], uniform(count, size, seed)])[
            :size
        ]
        costs = np.array([self.costs[tuple(row)] for row in ranked[: 5 * size].tolist()])
        # With uncertain inputs, the mean of a few hundred draws has few digits worth finding.
        digits = (3 if problem.space.uncertain else 6) * (2 / 3 if rough else 1)

        def cost(varied: np.ndarray) -> np.ndarray:
            unit = to_unit(problem.space, leader[None]).repeat(varied.shape[1], 0)
            unit[:, free] = varied.T
            return self._cost(from_unit(problem.space, unit))

        within = costs[costs < TOO_RISKY]
        differential_evolution(
            cost,
            [(0, 1)] * count,
            strategy="randtobest1bin",
            maxiter=max(int(allowed / size), 3),
            init=start,
            recombination=0.9,
            tol=0,
            atol=10.0**-digits * (np.ptp(within) if len(within) else 0),
            rng=seed,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        # Evolution only nears the end of a range, where the best choice often lies.
        near = to_unit(problem.space, self._ranked()[:1])
        self._cost(
            from_unit(problem.space, np.where(abs(near - near.round()) < 0.01, near.round(), near))
        )

    def _ranked(self) -> np.ndarray:
        return np.array(sorted(self.costs, key=self.costs.__getitem__))

    def _cost(self, choices: np.ndarray) -> np.ndarray:
        keys = list(map(tuple, choices.tolist()))
        new = np.array([key for key in dict.fromkeys(keys) if key not in self.costs])
        if len(new) and len(new := new[self.problem.possible(new)]):
            self._note(self.problem.simulate(new, self.parts[0].draws))
        return np.array([self.costs.get(key, 1e9 * TOO_RISKY) for key in keys])

    def _note(self, trials: Trials) -> None:
        """Of choices that are too risky, the nearer to the bounds is better, which leads there."""
        danger = self.problem.danger(trials, self.scales)
        within = trials.risk <= self.problem.allowed
        costs = np.where(within, -trials.expected_utility, TOO_RISKY * (1 + danger))
        self.parts.append(trials)
        self.costs |= zip(map(tuple, trials.choices.tolist()), costs.tolist(), strict=True)
