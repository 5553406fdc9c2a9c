"""A choice under uncertainty, and what came of trying some choices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sensitivity.evaluation import Results
from sensitivity.proportions import highest_share
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Range, Space, pair


@dataclass(frozen=True)
class Bound:
    """An outcome should stay below a level, or with `side` −1, above it."""

    outcome: str
    level: float
    side: int = 1


@dataclass(frozen=True)
class Trials:
    """Some choices, each on the same draws. Arrays are [choice, draw], and NaN where one failed."""

    choices: np.ndarray  # [choice, axis]
    draws: np.ndarray  # [draw, uncertain input]
    violated: np.ndarray  # a failure counts as a violation
    utility: np.ndarray  # the aim, with the sign that makes more of it better
    outcomes: dict[str, np.ndarray]
    weights: np.ndarray | None = None  # [draw], unless they are equally likely

    @cached_property
    def risk(self) -> np.ndarray:
        return self.average(self.violated)

    @cached_property
    def expected_utility(self) -> np.ndarray:
        return self.average(self.utility)

    def average(self, values: np.ndarray) -> np.ndarray:
        """Of values [..., draw] but for NaN. For booleans, that is their chance."""
        if self.weights is None:
            return mean(values)
        with np.errstate(invalid="ignore"):
            found = np.nansum(values * self.weights, -1) / (~np.isnan(values) @ self.weights)
        return found.round(12) if values.dtype == bool else found  # 0.02 + 0.03 is within 0.05

    def ranking(self, risk: np.ndarray) -> np.ndarray:
        """The best first, and of those that differ only by rounding, the least risky."""
        utility = np.nan_to_num(self.expected_utility, nan=-np.inf)
        return np.lexsort([risk, -np.array([float(f"{x:.11g}") for x in utility])])

    def best(self, risk: float) -> int | None:
        """The row of the best choice that is within the risk on these draws."""
        return next((int(row) for row in self.ranking(self.risk) if self.risk[row] <= risk), None)

    def only(self, rows: Sequence[int] | np.ndarray) -> "Trials":
        outcomes = {name: values[rows] for name, values in self.outcomes.items()}
        violated, utility = self.violated[rows], self.utility[rows]
        return Trials(self.choices[rows], self.draws, violated, utility, outcomes, self.weights)

    @staticmethod
    def join(parts: Sequence["Trials"], along: int = 0) -> "Trials":
        """More choices on the same draws, or along 1, the same choices on more draws."""

        def joined(read: Callable[["Trials"], np.ndarray], axis: int = along) -> np.ndarray:
            return np.concatenate([read(part) for part in parts], axis)

        return Trials(
            parts[0].choices if along else joined(lambda part: part.choices),
            joined(lambda part: part.draws, 0) if along else parts[0].draws,
            joined(lambda part: part.violated),
            joined(lambda part: part.utility),
            {k: np.concatenate([p.outcomes[k] for p in parts], along) for k in parts[0].outcomes},
        )


@dataclass
class Tally:
    simulated: int = 0
    failed: int = 0
    reason: str = ""  # for the first failure


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The choice among the axes with the best mean `aim`, of those that are within the `risk`.

    `run` gives, for points [point, input], 1 where any of the `bounds` is passed and otherwise 0,
    with the aim, the bounded outcomes and those to `keep` as its extras.
    """

    run: Callable[[np.ndarray], Results]
    space: Space
    aim: str
    maximize: bool = False
    bounds: Sequence[Bound] = ()
    risk: float = 0.05
    keep: Sequence[str] = ()
    possible: Callable[[np.ndarray], np.ndarray] = lambda choices: np.ones(len(choices), bool)
    seed: int = 0
    tally: Tally = field(default_factory=Tally)

    @property
    def sign(self) -> int:
        return 1 if self.maximize else -1

    @cached_property
    def allowed(self) -> float:
        """The share of draws that may violate: the risk, less the error of any table of draws."""
        return highest_share(self.risk, self.space.effective_rows)

    @property
    def smooth(self) -> np.ndarray:
        """Which axes are continuous."""
        return np.array([isinstance(axis, Range) for axis in self.space.axes])

    def draws(self, count: int, turn: int = 0) -> np.ndarray:
        """Evenly spread draws, of which fewer are the start of more. With no doubt, just one."""
        unknown = Space(uncertain=self.space.uncertain)
        seed = derive(self.seed, Use.DRAWS, turn)
        return unknown.quantiles(uniform(len(unknown), count if len(unknown) else 1, seed))

    def independent_draws(self, count: int, turn: int) -> np.ndarray:
        unknown = Space(uncertain=self.space.uncertain)
        random = np.random.default_rng(derive(self.seed, Use.CONFIRMATION, turn))
        return unknown.quantiles(random.random((count if len(unknown) else 1, len(unknown))))

    def simulate(
        self, choices: np.ndarray, draws: np.ndarray, weights: np.ndarray | None = None
    ) -> Trials:
        """Draws from a table repeat, and each is simulated once."""
        distinct, back = np.unique(draws, axis=0, return_inverse=True)
        found = self.run(pair(choices, distinct))
        missing = np.full(len(found.values), np.nan)
        failed = np.isnan(found.values) | ~np.isfinite(found.extras.get(self.aim, missing))
        self.tally.simulated += len(failed)
        self.tally.failed += int(failed.sum())
        if failed.any() and not self.tally.reason:
            self.tally.reason = next(iter(found.failures.values()), f"{self.aim} is not finite")

        def shaped(values: np.ndarray) -> np.ndarray:
            return np.where(failed, np.nan, values).reshape(len(choices), -1)[:, back.ravel()]

        names = dict.fromkeys([self.aim, *(bound.outcome for bound in self.bounds), *self.keep])
        outcomes = {name: shaped(found.extras.get(name, missing)) for name in names}
        violated = shaped(found.values) != 0
        return Trials(choices, draws, violated, self.sign * outcomes[self.aim], outcomes, weights)

    def excess(self, trials: Trials) -> np.ndarray:
        """By how much each bound is passed, as [bound, choice, draw]."""
        each = [b.side * (trials.outcomes[b.outcome] - b.level) for b in self.bounds]
        return np.reshape(each, (len(each), *trials.violated.shape))

    def danger(self, trials: Trials, scales: np.ndarray | None = None) -> np.ndarray:
        """Each choice's risk, with ties broken by how far it is from the nearest bound."""
        excess = self.excess(trials)
        scales = np.array([spread(each) for each in excess]) if scales is None else scales
        worst = (excess / scales[:, None, None]).max(0, initial=-1e6).clip(None, 1e6)
        worst[np.isnan(trials.utility)] = 1e6
        margin = np.quantile(worst, 1 - self.allowed, axis=1)
        return trials.risk + np.arctan(margin) / np.pi / len(trials.draws)


def mean(values: np.ndarray) -> np.ndarray:
    """Over the last axis, leaving out failures."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, -1) / (~np.isnan(values)).sum(-1)


def spread(values: np.ndarray) -> float:
    """A scale above 0 for some values, which outliers do not sway."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 1.0
    return float(np.ptp(np.quantile(known, [0.25, 0.75])) or np.ptp(known) or 1)
