"""Joins a study's model and policy for one batch of cases."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import repeat
from typing import Any, NamedTuple, cast

import torch
from torch import Tensor

from models.changes import Changes, Phase, phase_table
from models.random import normal
from models.solvers.cycles import Cycles
from models.solvers.diary import Diary
from models.solvers.handover import Handover
from models.solvers.loop import BAD_WATCH, Gauges, Stepper, failure, solve
from models.solvers.ode import Ode
from models.solvers.save_at import SaveAt, Table
from models.strata import Stratified
from models.system import System
from policies.declaration import Watch
from policies.fpsp import lead_of
from policies.rule import Event
from policies.timeline import Schedule, Timeline
from studies.definition.fields import value_of
from studies.definition.followed import Followed
from studies.definition.measures import Measure, parts
from studies.definition.outcomes.outcome import AnyMeter
from studies.definition.outcomes.own import Own, OwnFormula, window
from studies.definition.outcomes.tiers import reviews_of
from studies.definition.outcomes.trend import Trend
from studies.definition.study import Study
from studies.simulation.drift import changes_of
from studies.simulation.following import Following
from studies.simulation.interventions import Interventions, watched
from studies.simulation.simulator import RT, Cases, Request


class Solution(NamedTuple):
    status: Tensor  # [case]
    final: Tensor  # [state, case]
    meters: dict[Any, Any]


class Simulation:
    """Nothing is solved until one of the outcomes, or the `path`, needs it."""

    def __init__(
        self,
        study: Study,
        cases: Cases,
        request: Request,
        fused: bool = False,
        table: Table | None = None,
    ) -> None:
        self.spec = spec = study.compartmental
        self.seeds, self.request, self.fused = cases.seeds, request, fused
        self.model, self.control = spec.model, spec.control
        zeros = torch.zeros(len(self.seeds), dtype=torch.float64, device=self.seeds.device)
        given, overrides = ({}, cases.columns) if cases.override else (cases.columns, {})
        self.values = values = study.values(given, zeros, overrides)
        self.horizon = zeros + request.times[-1] if request.any_horizon else values["days"]
        asked = [study.outcomes[name] for name in request.outcomes]
        meters: list[Callable[..., Any]] = (
            [Diary] if request.switches or RT in request.series else []
        )
        self._kinds = dict.fromkeys([*meters, *(kind for each in asked for kind in each.meters)])
        own = [spec.measures[name] for name in request.outcomes if name in spec.measures]
        self._measures = dict.fromkeys(own)
        series = [x._replace(sources=parts(self.model, x.sources)) for x in request.series]
        self._following = following = Following(spec, own, [x.formula for x in series if x.formula])
        readings = following.readings
        counted = [each.compartments for each in self._measures if each.kind == "entered"]
        summed, instant = watched(spec)
        counted += [parts(self.model, each.compartments) for each in summed]
        swing, changes = values.season[0], values.changes
        if study.drifts:
            changes = changes_of(study, values, self.horizon.max().item(), self.seeds)
        self.system = system = System(
            self.model,
            {name: values.named[name] for each in readings for name in each.names} | values.rates,
            changes,
            cases=len(zeros),
            device=zeros.device,
            season=values.season if swing.requires_grad or swing.any() else None,
            counted=counted + [each.sources for each in series if each.incidence],
            readings=[*readings, *following.totals, *instant],
            totals=following.totals,
            traced=any(each.traced for each in asked),
            seeds=self.seeds
            if spec.dynamics in ("jump", "agents") and not spec.random_from
            else None,
        )
        weights = [(system.arrivals if new else system.weights)(x) for x, new, _ in series]
        self._table = table
        if RT in series:  # it needs the whole state, for which the caller's table has no room
            weights, table = weights + [system.total([i]) for i in range(system.layout.size)], None
        self._path = self._reports = SaveAt(self._stack([]), zeros[:0], zeros)
        if series:
            whole = {"share": 1, "percent": 100, "persons": system.population}[request.unit]
            times = torch.tensor(request.times)
            self._path = SaveAt(self._stack(weights), times, zeros, cast(Tensor, whole), table)
        self.leads = [zeros + (lead_of(each) if study.shifts else 0) for each in values.inputs]
        self._interventions = Interventions(spec, system, values, changes)
        self.pulses = [*map(self._interventions.pulse, spec.events)]
        self.phases = self._phases()
        if values.infected is not None:
            self._spread(values.infected)
        self.policy = self._timeline()
        self._solution: Solution | None = None

    @cached_property
    def period_ago(self) -> Tensor:
        """With strata it is the longest period, since the first setting often never closes."""
        periods = [each.get("T", self.system.zeros + 1) for each in self.values.inputs]
        period = torch.stack(periods).amax(0) if isinstance(self.model, Stratified) else periods[0]
        for pulse in self.pulses:  # one that takes from the infected makes them swing too
            if {*pulse.sources} & {*self.system.layout.infected}:
                repeated = pulse.day + pulse.every <= self.values["days"]
                period = period.maximum(pulse.every).where(repeated, period)
        return (self.values["days"] - period).clamp(min=0)

    @property
    def final(self) -> Tensor:
        return self._solved.final

    @property
    def timeline(self) -> Timeline:
        """The policy as it stands at the horizon."""
        _ = self._solved
        return self.policy

    @property
    def cycles(self) -> list[tuple[Tensor, Tensor]]:
        rules = (self.timeline if self.control.reacts else self.policy).rules
        one = self.system.zeros + 1
        return [(getattr(rule, "X", one), getattr(rule, "T", one)) for rule in rules]

    def read(self, kind: Callable[..., AnyMeter]) -> AnyMeter:
        return self._solved.meters[kind]

    def measure(self, measure: Measure) -> Tensor:
        meter = self._solved.meters.get(measure)
        if meter or not isinstance(measure, Followed):
            return self._solved.meters[measure].value
        return self._following.value(measure, window(measure, self), self.system, self.values.named)

    @property
    def path(self) -> Tensor:
        """[series, case, time]; NaN past a horizon, and for a failure."""
        kept, solved = self._path, self._solved.status == 0
        for row, (_, summed, formula) in enumerate(self.request.series):
            if formula:
                course = self._following.course(formula, self.system, self.values.named)
                days = torch.cat([kept.times.new_zeros(1), kept.times[:-1]]).minimum(
                    self.horizon[:, None]
                )
                kept.values[row] = (course.integral(days) if summed else course.at(days))[:, 1:]
        if (reached := kept.filled * solved).min() < len(kept):
            kept.values.masked_fill_(torch.arange(len(kept)) >= reached[:, None], torch.nan)
        if RT not in self.request.series:
            return kept.values
        count, times = len(self.request.series), self.request.times
        path, x = kept.values[:count], kept.values[count:] / kept.whole[:, None]
        beta = torch.from_numpy(self.read(Diary).beta(times))
        path[[each == RT for each in self.request.series]] = self.system.effective_number(
            kept.times[:-1], x, beta
        )
        if self._table:
            self._table.values[:, self._table.first :][:, : len(self.seeds)] = path.numpy()
        return path

    @property
    def failures(self) -> dict[int, str]:
        if not self._solution:
            return {}
        status = self._solved.status
        failed = {
            case: failure(self.system, int(status[case]))
            for case in status.nonzero()[:, 0].tolist()
        }
        if self.request.any_horizon:
            return failed
        held = ((self.policy.release > self.values["days"]) & (status == 0)).nonzero()[:, 0]
        never = "detected cases never fall to release_below, so there is no release; raise days"
        return dict.fromkeys(held.tolist(), never) | failed

    @property
    def scarce(self) -> bool:
        """Whether an SDE was asked to follow counts that are too small for it."""
        return bool(self.spec.dynamics == "sde" and self._solution and self.stepper.scarce.any())

    @property
    def _solved(self) -> Solution:
        """No `cached_property`: in Python 3.11 its one lock would make all threads take turns."""
        self._solution = self._solution or self._solve()
        return self._solution

    def _solve(self) -> Solution:
        with torch.inference_mode(not any(x.requires_grad for x in self.values.values.values())):
            gauges, meters = self._instruments()
            self.stepper: Any = self._stepper()
            status, final = solve(
                self.system,
                self.policy,
                self.stepper,
                gauges,
                self.horizon,
                self._stops(),
                [*meters.values(), *([self._interventions] if watched(self.spec)[1] else [])],
                self.phases,
                self._interventions.applying(self.pulses, self.seeds),
            )
            if self.spec.policy == "tiers":
                status = status.masked_fill(reviews_of(self.policy).blind, BAD_WATCH)
        return Solution(status, final, meters)

    def _stops(self) -> list[Tensor]:
        """A random stream restarts at each stop, so it has the same ones whatever is asked."""
        random = self.spec.dynamics != "ode"
        measures = self.spec.measures.values() if random else self._measures
        stops = [day for each in measures for day in window(each, self)]
        if self.phases and self.control.crossings and Trend in self._kinds:  # a phase ends a wave
            stops += list(self.system.zeros + self.phases.days.T)
        return [*stops, self.period_ago] if random or Trend in self._kinds else stops

    def _instruments(self) -> tuple[Gauges, dict[Any, Any]]:
        system = self.system
        meters: dict[Any, Any] = {kind: kind(self) for kind in self._kinds}
        peaks, levels = [system.infected] if meters else [], []
        timed: list[Tensor] = []
        for each in (x for x in self._measures if not isinstance(x, Followed)):
            meters[each] = own = Own(self, each, len(timed if each.kind == "days_above" else peaks))
            if each.kind == "peak":
                peaks.append(own.weights)
            elif each.kind == "days_above":
                timed.append(own.weights)
                levels.append((system.zeros + value_of(each.level, self.values.named)) / own.scale)
        following = self._following
        for each in following.in_solver:
            place = following.peaks.index(each) if each.kind == "peak" else 0
            meters[each] = OwnFormula(self, each, len(peaks) + place)
        heights = torch.stack(levels) if levels else system.initial[:0]
        saves = self._path, self._reports
        return Gauges(
            self._stack(peaks), self._stack(timed), heights, saves, *following.gauges(system)
        ), meters

    def _stack(self, weights: list[Tensor]) -> Tensor:
        return torch.stack(weights) if weights else self.system.infected[None][:0]

    def _spread(self, persons: Tensor) -> None:
        """In steady growth under the β of day 0, which a policy may need the state to settle."""
        system = self.system
        system.spread(persons)
        waves, *_ = self._timeline()(system.zeros, system.initial)
        beta, _ = Cycles._make([*waves, self.phases]).at(system.zeros)
        if (beta != 1).any():
            system.spread(persons, beta)

    def _timeline(self) -> Timeline:
        spec, model, system, values = self.spec, self.model, self.system, self.values
        zeros, hold = system.zeros, None
        observed = system.weights(
            parts(model, spec.observed) or model.observed or model.infected_people
        )

        def daily(delay: Tensor) -> Tensor:
            if not len(self._reports):
                days = torch.arange(int((self.horizon + delay).max().item()) + 2).to(zeros)
                self._reports = SaveAt(observed[None], days, -delay)
            return self._reports.values[0]

        watch = Watch(observed, daily, partial(normal, self.seeds), spec.rule == "printed")
        tiered = self._interventions.rules() if spec.policy == "tiers" else repeat(None)
        schedules = []
        for own, lead, part in zip(values.inputs, self.leads, tiered, strict=False):
            levels = own["opened"], own["closed"], own["first"]
            rule = spec.control.rule(own, watch._replace(tiered=part))
            schedules.append(Schedule(rule, *levels, lead))
        if "release_below" in values.values:
            detected = system.weights(model.detected or model.infected_people)
            hold = Event(detected, zeros - 1, -values["release_below"] / 100)
        return Timeline(schedules, values["lockdown_day"], values["release_day"], hold)

    def _phases(self) -> Changes | None:
        named = self.values.named if self.spec.phases else {}
        phases = [
            Phase(*each.span(named), [x if x is None else value_of(x, named) for x in each.beta])
            for each in self.spec.phases
        ]
        return phase_table(phases, self.system.zeros) if phases else None

    def _stepper(self) -> Stepper:
        spec, system = self.spec, self.system
        if spec.dynamics == "ode":
            return Ode(system, spec.tolerance, fused=self.fused)
        from models.solvers import agents, stochastic  # Numba is slow to import

        if spec.dynamics == "agents":
            network = self.values["contacts"], self.values["delay_shape"]
            return agents.Agents(system, self.seeds, *network)
        random = stochastic.Stochastic(system, self.seeds, whole=spec.dynamics == "jump")
        if not spec.random_from:
            return random
        past = Ode(system, spec.tolerance, fused=False)
        return Handover(system, self.seeds, past, spec.random_from, random)
