"""A map with the words to draw it with. Making one does not import matplotlib."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sensitivity.levels import LevelMap


@dataclass(frozen=True)
class Chart:
    """The safe set is shown for the level `limit`."""

    map: LevelMap
    limit: float
    outcome: str = "outcome"
    title: str = ""
    unit: str = ""  # follows each level's number
    labels: Mapping[str, str] = field(default_factory=dict)  # for axes and marks
    overlays: Mapping[str, np.ndarray] = field(default_factory=dict)  # drawn where they are zero

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def level(self, level: float) -> str:
        return f"{level:g}{self.unit}"
