"""Joins a study's model and policy for one batch of cases, and works out what is asked for."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import torch
from torch import Tensor

from models import Model, reproduction
from models.random import normal
from models.solver import FAILURES, Solution, Stepper, solve
from models.system import System
from models.taylor import Taylor
from policies.constant import stay_open
from policies.fpsp import FPSP
from policies.outer_loop import Hysteresis, OuterLoop
from policies.rule import Guard, Rule
from policies.threshold import Threshold
from policies.timeline import Schedule, Timeline
from studies.settings import Input, Settings
from studies.study import Study

MOST_PIECES = 64  # in the common period of inputs whose periods differ


class Simulation:
    """Nothing is solved until an outcome needs it. `times` [time] are kept as `path`."""

    def __init__(
        self,
        study: Study,
        given: Mapping[str, Tensor],
        seeds: Tensor,
        *,
        overrides: Mapping[str, Tensor] = {},
        fused: bool = False,
        times: Tensor | None = None,
    ) -> None:
        self.study, self.seeds, self.fused, self.times = study, seeds, fused, times
        self.model: Model = study.model
        self.watch: Callable[[Tensor, Tensor], None] | None = None  # sees t and x at every step
        zeros = torch.zeros(len(seeds), dtype=torch.float64, device=seeds.device)
        self.settings = settings = Settings(study, given, zeros, overrides)
        self.system = System(
            self.model, settings.rates, settings.changes, cases=len(seeds), device=seeds.device
        )
        schedules = [Schedule(self._rule(i), i.opened, i.closed, i.first) for i in settings.inputs]
        hold = None
        if "release_below" in settings.values:
            detected = self.system.weights(self.model.detected or self.model.infected)
            hold = Guard(-detected[:, None] + zeros, -settings["release_below"] / 100)
        self.timeline = Timeline(schedules, settings["lockdown_day"], settings["release_day"], hold)

    def _rule(self, each: Input) -> Rule:
        settings, model = self.settings, self.model
        observed = self.system.weights(self.study.observed or model.observed or model.infected)
        match self.study.policy:
            case "fpsp":
                return FPSP(each.X, each.T)
            case "outer_loop":
                rule = Hysteresis(
                    settings["alpha_x"], settings["alpha_y"], self.study.rule == "printed"
                )
                spread = settings["report_noise"]
                noise = partial(_report_error, self.seeds, spread) if spread.any() else None
                return OuterLoop(each.X, each.T, rule, observed, settings["delay"], noise)
            case "threshold":
                upper, lower = settings["close_above"] / 100, settings["open_below"] / 100
                return Threshold(upper, lower, observed, settings["delay"])
        return stay_open

    def _stepper(self) -> Stepper:
        study, system = self.study, self.system
        if study.dynamics == "ode":
            # The outer loop stops every day, and a step of a day needs only half the order.
            order = 8 if study.policy == "outer_loop" and study.tolerance >= 1e-7 else 16
            if not self.fused:
                return Taylor(system, study.tolerance, order)
            from models.fused import Fused  # Numba is slow to import

            return Fused(system, study.tolerance, order)
        from models.agents import Agents
        from models.stochastic import Stochastic

        if study.dynamics == "agents":
            return Agents(
                system, self.seeds, self.settings["contacts"], self.settings["delay_shape"]
            )
        return Stochastic(system, self.seeds, whole=study.dynamics == "jump")

    @cached_property
    def solution(self) -> Solution:
        days = self.settings["days"]
        # Infections rise and fall within each period, so the trend is read a whole period apart.
        times = (days - self.settings.inputs[0].T).clamp(min=0)[None]
        if self.times is not None:
            times = torch.cat([times, self.times[:, None].expand(-1, len(days))])
        with torch.inference_mode(not any(x.requires_grad for x in self.settings.values.values())):
            times, order = times.sort(0)
            found = solve(self.system, self._decide, self._stepper(), days, times)
            return replace(found, path=found.path.take_along_dim(order.argsort(0)[:, None], 0))

    @property
    def path(self) -> Tensor:
        return self.solution.path[1:]

    def _decide(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor, Tensor, list[Guard]]:
        decision = self.timeline(t, x)
        if self.watch:
            self.watch(t, x)
        return decision

    @property
    def failures(self) -> dict[int, str]:
        if "solution" not in vars(self):
            return {}
        status = self.solution.status
        held = ((self.timeline.release > self.settings["days"]) & (status == 0)).nonzero()[:, 0]
        never = "detected cases never fall to release_below, so there is no release; raise days"
        failed = {case: FAILURES[int(status[case])] for case in status.nonzero()[:, 0].tolist()}
        return dict.fromkeys(held.tolist(), never) | failed

    def percent(self, compartments: Iterable[str]) -> Tensor:
        return 100 * self.system.weights(compartments) @ self.solution.final

    @property
    def still_rising(self) -> Tensor:
        infected, days = self.system.infected, self.settings["days"]
        now, before = infected @ self.solution.final, infected @ self.solution.path[0]
        at_horizon = (self.solution.peak_day >= days) & (self.timeline.release < days)
        return ((now > before * (1 + 1e-9)) | at_horizon).double()

    @property
    def released_day(self) -> Tensor:
        _ = self.solution
        return self.timeline.release

    @property
    def open_fraction(self) -> Tensor:
        since = self.settings["days"] - self.released_day
        return self.timeline.open_days / since

    @property
    def final_X(self) -> list[Tensor]:
        """For each input, the X in force at the horizon."""
        if self.study.policy != "outer_loop":
            return [each.X for each in self.settings.inputs]
        _ = self.solution
        return [s.rule.X for s in self.timeline.schedules if isinstance(s.rule, OuterLoop)]

    @property
    def duty_cycle(self) -> Tensor:
        return self.final_X[0] / self.settings.inputs[0].T

    @property
    def average_beta(self) -> list[Tensor]:
        inputs = zip(self.settings.inputs, self.final_X, strict=True)
        return [each.closed.lerp(each.opened, X / each.T) for each, X in inputs]

    @property
    def R_average(self) -> Tensor:
        return reproduction.reproduction_number(self.system, self._rates(self.average_beta))

    @property
    def R_periodic(self) -> Tensor:
        inputs = list(zip(self.settings.inputs, self.final_X, strict=True))
        T = torch.stack([each.T for each, _ in inputs]).detach()
        period, repeats = _common_period(T)
        starts = torch.arange(repeats, device=T.device)[:, None]
        switches = [starts * each.T + open_days for each, X in inputs for open_days in (X, each.T)]
        ends = torch.cat(switches).minimum(period).sort(0).values
        cycle = []
        for start, end in zip([0 * period, *ends], ends, strict=False):
            middle = (start + end) / 2
            beta = [torch.where(middle % i.T < X, i.opened, i.closed) for i, X in inputs]
            cycle.append((self._rates(beta), end - start))
        return reproduction.periodic_number(self.system, cycle)

    @property
    def max_stable_duty(self) -> Tensor:
        """With every input on the first one's period."""
        inputs = self.settings.inputs
        opened, closed = [each.opened for each in inputs], [each.closed for each in inputs]
        return reproduction.largest_stable_duty(
            self.system, self._rates(opened), self._rates(closed), inputs[0].T
        )

    def _rates(self, beta: list[Tensor]) -> Tensor:
        return self.system.scaled(self.system.phase(self.settings["days"])[0], torch.stack(beta))


def _common_period(T: Tensor) -> tuple[Tensor, int]:
    """The least common multiple of periods [input, case] or NaN, and the most that fit in one."""
    period = torch.full_like(T[0], torch.nan)
    for multiple in range(MOST_PIECES if len(T) > 1 else 1, 0, -1):
        fits = multiple * T.amax(0) / T
        whole = (((fits - fits.round()).abs() < 1e-9) & (fits <= MOST_PIECES)).all(0)
        period = torch.where(whole, multiple * T.amax(0), period)
    return period, round(float((period / T).nan_to_num(1).max()))


def _report_error(seeds: Tensor, spread: Tensor, day: Tensor) -> Tensor:
    """A log-normal factor with mean 1 and standard deviation `spread`."""
    variance = spread.square().log1p()
    return (variance.sqrt() * normal(seeds, day) - variance / 2).exp()
