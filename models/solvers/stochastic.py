"""Stochastic steppers for any declaration: whole-person transitions, and their diffusion limit.

Whole persons move one at a time (Gillespie) while events are few, and in Poisson leaps once they
are many. The SDE is the chemical Langevin equation, with the same leaps made Gaussian. A leap takes
its rates at the expected midpoint, so large populations follow the ODE to second order.
"""

import numpy as np
from torch import Tensor

from models.solvers.compiling import compiled, helper
from models.solvers.formulas import Formulas, Room, formulas_of, refresh
from models.solvers.loop import STEPS_PER_DAY, Leg, Run
from models.solvers.stoichiometry import (
    Case,
    Compiled,
    Stoichiometry,
    added,
    choose,
    excess,
    infected_before,
    look,
    note_move,
    one_of,
    seasonal,
    wait,
)
from models.system import System

LEAP = 0.05  # of the shortest mean time between a person's events
FEW_EVENTS = 10  # expected in a leap; below this they are drawn one at a time
FEW_INFECTED = 10  # from fewer, the SDE misjudges the chance that an epidemic takes off
LONGEST = 0.1  # days for which a rate with a formula is taken to stay as it is
QUICKEST = 20.0  # a day: the most that a transfer with a formula counts for in the length of a leap


class Stochastic(Compiled):
    """`scarce` [case] tells whether an epidemic started from, or came back from, only a few."""

    def __init__(self, system: System, seeds: Tensor, *, whole: bool) -> None:
        super().__init__(system, seeds)
        self.whole, self.formulas = whole, formulas_of(system.auxiliary)
        self.fewest = system.infected @ system.initial * system.population
        self.scarce = (self.fewest > 0) & (self.fewest < FEW_INFECTED)

    def __call__(self, run: Run, leg: Leg) -> None:
        super().__call__(run, leg)
        infected = self.system.infected @ run.x * self.system.population
        self.scarce |= (self.fewest < FEW_INFECTED) & (infected > 3 * FEW_INFECTED)
        self.fewest = self.fewest.minimum(infected)

    def move(
        self, cases: Case, watched: np.ndarray, t: np.ndarray, end: np.ndarray, streams: np.ndarray
    ) -> None:
        room = np.empty(len(self.stoichiometry.links)), np.empty(cases.people.shape[1])
        work = Room(np.empty(cases.rates.shape[1]), np.empty(self.formulas.height))
        _move_all(
            self.stoichiometry,
            self.formulas,
            work,
            cases,
            watched,
            t,
            end,
            streams,
            self.population,
            self.whole,
            room,
        )


@compiled
def _move_all(
    stoichiometry: Stoichiometry,
    formulas: Formulas,
    work: Room,
    cases: Case,
    watched: np.ndarray,
    t: np.ndarray,
    end: np.ndarray,
    streams: np.ndarray,
    population: np.ndarray,
    whole: bool,
    room: tuple[np.ndarray, np.ndarray],
) -> None:
    for i in range(len(t)):
        if t[i] < end[i]:
            np.random.seed(streams[i])
            t[i] = _move(
                stoichiometry,
                formulas,
                work,
                one_of(cases, i),
                watched,
                t[i],
                end[i],
                population[i],
                whole,
                room,
            )


@helper
def _move(
    stoichiometry: Stoichiometry,
    formulas: Formulas,
    work: Room,
    case: Case,
    watched: np.ndarray,
    t: float,
    end: float,
    N: float,
    whole: bool,
    room: tuple[np.ndarray, np.ndarray],
) -> float:
    """Returns the time reached. Events are drawn at the season's height, and thinned."""
    (flux, before), people, height = room, case.people, 1 + case.season[0]
    varies, reached = len(formulas.varying) > 0, False
    _copy(case.rates, work.declared)
    activity = 1.0 if varies else _activity(stoichiometry, case, before) * height
    if activity > 7 * STEPS_PER_DAY:  # where the ODE stepper gives up too
        return t
    for state in range(len(stoichiometry.marked) if whole else 0):
        people[state] = np.rint(people[state])
    while t < end and not reached:
        until = min(end, t + LONGEST) if varies else end
        if varies:
            if not refresh(formulas, work, case, people, N, t, np.bool_(False)):
                return t
            activity = _activity(stoichiometry, case, before) * height
            activity = max(activity, _draining(stoichiometry, formulas, case), LEAP / LONGEST)
            if activity > 7 * STEPS_PER_DAY:
                return t
            if formulas.clock >= 0:
                refresh(formulas, work, case, people, N, (t + until) / 2, np.bool_(False))
        _fluxes(stoichiometry, case, people, N, height, flux)
        total = added(flux)
        if total == 0 or (whole and total * LEAP / activity < FEW_EVENTS):
            ahead = t + np.random.exponential(1 / total) if total else until
            wait(case, watched, min(ahead, until) - t)
            t = min(ahead, until)
            if ahead >= until:
                continue
            link = choose(flux)
            source, target = stoichiometry.links[link, 0], stoichiometry.links[link, 1]
            if (
                height > 1
                and stoichiometry.links[link, 2]
                and np.random.random() * height > seasonal(case, t)
            ):
                continue
            note_move(
                stoichiometry,
                people,
                source,
                target,
                1.0,
                infected_before(stoichiometry, people, source),
            )
            people[source] -= 1
            people[target] += 1
        else:
            dt = min(LEAP / activity if activity else LONGEST, end - t)
            _leap(stoichiometry, formulas, work, case, before, flux, N, t, dt, whole)
            for gauge in range(len(case.above)):
                a, b = excess(case, watched, gauge, before), excess(case, watched, gauge, people)
                case.above[gauge] += dt * (a > 0 if a * b >= 0 else max(a, b) / abs(a - b))
            _update_auxiliary(stoichiometry, people, before, flux)
            t = t + dt if dt < end - t else end
        reached = look(case, watched, t)
    return t


