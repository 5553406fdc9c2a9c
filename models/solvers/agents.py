"""Any declaration as individuals on a contact network, simulated event by event.

The network is a union of random rings, so everyone has the same even number of contacts. A stay in
a state is gamma-distributed with the declared mean. With shape 1 and many contacts, this is the
whole-person model.
"""

import heapq
from functools import partial
from typing import NamedTuple

import numpy as np
from torch import Tensor

from models.solvers.compiling import compiled, helper
from models.solvers.loop import STEPS_PER_DAY
from models.solvers.stoichiometry import (
    Case,
    Compiled,
    Stoichiometry,
    added,
    choose,
    look,
    note_move,
    seasonal,
    total,
    wait,
)
from models.system import System


class Crowd(NamedTuple):
    state: np.ndarray  # [person], like the next two
    stay: np.ndarray  # what is left of it, in units of its mean
    marked: np.ndarray  # whether they have been infected
    contacts: np.ndarray  # [person, contact]


class Rules(NamedTuple):
    leaving: np.ndarray  # rates [from, to]
    pace: np.ndarray  # of leaving [from]
    ceiling: float  # contacts are tried at this rate, and thinned (Lewis and Shedler)
    infections: np.ndarray  # [term, 3]: the infectious state, the exposed state, and where to
    transmission: np.ndarray  # [term]
    infected: np.ndarray  # weights [1, state]
    shape: float


class Agents(Compiled):
    def __init__(self, system: System, seeds: Tensor, contacts: Tensor, shape: Tensor) -> None:
        super().__init__(system, seeds)
        self.shape, self.infected = shape.numpy(), system.infected.numpy()[None]
        starts = system.initial.numpy()[: system.layout.size].T
        self.crowds = [
            self._populate(np.random.default_rng(seed), shares, round(size), int(degree))
            for seed, shares, size, degree in zip(
                self.seeds, starts, self.population, contacts, strict=True
            )
        ]

    def move(
        self, cases: Case, watched: np.ndarray, t: np.ndarray, end: np.ndarray, streams: np.ndarray
    ) -> None:
        stoichiometry, states = self.stoichiometry, len(self.stoichiometry.marked)
        source, target, contact = stoichiometry.links[stoichiometry.terms[:, 0]].T
        infections = np.stack([stoichiometry.terms[:, 1], source, target], 1)[contact > 0]
        for i in np.flatnonzero(t < end):
            case, crowd = Case(*(each[i] for each in cases)), self.crowds[i]
            case.people[:states] = np.bincount(crowd.state, minlength=states)
            rates, leaving = case.rates[: len(source)], np.zeros((states, states))
            np.add.at(leaving, (source, target), rates * (1 - contact))
            transmission, pace = rates[contact > 0], leaving.sum(1)
            ceiling = np.bincount(infections[:, 0], transmission).max() * (1 + case.season[0])
            rules = Rules(
                leaving, pace, ceiling, infections, transmission, self.infected, self.shape[i]
            )
            if max(ceiling, pace.max()) <= 7 * STEPS_PER_DAY:  # or else the ODE gives up too
                t[i] = _move(stoichiometry, rules, crowd, case, watched, t[i], end[i], streams[i])

    def _populate(
        self, rng: np.random.Generator, shares: np.ndarray, size: int, degree: int
    ) -> Crowd:
        counts = np.nan_to_num(shares * size).round().clip(0, size).astype(int)
        counts[counts.argmax()] += size - counts.sum()
        contacts = np.empty((size, degree), np.int32)
        for ring in range(0, degree, 2):
            order = rng.permutation(size)
            contacts[order, ring], contacts[order, ring + 1] = np.roll(order, 1), np.roll(order, -1)
        state = np.repeat(np.arange(len(counts)), counts)
        return Crowd(state, np.full(size, np.nan), self.stoichiometry.marked[state], contacts)


@partial(compiled, allocates=True)
def _move(
    stoichiometry: Stoichiometry,
    rules: Rules,
    crowd: Crowd,
    case: Case,
    watched: np.ndarray,
    t: float,
    end: float,
    stream: int,
) -> float:
    """Returns the time reached."""
    np.random.seed(stream)
    (state, stay, marked, contacts), people, shape = crowd, case.people, rules.shape
    pace, ceiling = rules.pace, rules.ceiling
    leaves = np.empty(len(state))
    for person in range(len(state)):
        if np.isnan(stay[person]):
            stay[person] = np.random.gamma(shape, 1 / shape)
        leaves[person] = t + stay[person] / pace[state[person]]
    departures = [(leaves[person], person) for person in range(len(state)) if leaves[person] < end]
    heapq.heapify(departures)
    transfers, person, reached = (
        np.empty(len(stoichiometry.links) - stoichiometry.channels),
        0,
        False,
    )
    infected = total(rules.infected, 0, people)
    while not reached:
        tries = ceiling * len(state)
        meeting = t + np.random.exponential(1 / tries) if infected * tries > 0 else np.inf
        transfer = (
            t + _time_to_transfer(stoichiometry, case, transfers) if len(transfers) else np.inf
        )
        now = min(departures[0][0] if departures else np.inf, meeting, transfer)
        wait(case, watched, min(now, end) - t)
        t = min(now, end)
        if t == end:
            break
        if departures and departures[0][0] == t:
            _, person = heapq.heappop(departures)
            if leaves[person] != t:  # moved on since this was planned
                continue
            onward = choose(rules.leaving[state[person]])
        elif meeting == t:
            carrier = np.random.randint(len(state))
            if not rules.infected[0, state[carrier]]:
                continue
            person = contacts[carrier, np.random.randint(contacts.shape[1])]
            draw = np.random.random() * ceiling / seasonal(case, t)
            onward = _infect(rules, state[carrier], state[person], draw)
            if onward < 0:
                continue
        else:
            link = stoichiometry.channels + choose(transfers)
            source, onward = stoichiometry.links[link, 0], stoichiometry.links[link, 1]
            # If the source holds one person, it is usually the last who moved.
            person = person if people[source] == 1 else np.random.randint(len(state))
            while state[person] != source:
                person = np.random.randint(len(state))
        note_move(stoichiometry, people, state[person], onward, 1.0, marked[person])
        people[state[person]] -= 1
        people[onward] += 1
        state[person], stay[person] = onward, np.random.gamma(shape, 1 / shape)
        marked[person] = max(marked[person], stoichiometry.marked[onward])
        leaves[person] = t + stay[person] / pace[onward]
        if leaves[person] < end:
            heapq.heappush(departures, (leaves[person], person))
        infected, reached = total(rules.infected, 0, people), look(case, watched, t)
    for person in range(len(state)):
        if np.isfinite(leaves[person]):
            stay[person] = (leaves[person] - t) * pace[state[person]]
    return t


@helper
def _time_to_transfer(stoichiometry: Stoichiometry, case: Case, rates: np.ndarray) -> float:
    """Fills in the `rates` of the transfers whose source has anyone."""
    for i in range(len(rates)):
        source = stoichiometry.links[stoichiometry.channels + i, 0]
        rates[i] = case.rates[len(stoichiometry.terms) + i] * (case.people[source] > 0)
    return np.random.exponential(1 / added(rates)) if added(rates) else np.inf


@helper
def _infect(rules: Rules, carrier: int, exposed: int, draw: float) -> int:
    """The state to which a meeting sends the exposed person, or -1 for no change."""
    for m in range(len(rules.infections)):
        if rules.infections[m, 0] == carrier and rules.infections[m, 1] == exposed:
            draw -= rules.transmission[m]
            if draw < 0:
                return rules.infections[m, 2]
    return -1
