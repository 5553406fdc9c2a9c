"""Columns of a table of draws that are no inputs, and are looked up from those that are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class HiddenColumns:
    """Positive values [row, column], whose row is the one with the nearest `key`.

    A point that is no row, such as one that mixes rows, still gets values that go with it: the
    row's, moved along their regression on the inputs. That is exact for a lognormal table.
    """

    key: str
    inputs: Mapping[str, np.ndarray]  # each [row], in order of the key
    values: np.ndarray
    slopes: np.ndarray  # [input, column], of the logarithms

    @classmethod
    def of(cls, key: str, inputs: Mapping[str, np.ndarray], values: np.ndarray) -> Self:
        order = inputs[key].argsort()
        x, y = np.stack([_scaled(each, each) for each in inputs.values()], 1), np.log(values)
        spread = np.where(np.ptp(x, axis=0) > 0, x.std(0), 1)
        slopes = np.linalg.lstsq((x - x.mean(0)) / spread, y - y.mean(0))[0] / spread[:, None]
        return cls(key, {name: each[order] for name, each in inputs.items()}, values[order], slopes)

    def at(self, given: Mapping[str, np.ndarray]) -> np.ndarray:
        """[case, column]. An input that is not given is as in the row."""
        keys = self.inputs[self.key]
        rows = ((keys[1:] + keys[:-1]) / 2).searchsorted(given[self.key])
        away = np.zeros((len(rows), self.values.shape[1]))
        for (name, column), slopes in zip(self.inputs.items(), self.slopes, strict=True):
            if name in given:
                away += np.outer(
                    _scaled(given[name], column) - _scaled(column[rows], column), slopes
                )
        return self.values[rows] * np.exp(away)


def _scaled(x: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Within the column's range, since the regression says nothing beyond it."""
    x = np.clip(x, column.min(), column.max())
    return np.log(x) if column.min() > 0 else x
