"""Two aims at once: the safe choices that no other beats in both (the Pareto front)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensitivity.decisions.candidates import distinct, from_unit, listed, to_unit
from sensitivity.decisions.choice import ATTEMPTS, Confirmation, Decision, confirm
from sensitivity.decisions.problem import Problem, Trials
from sensitivity.decisions.tradeoff import undominated
from sensitivity.sampling import Use, derive

GENERATIONS = 6
# Confirmations have the confidence of this attempt, which holds for MOST_CONFIRMED of them at once.
ATTEMPT, MOST_CONFIRMED = ATTEMPTS + 2, 200


class Pareto(NamedTuple):
    rows: np.ndarray  # of the trials, from the best in the first aim to the best in the second
    confirmed: dict[int, Confirmation]  # on fresh draws, if anything is uncertain
    refused: Sequence[int] = ()  # they seemed safe, and were not confirmed
    whole: bool = True  # no choice was left out for want of simulations


def efficient(trials: Trials, second: str, safe: np.ndarray) -> np.ndarray:
    """The rows among the `safe` [choice] that no other beats in the aim and in a low `second`."""
    cost = np.array([float(f"{-x:.10g}") for x in trials.expected_utility])  # so that ties are seen
    return undominated(np.where(safe, cost, np.inf), -trials.average(trials.outcomes[second]))


def widened(problem: Problem, trials: Trials, second: str, count: int) -> Trials:
    """With up to so many more choices, each a step away from the front as it then stands."""
    space = problem.space
    random = np.random.default_rng(derive(problem.seed, Use.CANDIDATES, len(trials.choices)))
    for generation in range(0 if listed(space) else GENERATIONS):
        rows = efficient(trials, second, trials.risk <= problem.allowed)
        if not len(rows):
            break
        parents = to_unit(space, trials.choices[random.choice(rows, count // GENERATIONS)])
        steps = random.normal(0, 0.2 * 0.6**generation, parents.shape)
        children = from_unit(space, (parents + steps).clip(0, 1))
        new = distinct(np.vstack([trials.choices, children]))[len(trials.choices) :]
        if len(new) and len(new := new[problem.possible(new)]):
            trials = Trials.join([trials, problem.simulate(new, trials.draws)])
    return trials


def confirmed_front(problem: Problem, trials: Trials, second: str, draws: int, most: int) -> Pareto:
    """A choice that fails on fresh draws gives way to those that it beat. `most` are tried."""
    hopeful = trials.risk <= problem.allowed
    if not (problem.space.uncertain and problem.bounds):
        return Pareto(efficient(trials, second, hopeful), {})
    passed: dict[int, Confirmation] = {}
    left = min(most, MOST_CONFIRMED)
    while True:
        waiting = [row for row in efficient(trials, second, hopeful).tolist() if row not in passed]
        if not (waiting and left):
            break
        count = len(waiting) if len(waiting) <= left else max(left // 2, 1)
        for place in np.linspace(0, len(waiting) - 1, count).round().astype(int):
            row = waiting[place]
            found = confirm(problem, trials.choices[row], draws, ATTEMPT)
            if found.upper <= problem.risk:
                passed[row] = found
            else:
                hopeful[row] = False
        left -= count
    safe = np.isin(np.arange(len(hopeful)), list(passed))
    refused = np.flatnonzero((trials.risk <= problem.allowed) & ~hopeful).tolist()
    return Pareto(efficient(trials, second, safe), passed, refused, not waiting)


def first_of(problem: Problem, trials: Trials, front: Pareto, draws: int) -> Decision | None:
    """The end of the front that is best in the first aim."""
    if not len(front.rows):
        return None
    row = int(front.rows[0])
    best = front.confirmed.get(row) or confirm(problem, trials.choices[row], draws, 1)
    return Decision(trials, trials.risk, [best], best) if best.upper <= problem.risk else None
