"""A study's tiers and events, for one batch of cases."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from models.expr import Expr, State
from models.solvers.cycles import Cycles
from models.solvers.loop import Run
from models.solvers.pulses import Chance, Pulse, Pulses
from models.system import System
from policies.declaration import Values
from policies.tiers import SLACK, Reviews, Tiered
from studies.definition.case_values import CaseValues
from studies.definition.events import Event
from studies.definition.fields import value_of
from studies.definition.measures import parts
from studies.definition.specs.compartmental import Compartmental

LEVELS = "above", "below"


def watched(spec: Compartmental) -> tuple[list[State], list[State]]:
    """The incidences that the reviews read: those over some days, and those at the instant."""
    states = spec.watch.expr.states if spec.watch and spec.policy == "tiers" else ()
    new = [each for each in states if each.kind == "incidence"]
    return [x for x in new if x.days is not None], [x for x in new if x.days is None]


class Interventions:
    """`changes` are those of the model's parameters. As a meter, it keeps the latest β."""

    def __init__(
        self,
        spec: Compartmental,
        system: System,
        values: CaseValues,
        changes: Mapping[float, Values],
    ) -> None:
        self.spec, self.system, self.values, self.changes = spec, system, values, changes
        self.beta = torch.stack([each["opened"] for each in values.inputs])

    def __call__(self, run: Run, cycles: Cycles) -> None:
        beta, _ = cycles.at((run.t - SLACK).maximum(run.began))
        self.beta = beta.where(run.t > run.began, self.beta)

    def pulse(self, event: Event) -> Pulse:
        system, amounts = self.system, event.amounts(self.spec.model)
        each_move = [system.layout.at_once(source, target) for source, target, _ in event.moves]
        links = [link for each in each_move for link in each]
        rows = [row for row, each in enumerate(each_move) for _ in each]
        whole = self.system.population if event.kind == "persons" else 1

        def amount(t: Tensor, x: Tensor) -> Tensor:
            found = torch.stack([self._read(each, t, x) for each in amounts]) / whole
            return found if event.kind == "persons" and event.sources else found[rows]

        day, every = (system.zeros + each for each in event.timing(self.values.named))
        kind = event.kind if event.sources else "new"
        return Pulse(links, day, every, amount, kind)

    def applying(self, pulses: Sequence[Pulse], seeds: Tensor) -> Pulses | None:
        spec, chance = self.spec, None
        if spec.dynamics != "ode":
            chance = Chance(seeds, spec.dynamics == "jump", spec.random_from or -torch.inf)
        return Pulses(self.system, pulses, chance) if pulses else None

    def rules(self) -> list[Tiered]:
        """One for each input."""
        tiers, system, values = self.spec.tiers, self.system, self.values

        def column(entry: float | str | None, otherwise: Tensor = system.zeros) -> Tensor:
            return otherwise if entry is None else system.zeros + value_of(entry, values.named)

        totals = []
        for state in watched(self.spec)[0]:
            assert state.days is not None
            days = system.zeros + state.days(values.named)
            totals.append((system.arrivals(parts(self.spec.model, state.compartments)), days))
        above, below = (torch.stack([column(getattr(x, k)) for x in tiers]) for k in LEVELS)
        reviews = Reviews(values.inputs[0], above, below, self._signal, totals)
        beta = [
            torch.stack([own["opened"], *(column(tier.beta[i], own["opened"]) for tier in tiers)])
            for i, own in enumerate(values.inputs)
        ]
        is_open = torch.stack([each >= each[0].clamp(max=1) for each in beta]).all(0)
        return [Tiered(reviews, each, is_open, leads=i == 0) for i, each in enumerate(beta)]

    def _signal(self, t: Tensor, x: Tensor, grown: Sequence[Tensor]) -> Tensor:
        assert self.spec.watch
        summed, now = watched(self.spec)
        known = {k: each * self.system.population for k, each in zip(summed, grown, strict=True)}
        if now:
            rows, readings = self.system.read(t, x, self.beta), self.system.auxiliary.readings
            known |= {state: rows[readings.index(state)] for state in now}
        return self._read(self.spec.watch.expr, t, x, known)

    def _read(self, expr: Expr, t: Tensor, x: Tensor, known: Mapping[State, Tensor] = {}) -> Tensor:
        system, values = self.system, {name: self.values.named[name] for name in expr.names}
        for day in sorted(self.changes):
            for name in values.keys() & self.changes[day].keys():
                values[name] = self.changes[day][name].where(t >= day, values[name])
        states = {**known}
        for state in expr.states:
            if state.kind == "time":
                states[state] = t
            elif state.kind == "prevalence":
                inside = system.weights(parts(self.spec.model, state.compartments))
                states[state] = inside @ x * system.population
        return system.zeros + expr({**values, **states})
