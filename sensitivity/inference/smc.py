"""Tempered sequential Monte Carlo, with nothing to tune. It resumes, and says if it converged."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Local, Runner
from sensitivity.inference.checkpoint import Checkpoint
from sensitivity.inference.diagnostics import MEMORY, RUNS
from sensitivity.inference.guided import sample_many
from sensitivity.inference.particles import Particles
from sensitivity.inference.posterior import Posterior
from sensitivity.inference.scores import Prior
from sensitivity.inference.target import Target
from sensitivity.inference.unknowns import Unknowns, Walk, Weekdays
from sensitivity.progress import Progress
from sensitivity.space import Input

log = logging.getLogger("fpsp")

CLOUDS = 2 * RUNS
PARTICLES = 500, 2000  # in each cloud: at first, and once more if the runs do not agree
MOST_STAGES = 500
MANY = 20  # unknowns, from which tempering from the prior is too slow to be trusted


def sample(
    log_likelihood: Function,
    priors: Sequence[Input],
    *,
    joint: Sequence[Walk | Weekdays] = (),
    residuals: Function | None = None,
    noise: Sequence[str] = (),
    memory: Mapping[str, str] = {},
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

    Each of `joint` adds a column for each of its names, after those of `priors`. They, and any
    MANY unknowns, are sampled quickly given `residuals`: the same function, whose `Results` also
    have the deviance residuals [point, row] as `extras["residuals"]`. `noise` names the priors
    that set only how widely rows scatter, and `memory` the autocorrelation's prior for each of
    those that has one. These three guide the steps, and are no part of the target.
    """
    many = bool(joint) or Prior(priors).size >= MANY
    prior = Unknowns(priors, joint, noise, memory if residuals and many else {})
    target = Target(log_likelihood, prior, runner or Local(CLOUDS * PARTICLES[-1]))
    saved = Checkpoint(checkpoint, target, seed, stamp)
    if residuals and many:
        return sample_many(residuals, saved, progress)
    if prior.walks:
        raise InputError("a walk cannot be fitted without the likelihood's residuals")
    return _sample_few(saved, progress)


def _sample_few(saved: Checkpoint, progress: Progress) -> Posterior:
    particles, seed, target = saved.resume(Particles), saved.seed, saved.target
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
        if (posterior := _posterior(particles, saved)).runs_agree:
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
        raise target.impossible(possible.sum(), CLOUDS * count)
    return particles


def _percent(temperatures: np.ndarray) -> int:
    """The temperature grows by about the same factor at each stage."""
    return int(100 * (1 - np.log(temperatures[-1]) / np.log(temperatures[1] / 2)))


def _posterior(particles: Particles, saved: Checkpoint) -> Posterior:
    return Posterior.of(
        particles.scores[:, : PARTICLES[0]].reshape(RUNS, -1, saved.target.prior.size),
        logsumexp(particles.log_evidence.reshape(RUNS, 2), 1) - np.log(2),
        len(particles.temperatures) - 1,
        bool(particles.temperature == 1 and particles.memory < MEMORY),
        saved,
    )
