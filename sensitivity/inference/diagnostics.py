"""Whether runs agree, and what the data did and did not say about each input."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri
from scipy.stats import rankdata

from sensitivity.inference.scores import quantiles, scores_of
from sensitivity.space import Input, Steps
from sensitivity.weights import effective_size

RUNS = 4
ENDS = {"median": 0.5, "lower": 0.025, "upper": 0.975}
UNINFORMED = 0.85  # of the prior's spread is left, and the centre has moved by under half of it
TIED = 0.9  # a correlation
TIED_SEVERAL = 0.95  # a multiple correlation
SURPRISING = 2.58  # standard deviations: once in a hundred
MEMORY = 0.25  # the correlation with their start at which chains have forgotten it
DRIFT = 4  # standard errors, by which a mean or a spread may change in chains that have settled


def r_hat(runs: np.ndarray) -> np.ndarray:
    """For [run, draw, input]: that of the ranks or of the spread, whichever is worse.

    Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021. It is 1 where runs agree.
    """

    def plain(values: np.ndarray) -> np.ndarray:
        scores = _normal_ranks(values.reshape(-1, values.shape[-1])).reshape(values.shape)
        return np.sqrt(1 + scores.mean(1).var(0, ddof=1) / (scores.var(1).mean(0) + 1e-12))

    return np.maximum(plain(runs), plain(np.abs(runs - np.median(runs, (0, 1)))))


def memory(then: np.ndarray, now: np.ndarray) -> float:
    """The highest correlation between two states [chain, quantity], in a value or in its square."""
    before, after = (_standard(_moments(_standard(each))) for each in (then, now))
    return float((before * after).mean(0).max())


def settled(then: np.ndarray, now: np.ndarray) -> bool:
    """Whether chains have forgotten one state [chain, quantity], and yet are spread as they were.

    Chains that are still spreading out fail the second test, and slow ones fail the first.
    """
    before, after = np.split(_moments(_normal_ranks(np.vstack([then, now]))), 2)
    drift = np.abs((after - before).mean(0)) / ((after - before).std(0) + 1e-12)
    return memory(then, now) < MEMORY and bool(drift.max() * np.sqrt(len(now)) < DRIFT)


def _moments(scores: np.ndarray) -> np.ndarray:
    """Capped, so that no single chain decides."""
    return np.hstack([scores.clip(-4, 4), (scores**2).clip(max=9)])


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(0)) / (values.std(0) + 1e-12)


def _normal_ranks(draws: np.ndarray) -> np.ndarray:
    return ndtri((rankdata(draws, axis=0) - 0.5) / len(draws))


def summary(priors: Sequence[Input], draws: np.ndarray) -> dict[str, np.ndarray]:
    """Columns [input]: the median and the 95% interval of the prior and of the posterior."""
    shares = np.array([*ENDS.values()])
    before = np.transpose([quantiles(item, shares) for item in priors])
    return {
        **{f"prior_{name}": x for name, x in zip(ENDS, before, strict=True)},
        **dict(zip(ENDS, np.quantile(draws, shares, 0), strict=True)),
        "mean": draws.mean(0),
        "sd": draws.std(0, ddof=1),
    }


def rows_left(priors: Sequence[Input], draws: np.ndarray) -> dict[str, float]:
    """For each table among the priors that is a sample, its effective rows under the posterior."""
    tables: dict[str, dict[int, Steps]] = {}
    for i, item in enumerate(priors):
        if isinstance(item, Steps) and item.table and item.effective_rows < np.inf:
            tables.setdefault(item.table, {})[i] = item
    return {name: _reweighted_size([*x.values()], draws[:, [*x]]) for name, x in tables.items()}


def _reweighted_size(columns: Sequence[Steps], draws: np.ndarray) -> float:
    """Rows that are alike share the draws that fall on them, by their weights."""
    table, weights = np.transpose([x.values for x in columns]), columns[0].probabilities
    kinds = np.unique(np.vstack([table, draws]), axis=0, return_inverse=True)[1]
    rows, drawn = kinds[: len(table)], kinds[len(table) :]
    gains = np.bincount(drawn, minlength=kinds.max() + 1) / np.bincount(rows, weights)
    return effective_size(weights * gains[rows])


@dataclass(frozen=True)
class Learned:
    uninformed: list[str]
    confounded: list[tuple[list[str], float]]  # with their correlation, the strongest first
    conflicts: dict[str, str]  # where the data pull an input: "above" or "below" its prior

    @classmethod
    def of(cls, priors: Sequence[Input], draws: np.ndarray) -> "Learned":
        """In the priors' normal scores, where each prior has mean 0 and variance 1."""
        names = np.array([item.name for item in priors])
        scores = np.stack([scores_of(*each) for each in zip(priors, draws.T, strict=True)], 1)
        shift, spread = scores.mean(0), scores.std(0)
        # If the prior is right, the shift has the variance that the posterior has lost.
        surprising = np.abs(shift) > SURPRISING * np.sqrt((1 - spread**2).clip(0.5))
        return cls(
            names[(spread > UNINFORMED) & (np.abs(shift) < 0.5)].tolist(),
            [(names[group].tolist(), strength) for group, strength in _confounded(draws)],
            {
                str(names[i]): "above" if shift[i] > 0 else "below"
                for i in np.flatnonzero(surprising)
            },
        )


def correlations(draws: np.ndarray) -> np.ndarray:
    """Of normal ranks, so that a curved ridge counts like a straight one."""
    scores = _standard(_normal_ranks(draws))
    return scores.T @ scores / len(scores)


def _confounded(draws: np.ndarray) -> list[tuple[list[int], float]]:
    """Inputs that close pairs join; then, for each of the rest, the fewest that give it away."""
    table, inputs = correlations(draws), range(draws.shape[1])

    def explained(i: int, others: list[int]) -> float:
        slopes = np.linalg.lstsq(table[np.ix_(others, others)], table[others, i])[0]
        return float(np.sqrt(max(slopes @ table[others, i], 0)))

    count, labels = connected_components(np.abs(table) > TIED)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    found = [
        (group, float(max((table[pair] for pair in combinations(group, 2)), key=abs)))
        for group in groups
        if len(group) > 1
    ]
    for i in inputs:
        if any(i in group for group, _ in found):
            continue
        others = [j for j in inputs if j != i]
        if not others or explained(i, others) < TIED_SEVERAL:
            continue
        while len(others) > 1:
            rests = ([j for j in others if j != dropped] for dropped in others)
            if (
                explained(i, fewer := max(rests, key=lambda rest: explained(i, rest)))
                < TIED_SEVERAL
            ):
                break
            others = fewer
        found.append((sorted([i, *others]), explained(i, others)))
    return sorted(found, key=lambda each: -abs(each[1]))
