"""The sampler for many unknowns: find the modes, and run chains that their curvature guides."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from sensitivity.evaluation import Function
from sensitivity.inference.chains import CHAINS, ROUNDS, Chains
from sensitivity.inference.checkpoint import Checkpoint
from sensitivity.inference.diagnostics import RUNS
from sensitivity.inference.guide import Guide
from sensitivity.inference.modes import Linear, Residuals, find_modes
from sensitivity.inference.posterior import Posterior
from sensitivity.inference.target import Target
from sensitivity.inference.warp import Warp
from sensitivity.progress import Progress

STARTS = 16  # of each search for modes: half are the best of the draws, and half any of them
DRAWS = 1000, 3000, 4000, 4000  # from the prior, for the first search and for any later ones


@np.errstate(all="ignore")
def sample_many(residuals: Function, saved: Checkpoint, progress: Progress) -> Posterior:
    chains, seed, target = saved.resume(Chains), saved.seed, saved.target
    if chains and (posterior := _if_finished(chains, saved)):
        return posterior
    progress(0, 100)
    evaluate, prior = partial(_residuals, target, residuals), target.prior
    rng = np.random.default_rng([seed, 0])
    if chains:
        modes, complete = chains.modes, bool(chains.complete)
    else:
        modes, complete = _search(target, evaluate, rng)
    # The tally of a resumed fit has this work already.
    again = partial(_residuals, replace(target), residuals) if chains else evaluate
    # A table has no curvature to trust, and chains that start too narrow may never spread out.
    linear = Linear.around(modes, prior, again, prior.stepped)
    laplace = Guide.of([Warp(mode, again) for mode in linear])
    chains = chains or Chains.start(laplace, complete, target, rng)
    while not (posterior := _if_finished(chains, saved)):
        progress(int(100 - 90 * 0.7 ** (chains.temperatures[-1] + chains.rounds)), 100)
        rng = np.random.default_rng([seed, len(chains.temperatures)])
        chains = chains.next_stage(laplace, target, rng)
        saved.save(chains)
    progress(100, 100)
    return posterior


def _residuals(
    target: Target, residuals: Function, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where the posterior is 0, so are the residuals."""
    (values, rows), (prior, own) = target.with_rows(residuals, points), target.prior.density(points)
    possible = np.isfinite(values + prior)
    rows = np.nan_to_num(np.hstack([rows, own]), posinf=0, neginf=0).clip(-1e50, 1e50)
    return values + prior, np.where(possible[:, None], rows, 0)


def _search(
    target: Target, evaluate: Residuals, rng: np.random.Generator
) -> tuple[np.ndarray, bool]:
    prior, starts = target.prior, _starts(target, rng)
    if prior.rough.any():  # each row would be a mode of its own, so all starts take one good row
        best = find_modes([first := next(starts)], prior, evaluate)[0][:1]
        starts = (np.vstack([best, np.where(prior.rough, best, x)]) for x in chain([first], starts))
    return find_modes(starts, prior, evaluate)


def _starts(target: Target, rng: np.random.Generator) -> Iterator[np.ndarray]:
    found = False
    for count in DRAWS:
        points = target.prior.draw(count, rng)
        values = target(points)
        if len(possible := np.flatnonzero(np.isfinite(values))):
            found, best = True, possible[np.argsort(-values[possible])[: STARTS // 2]]
            yield points[np.union1d(best, possible[: STARTS // 2])]
    if not found:
        raise target.impossible(0, sum(DRAWS))


def _if_finished(chains: Chains, saved: Checkpoint) -> Posterior | None:
    last = chains.rounds == len(ROUNDS)
    if not (chains.settled or last):
        return None
    apart = len(chains.history) // 4
    kept = chains.history[apart - 1 :: apart].reshape(4, RUNS, CHAINS // RUNS, -1)[::-1]
    scores = kept.swapaxes(0, 1).reshape(RUNS, CHAINS, -1)
    stages, settled = len(chains.temperatures) - 1, bool(chains.settled and chains.complete)
    posterior = Posterior.of(scores, chains.log_evidence, stages, settled, saved)
    return posterior if posterior.runs_agree or last else None
