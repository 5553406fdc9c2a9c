"""The value of information: what knowing some inputs before choosing would gain, on average.

Without it, one takes the best choice within the risk. With it, one may keep that choice, or move
to any whose risk, given what was learnt, is within the accepted one; and the risk over all that
might be learnt must stay within it too. Keeping is always allowed, so the value is never
negative. A move must be safe in itself, so an input with no effect is worth nothing.

A maximum over noisy means is too high. So each part of the draws is valued by a rule that was
learnt from the others, which errs low. The interval reaches from below that to above the value
of the rule on its own draws, which errs high.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from sensitivity.decisions.candidates import listed
from sensitivity.decisions.problem import Problem, Trials
from sensitivity.decisions.regression import Chances, Means
from sensitivity.space import Steps

FOLDS = 8
FEWEST_DRAWS = 64
MISFIT = 0.1  # of a fitted chance
MOST_DRAWS, MOST_WITH_VIOLATIONS = 2**15, 2**12  # chances take far longer to fit than means
FEW_CHOICES, MOST_CHOICES = 12, 48


@dataclass(frozen=True)
class Value:
    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Outlook:
    """Each choice's expected utility and risk, given what each draw shows of some inputs."""

    utility: np.ndarray  # [choice, draw]
    chance: np.ndarray


@dataclass(frozen=True)
class Response:
    """At rising values of an input that is `known`: the best choice, against the recommended."""

    known: np.ndarray
    choices: np.ndarray  # [value, axis]
    recommended: np.ndarray
    regret: np.ndarray
    risk: np.ndarray  # of the recommended choice
    unsafe: np.ndarray


@dataclass(frozen=True)
class _Rule:
    """At each draw, the utility of what a rule picks, and of the best choice without one."""

    utility: np.ndarray
    kept: np.ndarray

    def gain(self, rows: np.ndarray | slice = slice(None)) -> float:
        return float((self.utility - self.kept)[rows].mean())


