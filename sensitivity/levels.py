"""A function mapped over a grid, and the curves on which it meets its levels."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from contourpy import contour_generator

from sensitivity.space import Axis, Steps, product

CURVES = "estimate", "lower", "upper"
Slice = tuple[int, ...]  # a tick of each axis after the second


def in_slice(values: np.ndarray, cut: Slice) -> np.ndarray:
    for i in reversed(cut):
        values = values[..., i]
    return values


def tag(level: float) -> str:
    """A level as it stands in a column's name: 2, 0.5, 1e-06."""
    return repr(float(level)).removesuffix(".0")


@dataclass(frozen=True)
class LevelMap:
    """Every array has one dimension for each axis.

    Where inputs are uncertain, `chance` is the probability over them that counts as safe.
    """

    axes: tuple[Axis, ...]
    ticks: list[np.ndarray]
    levels: tuple[float, ...]
    columns: dict[str, np.ndarray]  # estimate, lower, upper and p_below_<level>
    safe: dict[float, np.ndarray]
    chance: float | None = None
    marks: dict[str, np.ndarray] = field(default_factory=dict)  # regions that need a caveat

    @property
    def grid(self) -> pd.DataFrame:
        return self._table(self.columns)

    @property
    def safe_set(self) -> pd.DataFrame:
        below = {f"below_{tag(level)}": safe for level, safe in self.safe.items()}
        return self._table(
            {name: where.astype(int) for name, where in (below | self.marks).items()}
        )

    @property
    def slices(self) -> list[Slice]:
        return list(np.ndindex(*map(len, self.ticks[2:])))

    @property
    def along(self) -> int:
        """The axis on which a boundary is read off: a continuous one, if there is one."""
        plane = range(len(self.axes[:2]))
        return max(plane, key=lambda i: (not isinstance(self.axes[i], Steps), i))

    def describe(self, cell: tuple[int, ...], shown: str) -> str:
        places = zip(self.axes, self.ticks, cell, strict=True)
        where = ", ".join(f"{axis.name} = {ticks[i]:.4g}" for axis, ticks, i in places)
        ends = ("lower", "upper") if shown == "estimate" else (f"{shown}_lower", f"{shown}_upper")
        mid, low, high = (self.columns[name][cell] for name in (shown, *ends))
        return f"{where}: {mid:.4g} ({low:.4g} to {high:.4g})"

    def margins(self, level: float) -> dict[str, np.ndarray]:
        """For each curve, a field that is negative on the safe side of it."""
        if self.chance is None:
            return {curve: self.columns[curve] - level for curve in CURVES}
        name = f"p_below_{tag(level)}"
        chances = name, f"{name}_upper", f"{name}_lower"  # a low outcome gives a high chance
        return {c: self.chance - self.columns[p] for c, p in zip(CURVES, chances, strict=True)}

    @property
    def boundary(self) -> pd.DataFrame:
        rows = [
            (
                level,
                curve,
                piece,
                *vertex,
                *(t[i] for t, i in zip(self.ticks[2:], cut, strict=True)),
            )
            for level in self.levels
            for curve, margin in self.margins(level).items()
            for cut in self.slices
            for piece, vertex in self._vertices(in_slice(margin, cut))
        ]
        return pd.DataFrame(rows, columns=["level", "curve", "piece", *self._names])

    def _vertices(self, margin: np.ndarray) -> Iterator[tuple[int, list[float]]]:
        """Points of the curve margin = 0 in one slice. On a stepped axis they lie on its steps."""
        if margin.ndim == 2 and not any(isinstance(axis, Steps) for axis in self.axes[:2]):
            lines = contour_generator(self.ticks[0], self.ticks[1], margin.T).lines(0)
            for piece, line in enumerate(lines):
                yield from ((piece, vertex) for vertex in np.asarray(line).tolist())
            return
        along, x = self.along, self.ticks[self.along]
        for row, values in enumerate(np.moveaxis(margin, along, -1).reshape(-1, len(x))):
            for piece, i in enumerate(np.flatnonzero(np.diff(values < 0))):
                share = values[i] / (values[i] - values[i + 1])
                if isinstance(self.axes[along], Steps):
                    share = values[i] >= 0  # the step on the safe side
                vertex = [ticks[row] for ticks in self.ticks[:2] if ticks is not x]
                vertex.insert(along, x[i] * (1 - share) + x[i + 1] * share)
                yield piece, vertex

    @property
    def _names(self) -> list[str]:
        return [axis.name for axis in self.axes]

    def _table(self, columns: dict[str, np.ndarray]) -> pd.DataFrame:
        axes = pd.DataFrame(product(self.ticks), columns=self._names)
        return axes.assign(**{name: values.ravel() for name, values in columns.items()})
