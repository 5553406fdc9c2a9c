"""A declared model, under a policy that fpsp runs."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from operator import methodcaller
from typing import Any

from models import Model
from policies import POLICIES
from policies.declaration import Fault, Parameter, Policy, Values
from sensitivity.errors import InputError, suggest
from studies.definition.events import Event
from studies.definition.measures import Measure
from studies.definition.outcomes import OUTCOMES, tiers
from studies.definition.outcomes.outcome import Outcome, Stated
from studies.definition.parameters import CHANGE, idle, namespace
from studies.definition.phases import Phase
from studies.definition.readings import Reading
from studies.definition.specs.spec import ModelSpec
from studies.definition.tiers import Tier

SHARES = "%", " per 100,000"
DAYS = {
    "today",
    "lockdown_day",
    "release_day",
    "days",
    "season_peak_day",
    "peak_day",
    "released_day",
}


@dataclass(frozen=True, kw_only=True)
class Compartmental(ModelSpec):
    features = ("simulation", "compartments", "policy", "solver")

    name: str
    model: Model
    policy: str = "fpsp"
    dynamics: str = "ode"
    replicates: int | None = None
    observed: Sequence[str] = ()  # what the policy watches, as it was written
    rule: str = "totals"
    tolerance: float = 1e-5
    random_from: float = 0.0  # under "jump", the ODE runs up to this day
    phases: Sequence[Phase] = ()
    watch: Reading | None = None  # what the tiers' reviews go by
    tiers: Sequence[Tier] = ()
    events: Sequence[Event] = ()
    measures: Mapping[str, Measure] = field(default_factory=dict)

    @property
    def control(self) -> Policy:
        if self.policy == "tiers" and not self.tiers:
            raise InputError("this study has no [[tiers]]")
        return POLICIES[self.policy]

    @cached_property
    def parameters(self) -> Mapping[str, Parameter]:
        return namespace(self.model, self.control, self.dynamics, bool(self.phases))

    @cached_property
    def days(self) -> Collection[str]:  # type: ignore[override]
        ends = [day for phase in self.phases for day in (phase.start, phase.end)]
        ends += [day for each in self.measures.values() for day in (each.from_day, each.until_day)]
        ends += [event.day for event in self.events]
        return DAYS | {day for day in ends if isinstance(day, str)}

    @property
    def steering(self) -> dict[str, Parameter]:
        found = self.watch.parameters() if self.watch else {}
        parts: list[Phase | Tier | Event] = [*self.phases, *self.tiers, *self.events]
        for each in parts:
            found |= each.parameters
        return found

    @property
    def identity(self) -> dict[str, Any]:
        found: dict[str, Any] = {f"phase {i}": asdict(x) for i, x in enumerate(self.phases, 1)}
        if self.watch and self.policy == "tiers":
            found["watch"] = self.watch.text.replace(" ", "")
            found |= {f"tier {each.number}": asdict(each) for each in self.tiers}
        for i, each in enumerate(self.events, 1):
            found[f"event {i}"] = {
                **{"from": sorted(each.sources), "to": each.target},
                **{"day": each.day, "every": each.every, each.kind: each.amount.text},
            }
        return found

    def faults(self, values: Values) -> Iterator[Fault]:
        for number, phase in enumerate(self.phases, 1):
            yield from phase.faults(number, values)
        for number, event in enumerate(self.events, 1):
            yield from event.faults(number, values)
        for tier in self.tiers:
            yield from tier.faults(values)
        if self.watch:
            yield from self.watch.faults("watch", values)
        for name, measure in self.measures.items():
            yield from measure.faults(name, values)

    @property
    def takes_any(self) -> bool:
        return False

    def unlisted(self, name: str) -> Parameter | None:
        if (change := CHANGE.fullmatch(name)) and change[1] in (*self.model.parameters, "R0"):
            return replace(self.parameters[change[1]], default=None)
        return None

    def lacking(self, named: Collection[str]) -> list[str]:
        return [name for name in named if name not in ("lockdown_day", *self.model.follows)]

    def unused(self, varied: Collection[str]) -> set[str]:
        return idle(self.model, self.control) - ({*self.control.axes} & {*varied})

    def idle_settings(self) -> Iterator[tuple[str, str]]:
        for name in ("observed", "rule", "watch", "tiers"):
            if name not in self.control.settings:
                yield name, f'under policy = "{self.policy}"'
        yield from ((name, "without a function") for name in ("vectorized", "timeout"))
        if self.dynamics != "ode" and not self.random_from:
            yield "tolerance", f'under dynamics = "{self.dynamics}"'

    def outcomes(self, study: Stated) -> dict[str, Outcome]:
        found = {name: each for name, each in OUTCOMES.items() if each.applies(study)}
        if self.policy == "tiers":
            found |= tiers.outcomes(len(self.tiers))
        for name, each in self.measures.items():
            label, words, bounds, unit = each.described(name)
            read, wave = methodcaller("measure", each), each.wave(self.model)
            found[name] = Outcome(label, words, read, bounds, unit, wave=wave)
        if self.model.is_open:  # with births, there may come to be more than the population
            found |= {
                k: replace(x, bounds=(0, math.inf)) for k, x in found.items() if x.unit in SHARES
            }
        return found

    def randomness(self, active: Collection[str]) -> str:
        if self.dynamics != "ode":
            return f'dynamics = "{self.dynamics}"'
        noisy = "report_noise" in active and "report_noise" in self.control.parameters
        return "report_noise" if noisy else ""

    def check_observable(self, kind: str, sources: Sequence[str]) -> None:
        if kind == "expected":
            raise InputError(
                'needs entered = "I" for new arrivals, or in = "I" for those there now'
            )
        for name in sources:
            if name not in self.model.sums:
                hint = suggest(name, self.model.sums)
                raise InputError(f"{kind}: {name} is not a compartment; {hint}")
