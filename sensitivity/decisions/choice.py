"""Confirming the best choice whose chance of a violation is at most a stated risk.

The winner of a screening owes something to luck, so it is tried on fresh, independent draws.
One on the very edge of the risk could never pass that test. So the choice steps back from the
edge, only as far as the number of fresh draws requires. A table of draws is itself only a sample,
and no number of draws from it removes its error, so the bound on the risk counts that too.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtr, betaincinv, ndtr, stdtrit

from sensitivity.decisions.candidates import listed, rounded
from sensitivity.decisions.problem import Problem, Trials
from sensitivity.proportions import TABLE_ALPHA, clopper_pearson, highest_chance, lowest_chance

ALPHA = 0.05  # the chance, over all attempts, that some interval misses its true risk
ATTEMPTS = 12
SIGMAS = 3
HALVINGS = 6  # of the last step back, along continuous axes


@dataclass(frozen=True)
class Confirmation:
    """One choice on fresh draws. `lower` and `upper` hold their error, and that of any table."""

    fresh: Trials
    risk: float
    lower: float
    upper: float
    confidence: float
    effective_rows: float = math.inf  # of the tables of draws that are samples
    census: bool = False  # `fresh` is every row of the uncertain inputs, with its weight
    even: Trials | None = None  # on as many Sobol draws

    @property
    def choice(self) -> np.ndarray:
        return self.fresh.choices[0]

    @property
    def draws(self) -> int:
        return len(self.fresh.draws)

    def mean(self, outcome: str) -> tuple[float, float, float]:
        """With a 95% interval, which for Sobol draws errs wide."""
        trials = self.even or self.fresh
        known = ~np.isnan(trials.outcomes[outcome][0])
        values = trials.outcomes[outcome][0, known]
        if len(values) < 2 or np.ptp(values) == 0:
            return (float(values[0]) if len(values) else np.nan,) * 3
        weights = None if trials.weights is None else trials.weights[known]
        centre, rows = float(np.average(values, weights=weights)), self.effective_rows
        count = rows if self.census else len(values) / (1 + len(values) / rows)
        variance, freedom = np.average((values - centre) ** 2, weights=weights), max(count - 1, 1)
        error = float(stdtrit(freedom, 1 - ALPHA / 2) * (variance / freedom) ** 0.5)
        return centre, centre - error, centre + error


@dataclass(frozen=True)
class Decision:
    trials: Trials  # of the screening
    risks: np.ndarray  # of each of its choices
    attempts: list[Confirmation]
    best: Confirmation | None

    def row(self, attempt: Confirmation) -> int:
        return int((self.trials.choices == attempt.choice).all(1).argmax())


def confirm(problem: Problem, choice: np.ndarray, draws: int, attempt: int) -> Confirmation:
    """On so many independent draws, or on every row of the inputs if those are no more."""
    rows, alpha = problem.space.effective_rows, alpha_of(attempt)
    if census := problem.space.census(draws):
        fresh, alpha = problem.simulate(choice[None], *census), 0.0
        lower = upper = float(fresh.risk[0])
    else:
        fresh = problem.simulate(choice[None], problem.independent_draws(draws, attempt))
        lower, upper = clopper_pearson(int(fresh.violated.sum()), draws, alpha)
    if rows < math.inf:
        alpha += TABLE_ALPHA
    ends = float(lowest_chance(lower, rows)), float(highest_chance(upper, rows))
    return Confirmation(fresh, float(fresh.risk[0]), *ends, 1 - alpha, rows, bool(census))


def decide(problem: Problem, trials: Trials, draws: int = 4000, most: int = 4000) -> Decision:
    """Confirm on so many `draws`, or on the `most` where a choice is near the edge."""
    if problem.space.uncertain and (census := problem.space.census(max(draws, most // 4))):
        return _by_census(problem, trials, *census)
    attempts: list[Confirmation] = []
    # Among a few steps, one that the screening just missed is worth a second look.
    whole = listed(problem.space)
    rows = _hopeful(problem, trials, _luck(problem, trials) if whole else 0)
    while rows and (k := len(attempts) + 1) <= ATTEMPTS:
        clear = trials.risk[rows[0]] <= problem.allowed / (1 if whole else 2)
        if (k == 1 and clear) or not problem.space.uncertain:
            choice, count = trials.choices[rows[0]], draws
        else:
            # A step back costs little along a range, and may cost much among a few steps.
            caution = max(k - 3, 0) / 2 if whole else k + 0.5
            target = passable(problem.allowed, most, alpha_of(k), caution)
            choice = _step_back(problem, trials.only(rows), target, problem.draws(most // 4, k))
            count = most
        attempts.append(last := confirm(problem, choice, count, k))
        trials = _including(problem, trials, choice)
        if last.upper <= problem.risk:
            return Decision(trials, trials.risk, attempts, last)
        if count == most and last.risk == 0:  # then no choice can do better
            break
        if count == most or last.lower > problem.risk:
            rows = [row for row in rows if (trials.choices[row] != choice).any()]
    return Decision(trials, trials.risk, attempts, None)


def _by_census(
    problem: Problem, trials: Trials, draws: np.ndarray, weights: np.ndarray | None
) -> Decision:
    """Every row leaves nothing to luck, so one attempt does, and at the very edge."""
    if not (rows := _hopeful(problem, trials, _luck(problem, trials))):
        return Decision(trials, trials.risk, [], None)
    choice = _step_back(problem, trials.only(rows), problem.allowed, draws, weights)
    found, trials = confirm(problem, choice, len(draws), 1), _including(problem, trials, choice)
    return Decision(trials, trials.risk, [found], found if found.upper <= problem.risk else None)


def _luck(problem: Problem, trials: Trials) -> float:
    """How far a screening may overstate a risk that is on the edge."""
    return SIGMAS * (problem.risk / len(trials.draws)) ** 0.5 if problem.space.uncertain else 0


def _hopeful(problem: Problem, trials: Trials, luck: float = 0) -> list[int]:
    """The rows that may pass, the best first; or the safest, if only a table's error bars it."""
    ranked = trials.ranking(trials.risk)
    most = max(problem.allowed + luck, min(trials.risk.min(), problem.risk))
    return ranked[trials.risk[ranked] <= most].tolist()


