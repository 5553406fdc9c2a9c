"""What an outcome is, and what it may read of a simulation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from models import Model
from policies.declaration import Policy
from policies.lazy import Tensor
from policies.timeline import Timeline
from sensitivity.space import Space
from studies.definition.case_values import CaseValues
from studies.definition.events import Event

if TYPE_CHECKING:
    from models.solvers.cycles import Cycles
    from models.solvers.loop import Run
    from models.solvers.pulses import Pulse
    from models.system import System
else:  # a study is read without torch
    Cycles = Pulse = Run = System = Any

PERCENT = (0, 100), "%"
AnyMeter = TypeVar("AnyMeter")


class Stated(Protocol):
    """What decides whether an outcome has a meaning in a study."""

    @property
    def model(self) -> Model: ...
    @property
    def control(self) -> Policy: ...
    @property
    def phases(self) -> Sequence[object]: ...
    @property
    def events(self) -> Sequence[Event]: ...
    @property
    def fixed(self) -> Mapping[str, float]: ...
    @property
    def defaults(self) -> Mapping[str, float]: ...
    @property
    def space(self) -> Space: ...
    @property
    def varied(self) -> set[str]: ...


class Simulated(Protocol):
    """A batch of cases. Asking for `final`, `timeline` or a meter solves it."""

    model: Model
    control: Policy
    values: CaseValues
    system: System
    policy: Timeline  # as it stands, for a meter
    pulses: list[Pulse]  # the study's events
    leads: list[Tensor]  # for each input, the days of its cycle that have passed at the release

    @property
    def period_ago(self) -> Tensor:
        """The time one period before the horizon."""

    @property
    def final(self) -> Tensor: ...

    @property
    def timeline(self) -> Timeline: ...

    @property
    def cycles(self) -> list[tuple[Tensor, Tensor]]:
        """Each input's X and T at the horizon. With no cycle, both are 1."""

    def read(self, kind: Callable[..., AnyMeter]) -> AnyMeter:
        """One of the outcome's `meters`, at the horizon."""


@dataclass(frozen=True)
class Outcome:
    """A meter is made from the batch, and called with a `Run` and its `Cycles` after each stretch.

    The run's first gauge is the infected.
    """

    label: str
    words: str  # as it stands in a sentence
    of: Callable[[Simulated], Tensor]
    bounds: tuple[float, float] = (0, math.inf)
    unit: str = ""
    applies: Callable[[Stated], object] = lambda study: True
    meters: Sequence[Callable[[Simulated], Any]] = ()
    traced: bool = False  # it needs to know who has been infected before
    wave: int = 0  # 1 if the rest of a wave that the horizon cuts short adds to it, −1 if it takes
    slow: bool = False  # it may take longer than the simulation


def cyclic(study: Stated) -> bool:
    return study.control.cyclic
