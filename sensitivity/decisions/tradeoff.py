"""What a looser or a tighter bound would gain or cost."""

from dataclasses import dataclass

import numpy as np

from sensitivity.decisions.problem import Bound, Problem, Trials

ROUNDING = 1e-9


@dataclass(frozen=True)
class Front:
    """For each choice, the tightest level of one bound that it keeps, with the others as they are.

    A choice whose other bounds alone exceed the risk has its level without them, and is never best.
    """

    bound: Bound
    levels: np.ndarray
    rows: np.ndarray  # the choices that are best at some level, from the tightest level on


def front(problem: Problem, trials: Trials, bound: Bound) -> Front:
    excess, which = problem.excess(trials), list(problem.bounds).index(bound)
    slack = np.array([ROUNDING * abs(each.level) for each in problem.bounds])[:, None, None]
    others = np.delete(excess > slack, which, 0).any(0) | np.isnan(trials.utility)
    values = bound.side * trials.outcomes[bound.outcome]
    alone, needed = (
        np.quantile(np.where(lost, np.inf, values), 1 - problem.allowed, 1, method="inverted_cdf")
        for lost in (np.isnan(values), others)
    )
    levels = bound.side * np.where(np.isfinite(needed), needed, alone)
    return Front(bound, levels, undominated(needed, trials.expected_utility))


def undominated(price: np.ndarray, utility: np.ndarray) -> np.ndarray:
    """The rows of more utility than all that have a lower price, by rising price."""
    rows = np.lexsort([-utility, price])
    rows = rows[np.isfinite(price[rows]) & np.isfinite(utility[rows])]
    before = np.r_[-np.inf, np.maximum.accumulate(utility[rows])[:-1]]
    return rows[utility[rows] - ROUNDING * abs(utility[rows]) > before[: len(rows)]]
