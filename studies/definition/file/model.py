"""[model]: a declaration in the study file itself. It is data, so reading it runs no code."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from models import Flow, Infection, Model, Transfer
from sensitivity.errors import InputError, within
from studies.definition.fields import Names, Number, Section, Several, number

MAX_COMPARTMENTS, MAX_FLOWS, MAX_PARAMETERS, MAX_STATES = 200, 1000, 1000, 2000
NAME = "[model]"  # where a built-in model would have its name
EXAMPLE = '{ from = "I", to = "R", rate = 0.2 }'

Rate = Annotated[float | str, BeforeValidator(lambda x: x if isinstance(x, str) else number(x))]


class FlowEntry(Section):
    sources: Annotated[Names | None, Field(alias="from", min_length=1)] = None
    """a compartment or a list of them; with none, births"""
    to: str | None = None
    """a compartment; with none, deaths"""
    rate: Rate | None = None
    """the share of the source that moves in a day"""
    by: Annotated[dict[str, Rate] | None, Field(min_length=1)] = None
    """for an infection, the transmission rate from each infectious compartment"""
    persons: Rate | None = None
    """so many a day, while the source has any"""
    input: Annotated[str | Literal[False] | None, Field(union_mode="left_to_right")] = None
    """the name of the β that scales it, or false; by default "beta" for an infection, else none"""
    priority: Rate | None = None
    """with strata, the persons are one supply, which serves the lowest rank first"""

    def flow(self) -> Flow | Infection | Transfer:
        given = [key for key in ("rate", "by", "persons") if getattr(self, key) is not None]
        if len(given) != 1:
            raise InputError(f"needs exactly one of rate, by and persons, as in {EXAMPLE}")
        if not (self.sources or self.to):
            raise InputError("needs from, to or both")
        if self.by and not (self.sources and self.to):
            raise InputError("is an infection, so it needs both from and to")
        if self.rate is not None and not self.sources:
            raise InputError("has no from, so there is nobody to have a rate; give persons a day")
        if self.priority is not None and self.persons is None:
            raise InputError("has a priority, which shares out persons; give those, or remove it")
        own: dict[str, Any] = {} if self.input is None else {"input": self.input or None}
        if self.priority is not None:
            own["priority"] = self.priority
        kind: Any = {"rate": Flow, "by": Infection, "persons": Transfer}[given[0]]
        return kind(self.sources, self.to, getattr(self, given[0]), **own)


class ModelEntry(Section):
    compartments: Annotated[list[str], Field(min_length=1, max_length=MAX_COMPARTMENTS)]
    """their names; by default everyone starts in the first"""
    flows: Annotated[list[FlowEntry], Several, Field(max_length=MAX_FLOWS)]
    """how people move between them"""
    infected: Names
    """the compartments that the peak counts"""
    initial: dict[str, Number] = {}
    """persons on day 0"""
    parameters: Annotated[dict[str, Number], Field(max_length=MAX_PARAMETERS)] = {}
    """the names that rates may read, with their defaults"""
    population: Annotated[Number, Field(ge=1, le=1e12)] = 1e7
    """persons in all"""
    susceptible: dict[str, Rate] = {}
    """how everyone else is shared out on day 0"""
    observed: Names = []
    """what the outer loop and thresholds watch; by default the infected"""
    detected: Names = []
    """what release_below watches; by default the infected"""
    dead: Names = []
    """what deaths_percent counts"""
    not_people: Names = []
    """compartments such as mosquitoes or water, which count in no population"""
    stages: dict[str, Annotated[int, Field(strict=True)]] = {}
    """gamma-distributed stays, by their shape"""
    defaults: dict[str, Number] = {}
    """the model's own defaults for the policy and the timeline"""
    labels: dict[str, str] = {}
    """plain words for parameters and compartments"""

    def declared(self) -> tuple[Model, dict[str, Any]]:
        """The model, and its part of the study's identity."""
        flows: list[Flow | Infection | Transfer] = []
        for place, entry in enumerate(self.flows, 1):
            ends = f"{', '.join(entry.sources or ())} → {entry.to or ''}".strip()
            with within(f"flow {place} ({ends})"):
                flows.append(entry.flow())
        if not all(name.strip() for name in (*self.compartments, *self.parameters)):
            raise InputError("a compartment or a parameter has an empty name; give it one")
        states = sum(self.stages.get(name, 1) for name in self.compartments)
        count = sum(len(each.sources or [None]) for each in self.flows)
        for size, most, what in (count, MAX_FLOWS, "flows"), (states, MAX_STATES, "states"):
            if size > most:
                raise InputError(f"has {size:,} {what}, over the limit of {most:,}")
        fields = self.model_dump(exclude={"flows"}, exclude_unset=True)
        fields["initial"] = self.initial
        try:
            model = Model(flows=flows, **fields)
        except ValueError as error:
            raise InputError(str(error)) from None
        decides = self.model_dump(exclude_defaults=True, exclude={"labels"}, by_alias=True)
        return model, {"model": NAME} | {f"{NAME} {key}": x for key, x in decides.items()}
