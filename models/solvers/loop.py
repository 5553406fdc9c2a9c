"""The one loop that drives every simulation. Each case keeps its own clock.

A turn of the loop: the policy decides, the stepper moves each case towards the first of its next
decision, stop and horizon, and the meters take note of what it saw on the way. The stepper follows
the tables of rates and of phases by itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import torch
from torch import Tensor

from models.changes import Changes
from models.equations import equations_of
from models.program import INFINITE
from models.rates import Rates
from models.solvers.cycles import Cycles
from models.solvers.history import History
from models.solvers.pulses import SLACK, Pulses
from models.solvers.save_at import SaveAt
from models.system import System

# Weights [state], a sign and a level [case]: stop where sign · weights @ x rises to the level.
Event = tuple[Tensor, Tensor, Tensor]

# Steps that do not end on a switch: this many, and so many more for each day simulated.
FREE_STEPS, STEPS_PER_DAY = 2000, 50

BAD_RATE, TOO_FAST, BAD_PULSE, BAD_WATCH = 1, 2, 3, 4
BAD_FORMULA = 100  # plus its number, from 1
FAILURES = {
    BAD_RATE: "a rate or a starting value is negative or not finite, or R0 cannot be rescaled",
    TOO_FAST: f"rates or switches too fast to follow (over {STEPS_PER_DAY} steps a day)",
    BAD_PULSE: "an event's share is not from 0 to 1, or its persons are negative or not finite",
    BAD_WATCH: "watch is not a finite number at a review, as when it divides by 0",
}


def failure(system: System, status: int) -> str:
    if status in FAILURES:
        return FAILURES[status]
    return equations_of(system.auxiliary).guards[status - BAD_FORMULA - 1].reason


class Policy(Protocol):
    def __call__(self, t: Tensor, x: Tensor) -> tuple[Sequence[Tensor], Tensor, Sequence[Event]]:
        """At times t [case] and states x [state, case], decide how to go on.

        Returns the fields of `Cycles`, the time until which they hold, and the events that end
        them sooner. The solver may ask at any time, and more than once.
        """


class Gauges(NamedTuple):
    """The weighted sums of the state that a stepper follows between its steps."""

    peaks: Tensor  # weights [gauge, state] of those whose highest value is wanted
    timed: Tensor  # and of those whose days above `levels` [gauge, case] are
    levels: Tensor
    saves: tuple[SaveAt, SaveAt]  # one for the caller, and one for the policy
    readings: Sequence[int] = ()  # of the system, whose highest values follow those of the `peaks`
    history: History | None = None


@dataclass
class Run:
    """Where a batch stands, and what its gauges [gauge, case] have shown since `began`."""

    gauges: Gauges
    t: Tensor
    x: Tensor  # [state, case]
    steps: Tensor

    def begin(self) -> None:
        self.began = self.t
        self.top = self.gauges.peaks @ self.x
        if self.gauges.readings:  # these may jump, so only a step can tell
            self.top = torch.cat(
                [self.top, self.t.new_full((len(self.gauges.readings), len(self.t)), -INFINITE)]
            )
        self.top_day = self.t.expand_as(self.top)
        self.above = torch.zeros_like(self.gauges.levels)

    def note(self, readings: Tensor, cases: Tensor) -> None:
        """Take in the system's readings [reading, case] at this instant, for some cases."""
        peaks, history = len(self.gauges.peaks), self.gauges.history
        now = readings[list(self.gauges.readings)].where(cases, self.top[peaks:])
        self.top = torch.cat([self.top[:peaks], now])
        if history:
            began = self.t.masked_fill(~cases, torch.inf)
            history.add(began[None], readings[history.readings][None, None])

    @property
    def stuck(self) -> Tensor:
        return self.steps > FREE_STEPS + STEPS_PER_DAY * self.t


class Leg(NamedTuple):
    """A stretch on which the policy has nothing new to say."""

    rates: Rates  # before β scales them
    cycles: Cycles
    until: Tensor
    events: Sequence[Event] = ()

    def at(self, t: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The rates [rate, case] and β [input, case], and until when both hold."""
        (rates, change), (beta, switch) = self.rates.at(t), self.cycles.at(t)
        end = switch.minimum(self.until)
        return rates, beta, end if change is None else end.minimum(change)


class Stepper(Protocol):
    def __call__(self, run: Run, leg: Leg) -> None:
        """Move each case to the leg's end, or part of the way. No tensor is changed in place."""


Meter = Callable[[Run, Cycles], None]  # told of each stretch, down to one of no length at the end


def solve(
    system: System,
    policy: Policy,
    stepper: Stepper,
    gauges: Gauges,
    days: Tensor,
    stops: Sequence[Tensor] = (),
    meters: Sequence[Meter] = (),
    phases: Changes | None = None,
    pulses: Pulses | None = None,
) -> tuple[Tensor, Tensor]:
    """Simulate to the horizons `days`, and end a stretch at each of the `stops` [case].

    Returns a status, which is 0 or tells of a `failure`, and the last state, which is then NaN.
    """
    zeros = system.zeros
    least, most = system.initial[: system.layout.size].aminmax(dim=0)
    valid = (least >= 0) & (most < torch.inf) & system.rates.valid(len(system.layout.transmits))
    status = BAD_RATE * ~valid
    horizon = days.masked_fill(status > 0, 0)
    marks = torch.stack([horizon, *stops])
    run = Run(gauges, zeros, system.initial, zeros)
    while True:
        if jumped := pulses and (due := pulses.due(run.t)).any():
            run.x, bad = pulses(run.t, run.x)
            status, horizon = status.masked_fill(bad, BAD_PULSE), run.t.where(bad, horizon)
            for save in gauges.saves:
                save.forget(run.t - SLACK, due)
        for save in gauges.saves:
            save.take(run.t, run.x)
        waves, until, events = policy(run.t, run.x)
        cycles = Cycles._make([*waves, phases])
        if run.steps.max().item() > FREE_STEPS:
            if (fails := run.stuck & (status == 0)).any():
                guard = system.broken_guard(run.t, run.x, cycles.at(run.t)[0])
                status = status.where(~fails, (BAD_FORMULA + guard).where(guard > 0, TOO_FAST))
            horizon = torch.where(run.stuck, run.t, horizon)
        run.begin()
        if jumped:  # what is read at this instant is after the pulse, even if no step follows
            if gauges.readings or gauges.history:
                run.note(system.read(run.t, run.x, cycles.at(run.t)[0]), due)
            for meter in meters:
                meter(run, cycles)
        if not (done := torch.equal(run.t, horizon)):
            ahead = marks.masked_fill(marks <= run.t, torch.inf).amin(0)
            until = until.minimum(ahead).minimum(horizon)
            until = until.minimum(pulses.next) if pulses else until
            stepper(run, Leg(system.rates, cycles, until, events))
        for meter in meters:
            meter(run, cycles)
        if done:
            return status, run.x.masked_fill(status > 0, torch.nan)
