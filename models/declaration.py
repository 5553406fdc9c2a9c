"""A model is compartments and the flows between them: dx/dt = f0(x) + Σ β_i f_i(x)."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from models.expr import Expr, Name, Number, of_function, parse

MAX_STAGES = 500


# A parameter's name, a formula, a number, or a function whose arguments are named after parameters.
Rate = str | float | Callable[..., Any] | Expr


@dataclass(frozen=True)
class Flow:
    """Each person in `source` moves to `target` at `rate` per day, times β if `input` names one."""

    source: str
    target: str
    rate: Rate
    input: str | None = None

    @property
    def rates(self) -> Mapping[str, Rate]:
        return {self.source: self.rate}


@dataclass(frozen=True)
class Infection:
    """Each person in `source` moves to `target` at β Σ_c by[c] · (c's share of the population)."""

    source: str
    target: str
    by: Mapping[str, Rate]
    input: str | None = "beta"

    @property
    def rates(self) -> Mapping[str, Rate]:
        return self.by


@dataclass(frozen=True)
class Transfer:
    """So many `persons` a day move from `source` to `target`, while the source has any."""

    source: str
    target: str
    persons: Rate
    input: str | None = None

    @property
    def rates(self) -> Mapping[str, Rate]:
        return {self.source: self.persons}


@dataclass(frozen=True, kw_only=True)
class Model:
    """A mass-action epidemic. docs/models.md describes each field."""

    compartments: Sequence[str]
    flows: Sequence[Flow | Infection | Transfer]
    infected: Sequence[str]
    initial: Mapping[str, float]  # persons on day 0
    parameters: Mapping[str, float] = field(default_factory=dict)
    population: float = 1e7
    susceptible: Mapping[str, Rate] = field(default_factory=dict)  # how the rest are shared out
    observed: Sequence[str] = ()
    detected: Sequence[str] = ()
    dead: Sequence[str] = ()
    stages: Mapping[str, int] = field(default_factory=dict)  # Erlang shape of the stay
    defaults: Mapping[str, float] = field(default_factory=dict)  # for the policy and timeline
    labels: Mapping[str, str] = field(default_factory=dict)  # for parameters and compartments

    def __post_init__(self) -> None:
        self._check_names()
        self._check_flows()
        for name, value in {**self.parameters, **self.initial}.items():
            if not (isinstance(value, int | float) and 0 <= value < math.inf):
                raise ValueError(f"{name} is {value!r}; give a finite number, 0 or more")
        for name, count in self.stages.items():
            if name in self.shares or not (isinstance(count, int) and 1 <= count <= MAX_STAGES):
                raise ValueError(
                    f"{name} cannot have {count!r} stages; give 1 to {MAX_STAGES}, "
                    "for a compartment that is not susceptible"
                )

    def expr(self, rate: Rate) -> Expr:
        """Text is a parameter if one has that very name, such as `k-1`, and else a formula."""
        if isinstance(rate, Expr):
            return rate
        if isinstance(rate, str):
            return Name(rate) if rate in self.parameters else parse(rate)
        return of_function(rate) if callable(rate) else Number(float(rate))

    def reads(self, *flows: Flow | Infection | Transfer) -> set[str]:
        """The parameters that the rates of these flows depend on."""
        return {name for f in flows for rate in f.rates.values() for name in self.expr(rate).names}

    @cached_property
    def shares(self) -> Mapping[str, Expr]:
        """The disease-free state: everyone in the first compartment, unless declared otherwise."""
        declared = self.susceptible or {self.compartments[0]: 1.0}
        return {name: self.expr(share) for name, share in declared.items()}

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The names of β_1 … β_m, in order of appearance."""
        return tuple(dict.fromkeys(flow.input for flow in self.flows if flow.input)) or ("beta",)

    @cached_property
    def values(self) -> dict[str, float]:
        """Every parameter of the model, with its default."""
        seeded = (name for name in self.compartments if name not in self.shares)
        initial = {f"initial_{name}": self.initial.get(name, 0.0) for name in seeded}
        return {**self.parameters, "population": self.population, **initial}

    @property
    def suffixes(self) -> list[list[str]]:
        """For each input, what may end its own parameters' names, as in q_public: closest first."""
        return [[f"_{name}"] for name in self.inputs] if len(self.inputs) > 1 else [[]]

    @property
    def follows(self) -> Mapping[str, Expr]:
        """The parameters that follow from others, unless they are given."""
        return {}

    @property
    def sums(self) -> Mapping[str, Sequence[str]]:
        """The compartments that each name stands for."""
        return {name: [name] for name in self.compartments}

    @property
    def groups(self) -> Sequence[Sequence[str]]:
        """Sets of compartments whose share of the population is fixed, whoever is seeded."""
        return [self.compartments]

    def _check_names(self) -> None:
        if isinstance(self.compartments, str) or not self.compartments:
            raise ValueError('compartments must be a list of names, such as ["S", "I", "R"]')
        if len(set(self.compartments)) < len(self.compartments):
            raise ValueError("compartments names one compartment twice")
        for role in "infected", "initial", "susceptible", "observed", "detected", "dead", "stages":
            _require(getattr(self, role), self.compartments, role, "compartment")
        if not self.infected:
            raise ValueError("infected is empty; list the compartments that the peak counts")
        for share in self.susceptible.values():
            self._check_rate(share, "susceptible")
        if both := set(self.shares) & {*self.infected, *self.initial}:
            raise ValueError(
                f"{min(both)} is susceptible and holds everyone who is left over, so it can be "
                "neither in infected nor in initial"
            )

    def _check_flows(self) -> None:
        for flow in self.flows:
            place = f"the flow {flow.source} → {flow.target}"
            _require([flow.source, flow.target], self.compartments, place, "compartment")
            if flow.source == flow.target:
                raise ValueError(f"{place} leads nowhere")
            for rate in flow.rates.values():
                self._check_rate(rate, place)
            if isinstance(flow, Infection):
                _require([flow.target, *flow.by], self.infected, place, "infected compartment")
                if flow.source in self.infected:
                    raise ValueError(f"{place} infects people who are already infected")
        self._check_transfers()
        if not any(isinstance(flow, Infection) for flow in self.flows):
            raise ValueError("flows holds no Infection, so nothing can spread")

    def _check_rate(self, rate: Rate, place: str) -> None:
        try:
            expr = self.expr(rate)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{place}: {error}") from None
        _require(expr.names, self.parameters, place, "parameter")
        if not expr.names and not 0 <= expr({}) < math.inf:
            raise ValueError(f"{place} has the rate {rate}; rates are finite, 0 or more")

    def _check_transfers(self) -> None:
        order: TopologicalSorter[str] = TopologicalSorter()
        for flow in (each for each in self.flows if isinstance(each, Transfer)):
            order.add(flow.target, flow.source)
            if self.stages.get(flow.source, 1) != 1:
                raise ValueError(
                    f"the transfer {flow.source} → {flow.target} takes from a compartment with "
                    "stages; remove its stages, or use a Flow"
                )
        try:
            order.prepare()
        except CycleError as error:
            ring = " → ".join(error.args[1])
            raise ValueError(f"the transfers form a ring, {ring}; make one a Flow") from None


def _require(names: Iterable[str], known: Collection[str], place: str, kind: str) -> None:
    for name in names:
        if name not in known:
            raise ValueError(
                f"{place} names {name!r}, which is not among the {kind}s: {', '.join(known)}"
            )
