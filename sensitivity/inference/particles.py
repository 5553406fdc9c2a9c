"""Clouds of particles, brought from the prior to the posterior in stages.

At temperature b they follow prior × likelihood^b (Del Moral, Doucet and Jasra 2006). A run is a
pair of clouds, each of which shapes the other's steps. Runs exchange no particles and no shapes.
They keep one schedule, so that all are simulated in one batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from sensitivity.inference.mixture import Mixture

LogLikelihood = Callable[[np.ndarray], np.ndarray]  # from scores [..., score] to [...]
KEPT = 0.5  # of the effective sample size, at each rise in temperature
STEPS = np.array([1, 0.8, 0.4, 0.2, 0.08, 0.02])  # see Mixture.step
MEMORY = 0.2, 0.05  # correlation with their start at which particles rest: on the way, at the end
MOST_MOVES = 100  # in one stage


@dataclass(frozen=True)
class Particles:
    scores: np.ndarray  # [cloud, particle, score]
    log_likelihood: np.ndarray  # [cloud, particle]
    log_evidence: np.ndarray  # [cloud], so far
    gains: np.ndarray  # [step], how far each of STEPS has lately carried a particle
    temperatures: np.ndarray  # of the stages so far, from 0
    memory: float = 0  # the particles' correlation with the start of the last stage

    @classmethod
    def from_prior(cls, scores: np.ndarray, target: LogLikelihood) -> "Particles":
        return cls(scores, target(scores), np.zeros(len(scores)), STEPS, np.zeros(1))

    @property
    def temperature(self) -> float:
        return float(self.temperatures[-1])

    def next_stage(self, target: LogLikelihood, rng: np.random.Generator) -> "Particles":
        """Reweight, resample and move."""
        rise = min(next_rise(x[np.isfinite(x)], 1 - self.temperature) for x in self.log_likelihood)
        temperature = 1 if rise == 1 - self.temperature else self.temperature + rise
        weights, count = softmax(rise * self.log_likelihood, 1), self.log_likelihood.shape[1]
        # Steps fitted to a cloud's own particles would shrink it, by 5% in ten dimensions.
        partners = np.arange(len(weights)) ^ 1
        mixtures = [Mixture.fit(self.scores[i], weights[i]) for i in partners]
        chosen = np.stack([resample(each, rng) for each in weights])
        resampled = Particles(
            np.take_along_axis(self.scores, chosen[..., None], 1),
            np.take_along_axis(self.log_likelihood, chosen, 1),
            self.log_evidence + logsumexp(rise * self.log_likelihood, 1) - np.log(count),
            self.gains,
            np.append(self.temperatures, temperature),
        )
        moved = resampled
        for _ in range(MOST_MOVES):
            moved = moved._move(mixtures, target, rng)
            if (memory := moved._memory_of(resampled)) < MEMORY[int(temperature == 1)]:
                break
        return replace(moved, memory=memory)

    def _move(
        self, mixtures: list[Mixture], target: LogLikelihood, rng: np.random.Generator
    ) -> "Particles":
        """One Metropolis–Hastings step. Sizes that have carried particles far are tried most."""

        def excess(scores: np.ndarray, values: np.ndarray) -> np.ndarray:
            guess = np.stack([m.log_density(x) for m, x in zip(mixtures, scores, strict=True)])
            return self.temperature * values - (scores**2).sum(-1) / 2 - guess

        odds = (self.gains / self.gains.max()) ** 2 + 0.01
        kinds = rng.choice(len(STEPS), self.log_likelihood.shape, p=odds / odds.sum())
        clouds = zip(mixtures, self.scores, STEPS[kinds], strict=True)
        scores = np.stack([mixture.step(start, sizes, rng) for mixture, start, sizes in clouds])
        values = target(scores)
        log_ratio = excess(scores, values) - excess(self.scores, self.log_likelihood)
        chance = np.exp(log_ratio.clip(max=0))
        taken = rng.random(values.shape) < chance
        jumps = chance * ((scores - self.scores) ** 2 / _variance(self.scores)[:, None]).mean(-1)
        total, tries = (np.bincount(kinds.ravel(), x, len(STEPS)) for x in (jumps.ravel(), None))
        return replace(
            self,
            scores=np.where(taken[..., None], scores, self.scores),
            log_likelihood=np.where(taken, values, self.log_likelihood),
            gains=(self.gains + total / tries.clip(1)) / 2 + 1e-100,
        )

    def _memory_of(self, start: "Particles") -> float:
        """The highest correlation with the start, of any score or of the log likelihood."""
        then, now = (
            np.dstack([each.scores, each.log_likelihood.clip(-1e100)]) for each in (start, self)
        )
        products = (then - then.mean(1, keepdims=True)) * (now - now.mean(1, keepdims=True))
        return (products.mean(1) / np.sqrt(_variance(then)) / np.sqrt(_variance(now))).mean(0).max()


def _variance(values: np.ndarray) -> np.ndarray:
    return values.var(1) + 1e-18


def next_rise(values: np.ndarray, most: float) -> float:
    """The rise in temperature that leaves KEPT of the effective sample size."""

    def surplus(log_rise: float) -> float:
        weights = np.exp(np.exp(log_rise) * (values - values.max()))
        return weights.sum() ** 2 / (weights**2).sum() - KEPT * len(values)

    if surplus(np.log(most)) >= 0:
        return most
    return np.exp(brentq(surplus, np.log(1e-3 / np.ptp(values)), np.log(most), xtol=1e-3))


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematically, and then in random order, so that any share of the particles is a sample."""
    totals = weights.cumsum()
    marks = (rng.random() + np.arange(len(weights))) / len(weights) * totals[-1]
    return rng.permutation(totals.searchsorted(marks))
