"""A model is compartments and the flows between them: dx/dt = f0(x) + Σ β_i f_i(x)."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from models.expr import TIME, Call, Expr, Name, Number, State, of_function, parse

MAX_STAGES = 500
NOBODY = 1e-30  # persons: keeps the parts of a whole that is empty from being 0 / 0
LATER = {"later": True}  # such a field is in a model's digest only if it is set


# A parameter's name, a formula, a number, or a function whose arguments are named after parameters.
Rate = str | float | Callable[..., Any] | Expr


# A flow may be given a list of sources. A model holds one flow for each of them.
Source = Any


class _Named:
    source: Source
    target: str | None

    @property
    def name(self) -> str:
        """As it stands in a sentence."""
        kind = type(self).__name__.lower().replace("rationed", "transfer")
        if self.source is None or self.target is None:
            return (
                f"the {kind} into {self.target}"
                if self.target
                else f"the {kind} out of {self.source}"
            )
        return f"the {kind} {self.source} → {self.target}"


@dataclass(frozen=True)
class Flow(_Named):
    """Each person in `source` moves to `target` at `rate` per day, times β if `input` names one.

    With None as the target, they leave the model for good.
    """

    source: Source
    target: str | None
    rate: Rate
    input: str | None = None

    @property
    def rates(self) -> Mapping[str, Rate]:
        return {self.source: self.rate}


@dataclass(frozen=True)
class Infection(_Named):
    """Each person in `source` moves to `target` at β Σ_c by[c] · (c's share of the population)."""

    source: Source
    target: str
    by: Mapping[str, Rate]
    input: str | None = "beta"

    @property
    def rates(self) -> Mapping[str, Rate]:
        return self.by


@dataclass(frozen=True)
class Transfer(_Named):
    """So many `persons` a day move from `source` to `target`, while the source has any.

    With None as the source they are born. Several sources give in proportion to their sizes.
    With a `priority`, strata have one supply, and those of the lowest rank are served first.
    """

    source: Source
    target: str | None
    persons: Rate
    input: str | None = None
    priority: Rate | None = field(default=None, metadata=LATER)

    @property
    def rates(self) -> Mapping[str, Rate]:
        return {self.source: self.persons}


@dataclass(frozen=True, kw_only=True)
class Model:
    """An epidemic. docs/reference/study-file.md describes each field."""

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
    not_people: Sequence[str] = field(default=(), metadata=LATER)  # such as mosquitoes or water
    # The sources and targets of a study's events.
    jumps: Sequence[tuple[str | None, str | None]] = field(default=(), metadata=LATER)

    def __post_init__(self) -> None:
        self._check_names()
        if any(not isinstance(flow.source, str | None) for flow in self.flows):
            object.__setattr__(self, "flows", [x for flow in self.flows for x in self._each(flow)])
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
            return (
                Name(rate) if rate in self.parameters else parse(rate, self.parameters, states=True)
            )
        return of_function(rate) if callable(rate) else Number(float(rate))

    def at_rest(self, rate: Rate, persons: float = 0.0) -> Expr:
        """With one number in place of the time and of each prevalence and incidence."""
        expr = self.expr(rate)
        return expr.substitute(dict.fromkeys(expr.states, Number(persons)))

    def reads(self, *flows: Flow | Infection | Transfer) -> set[str]:
        """The parameters that the rates of these flows depend on."""
        rates = [rate for flow in flows for rate in flow.rates.values()]
        rates += [f.priority for f in flows if isinstance(f, Transfer) and f.priority is not None]
        return {name for rate in rates for name in self.expr(rate).names}

    def states_in(self, *flows: Flow | Infection | Transfer) -> set[State]:
        """What their formulas read that changes with time."""
        return {x for f in flows for rate in f.rates.values() for x in self.expr(rate).states}

    def parts(self, names: Iterable[str]) -> tuple[str, ...]:
        """The compartments that some names stand for, each once."""
        sums = {"infected": self.infected_people, **self.sums}
        return tuple(dict.fromkeys(part for name in names for part in sums[name]))

    def responds(self, flow: Flow | Infection | Transfer) -> bool:
        """Whether its formula reads the infected."""
        return any(
            x.kind == "incidence" or {*self.parts(x.compartments)} & {*self.infected}
            for x in self.states_in(flow)
        )

    def transmits(self, flow: Flow | Infection | Transfer) -> bool:
        """Whether it passes the infection on, and so is scaled by R0 and by a season.

        What the infected shed into water is only a further stage of their infection.
        """
        if isinstance(flow, Infection):
            return True
        sheds = flow.source is None and flow.target in self.not_people
        enters = flow.target in self.infected and flow.source not in self.infected
        return enters and not sheds and self.responds(flow)

    @cached_property
    def people(self) -> Sequence[str]:
        return [name for name in self.compartments if name not in self.not_people]

    @cached_property
    def infected_people(self) -> Sequence[str]:
        return [name for name in self.infected if name not in self.not_people]

    @cached_property
    def is_open(self) -> bool:
        """Whether anyone is born, or leaves for good."""
        ends = [*((flow.source, flow.target) for flow in self.flows), *self.jumps]
        return any(None in each for each in ends)

    @cached_property
    def is_timed(self) -> bool:
        return TIME in self.states_in(*self.flows)

    @cached_property
    def is_seasonal(self) -> bool:
        """Whether some rate swings with the time."""

        def swings(expr: Expr) -> bool:
            if not (isinstance(expr, Call) and TIME in expr.states):
                return False
            return expr.operation in ("sin", "cos") or any(map(swings, expr.arguments))

        return any(swings(self.expr(rate)) for f in self.flows for rate in f.rates.values())

    @cached_property
    def shares(self) -> Mapping[str, Expr]:
        """The disease-free state: everyone in the first compartment, unless declared otherwise."""
        declared = self.susceptible or {self.people[0]: 1.0}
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
        return [self.people]

    def _each(self, flow: Flow | Infection | Transfer) -> list[Flow | Infection | Transfer]:
        if isinstance(flow.source, str | None):
            return [flow]
        sources = [*flow.source]
        place = replace(flow, source=" + ".join(map(str, sources))).name
        _require(sources, self.compartments, place, "compartment")
        if not sources or len({*sources}) < len(sources):
            raise ValueError(f"{place} needs a list that names each of its sources once")
        if len(sources) == 1 or not isinstance(flow, Transfer):
            return [replace(flow, source=name) for name in sources]
        if flow.priority is not None:
            raise ValueError(f"{place} has a priority and several sources; keep one source")
        self._check_rate(flow.persons, place, states=True)
        persons = self.expr(flow.persons)
        return [
            replace(flow, source=name, persons=part_of(persons, name, sources, 1 / len(sources)))
            for name in sources
        ]

    def _check_names(self) -> None:
        if isinstance(self.compartments, str) or not self.compartments:
            raise ValueError('compartments must be a list of names, such as ["S", "I", "R"]')
        if len(set(self.compartments)) < len(self.compartments):
            raise ValueError("compartments names one compartment twice")
        for role in "infected", "initial", "susceptible", "observed", "detected", "dead", "stages":
            _require(getattr(self, role), self.compartments, role, "compartment")
        _require(self.not_people, self.compartments, "not_people", "compartment")
        if not self.infected:
            raise ValueError("infected is empty; list the compartments that the peak counts")
        if not self.infected_people:
            raise ValueError("infected holds no people; list the compartments that the peak counts")
        for role in "susceptible", "observed", "detected", "dead":
            if both := {*getattr(self, role)} & {*self.not_people}:
                raise ValueError(f"{min(both)} is in not_people, so it cannot be in {role}")
        for share in self.susceptible.values():
            self._check_rate(share, "susceptible")
        if both := set(self.shares) & {*self.infected, *self.initial}:
            raise ValueError(
                f"{min(both)} is susceptible and holds everyone who is left over, so it can be "
                "neither in infected nor in initial"
            )

    def _check_flows(self) -> None:
        for flow in self.flows:
            place, ends = flow.name, [x for x in (flow.source, flow.target) if x is not None]
            _require(ends, self.compartments, place, "compartment")
            if flow.source == flow.target:
                raise ValueError(f"{place} leads nowhere")
            if flow.source is None and not isinstance(flow, Transfer):
                raise ValueError(f"{place} has no source; give births as so many `persons` a day")
            if len({name in self.not_people for name in ends}) > 1:
                raise ValueError(
                    f"{place} joins people to what is in not_people; for shedding, give a transfer "
                    'with no source, such as persons = "2 * prevalence(I)"'
                )
            for rate in flow.rates.values():
                self._check_rate(rate, place, states=True)
            if isinstance(flow, Transfer) and flow.priority is not None:
                self._check_rate(flow.priority, f"the priority of {place}")
                if flow.source is None:
                    raise ValueError(f"{place} has a priority and no source, which it would empty")
            if isinstance(flow, Infection):
                _require([flow.target, *flow.by], self.infected, place, "infected compartment")
                if flow.source in self.infected:
                    raise ValueError(f"{place} infects people who are already infected")
        self._check_transfers()
        self._check_feedback()
        if not any(map(self.transmits, self.flows)):
            raise ValueError(
                "flows holds no Infection, and no flow into the infected whose formula reads them, "
                "so nothing can spread"
            )

    def _check_rate(self, rate: Rate, place: str, *, states: bool = False) -> None:
        try:
            expr = self.expr(rate)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{place}: {error}") from None
        unknown = [x for x in expr.names if x not in self.parameters and x != "population"]
        if unknown and unknown[0] in self.compartments:
            raise ValueError(
                f"{place} names {unknown[0]!r}, which is a compartment; write "
                f"prevalence({unknown[0]}) for the persons in it"
            )
        _require(unknown, self.parameters, place, "parameter")
        if expr.states and not states:
            raise ValueError(f"{place} cannot depend on the state or the time")
        for state in expr.states:
            named = [name for name in state.compartments if name != "infected"]
            _require(named, self.sums, place, "compartment")
            if state.days:
                raise ValueError(
                    f"{place} cannot look back over days; use incidence({state.compartments[0]}), "
                    "or for a delay, a compartment that people pass through"
                )
        if not (expr.names or expr.states or 0 <= expr({}) < math.inf):
            raise ValueError(f"{place} has the rate {rate}; rates are finite, 0 or more")

    def _check_feedback(self) -> None:
        """An empty source passes on what arrives, so its transfers read that, and each other."""
        if not any(state.kind == "incidence" for state in self.states_in(*self.flows)):
            return
        keys = [
            f.source if isinstance(f, Transfer) and f.source else i
            for i, f in enumerate(self.flows)
        ]
        order: TopologicalSorter[str | int] = TopologicalSorter()
        flows = list(zip(keys, self.flows, strict=True))
        for key, flow in flows:
            sets = [
                self.parts(x.compartments) for x in self.states_in(flow) if x.kind == "incidence"
            ]
            for names in [*sets, [key]]:
                order.add(
                    key, *(k for k, f in flows if f.target in names and f.source not in names)
                )
        try:
            order.prepare()
        except CycleError as error:
            ring = [flow for key, flow in flows if key in error.args[1]]
            first = next(f for f in ring if any(x.kind == "incidence" for x in self.states_in(f)))
            others = "".join(f", through {flow.name}" for flow in ring if flow is not first)
            raise ValueError(
                f"the rate of {first.name} depends on itself{others}; read a prevalence, or the "
                "incidence of a later compartment"
            ) from None

    def _check_transfers(self) -> None:
        order: TopologicalSorter[str | None] = TopologicalSorter()
        for flow in (each for each in self.flows if isinstance(each, Transfer) and each.source):
            order.add(flow.target, flow.source)
            if self.stages.get(flow.source, 1) != 1:
                raise ValueError(
                    f"{flow.name} takes from a compartment with "
                    "stages; remove its stages, or use a Flow"
                )
        try:
            order.prepare()
        except CycleError as error:
            ring = " → ".join(error.args[1])
            raise ValueError(f"the transfers form a ring, {ring}; make one a Flow") from None


def part_of(persons: Expr, name: str, among: Sequence[str], when_empty: float) -> Expr:
    """One compartment's part of some persons, in proportion to its size."""
    part = Call("add", (State("prevalence", (name,)), Number(NOBODY * when_empty)))
    whole = Call("add", (State("prevalence", tuple(among)), Number(NOBODY)))
    return Call("multiply", (persons, Call("divide", (part, whole))))


def _require(names: Iterable[str], known: Collection[str], place: str, kind: str) -> None:
    for name in names:
        if name not in known:
            close = get_close_matches(str(name), known, n=1)
            raise ValueError(
                f"{place} names {name!r}, which is not among the {kind}s: {', '.join(known)}"
                + (f"; did you mean {close[0]}?" if close else "")
            )
