"""What a study may ask of its model, whatever the kind. It needs no torch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

from policies.declaration import Fault, Parameter, Values
from sensitivity.errors import InputError
from studies.definition.events import Event
from studies.definition.measures import Measure
from studies.definition.outcomes.outcome import Outcome, Stated
from studies.definition.parameters import ANY_NUMBER
from studies.definition.phases import Phase
from studies.definition.tiers import Tier

Feature = Literal[
    "simulation",  # fpsp can run its cases
    "compartments",  # they hold persons, who can be followed over time
    "policy",  # fpsp runs the timeline, so knows what is open and whether infections still rise
    "solver",  # fpsp solves it, to a tolerance and at a cost that are known
    "words",  # a parameter may be a word
    "own outcomes",  # it gives outcomes of any name, which are known only once it has run
]


class ModelSpec:
    """Each kind is a frozen dataclass. What stands here suits one that tells nothing of itself."""

    features: ClassVar[Collection[Feature]]
    name: str  # as the study gives it
    replicates: int | None = None  # as stated
    words: Mapping[str, str | bool] = {}  # what is fixed, and is no number
    phases: Sequence[Phase] = ()
    tiers: Sequence[Tier] = ()
    events: Sequence[Event] = ()
    measures: Mapping[str, Measure] = {}
    days: Collection[str] = ()  # the parameters and outcomes that are instants

    def has(self, feature: Feature) -> bool:
        return feature in self.features

    def require(self, feature: Feature) -> None:
        if self.has(feature):
            return
        if feature == "simulation":
            raise InputError("the model is external; use level_sets --ask and --tell")
        raise InputError(f"this needs a declared model, not {self.name}")

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return {}

    @property
    def steering(self) -> dict[str, Parameter]:
        """The parameters that its phases, tiers and events read."""
        return {}

    @property
    def identity(self) -> dict[str, Any]:
        """Its phases, tiers and events, as plain data."""
        return {}

    def faults(self, values: Values) -> Iterator[Fault]:
        """What its phases, tiers, events and measures require of the parameters."""
        yield from ()

    @property
    def takes_any(self) -> bool:
        """Whether it is handed every parameter, and not only its own."""
        return True

    def unlisted(self, name: str) -> Parameter | None:
        """A parameter that it takes, though it is not among `parameters`."""
        return ANY_NUMBER if self.takes_any else None

    def lacking(self, named: Collection[str]) -> list[str]:
        """The parameters that need a value, of its own and of those that the study has `named`."""
        return list(named)

    def unused(self, varied: Collection[str]) -> set[str]:
        """The parameters that it knows, and has no use for."""
        return set()

    def idle_settings(self) -> Iterator[tuple[str, str]]:
        """Settings of the study file, each with the rest of "it has no effect ..."."""
        yield "policy", "on a function, which has its own"

    def outcomes(self, study: Stated) -> dict[str, Outcome]:
        """Those that are known before it runs."""
        return {}

    def randomness(self, active: Collection[str]) -> str:
        """What makes it random, if anything does. The `active` parameters may be other than 0."""
        return "replicates" if (self.replicates or 1) > 1 else ""

    def check_observable(self, kind: str, sources: Sequence[str]) -> None:
        """Refuse a series of reports that it cannot predict."""
        raise NotImplementedError