class Information:
    """Reuses a screening, and adds at most `spare` simulations. Its first choice is `chosen`."""

    def __init__(self, problem: Problem, screening: Trials, chosen: int, spare: int = 0) -> None:
        self.problem = problem
        trials = screening.only(_shortlist(screening, chosen, problem.risk))
        # The rest of the range, or of a long list, may hold better choices than the shortlist.
        self.coarse = len(trials.choices) == MOST_CHOICES or not listed(problem.space)
        known = len(trials.draws)
        count = min(known + spare // len(trials.choices), self._useful_draws(trials))
        if (count := 2 ** int(np.log2(count))) > known:
            more = problem.simulate(trials.choices, problem.draws(count)[known:])
            trials = Trials.join([trials, more], along=1)
        # A failed draw counts as a violation, and leaves its choice's mean as it is.
        filled = np.where(
            np.isnan(trials.utility), trials.expected_utility[:, None], trials.utility
        )
        self.trials = replace(trials, utility=filled)

    def _useful_draws(self, trials: Trials) -> int:
        most = MOST_WITH_VIOLATIONS if (trials.risk % 1).any() else MOST_DRAWS
        inputs = self.problem.space.uncertain
        tables = {item.table if isinstance(item, Steps) else None for item in inputs}
        if len(tables) == 1 and isinstance(inputs[0], Steps) and inputs[0].table:
            return min(most, len(inputs[0].values))
        return most

    def response(self, column: int) -> Response:
        """At each percentile of an input. Where no choice is within the risk, the least risky."""
        trials, risk = self.trials, self.problem.risk
        order = trials.draws[:, column].argsort()
        at = order[np.arange(1, 100) * len(order) // 100]
        (outlook,) = self._outlooks([column], [np.ones(len(order), bool)])
        utility, chance = outlook.utility[:, at], outlook.chance[:, at]
        utility = np.where(chance <= chance.min(0).clip(risk), utility - utility[0], -np.inf)
        best, regret = trials.choices[utility.argmax(0)], utility.max(0).clip(0)
        known = trials.draws[at, column]
        return Response(known, best, trials.choices[0], regret, chance[0], chance[0] > risk)

    def _outlooks(self, inputs: Sequence[int], learnt_from: Sequence[np.ndarray]) -> list[Outlook]:
        trials = self.trials
        if len(inputs) == trials.draws.shape[1]:
            return [Outlook(trials.utility, trials.violated * 1.0)] * len(learnt_from)
        known = trials.draws[:, list(inputs)]
        # Only differences between choices matter, and they are less noisy.
        means = Means(known, trials.utility - trials.utility[0])
        chances = Chances(known, trials.violated)
        return [Outlook(means.given(rows), chances.given(rows)) for rows in learnt_from]

    def value(self, inputs: Sequence[int]) -> Value:
        """Of these columns of the uncertain inputs together, with a 95% interval."""
        count = len(self.trials.draws)
        fold = np.arange(count) * FOLDS // count
        parts = [fold != k for k in range(FOLDS + 1)]  # the last is all
        outlooks = self._outlooks(inputs, parts)
        *rules, whole = (self._rule(*each) for each in zip(outlooks, parts, strict=True))
        fair, own = np.choose(fold, [rule.utility for rule in rules]) - whole.kept, whole.gain()
        # The jackknife sees how the rule itself varies, as with the draws that set its risk.
        jackknife = np.var([rule.gain(rows) for rule, rows in zip(rules, parts, strict=False)])
        variance = max(jackknife * (FOLDS - 1), fair.var() / count)
        # A gain that no draw met may still have a chance of 3 / count.
        reach = np.where(self.trials.violated, 0, self.trials.utility - whole.kept).max(initial=0)
        error = max(stdtrit(FOLDS - 1, 0.975) * variance**0.5, 3 * reach / count)
        # No sample shows that a fitted curve has the wrong shape, so allow for chances a bit off.
        last = outlooks[-1]
        skewed = (replace(last, chance=last.chance * by) for by in (1 - MISFIT, 1 + MISFIT))
        values = [fair.mean(), own, *(self._rule(each, parts[-1]).gain() for each in skewed)]
        low, high = min(values) - error, max(values) + error
        if self.coarse:  # all further choices gain no more than the last half of these did
            half = (len(self.trials.choices) + 7) // 2
            high += max(own - self._rule(last, parts[-1], half).gain(), 0)
        return Value(*(max(float(x), 0.0) for x in (fair.mean(), low, high)))

    def _rule(self, outlook: Outlook, rows: np.ndarray, choices: int | None = None) -> _Rule:
        """The best on some `rows` of the draws, among so many first `choices`."""
        trials, draws = self.trials, np.arange(len(rows))
        risks = trials.violated[:, rows].mean(1)
        risk = max(self.problem.risk, risks.min())
        kept = np.where(risks <= risk, trials.utility[:, rows].mean(1), -np.inf).argmax()
        allowed = outlook.chance <= risk
        allowed[choices or len(allowed) :] = False
        allowed[kept] = True
        utility = np.where(allowed, outlook.utility, -np.inf)
        scale = np.ptp(outlook.utility) or 1.0
        utility[kept] += 1e-9 * scale  # a tie is no reason to move

        def rule(price: float) -> np.ndarray:
            return (utility - price * outlook.chance).argmax(0)

        def within(picks: np.ndarray) -> bool:
            return bool(trials.violated[picks, draws][rows].mean() <= risk)

        # Put the lowest price on a violation at which the risk over all is kept.
        if not within(picks := rule(0)):
            picks, low, high = np.full(len(rows), kept), -5.0, 4.0
            for _ in range(12):
                middle = (low + high) / 2
                if within(tried := rule(scale * 10**middle)):
                    picks, high = tried, middle
                else:
                    low = middle
        return _Rule(trials.utility[picks, draws], trials.utility[kept])


def _shortlist(trials: Trials, chosen: int, risk: float) -> list[int]:
    """Rows that would be best on some draw, or on some part of an input's range, likeliest first.

    Of a few choices, all are kept.
    """
    # On more draws, the best choice without information may prove bolder or more cautious.
    rivals = (trials.best(share * risk) for share in (1, 0.9, 1.1, 0.8, 1.2, 0.65))
    rows = list(dict.fromkeys([chosen, *(row for row in rivals if row is not None)]))
    usable = np.flatnonzero(~np.isnan(trials.expected_utility))
    if len(usable) <= FEW_CHOICES:
        return list(dict.fromkeys([*rows, *usable.tolist()]))
    utility = np.nan_to_num(trials.utility, nan=np.nanmin(trials.utility))
    floor = utility.min(0)
    gains = [
        np.where(trials.violated, 0, utility - floor + np.ptp(trials.expected_utility[usable]) / 10)
    ]
    for column in trials.draws.T:
        for part in np.array_split(column.argsort(), FOLDS):
            safe = trials.violated[:, part].mean(1, keepdims=True) <= risk
            gains.append(safe * (utility[:, part] - floor[part]).sum(1, keepdims=True))
    table = np.hstack(gains)  # [choice, what might be learnt]
    while len(rows) < MOST_CHOICES:
        added = (table - table[rows].max(0)).clip(0).sum(1)
        if added.max() <= 1e-12 * table.max():
            break
        rows.append(int(added.argmax()))
    return rows
