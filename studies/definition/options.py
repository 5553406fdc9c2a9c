"""[vary.NAME.options]: axes of named options, each of which sets some parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from policies.declaration import Parameter, Values

Option = Mapping[str, float]


@dataclass(frozen=True)
class Options:
    """As a parameter, an axis is the place of its option. Values are arrays, tensors or numbers."""

    axes: Mapping[str, Sequence[Option]] = field(default_factory=dict)

    @cached_property
    def names(self) -> set[str]:
        """The parameters that any option sets."""
        return {name for options in self.axes.values() for each in options for name in each}

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {axis: Parameter("", None, 0, len(each) - 1) for axis, each in self.axes.items()}

    def values_of(self, name: str) -> list[float]:
        return [each[name] for options in self.axes.values() for each in options if name in each]

    def without(self, name: str) -> Self:
        axes = {
            axis: [{k: x for k, x in each.items() if k != name} for each in options]
            for axis, options in self.axes.items()
        }
        return replace(self, axes=axes)

    def settings(self, given: Values, otherwise: Option) -> dict[str, Any]:
        """What the cases' options set. An axis that is not `given` is at its middle option.

        Where only some set a parameter, the rest have it as `otherwise` does. If that has none, it
        is left out, so to be exact take one of the `groups` at a time.
        """
        found = {}
        for axis, options in self.axes.items():
            column = given.get(axis, (len(options) - 1) // 2)
            places = _places(column, len(options))
            for name in dict.fromkeys(name for i in np.unique(places) for name in options[i]):
                usual = otherwise.get(name, math.nan)
                values = np.array([each.get(name, usual) for each in options])[places]
                if not np.isnan(values).any():
                    found[name] = column.new_tensor(values) if _is_tensor(column) else values
        return found

    def groups(self, given: Values) -> list[np.ndarray]:
        """The rows of the cases, in sets whose options set the same parameters."""
        kinds = []
        for axis, options in self.axes.items():
            if axis in given:
                keys = [{*each} for each in options]
                places = _places(given[axis], len(options))
                kinds.append(np.array([keys.index(each) for each in keys])[places])
        if not kinds:
            return []
        which = np.unique(np.stack(kinds, 1), axis=0, return_inverse=True)[1].ravel()
        return [np.flatnonzero(which == kind) for kind in np.unique(which)]


def _places(column: Any, count: int) -> Any:
    numbers = column.numpy(force=True) if _is_tensor(column) else np.asarray(column, float)
    return np.nan_to_num(numbers).round().clip(0, count - 1).astype(int)


def _is_tensor(value: Any) -> bool:
    return hasattr(value, "requires_grad")