@helper
def _activity(stoichiometry: Stoichiometry, case: Case, reading: np.ndarray) -> float:
    """The highest rate at which one person causes events."""
    most = 0.0
    for state in range(len(reading)):
        reading[state] = 0
    for m in range(len(stoichiometry.terms)):
        reading[stoichiometry.terms[m, 1]] += case.rates[m]
        most = max(most, reading[stoichiometry.terms[m, 1]])
    return most


@helper
def _draining(stoichiometry: Stoichiometry, formulas: Formulas, case: Case) -> float:
    """The highest rate at which a transfer with a formula takes one person."""
    most, terms = 0.0, len(stoichiometry.terms)
    for rate in formulas.varying[:, 0]:
        if rate >= terms:
            there = case.people[stoichiometry.links[stoichiometry.channels + rate - terms, 0]]
            most = max(most, case.rates[rate] / there if there > 0 else 0.0)
    return min(most, QUICKEST)


@helper
def _fluxes(
    stoichiometry: Stoichiometry,
    case: Case,
    people: np.ndarray,
    N: float,
    season: float,
    flux: np.ndarray,
) -> None:
    links, terms, rates = stoichiometry.links, stoichiometry.terms, case.rates
    for c in range(stoichiometry.channels):
        flux[c] = 0
    for m in range(len(terms)):
        c = terms[m, 0]
        exposed = max(people[links[c, 0]], 0) / N * season if links[c, 2] else 1.0
        flux[c] += rates[m] * max(people[terms[m, 1]], 0) * exposed
    for c in range(stoichiometry.channels, len(links)):
        has_any = people[links[c, 0]] > 0 or links[c, 0] == stoichiometry.unborn
        flux[c] = rates[len(terms) + c - stoichiometry.channels] * has_any


@helper
def _leap(
    stoichiometry: Stoichiometry,
    formulas: Formulas,
    work: Room,
    case: Case,
    spare: np.ndarray,
    flux: np.ndarray,
    N: float,
    t: float,
    dt: float,
    whole: bool,
) -> None:
    """Leaves the state before the leap in `spare`, and how many moved by each link in `flux`."""
    people, links = case.people, stoichiometry.links
    if case.season[0]:
        _fluxes(stoichiometry, case, people, N, seasonal(case, t), flux)
    _copy(people, spare)
    for c in range(stoichiometry.channels):
        spare[links[c, 0]] -= flux[c] * dt / 2
        spare[links[c, 1]] += flux[c] * dt / 2
    _transfer(stoichiometry, case, spare, flux, dt / 2, np.bool_(False), np.bool_(False))
    if len(formulas.varying):
        refresh(formulas, work, case, spare, N, t + dt / 2, np.bool_(True))
    _fluxes(stoichiometry, case, spare, N, seasonal(case, t + dt / 2), flux)
    _copy(people, spare)
    for c in range(stoichiometry.channels):
        source, target, mean = links[c, 0], links[c, 1], flux[c] * dt
        moved = np.random.poisson(mean) if whole else np.random.normal(mean, mean**0.5)
        flux[c] = moved = min(max(moved, -people[target]), people[source])
        people[source] -= moved
        people[target] += moved
    _transfer(stoichiometry, case, people, flux, dt, np.bool_(True), whole)


@helper
def _transfer(
    stoichiometry: Stoichiometry,
    case: Case,
    people: np.ndarray,
    moved: np.ndarray,
    dt: float,
    drawn: bool,
    whole: bool,
) -> None:
    """Those that have one source take what it holds in proportion. Even the SDE's are Poisson."""
    links, rates = (
        stoichiometry.links,
        case.rates[len(stoichiometry.terms) - stoichiometry.channels :],
    )
    left = wanted = 0.0
    for c in range(stoichiometry.channels, len(links)):
        source, target, wanted = links[c, 0], links[c, 1], 0.0
        for later in range(c, len(links)):
            wanted += rates[later] * (links[later, 0] == source)
        if c == stoichiometry.channels or links[c - 1, 0] != source:
            left = np.random.poisson(wanted * dt) if drawn else wanted * dt
            if source != stoichiometry.unborn:
                left = max(min(left, people[source]), 0.0)
        share = rates[c] / wanted if wanted else 0.0
        moved[c] = np.random.binomial(int(left), share) if whole and share < 1 else left * share
        left -= moved[c]
        people[source] -= moved[c]
        people[target] += moved[c]


@helper
def _update_auxiliary(
    stoichiometry: Stoichiometry, people: np.ndarray, pool: np.ndarray, moved: np.ndarray
) -> None:
    """After a leap. Who left a state is drawn from those in it before, and half of its arrivals."""
    for c in range(len(moved) if len(people) > len(stoichiometry.marked) else 0):
        source, target = stoichiometry.links[c, 0], stoichiometry.links[c, 1]
        tracer = stoichiometry.tracers[target]
        if tracer >= 0:
            pool[tracer] += moved[c] / 2 * infected_before(stoichiometry, pool, source)
            pool[target] += moved[c] / 2
    for c in range(len(moved) if len(people) > len(stoichiometry.marked) else 0):
        source, target = stoichiometry.links[c, 0], stoichiometry.links[c, 1]
        note_move(
            stoichiometry,
            people,
            source,
            target,
            moved[c],
            infected_before(stoichiometry, pool, source),
        )


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):  # a slice would take seconds more to compile
        target[i] = source[i]
