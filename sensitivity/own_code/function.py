"""A plain function, and what its signature says."""

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True, eq=False)
class OwnFunction:
    function: Callable[..., Any]
    from_file: bool = False
    home: int = field(default_factory=os.getpid)

    @property
    def foreign(self) -> bool:
        """Whether nobody in this process holds it, or could be watching what it does."""
        return self.from_file or self.home != os.getpid()

    @cached_property
    def _arguments(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.function).parameters.values())

    @cached_property
    def _named(self) -> list[inspect.Parameter]:
        stars = inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL
        return [each for each in self._arguments if each.kind not in stars and each.name != "seed"]

    @property
    def defaults(self) -> dict[str, float | None]:
        """Each argument but `seed`, with its default if that is a number."""
        return {x.name: x.default if type(x.default) in (int, float) else None for x in self._named}

    @property
    def required(self) -> list[str]:
        return [each.name for each in self._named if each.default is each.empty]

    @property
    def takes_any(self) -> bool:
        return any(each.kind is each.VAR_KEYWORD for each in self._arguments)

    @property
    def seeded(self) -> bool:
        """Whether it asks for each case's seed."""
        return any(each.name == "seed" for each in self._arguments)

    def taking(self, kind: type) -> set[str]:
        """The arguments whose annotation, or else whose default, is of that type."""
        hints = {int: int, "int": int, float: float, "float": float}
        kinds = {x.name: hints.get(x.annotation, type(x.default)) for x in self._named}
        return {name for name in kinds if kinds[name] is kind}
