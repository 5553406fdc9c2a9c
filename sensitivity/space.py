"""The inputs of a function: axes that are chosen, and uncertain ones that are not."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.axes import MAX_STEPS as MAX_STEPS
from sensitivity.axes import Categories as Categories
from sensitivity.axes import Range, Steps
from sensitivity.constraints import Constraint
from sensitivity.distributions import FAMILIES as FAMILIES
from sensitivity.distributions import Distribution
from sensitivity.errors import InputError
from sensitivity.lazy import pd

MAX_INPUTS = 50


Axis = Range | Steps
Input = Range | Steps | Distribution


class Space:
    """Points are arrays [point, input], with the axes first."""

    def __init__(
        self,
        axes: Sequence[Axis] = (),
        uncertain: Sequence[Input] = (),
        constraints: Sequence[Constraint] = (),
    ) -> None:
        self.axes, self.uncertain, self.constraints = tuple(axes), tuple(uncertain), (*constraints,)
        self.inputs: tuple[Input, ...] = (*axes, *uncertain)
        self.names = [item.name for item in self.inputs]
        self.words = {x.name: x.words for x in self.inputs if isinstance(x, Steps) and x.words}
        if len(self.inputs) > MAX_INPUTS:
            raise InputError(f"{len(self.inputs)} inputs are over the limit of {MAX_INPUTS}")
        # For each input, the one whose random number it uses: the first column of its table.
        keys = [getattr(item, "table", None) or i for i, item in enumerate(self.inputs)]
        self.leaders = [keys.index(key) for key in keys]

    def __len__(self) -> int:
        return len(self.inputs)

    @property
    def size(self) -> float:
        """The number of different points, which is infinite if any input is continuous."""
        size = 1.0
        for leader in set(self.leaders):
            columns = [
                item for item, i in zip(self.inputs, self.leaders, strict=True) if i == leader
            ]
            values = [item.values for item in columns if isinstance(item, Steps)]
            first = columns[0]
            others = first.high - first.low + 1 if getattr(first, "whole", False) else math.inf
            size *= len(set(zip(*values, strict=True))) if values else others
        return size

    @property
    def effective_rows(self) -> float:
        """What the tables of draws are worth together, since their errors add. Infinite if none."""
        tables = [self.inputs[i] for i in set(self.leaders)]
        doubt = sum(1 / item.effective_rows for item in tables if isinstance(item, Steps))
        return 1 / doubt if doubt else math.inf

    def census(self, most: int) -> tuple[np.ndarray, np.ndarray | None] | None:
        """Every row of the uncertain inputs, if there are at most so many, and their probabilities.

        Those are None if they are all alike.
        """
        unknown = Space(uncertain=self.uncertain)
        columns = [item for item in unknown.inputs if isinstance(item, Steps)]
        if len(columns) < len(unknown):
            return None
        leaders = sorted(set(unknown.leaders))
        counts = [len(columns[i].values) for i in leaders]
        if math.prod(counts) > most:
            return None
        rows = dict(zip(leaders, product([np.arange(n) for n in counts]).T, strict=True))
        points, weights = np.empty((math.prod(counts), len(columns))), np.ones(math.prod(counts))
        for i, (item, leader) in enumerate(zip(columns, unknown.leaders, strict=True)):
            points[:, i] = np.array(item.values)[rows[leader]]
            if i == leader:
                weights *= item.probabilities[rows[leader]]
        return points, weights if any(item.weights for item in columns) else None

    def show(self, name: str, value: float) -> str:
        if name not in self.words:
            return f"{value:g}"
        word = self.words[name][round(value)]
        return str(word).lower() if isinstance(word, bool) else word

    def describe(self, point: Iterable[float]) -> str:
        pairs = zip(self.names, point, strict=True)
        return ", ".join(f"{name} = {self.show(name, x)}" for name, x in pairs)

    def table(self, points: np.ndarray) -> "pd.DataFrame":
        """Points as people read them. They may have only the first inputs, such as the axes."""
        return self.worded(pd.DataFrame(points, columns=self.names[: points.shape[1]]))

    def worded(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """Any table, with words in place of their numbers in the inputs' columns."""
        return table.assign(
            **{
                name: np.array(words, object)[table[name].to_numpy(float).round().astype(int)]
                for name, words in self.words.items()
                if name in table
            }
        )

    def number(self, name: str, value: Any) -> float:
        """An input's place in a point, from its number or its word."""
        item = self.inputs[self.names.index(name)] if name in self.words else None
        return item.place(value) if isinstance(item, Steps) else float(value)

    def numbers(self, name: str, values: Any) -> np.ndarray:
        if name in self.words:
            return np.array([self.number(name, word) for word in np.ravel(values).tolist()])
        return np.ravel(values).astype(float)

    def under(self, constraints: Iterable[Constraint]) -> "Space":
        added = [each for each in constraints if each not in self.constraints]
        return Space(self.axes, self.uncertain, [*self.constraints, *added]) if added else self

    def allows(self, points: np.ndarray) -> np.ndarray:
        """Which points meet every constraint."""
        columns = dict(zip(self.names, points.T, strict=False))
        return np.all(
            [np.ones(len(points), bool), *(c.holds(columns) for c in self.constraints)], 0
        )

    def quantiles(self, u: np.ndarray) -> np.ndarray:
        """Points with the inputs' distribution, from uniform numbers of the same shape."""
        points = np.empty_like(u)
        for i, (item, leader) in enumerate(zip(self.inputs, self.leaders, strict=True)):
            points[:, i] = item.quantile(u[:, leader])
        return points

    def corners(self, count: int) -> np.ndarray:
        """Points with each input at one of its ends, or for joint draws at any row, at random."""
        u = np.random.default_rng(0).random((count, len(self)))
        joint = [isinstance(item, Steps) and bool(item.table) for item in self.inputs]
        return self.quantiles(np.where(joint, u, u.round()))

    def unit(self, points: np.ndarray) -> np.ndarray:
        """Points rescaled so that each input's bulk spans [0, 1], on its linear or log scale."""
        columns = []
        for item, (low, high), column in zip(self.inputs, self.bulk, points.T, strict=True):
            scale = np.log if item.log else np.asarray
            columns.append((scale(column) - scale(low)) / (scale(high) - scale(low)))
        return np.stack(columns, 1)

    @cached_property
    def bulk(self) -> list[Any]:
        ends = np.array([0.001, 0.999])
        return [
            item.quantile(ends) if isinstance(item, Distribution) else (item.low, item.high)
            for item in self.inputs
        ]


def ticks(axis: Axis, count: int) -> np.ndarray:
    """Every step of a stepped axis, or `count` evenly spread points of a continuous one."""
    if isinstance(axis, Steps):
        return np.array(axis.values, dtype=float)
    spread = (np.geomspace if axis.log else np.linspace)(axis.low, axis.high, count)
    return np.unique(spread.round()) if axis.whole else spread


def product(values: Sequence[np.ndarray]) -> np.ndarray:
    """All combinations as [point, axis], the last axis running fastest."""
    if not values:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*values, indexing="ij"), -1).reshape(-1, len(values))


def pair(points: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Each point beside each draw, the draws running fastest."""
    return np.hstack([points.repeat(len(draws), 0), np.tile(draws, (len(points), 1))])
