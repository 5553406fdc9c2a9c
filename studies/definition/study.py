"""A checked question: a model, what is fixed, what varies, and what is asked."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

from models import Model
from policies.declaration import Parameter, Policy, Values
from sensitivity.errors import InputError, suggest, within
from sensitivity.space import Space
from studies.definition.case_values import CaseValues
from studies.definition.caveats import caveats_of
from studies.definition.criteria import Criteria, Limit
from studies.definition.drift import Drift
from studies.definition.events import Event
from studies.definition.fields import Calculation, Derived
from studies.definition.focus import Focus
from studies.definition.formula import Formula
from studies.definition.observations import Observation, observation_parameters
from studies.definition.options import Options
from studies.definition.outcomes.effective import RT
from studies.definition.outcomes.outcome import Outcome
from studies.definition.parameters import ANY_NUMBER
from studies.definition.phases import Phase
from studies.definition.source import StudySource
from studies.definition.specs.compartmental import Compartmental
from studies.definition.specs.spec import Feature, ModelSpec
from studies.definition.text import Captions, Text

REPLICATES = 16  # where the simulation is random, unless the study says otherwise


@dataclass(frozen=True, kw_only=True)
class Study:
    """Made by `studies.load`, from what docs/reference/study-file.md describes."""

    name: str
    source: StudySource
    spec: ModelSpec
    fixed: Mapping[str, float]
    space: Space
    wanted: Criteria  # as the study states them, without the caveats that follow from its model
    focus: Focus
    captions: Captions
    formulas: Mapping[str, Formula] = field(default_factory=dict)  # each after those it reads
    observations: Sequence[Observation] = ()
    drifts: Mapping[str, Drift] = field(default_factory=dict)
    options: Options = field(default_factory=Options)

    @property
    def today(self) -> float | None:
        """The day after the last report."""
        return max((each.day_after for each in self.observations), default=None)

    @property
    def drifts_on(self) -> list[Drift]:
        """The walks that move the model between today and the horizon."""
        return [each for each in self.drifts.values() if each.acts and each.ahead]

    @cached_property
    def text(self) -> Text:
        return Text(
            **vars(self.captions),
            parameters=self.parameters,
            outcomes=self.outcomes,
            limits=self.wanted.limits,
            space=self.space,
            days=self.spec.days,
        )

    @cached_property
    def criteria(self) -> Criteria:
        return replace(self.wanted, caveats=[*caveats_of(self, self.wanted.limits)])

    # The model

    def require(self, feature: Feature) -> None:
        with within(self.source.origin):
            self.spec.require(feature)

    @cached_property
    def compartmental(self) -> Compartmental:
        """The spec, for a use that needs compartments. Any other model is refused."""
        self.require("compartments")
        return cast(Compartmental, self.spec)

    @property
    def model(self) -> Model:
        return self.compartmental.model

    @property
    def control(self) -> Policy:
        return self.compartmental.control

    @property
    def phases(self) -> Sequence[Phase]:
        return self.spec.phases

    @property
    def events(self) -> Sequence[Event]:
        return self.spec.events

    @property
    def shifts(self) -> bool:
        """Whether `offset` shifts the cycle. A phase or an outcome that names it has its own."""
        return "offset" in self.control.parameters and "offset" not in self.named

    @cached_property
    def randomness(self) -> str:
        """What makes the simulation random, if anything does."""
        active = {name for name, value in self.fixed.items() if value} | self.varied
        return self.spec.randomness(active - self._unused)

    @property
    def random(self) -> bool:
        return bool(self.randomness)

    @property
    def replicates(self) -> int:
        return self.spec.replicates or REPLICATES if self.random else 1

    # Parameters

    @property
    def varied(self) -> set[str]:
        """The inputs, and what their options set."""
        return {*self.space.names, *self.options.names}

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        found = {name: ANY_NUMBER for each in self.derived.values() for name in each.names}
        found |= observation_parameters(self.observations)
        for drift in self.drifts.values():
            found |= drift.settings | drift.paths
        return {**found, **self.options.parameters, **self.named, **self.spec.parameters}

    @cached_property
    def named(self) -> dict[str, Parameter]:
        """The parameters that phases, outcomes and formulas read. Naming a new one creates it."""
        known = {*self.spec.parameters, *self.fixed, *self.varied}
        found = dict.fromkeys(sorted(self.read_by(self.formulas) & known), ANY_NUMBER)
        for each in self.spec.measures.values():
            found |= each.parameters
        found |= self.steering
        return found | dict.fromkeys(sorted(self.sources(found) - {*found}), ANY_NUMBER)

    @cached_property
    def steering(self) -> dict[str, Parameter]:
        """Those of `named` that change a simulation, and not only what is read from it."""
        found = self.spec.steering
        for drift in self.drifts.values():
            if drift.acts and not drift.held:
                found |= drift.settings
        reported = observation_parameters(self.observations)
        taken = [
            name
            for name in self.derived
            if name in self.spec.parameters or (self.spec.unlisted(name) and name not in reported)
        ]
        read = self.sources([*found, *taken]) - {*found, *taken}
        return found | dict.fromkeys(sorted(read), ANY_NUMBER)

    @cached_property
    def derived(self) -> dict[str, Calculation]:
        """The formulas of [fixed], each after those that it reads."""
        return {name: x.formula for name, x in self.fixed.items() if isinstance(x, Derived)}

    def sources(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that they are derived from."""
        found = {*names}
        for name in reversed(self.derived):
            if name in found:
                found |= {*self.derived[name].names}
        return found

    def worked_out(self, given: Values) -> dict[str, Any]:
        """All that is known or `given`, and the formulas of [fixed] for those cases."""
        found: dict[str, Any] = {**self.defaults, **self.fixed, **self.chosen(given), **given}
        for name, formula in self.derived.items():
            if name not in given:
                reads = {x: found.get(x, self._medians.get(x, math.nan)) for x in formula.names}
                found[name] = formula.expr(reads)
        return found

    def chosen(self, given: Values) -> dict[str, Any]:
        """What the options of some cases set."""
        if not self.options.axes:
            return {}
        return self.options.settings({**self.fixed, **given}, {**self.defaults, **self.fixed})

    @cached_property
    def _medians(self) -> dict[str, float]:
        return {item.name: item.median for item in self.space.inputs}

    @property
    def created(self) -> set[str]:
        """The parameters that the model itself does not know."""
        return {*self.parameters} - {*self.spec.parameters}

    @property
    def report_only(self) -> set[str]:
        paths = (name for each in self.drifts.values() if each.acts for name in each.paths)
        return self.created - {*self.named, *paths, *self.options.axes}

    @cached_property
    def defaults(self) -> dict[str, float]:
        return {name: p.default for name, p in self.parameters.items() if p.default is not None}

    @property
    def known(self) -> dict[str, float]:
        """What is fixed, and the defaults of the rest. Formulas are at the inputs' medians."""
        return self.worked_out({})

    @property
    def typical(self) -> dict[str, float]:
        """What is known, with each input at its median."""
        return self.known | self._medians

    @property
    def highest(self) -> dict[str, float]:
        """What is known, with each input at the most that it reaches."""
        known = self.known | {item.name: item.high for item in self.space.inputs}
        usual, options = {**self.defaults, **self.fixed}, self.options
        return known | {x: max(*options.values_of(x), usual.get(x, 0)) for x in options.names}

    def parameter(self, name: str) -> Parameter:
        if found := self.parameters.get(name) or self.spec.unlisted(name):
            return found
        hint = suggest(name, self.parameters)
        raise InputError(f"{name} is not a parameter of {self.spec.name}; {hint}")

    def uses(self, name: str) -> bool:
        self.parameter(name)
        return name not in self._unused

    @cached_property
    def _unused(self) -> set[str]:
        return self.spec.unused(self.space.names) - {*self.named}

    def values(self, given: Values, zeros: Any, overrides: Mapping[str, Any] = {}) -> CaseValues:
        """`overrides` come first, then `given` and what is fixed, and then the defaults."""
        found = self.worked_out(stated := {**given, **overrides})
        fixed = {**self.fixed, **self.chosen(stated), **{x: found[x] for x in self.derived}}
        layers = [
            {name: zeros + value for name, value in layer.items() if self.uses(name)}
            for layer in (overrides, {**fixed, **given}, self.defaults)
        ]
        return CaseValues(self.model, self.control, layers)

    # Outcomes

    @property
    def outcome(self) -> str:
        return self.focus.outcome

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """All that the model is known to give, and any others that the study names."""
        found, names = self.spec.outcomes(self), [*self.formulas]
        if self.spec.has("own outcomes"):
            names = [*self.asked, *sorted(self.read_by(self.formulas) - {*self.parameters})]
        if RT in (*self.formulas, *self.parameters) and RT not in self.spec.measures:
            found.pop(RT, None)  # it gives way to the study's own
        for name in names:
            found.setdefault(name, Outcome(name, name, _undeclared, (-math.inf, math.inf)))
        return found

    @property
    def asked(self) -> list[str]:
        """The outcomes that the study names."""
        names = [self.outcome, *self.wanted.limits, *self.wanted.aims]
        return list(dict.fromkeys([*names, *self.spec.measures, *self.formulas]))

    @property
    def follows_Rt(self) -> bool:
        """Whether Rt is among its curves: it is dear, so not every study has it."""
        taken = RT in (*self.formulas, *self.parameters, *self.spec.measures, *self.model.sums)
        return (
            bool(self.drifts or self.observations or RT in self.read_by(self.asked)) and not taken
        )

    @property
    def listed_limits(self) -> Mapping[str, Limit]:
        """Those under [limits], as against one that a level implies."""
        return {} if self.focus.binding else self.wanted.limits

    def read_by(self, names: Iterable[str]) -> set[str]:
        """These names, and all that their formulas read."""
        found = {*names}
        for name in reversed(list(self.formulas)):
            found |= self.formulas[name].names if name in found else set()
        return found

    def simulated(self, names: Iterable[str]) -> list[str]:
        """The outcomes, none of them a formula, that these come from."""
        needed = [*names, *sorted(self.read_by(names) - {*self.parameters})]
        return [name for name in dict.fromkeys(needed) if name not in self.formulas]

    # The same study, with one thing changed

    def with_spec(self, **changes: Any) -> Self:
        return replace(self, spec=replace(cast(Any, self.spec), **changes))

    def with_source(self, **changes: Any) -> Self:
        return replace(self, source=replace(self.source, **changes))

    def held(self) -> Self:
        """With no drift from today on."""
        space, futures = self.space, {each.future for each in self.drifts.values()}
        rest = [item for item in space.uncertain if item.name not in futures]
        drifts = {name: replace(each, held=True) for name, each in self.drifts.items()}
        return replace(self, drifts=drifts, space=Space(space.axes, rest, space.constraints))

    def one_run(self) -> Self:
        return self.with_spec(replicates=1)

    def with_levels(self, levels: Iterable[float]) -> Self:
        if not (chosen := {*levels}):
            return self
        limit = self.focus.limit
        if self.outcome not in self.listed_limits and limit not in chosen:
            limit = min(chosen)
        focus = replace(self.focus, levels=tuple(sorted(chosen | {limit})), limit=limit)
        study = replace(self, focus=focus)
        return study.with_limit(limit) if focus.binding else study

    def with_limit(self, limit: float) -> Self:
        """With another level for the outcome's limit, on the side that it already has."""
        listed, levels = self.listed_limits, tuple(sorted({*self.focus.levels, limit}))
        old = listed.get(self.outcome, Limit(below=limit))
        new = replace(old, below=limit) if math.isfinite(old.below) else replace(old, above=limit)
        return replace(
            self,
            wanted=replace(self.wanted, limits={**listed, self.outcome: new}, stated=True),
            focus=replace(self.focus, levels=levels, limit=limit, binding=not listed),
        )

    def with_limits(self, limits: Mapping[str, Limit]) -> Self:
        """With just these, whatever the levels."""
        wanted = replace(self.wanted, limits=limits, stated=True)
        return replace(self, wanted=wanted, focus=replace(self.focus, binding=False))

    def with_risk(self, risk: float) -> Self:
        return replace(self, wanted=replace(self.wanted, risk=risk))

    def with_outcome(self, name: str) -> Self:
        """About another outcome, within the same [limits]."""
        if name == self.outcome:
            return self
        levels = self.criteria.limits[name].levels if name in self.criteria.limits else []
        limit = next(iter(levels), math.nan)
        focus = replace(self.focus, outcome=name, levels=tuple(sorted(levels)), limit=limit)
        return replace(self, focus=focus).with_limits(self.listed_limits)


def _undeclared(_: object) -> Any:
    raise NotImplementedError("a function or a formula gives this outcome")
