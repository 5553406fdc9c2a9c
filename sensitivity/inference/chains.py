"""Many Markov chains, tempered from Laplace's approximation to the posterior and run till settled.

They form two halves, each of which shapes the other's steps. A half holds two runs, which
exchange no chains.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, softmax

from sensitivity.inference.diagnostics import RUNS, memory, settled
from sensitivity.inference.guide import Guide
from sensitivity.inference.particles import STEPS, next_rise, resample
from sensitivity.inference.target import Target

CHAINS = 1000
TEMPERED_MOVES = 3, 40  # the fewest and the most, in each stage on the way
STIRRED = 0.6  # the correlation with their start at which such a stage's chains may rest
MOST_TEMPERED = 40  # stages
ROUNDS = 12, 24, 32, 48, 64, 128, 192  # the most moves of each stage at the posterior, in fours
SNAPSHOTS = 16  # of a round, to which the next one's guides are fitted
FORGOTTEN = 0.2  # the correlation with their start at which a round's chains may rest


@dataclass(frozen=True)
class Chains:
    modes: np.ndarray  # [mode, coordinate]
    complete: np.ndarray  # whether the search for them was
    history: np.ndarray  # [time, half, chain, coordinate], of the last stage, up to the present
    log_likelihood: np.ndarray  # [half, chain]
    gains: np.ndarray  # [step], how far each of STEPS has lately carried a chain
    temperatures: np.ndarray  # of the stages so far, from 0
    log_evidence: np.ndarray  # [run]
    settled: np.ndarray  # whether the last round forgot its start, and yet ended as it began

    @classmethod
    def start(
        cls, laplace: Guide, complete: bool, target: Target, rng: np.random.Generator
    ) -> "Chains":
        modes = np.array([warp.mode.centre for warp in laplace.warps])
        points = laplace.draw(CHAINS, rng)
        points[:: CHAINS // RUNS] = modes[0]  # so that each run has a chain that is possible
        points = points.reshape(1, 2, CHAINS // 2, -1)
        so_far = np.zeros(1), np.full(RUNS, np.nan), np.array(False)
        return cls(modes, np.array(complete), points, target(points[0]), STEPS, *so_far)

    @property
    def scores(self) -> np.ndarray:
        return self.history[-1]

    @property
    def rounds(self) -> int:
        """Stages that began at the posterior."""
        return int((self.temperatures[:-1] == 1).sum())

    def next_stage(self, laplace: Guide, target: Target, rng: np.random.Generator) -> "Chains":
        stage = self._temper if self.temperatures[-1] < 1 else self._round
        return stage(laplace, target, rng)

    def _temper(self, laplace: Guide, target: Target, rng: np.random.Generator) -> "Chains":
        """At temperature b, the chains follow laplace^(1 − b) × posterior^b."""
        flat, left = self.scores.reshape(CHAINS, -1), 1 - self.temperatures[-1]
        excess = _log_ratios(self.scores, self.log_likelihood, [laplace] * 2, target).ravel()
        rise = left
        if len(self.temperatures) < MOST_TEMPERED:
            rise = next_rise(excess[np.isfinite(excess)], left)
        temperature = 1 if rise == left else self.temperatures[-1] + rise
        weights = softmax(rise * excess.reshape(RUNS, -1), 1)
        halves = weights.reshape(2, -1) * 2 / RUNS
        guides = [laplace.fitted(self.history[-1:, i], halves[i]) for i in (1, 0)]
        chosen = np.concatenate([i * len(x) + resample(x, rng) for i, x in enumerate(weights)])
        resampled = replace(
            self,
            history=flat[chosen].reshape(1, *self.scores.shape),
            log_likelihood=self.log_likelihood.ravel()[chosen].reshape(2, -1),
            temperatures=np.append(self.temperatures, temperature),
        )
        (fewest, most), history = TEMPERED_MOVES, []
        for moved in islice(resampled._moves(guides, laplace, target, rng), most):
            history.append(moved.scores)
            if (
                len(history) >= fewest
                and memory(flat[chosen], np.concatenate(moved.scores)) < STIRRED
            ):
                break
        return replace(moved, history=np.stack(history[-fewest:]))

    def _round(self, laplace: Guide, target: Target, rng: np.random.Generator) -> "Chains":
        even = np.full(CHAINS // 2, 2 / CHAINS)
        guides = [laplace.fitted(self.history[:, i], even) for i in (1, 0)]
        then, history = self._watched(guides, target), []
        for moved in islice(self._moves(guides, laplace, target, rng), ROUNDS[self.rounds]):
            history.append(moved.scores)
            if len(history) >= ROUNDS[0] and len(history) % 4 == 0:
                now = moved._watched(guides, target)
                if memory(then, now) < FORGOTTEN:
                    break
        count = min(len(history), SNAPSHOTS)
        return replace(
            moved,
            history=np.stack([history[(i + 1) * len(history) // count - 1] for i in range(count)]),
            temperatures=np.append(self.temperatures, 1),
            log_evidence=moved._log_evidence(guides, target, rng),
            settled=np.array(self.rounds > 0 and settled(then, now)),
        )

    def _watched(self, guides: list[Guide], target: Target) -> np.ndarray:
        """[chain, quantity]. Chains stick where the posterior most exceeds its guide."""
        ratios = _log_ratios(self.scores, self.log_likelihood, guides, target)
        ratios -= ratios.mean(1, keepdims=True)
        return np.dstack([self.scores, self.log_likelihood, ratios]).reshape(CHAINS, -1)

    def _moves(
        self,
        guides: list[Guide],
        laplace: Guide,
        target: Target,
        rng: np.random.Generator,
    ) -> Iterator["Chains"]:
        """Metropolis–Hastings steps. Sizes that have carried chains far are tried most."""
        scores, values, gains = self.scores, self.log_likelihood, self.gains
        temperature, variance = self.temperatures[-1], scores.var((0, 1)) + 1e-18

        def excess(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
            found = _log_ratios(scores, values, guides, target)
            if temperature < 1:
                found -= (1 - temperature) * _log_ratios(scores, values, [laplace] * 2, target)
            return found

        now = excess(scores, values)
        while True:
            odds = (gains / gains.max()) ** 2 + 0.01
            kinds = rng.choice(len(STEPS), values.shape, p=odds / odds.sum())
            halves = zip(guides, scores, STEPS[kinds], strict=True)
            tried = np.stack([guide.step(start, sizes, rng) for guide, start, sizes in halves])
            found = excess(tried, tried_values := target(tried))
            chance = np.nan_to_num(np.exp((found - now).clip(max=0)))
            jumps = (chance * ((tried - scores) ** 2 / variance).mean(-1)).ravel()
            total, tries = (np.bincount(kinds.ravel(), x, len(STEPS)) for x in (jumps, None))
            gains = (gains + total / tries.clip(1)) / 2 + 1e-100
            taken = rng.random(values.shape) < chance
            scores = np.where(taken[..., None], tried, scores)
            values, now = np.where(taken, tried_values, values), np.where(taken, found, now)
            yield replace(self, history=scores[None], log_likelihood=values, gains=gains)

    def _log_evidence(
        self, guides: list[Guide], target: Target, rng: np.random.Generator
    ) -> np.ndarray:
        """[run], by bridge sampling between the chains and their guides (Meng and Wong 1996)."""
        drawn = np.stack([guide.draw(CHAINS // 2, rng) for guide in guides])
        both = (self.scores, self.log_likelihood), (drawn, target(drawn))
        ratios = [_log_ratios(*each, guides, target).reshape(RUNS, -1) for each in both]
        return np.array([_bridge(*run) for run in zip(*ratios, strict=True)])


def _log_ratios(
    scores: np.ndarray, values: np.ndarray, guides: list[Guide], target: Target
) -> np.ndarray:
    """[half, chain]: of prior × likelihood over the half's guide."""
    guesses = [guide.log_density(x) for guide, x in zip(guides, scores, strict=True)]
    return values + target.prior.density(np.concatenate(scores))[0].reshape(values.shape) - guesses


def _bridge(at_chains: np.ndarray, at_draws: np.ndarray) -> float:
    """From the log of posterior over guide, at as many points of each."""

    def imbalance(log_evidence: float) -> float:
        return expit(at_draws - log_evidence).sum() - expit(log_evidence - at_chains).sum()

    middle = np.median(at_chains)
    low, high = middle - 100, middle + 100
    return brentq(imbalance, low, high) if imbalance(low) > 0 > imbalance(high) else np.nan
