"""Tempered sequential Monte Carlo, with nothing to tune. It resumes, and says if it converged."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import logsumexp, stdtrit

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Local, Runner
from sensitivity.inference.checkpoint import Checkpoint, Fingerprint
from sensitivity.inference.diagnostics import r_hat
from sensitivity.inference.particles import Particles
from sensitivity.inference.scores import Prior
from sensitivity.inference.target import Target
from sensitivity.progress import Progress
from sensitivity.space import Input

log = logging.getLogger("fpsp")

RUNS = 4
CLOUDS = 2 * RUNS
PARTICLES = 500, 2000  # in each cloud: at first, and once more if the runs do not agree
MOST_STAGES = 500
R_HAT = 1.01  # the most at which runs agree
EVIDENCE_ERROR = 0.5  # likewise, for the standard error of the log evidence


class Impossible(InputError):
    """Hardly any draw from the prior could have given the data."""


@dataclass(frozen=True)
class Posterior:
    priors: Sequence[Input]
    runs: np.ndarray  # [run, draw, input], equally weighted
    log_evidences: np.ndarray  # [run]
    r_hat: np.ndarray  # [input]
    seed: int
    stages: int
    evaluations: int
    failures: int  # evaluations that gave no number, which count as a likelihood of 0
    reason: str  # why the first of them failed
    possible: float  # the share of the prior that does not fail
    fingerprint: Fingerprint

    @property
    def names(self) -> list[str]:
        return [item.name for item in self.priors]

    @property
    def draws(self) -> np.ndarray:
        """[draw, input]. The runs take turns, so the first draws are a sample of them all."""
        return self.runs.swapaxes(0, 1).reshape(-1, len(self.names))

    @property
    def log_evidence(self) -> float:
        return float(logsumexp(self.log_evidences) - np.log(RUNS))

    @property
    def log_evidence_if_possible(self) -> float:
        """Under the prior less its part that fails, as if that had been cut off beforehand."""
        return self.log_evidence - float(np.log(self.possible))

    @property
    def log_evidence_error(self) -> float:
        """One standard error."""
        return float(self.log_evidences.std(ddof=1) / np.sqrt(RUNS))

    @property
    def log_evidence_margin(self) -> float:
        """Half of a 95% interval. From so few runs, that is over three standard errors."""
        return float(stdtrit(RUNS - 1, 0.975)) * self.log_evidence_error

    @property
    def converged(self) -> bool:
        agree = self.r_hat.max() < R_HAT and self.log_evidence_error < EVIDENCE_ERROR
        return bool(agree) and self.stages < MOST_STAGES


def sample(
    log_likelihood: Function,
    priors: Sequence[Input],
    *,
    seed: int | None = None,
    runner: Runner | None = None,
    checkpoint: Path | None = None,
    stamp: str = "",
    progress: Progress = lambda done, total: None,
) -> Posterior:
    """Draws from the posterior. `log_likelihood` takes points [point, input], and gives [point].

    Each stage is saved to `checkpoint`. A later call goes on from there to the very same draws,
    unless the priors, the seed, the caller's `stamp` or the likelihood's values have changed.
    With no `seed`, it is the saved one, or 0.
    """
    target = Target(log_likelihood, Prior(priors), runner or Local(CLOUDS * PARTICLES[-1]))
    saved = Checkpoint(checkpoint, target, seed, stamp)
    particles, seed = saved.resume(), saved.seed
    for count in PARTICLES:
        if not particles or particles.log_likelihood.shape[1] < count:
            progress(0, 100)
            particles = _start(target, count, seed)
        elif particles.log_likelihood.shape[1] > count:
            continue
        while particles.temperature < 1 and len(particles.temperatures) <= MOST_STAGES:
            rng = np.random.default_rng([seed, count, len(particles.temperatures)])
            particles = particles.next_stage(target, rng)
            saved.save(particles)
            progress(_percent(particles.temperatures), 100)
        if (posterior := _posterior(particles, priors, saved)).converged:
            break
        if count < PARTICLES[-1]:
            log.info("Independent runs do not agree yet. Starting again, with more particles.")
    return posterior


def _start(target: Target, count: int, seed: int) -> Particles:
    scores = np.random.default_rng([seed, count]).standard_normal(
        (CLOUDS, count, target.prior.size)
    )
    particles = Particles.from_prior(scores, target)
    possible = np.isfinite(particles.log_likelihood).sum(1)
    if possible.min() < 2:
        cause = f" ({target.reason})" if target.reason else ""
        raise Impossible(
            f"{possible.sum() or 'none'} of {CLOUDS * count:,} draws from the priors could have "
            f"given the data{cause}"
        )
    return particles


def _percent(temperatures: np.ndarray) -> int:
    """The temperature grows by about the same factor at each stage."""
    return int(100 * (1 - np.log(temperatures[-1]) / np.log(temperatures[1] / 2)))


def _posterior(particles: Particles, priors: Sequence[Input], saved: Checkpoint) -> Posterior:
    target = saved.target
    kept = particles.scores[:, : PARTICLES[0]].reshape(RUNS, -1, target.prior.size)
    runs = np.stack([target.prior.values(scores) for scores in kept])
    return Posterior(
        tuple(priors),
        runs,
        logsumexp(particles.log_evidence.reshape(RUNS, 2), 1) - np.log(2),
        r_hat(runs),
        saved.seed,
        len(particles.temperatures) - 1,
        target.evaluations,
        target.failures,
        target.reason,
        target.possible_share(),
        saved.fingerprint,
    )
