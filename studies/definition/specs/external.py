"""A simulator outside fpsp, whose results are handed in."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from sensitivity.errors import InputError
from studies.definition.outcomes.outcome import Outcome, Stated
from studies.definition.specs.spec import ModelSpec


@dataclass(frozen=True, kw_only=True)
class External(ModelSpec):
    features = ("words", "own outcomes")

    name: str
    replicates: int | None = None
    words: Mapping[str, str | bool] = field(default_factory=dict)
    days: Collection[str] = ()
    known: Mapping[str, Outcome] = field(default_factory=dict)  # what its outcomes are known to be

    def idle_settings(self) -> Iterator[tuple[str, str]]:
        yield from super().idle_settings()
        yield from ((name, "without a function") for name in ("vectorized", "timeout"))
        yield "replicates", "on an outside simulator"

    def outcomes(self, study: Stated) -> dict[str, Outcome]:
        return {**self.known}

    def check_observable(self, kind: str, sources: Sequence[str]) -> None:
        raise InputError("an external model cannot be calibrated; give it as a function")
