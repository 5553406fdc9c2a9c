"""A plain Python function as the model."""

import inspect
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from policies.declaration import Parameter
from sensitivity.errors import InputError
from studies.definition.parameters import ANY_NUMBER
from studies.definition.specs.spec import ModelSpec


@dataclass(frozen=True, eq=False)
class OwnFunction:
    """One loading of a function, which all the studies made from it share."""

    function: Callable[..., Any]
    from_file: bool = False
    home: int = field(default_factory=os.getpid)

    @property
    def foreign(self) -> bool:
        """Whether nobody in this process holds it, or could be watching what it does."""
        return self.from_file or self.home != os.getpid()


@dataclass(frozen=True, kw_only=True)
class Function(ModelSpec):
    features = ("simulation", "words", "own outcomes")

    name: str
    own: OwnFunction
    replicates: int | None = None
    words: Mapping[str, str | bool] = field(default_factory=dict)
    days: Collection[str] = ()
    whole: Collection[str] = ()  # what is fixed, and was written as an integer
    vectorized: bool | None = None
    timeout: float | None = None  # seconds for one case

    @cached_property
    def _arguments(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.own.function).parameters.values())

    @cached_property
    def _named(self) -> list[inspect.Parameter]:
        stars = inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL
        return [each for each in self._arguments if each.kind not in stars and each.name != "seed"]

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        return {
            each.name: replace(
                ANY_NUMBER, default=each.default if type(each.default) in (int, float) else None
            )
            for each in self._named
        }

    @property
    def takes_any(self) -> bool:
        return any(each.kind is each.VAR_KEYWORD for each in self._arguments)

    @property
    def seeded(self) -> bool:
        """Whether the function asks for each case's seed."""
        return any(each.name == "seed" for each in self._arguments)

    def taking(self, kind: type) -> set[str]:
        """The arguments whose annotation, or else whose default, is of that type."""
        hints = {int: int, "int": int, float: float, "float": float}
        kinds = {x.name: hints.get(x.annotation, type(x.default)) for x in self._named}
        return {name for name in kinds if kinds[name] is kind}

    def lacking(self, named: Collection[str]) -> list[str]:
        return [*named, *(each.name for each in self._named if each.default is each.empty)]

    def randomness(self, active: Collection[str]) -> str:
        return "a seed" if self.seeded else super().randomness(active)

    def check_observable(self, kind: str, sources: Sequence[str]) -> None:
        if kind != "expected":
            raise InputError(f"{kind} needs a declared model; remove it")
        if "day" not in self.parameters:
            raise InputError(
                f"{self.name} needs an argument named day, and must return the value that is "
                "expected on that day"
            )
