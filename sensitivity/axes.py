"""Inputs that can be chosen: a range, or a list of numbers or words."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from sensitivity.errors import InputError, suggest
from sensitivity.io.names import spelt
from sensitivity.weights import effective_size

MAX_STEPS = 1000
FEW_ROWS = 32  # a table with no more is a list of cases, and not a sample

Word = str | bool
Method = Literal["linear", "nearest", "inverted_cdf"]


@dataclass(frozen=True)
class Range:
    name: str
    low: float
    high: float
    log: bool = False
    whole: bool = False  # only whole numbers, where there are too many to list as Steps

    def __post_init__(self) -> None:
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(
                f"the range [{self.low:g}, {self.high:g}] is reversed, empty or not finite; "
                "give [low, high] with low below high"
            )
        if self.log and self.low <= 0:
            raise InputError("a logarithmic range must be above 0")

    @property
    def median(self) -> float:
        return float(self.quantile(np.array(0.5)))

    def quantile(self, u: np.ndarray) -> np.ndarray:
        low, high = self.low - self.whole / 2, self.high + self.whole / 2
        x = low * (high / low) ** u if self.log else low * (1 - u) + high * u
        return (x.round() if self.whole else x).clip(self.low, self.high)


@dataclass(frozen=True)
class Steps:
    """Equally likely values. Those that share a `table` are its columns, drawn row by row.

    With `words`, each value is the place of a word or a boolean among them. With `weights`, a
    table's rows are drawn in proportion to those.
    """

    name: str
    values: tuple[float, ...]
    log: bool = False
    table: str | None = None
    words: tuple[Word, ...] = ()
    weights: tuple[float, ...] = ()
    sample_size: float | None = None  # in place of the usual `effective_rows`

    def __post_init__(self) -> None:
        if len(set(self.values)) < 2:
            raise InputError("needs at least two different values; to keep one, fix it instead")
        if self.table is None and len(self.values) > MAX_STEPS:
            raise InputError(f"has over {MAX_STEPS:,} steps; use a larger step, or none")
        if self.log and self.low <= 0:
            raise InputError("a logarithmic axis must be above 0")
        if len({type(word) for word in self.words}) > 1:
            raise InputError("mixes words and booleans; put true and false in quotation marks")
        if len({str(word) for word in self.words}) < len(self.words):
            raise InputError("lists a word twice; list each once")
        if self.weights and len(self.weights) != len(self.values):
            raise InputError(f"has {len(self.weights):,} weights for {len(self.values):,} values")
        if not all(0 < weight < math.inf for weight in self.weights):
            raise InputError("its weights must be finite and above 0")

    @cached_property
    def whole(self) -> bool:
        return not (self.table or self.words) and all(value % 1 == 0 for value in self.values)

    def place(self, word: object) -> float:
        """The value that stands for a word. Spreadsheets change the case of words and booleans."""
        known = {str(each): float(i) for i, each in enumerate(self.words)}
        if isinstance(self.words[0], bool):
            known |= {str(f(x)): float(i) for i, x in enumerate(self.words) for f in (int, float)}
        text, folded = str(word), {spelt(key): i for key, i in known.items()}
        if (found := known.get(text, folded.get(spelt(text)))) is None:
            raise InputError(f"{self.name} is {text!r}; {suggest(text, map(str, self.words))}")
        return found

    @cached_property
    def low(self) -> float:
        return min(self.values)

    @cached_property
    def high(self) -> float:
        return max(self.values)

    @property
    def median(self) -> float:
        return float(self.percentiles(np.array(0.5), "inverted_cdf"))

    @cached_property
    def probabilities(self) -> np.ndarray:
        weights = np.array(self.weights or np.ones(len(self.values)), dtype=float)
        return weights / weights.sum()

    @cached_property
    def effective_rows(self) -> float:
        """How many independent draws it is worth. A list of all the cases leaves no doubt."""
        if self.sample_size is not None:
            return self.sample_size
        if not self.table or len(self.values) <= FEW_ROWS:
            return math.inf
        return effective_size(self.probabilities) if self.weights else len(self.values)

    @property
    def midpoints(self) -> np.ndarray:
        """For each row, the uniform number in the middle of those that draw it."""
        if self.weights:
            return self.probabilities.cumsum() - self.probabilities / 2
        return (np.arange(len(self.values)) + 0.5) / len(self.values)

    def quantile(self, u: np.ndarray) -> np.ndarray:
        """The values that uniform numbers draw. A table's rows stay in their order."""
        if self.weights:
            rows = self.probabilities.cumsum().searchsorted(u, "right")
        else:
            rows = (u * len(self.values)).astype(int)
        return np.array(self.values, dtype=float)[rows.clip(0, len(self.values) - 1)]

    def percentiles(self, shares: np.ndarray, method: Method = "linear") -> np.ndarray:
        """The values below which these shares of the probability lie."""
        if self.weights:
            return np.quantile(self.values, shares, method="inverted_cdf", weights=self.weights)
        return np.quantile(self.values, shares, method=method)


class Categories(Steps):
    """Numbers that are only labels, so that no two are nearer to each other than any others."""