def _including(problem: Problem, trials: Trials, choice: np.ndarray) -> Trials:
    if (trials.choices == choice).all(1).any():
        return trials
    return Trials.join([trials, problem.simulate(choice[None], trials.draws)])


def sharpened(problem: Problem, decision: Decision) -> Decision:
    """Evenly spread draws give the aim's mean far better than the independent ones a risk needs."""
    if not (best := decision.best) or best.census or len(set(best.mean(problem.aim))) == 1:
        return decision
    even = problem.simulate(best.choice[None], problem.draws(best.draws, ATTEMPTS + 1))
    best = replace(best, even=even)
    return replace(decision, attempts=[*decision.attempts[:-1], best], best=best)


def _step_back(
    problem: Problem,
    ranked: Trials,
    target: float,
    draws: np.ndarray,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """The best choice whose risk on these draws is within the target, else the safest."""
    danger = problem.danger(ranked)
    front = ranked.choices[danger <= np.minimum.accumulate(danger)]
    risks: dict[tuple[float, ...], float] = {}

    def passes(choice: np.ndarray) -> bool:
        if (key := tuple(choice)) not in risks and problem.possible(choice[None])[0]:
            risks[key] = problem.simulate(choice[None], draws, weights).risk[0]
        return risks.get(key, 1) <= target

    first = _first(len(front), lambda i: passes(front[i]))
    if first == len(front):
        return np.array(min(risks, key=risks.__getitem__))
    safe, bold = front[first], front[max(first - 1, 0)]
    for _ in range(HALVINGS if (safe == bold)[~problem.smooth].all() else 0):
        middle = rounded(problem.space, (safe + bold)[None] / 2)[0]
        safe, bold = (middle, bold) if passes(middle) else (safe, middle)
    return safe


def _first(count: int, passes: Callable[[int], bool]) -> int:
    """About the first that passes, in strides that grow, since it is probably near the start."""
    low, high = 0, 0
    while not passes(high):
        if high == count - 1:
            return count
        low, high = high + 1, min(4 * high + 3, count - 1)
    return bisect_left(range(high), True, low, key=passes)


def alpha_of(attempt: int) -> float:
    """These add up to ALPHA over any number of attempts."""
    return ALPHA / (attempt * (attempt + 1))


def passable(risk: float, draws: int, alpha: float, caution: float) -> float:
    """The true risk that is confirmed with the chance Φ(caution), or 0 if none can be."""
    events = int((bdtr(np.arange(draws), draws, risk) <= alpha / 2).sum()) - 1
    return float(betaincinv(events + 1, draws - events, ndtr(-caution))) if events >= 0 else 0.0
