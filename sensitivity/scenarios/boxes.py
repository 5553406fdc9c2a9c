"""Boxes of inputs, and how well they describe the failures among some cases."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from sensitivity.proportions import clopper_pearson
from sensitivity.space import Space


class Restriction(NamedTuple):
    """An input's least or greatest value, or a word that it may not be."""

    column: int
    side: Literal["min", "max", "not"]
    value: float

    def allows(self, points: np.ndarray) -> np.ndarray:
        compare = {"min": np.greater_equal, "max": np.less_equal, "not": np.not_equal}[self.side]
        return compare(points[:, self.column], self.value)


Box = tuple[Restriction, ...]  # the most telling first


def inside(box: Iterable[Restriction], points: np.ndarray) -> np.ndarray:
    within = np.ones(len(points), bool)
    for restriction in box:
        within &= restriction.allows(points)
    return within


def columns_of(box: Box) -> list[int]:
    return list(dict.fromkeys(each.column for each in box))


def ends(box: Box, column: int) -> tuple[float, float]:
    sides = {each.side: each.value for each in box if each.column == column}
    return sides.get("min", -np.inf), sides.get("max", np.inf)


def words_in(box: Box, column: int, space: Space) -> list[int]:
    """The places of the words that the box allows."""
    places = range(len(space.words[space.names[column]]))
    return [i for i in places if Restriction(column, "not", i) not in box]


def share(name: str, events: np.ndarray) -> dict[str, float]:
    """How often something happens in independent cases, with an exact 95% interval."""
    lower, upper = clopper_pearson(int(events.sum()), len(events), 0.05)
    mean = float(events.mean()) if len(events) else np.nan
    return {name: mean, f"{name}_lower": lower, f"{name}_upper": upper}


def measure(within: np.ndarray, fails: np.ndarray) -> dict[str, float]:
    """Coverage is the share of the failures within, and density the share within that fail."""
    mass = {"mass": float(within.mean())}
    return share("coverage", within[fails]) | share("density", fails[within]) | mass


def boxes_table(
    boxes: Sequence[Box], space: Space, points: np.ndarray, fails: np.ndarray
) -> pd.DataFrame:
    """Each box's `measure` on these cases, and its ends. Words are also listed in NAME_values."""
    table = pd.DataFrame([measure(inside(box, points), fails) for box in boxes])
    sides: dict[str, list[object]] = {}
    for i, name in enumerate(space.names):
        if name in space.words:
            listed = [
                [space.show(name, x) for x in words_in(box, i, space) if i in columns_of(box)]
                for box in boxes
            ]
            sides[f"{name}_min"] = [each[0] if each else None for each in listed]
            sides[f"{name}_max"] = [each[-1] if each else None for each in listed]
            sides[f"{name}_values"] = ["|".join(each) or None for each in listed]
        else:
            limits = np.array([ends(box, i) for box in boxes])
            limits[np.isinf(limits)] = np.nan
            sides[f"{name}_min"], sides[f"{name}_max"] = limits.T.tolist()
    return table.join(pd.DataFrame(sides))
