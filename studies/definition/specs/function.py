"""A plain Python function as the model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from policies.declaration import Parameter
from sensitivity.errors import InputError
from sensitivity.own_code.function import OwnFunction
from studies.definition.parameters import ANY_NUMBER
from studies.definition.specs.spec import ModelSpec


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
    def parameters(self) -> Mapping[str, Parameter]:
        return {name: replace(ANY_NUMBER, default=x) for name, x in self.own.defaults.items()}

    @property
    def takes_any(self) -> bool:
        return self.own.takes_any

    def lacking(self, named: Collection[str]) -> list[str]:
        return [*named, *self.own.required]

    def randomness(self, active: Collection[str]) -> str:
        return "a seed" if self.own.seeded else super().randomness(active)

    def check_observable(self, kind: str, sources: Sequence[str]) -> None:
        if kind != "expected":
            raise InputError(f"{kind} needs a declared model; remove it")
        if "day" not in self.parameters:
            raise InputError(
                f"{self.name} needs an argument named day, and must return the value that is "
                "expected on that day"
            )
