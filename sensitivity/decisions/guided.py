"""Searching a dear function with Ax, from few runs.

Each choice meets the same few draws. So few cannot count a small risk, and an outcome is taken
to be normal over them instead. That only guides the search: the confirmation counts.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from sensitivity.decisions.candidates import distinct, from_unit, to_unit
from sensitivity.decisions.choice import Confirmation, Decision, alpha_of, confirm, passable
from sensitivity.decisions.problem import Problem, Trials, mean, spread
from sensitivity.space import Space

FEWEST_DRAWS = 8
BATCH = 3  # choices that Ax proposes at once
ATTEMPTS = 2


def usual_runs(space: Space) -> int:
    return min(20 + 10 * len(space.axes), 80) * (FEWEST_DRAWS if space.uncertain else 1)


def guided(problem: Problem, spare: np.ndarray, known: np.ndarray, runs: int) -> Decision:
    """Spend `runs` on the search, and as many on each confirmation.

    `spare` are possible choices to start with, and `known` those that cost nothing to try again.
    """
    space = problem.space
    draws = problem.draws(max(FEWEST_DRAWS * (runs // usual_runs(space) or 1), runs // len(spare)))
    target = (
        passable(problem.allowed, runs, alpha_of(1), 1) or (problem.allowed or problem.risk) / 2
    )
    trials = _search(problem, spare, known, draws, max(runs // len(draws), 2), target)
    risks = _risks(problem, trials)
    attempts: list[Confirmation] = []
    rows = [row for row in trials.ranking(risks) if risks[row] <= problem.risk]
    while rows and len(attempts) < ATTEMPTS:
        row = next((row for row in rows if risks[row] <= target), min(rows, key=risks.__getitem__))
        attempts.append(last := confirm(problem, trials.choices[row], runs, len(attempts) + 1))
        if last.upper <= problem.risk:
            return Decision(trials, risks, attempts, last)
        if last.risk == 0:  # then no choice can do better on so few draws
            break
        # Allow for how far the estimate proved too low.
        target = risks[row] * min(target / last.risk, 0.5)
        rows = [other for other in rows if other != row and risks[other] <= risks[row]]
    return Decision(trials, risks, attempts, None)


def _search(
    problem: Problem,
    spare: np.ndarray,
    known: np.ndarray,
    draws: np.ndarray,
    total: int,
    target: float,
) -> Trials:
    start = len(spare) if len(spare) <= total else min(2 * len(problem.space.axes) + 6, total // 2)
    trials = problem.simulate(distinct(np.vstack([spare[: max(start, 1)], known])), draws)
    if len(trials.choices) >= min(total, len(spare)) or np.isnan(trials.expected_utility).all():
        return trials
    from sensitivity.experiment.ax_bridge.search import Optimiser  # slow to import

    def scores(some: Trials) -> np.ndarray:
        """The cost, and each bound's excess at the target risk, as [choice, 1 + bound]."""
        centre, width = _normal(problem.excess(some))
        # Some room, since Ax comes at an edge from both sides.
        return np.vstack([-some.expected_utility, centre - ndtri(0.8 * target) * width]).T

    first = scores(trials)
    scales = np.array([spread(column) for column in first.T])
    worst = np.where(np.isfinite(first), first, -np.inf).max(0).clip(-1e300) / scales
    worst[1:] = worst[1:].clip(1)
    optimiser = Optimiser(problem.space.axes, len(problem.bounds), problem.seed)

    def tell(some: Trials) -> None:
        found = scores(some) / scales
        optimiser.tell(
            to_unit(problem.space, some.choices), np.where(np.isfinite(found), found, worst)
        )

    tell(trials)
    while (left := min(total, len(spare)) - len(trials.choices)) > 0:
        proposed = from_unit(problem.space, optimiser.ask(min(BATCH, left)))
        possible = problem.possible(proposed)
        optimiser.tell(
            to_unit(problem.space, proposed[~possible]), np.tile(worst, ((~possible).sum(), 1))
        )
        done = len(trials.choices)
        new = distinct(np.vstack([trials.choices, proposed[possible]]))[done:]
        if not len(new):
            new = distinct(np.vstack([trials.choices, spare]))[done:][: min(BATCH, left)]
        tell(latest := problem.simulate(new, draws))
        trials = Trials.join([trials, latest])
    return trials


def _normal(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and standard deviation over the draws."""
    centre, count = mean(values), values.shape[-1]
    with np.errstate(invalid="ignore"):
        return centre, (mean((values - centre[..., None]) ** 2) * count / max(count - 1, 1)) ** 0.5


def _risks(problem: Problem, trials: Trials) -> np.ndarray:
    centre, width = _normal(problem.excess(trials))
    with np.errstate(invalid="ignore", divide="ignore"):
        chances = np.where(width > 0, ndtr(centre / width), 0)
    return np.maximum(chances.sum(0).clip(0, 1), trials.risk)
