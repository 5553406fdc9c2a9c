"""The joint distribution of a space's inputs, in which some can be kept and the rest redrawn."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sensitivity.indices.mixture import Mixture
from sensitivity.space import Space, Steps


def joint_columns(space: Space) -> list[list[int]]:
    """The inputs that are drawn together, for each table that has several."""
    tables = ([i for i, j in enumerate(space.leaders) if j == k] for k in range(len(space)))
    return [columns for columns in tables if len(columns) > 1]


@dataclass(frozen=True)
class Sample:
    state: np.ndarray  # [row, input]: values, but normal scores for the columns of a table
    u: np.ndarray  # [row, Law.width], the uniform numbers that it came from


@dataclass(frozen=True)
class Law:
    space: Space
    tables: Mapping[tuple[int, ...], "Mixture"]  # by their inputs

    @classmethod
    def of(cls, space: Space) -> "Law":
        tables = {}
        for columns in joint_columns(space):
            items = [item for i in columns if isinstance(item := space.inputs[i], Steps)]
            rows = np.array([item.values for item in items]).T
            tables[(*columns,)] = Mixture.of(rows, np.array(items[0].weights or np.ones(len(rows))))
        return cls(space, tables)

    @property
    def width(self) -> int:
        """The uniform numbers that one point takes."""
        return len(self.space) + len(self.tables)

    @property
    def estimated(self) -> bool:
        """Whether it rests on a fit to a table, which is itself only a sample."""
        return not all(table.exact for table in self.tables.values())

    def resampled(self, rng: np.random.Generator) -> "Law":
        return replace(self, tables={k: table.resampled(rng) for k, table in self.tables.items()})

    def sample(self, u: np.ndarray) -> Sample:
        state = self.space.quantiles(u[:, : len(self.space)])
        return Sample(self._state(state, False, Sample(state, u)), u)

    def points(self, held: np.ndarray, keep: np.ndarray | bool, fresh: Sample) -> np.ndarray:
        """The state `held` where `keep`, and elsewhere what `fresh` would have been given that."""
        points = self._state(held, keep, fresh)
        for columns, table in self.tables.items():
            points[:, columns] = table.values(points[:, columns])
        return points

    def state_of(self, i: int, value: float) -> float:
        for columns, table in self.tables.items():
            if i in columns:
                return table.score(columns.index(i), value)
        return value

    def _state(self, held: np.ndarray, keep: np.ndarray | bool, fresh: Sample) -> np.ndarray:
        state = np.where(keep, held, fresh.state)
        keep = np.broadcast_to(keep, state.shape)
        for pick, (columns, table) in enumerate(self.tables.items(), len(self.space)):
            u = fresh.u[:, [*columns, pick]]
            state[:, columns] = table.draw(state[:, columns], keep[:, columns], u)
        return state
