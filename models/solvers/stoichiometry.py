"""What the steppers that move persons share: the model as arrays, and its auxiliary states."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.auxiliary import YEAR
from models.random import mix
from models.solvers.compiling import helper
from models.solvers.loop import Leg, Run
from models.system import System


class Stoichiometry(NamedTuple):
    """The same for all cases. Links are the channels, and then the transfers."""

    links: np.ndarray  # [link, 3]: source, target, and whether it is a contact
    terms: np.ndarray  # [term, 2]: its link, and the state that it reads
    channels: int
    counted: np.ndarray  # [counter, state]: whether the state is in its set
    counters: np.ndarray  # [counter]: its place
    tracers: np.ndarray  # [state]: the place of its tracer, or −1
    marked: np.ndarray  # [state]: 1 if all in it have been infected
    unborn: int  # the source that never runs out, or −1


class Case(NamedTuple):
    """One case on one stretch, or with a first dimension more, all cases. Amounts are persons."""

    people: np.ndarray  # [state], changed in place, like the next three
    top: np.ndarray  # [peak]
    top_day: np.ndarray
    above: np.ndarray  # [timed]
    rates: np.ndarray  # [term and transfer]
    season: np.ndarray  # its swing and its peak day
    signs: np.ndarray  # [event]
    levels: np.ndarray  # [timed and event]


class Compiled:
    """A stepper that runs case by case, from one switch or sample to the next."""

    def __init__(self, system: System, seeds: Tensor) -> None:
        layout, auxiliary, states = system.layout, system.auxiliary, range(system.layout.size)
        transfers = [(each.source, each.target, False) for each in layout.transfers]
        counted = [[i in each for i in states] for each in auxiliary.counters]
        self.stoichiometry = Stoichiometry(
            np.array([*layout.channels, *transfers], dtype=np.int64),
            np.array([(term.channel, term.reads) for term in layout.terms], np.int64).reshape(
                -1, 2
            ),
            len(layout.channels),
            np.array(counted, dtype=bool).reshape(-1, layout.size),
            np.array([*auxiliary.counters.values()], dtype=np.int64),
            np.array([auxiliary.tracers.get(i, -1) for i in states]),
            np.array([float(i in auxiliary.marked) for i in states]),
            layout.unborn or -1,
        )
        self.system, self.seeds = system, seeds.numpy()
        self.population = np.ascontiguousarray(system.population.numpy())
        self.season = torch.stack(system.season or [system.zeros] * 2)

    def __call__(self, run: Run, leg: Leg) -> None:
        rates, beta, end = leg.at(run.t)
        end = torch.stack([end, *(each.next for each in run.gauges.saves)]).amin(0)
        if history := run.gauges.history:  # a straight line stands for each day
            end, began = end.minimum(run.t.floor() + 1), run.t
            read = partial(self.system.read, beta=beta, rates=rates)
            first = read(run.t, run.x)[history.readings]
        N, events, rates = self.system.population, leg.events, self.system.scaled(rates, beta)
        rates[len(self.stoichiometry.terms) : len(self.system.layout.transmits)] *= N
        signs = torch.cat([run.x[:0], *(sign[None] for _, sign, _ in events)])
        levels = torch.cat([run.gauges.levels, *(level[None] for *_, level in events)]) * N
        fields = run.x * N, run.top * N, run.top_day, run.above, rates, self.season, signs, levels
        cases = Case(*(each.numpy().T.copy() for each in fields))
        watched = [run.gauges.peaks, run.gauges.timed, *(each[0][None] for each in events)]
        t = run.t.numpy().copy()
        # A case's stream depends on its own seed and clock, never on its neighbours.
        streams = mix(self.seeds, t.view(np.uint64)) % 2**32
        self.move(cases, torch.cat(watched).numpy(), t, end.numpy(), streams)
        reached = torch.from_numpy(t)
        people, top, run.top_day, run.above = (torch.from_numpy(each.T) for each in cases[:4])
        moved, short = reached > run.t, reached < end
        run.x, run.top = (people / N).where(moved, run.x), top / N
        run.t, run.steps = reached, (run.steps + short).masked_fill(short & ~moved, torch.inf)
        if history:
            slope = (read(run.t, run.x)[history.readings] - first) / (run.t - began)
            history.add(began.where(moved, torch.inf)[None], torch.stack([first, slope])[None])

    def move(
        self, cases: Case, watched: np.ndarray, t: np.ndarray, end: np.ndarray, streams: np.ndarray
    ) -> None:
        """Move the cases and their clocks on. `watched` weighs the peaks, timed and events."""
        raise NotImplementedError


@helper
def one_of(cases: Case, i: int) -> Case:
    people, top, top_day, above, rates, season, signs, levels = cases
    return Case(people[i], top[i], top_day[i], above[i], rates[i], season[i], signs[i], levels[i])


@helper
def seasonal(case: Case, t: float) -> float:
    swing, peak_day = case.season[0], case.season[1]
    return 1 + swing * math.cos(2 * math.pi / YEAR * (t - peak_day)) if swing else 1.0


@helper
def look(case: Case, watched: np.ndarray, t: float) -> bool:
    """Note the peaks, and tell whether an event has been reached."""
    peaks, timed, reached = len(case.top), len(case.above), False
    for peak in range(peaks):
        height = total(watched, peak, case.people)
        if height > case.top[peak] * (1 + 1e-13):  # and not by rounding alone
            case.top[peak], case.top_day[peak] = height, t
    for event in range(len(case.signs)):
        height = case.signs[event] * total(watched, peaks + timed + event, case.people)
        reached |= height >= case.levels[timed + event]
    return reached


@helper
def excess(case: Case, watched: np.ndarray, gauge: int, people: np.ndarray) -> float:
    """By how much a timed gauge is above its level. Rounding must not put a whole level over."""
    return total(watched, len(case.top) + gauge, people) - case.levels[gauge] * (1 + 1e-12)


@helper
def wait(case: Case, watched: np.ndarray, days: float) -> None:
    for gauge in range(len(case.above)):
        case.above[gauge] += days * (excess(case, watched, gauge, case.people) > 0)


@helper
def added(numbers: np.ndarray) -> float:
    found = 0.0
    for i in range(len(numbers)):
        found += numbers[i]
    return found


@helper
def total(weights: np.ndarray, row: int, people: np.ndarray) -> float:
    found = 0.0
    for i in range(len(people)):
        found += weights[row, i] * people[i]
    return found


@helper
def infected_before(stoichiometry: Stoichiometry, people: np.ndarray, state: int) -> float:
    """The share of those in a state who have been infected."""
    tracer = stoichiometry.tracers[state]
    if tracer < 0:
        return stoichiometry.marked[state]
    return min(max(people[tracer] / people[state], 0.0), 1.0) if people[state] > 0 else 0.0


@helper
def note_move(
    stoichiometry: Stoichiometry,
    people: np.ndarray,
    source: int,
    target: int,
    moved: float,
    share: float,
) -> None:
    """Bring counters and tracers up to date. Of those who moved, `share` had been infected."""
    for counter in range(len(stoichiometry.counters)):
        if stoichiometry.counted[counter, target] and not stoichiometry.counted[counter, source]:
            people[stoichiometry.counters[counter]] += moved
    if stoichiometry.tracers[source] >= 0:
        people[stoichiometry.tracers[source]] -= moved * share
    if stoichiometry.tracers[target] >= 0:
        people[stoichiometry.tracers[target]] += moved * share


@helper
def choose(weights: np.ndarray) -> int:
    """An index drawn in proportion to the weights."""
    left, chosen = np.random.random() * added(weights), 0
    for i in range(len(weights)):
        if weights[i] > 0:
            chosen, left = i, left - weights[i]
            if left < 0:
                break
    return chosen
