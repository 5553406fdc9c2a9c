"""Pulses: people who move at an instant, on a day and perhaps every so many days after it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.random import mix
from models.system import System

SLACK = 1e-9  # days: what is due this much later is due now, but for rounding


class Pulse(NamedTuple):
    """Along each of the `links`, from a state to a state. `amount` gives, from t and x, by `kind`:

    share: the share [link, case] of each source that moves;
    persons: a share [1, case] of the population, which the sources give in proportion;
    new: the share [link, case] of the population that comes from outside.
    """

    links: Sequence[tuple[int, int]]
    day: Tensor
    every: Tensor  # infinite if it happens once
    amount: Callable[[Tensor, Tensor], Tensor]
    kind: str

    @property
    def sources(self) -> list[int]:
        return [source for source, _ in self.links]

    def on(self, count: Tensor) -> Tensor:
        """The day on which it happens, after so many times before."""
        once = self.every.isinf()
        day = self.day + count * self.every.masked_fill(once, 0)
        return day.masked_fill(once & (count > 0), torch.inf)

    def moved(self, amount: Tensor, x: Tensor) -> Tensor:
        """[link, case]"""
        if self.kind == "new":
            return amount
        there = x[self.sources].clamp(min=0)
        if self.kind == "share":
            return there * amount
        total = there.sum(0)
        short = total <= amount
        return there * (amount / total.masked_fill(short[0], 1)).masked_fill(short, 1)


class Chance(NamedTuple):
    """How many move is drawn, after a day."""

    seeds: Tensor
    whole: bool  # persons
    after: float


class Pulses:
    """Applies them as time passes."""

    def __init__(
        self, system: System, pulses: Sequence[Pulse], chance: Chance | None = None
    ) -> None:
        self.system, self.pulses, self.chance = system, pulses, chance
        amounts = [*range(system.layout.size), *system.auxiliary.tracers.values()]
        self.amounts = system.total(amounts)[:, None] > 0  # rounding must not leave them below 0
        self.effects = [_effects(system, each) for each in pulses]
        self.counts = [_passed(each) for each in pulses]
        self.days = [each.on(count) for each, count in zip(pulses, self.counts, strict=True)]

    @property
    def next(self) -> Tensor:
        return torch.stack(self.days).amin(0)

    def due(self, t: Tensor) -> Tensor:
        return self.next <= t + SLACK

    def __call__(self, t: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """The state after all that are due, in their order; and where an amount is impossible."""
        bad = torch.zeros_like(t, dtype=torch.bool)
        for i, pulse in enumerate(self.pulses):
            if not (due := self.days[i] <= t + SLACK).any():
                continue
            amount = pulse.amount(t, x)
            possible = (amount >= 0) & (amount <= 1 if pulse.kind == "share" else amount.isfinite())
            bad = bad | (due & ~possible.all(0))
            amount = amount.where(due & possible, 0)
            moved = pulse.moved(amount, x)
            if self.chance:
                drawn = self._drawn(self.chance, i, amount, moved, x)
                moved = drawn.where(t > self.chance.after, moved)
            people, tracers = self.effects[i]
            x = x + people @ moved + tracers @ (moved * self._infected_before(pulse, x))
            self.counts[i] = self.counts[i] + due
            self.days[i] = pulse.on(self.counts[i])
        return x.masked_fill(self.amounts & (x < 0), 0), bad

    def _infected_before(self, pulse: Pulse, x: Tensor) -> Tensor:
        """[link, case]: the share of each source that has been infected."""
        auxiliary, shares = self.system.auxiliary, []
        for state in pulse.sources:
            if state in auxiliary.tracers:
                shares.append(x[auxiliary.tracers[state]] / x[state].masked_fill(x[state] <= 0, 1))
            else:
                shares.append(self.system.zeros + (state in auxiliary.marked))
        return torch.stack(shares)

    def _drawn(self, chance: Chance, i: int, amount: Tensor, mean: Tensor, x: Tensor) -> Tensor:
        """A share moves each person by chance. Persons are only rounded, by systematic sampling."""
        from scipy.stats import binom, norm  # slow to import

        pulse, N = self.pulses[i], self.system.population.numpy()
        moves = np.arange(len(mean))[:, None]
        u = ((mix(chance.seeds.numpy(), i, self.counts[i].numpy(), moves) >> 1) + 0.5) / 2**52
        persons = mean.numpy() * N
        if pulse.kind == "share":
            there, share = x[pulse.sources].numpy().clip(0) * N, amount.numpy()
            if chance.whole:
                persons = np.nan_to_num(binom.ppf(u, there.round(), share)).clip(0)
            else:
                persons = (persons + norm.ppf(u) * (persons * (1 - share)) ** 0.5).clip(0, there)
        elif chance.whole:
            persons = np.diff(np.floor(persons.round(6).cumsum(0) + u[0]), axis=0, prepend=0)
        return torch.from_numpy(persons / N)


def _passed(pulse: Pulse) -> Tensor:
    """How often it would have happened before day 0."""
    before = -pulse.day.detach() - SLACK
    return (before / pulse.every.detach()).ceil().clamp(min=1) * (before > 0)


def _effects(system: System, pulse: Pulse) -> tuple[Tensor, Tensor]:
    """[state, link]: what one who moves does to the states and counters, and to the tracers."""
    auxiliary = system.auxiliary
    people, tracers = np.zeros((2, auxiliary.size, len(pulse.links)))
    for move, (source, target) in enumerate(pulse.links):
        for state, sign in (source, -1), (target, 1):
            if state != system.layout.unborn:
                people[state, move] += sign
            if state in auxiliary.tracers:
                tracers[auxiliary.tracers[state], move] += sign
        for states, counter in auxiliary.counters.items():
            people[counter, move] += target in states and source not in states
    return system.zeros.new_tensor(people), system.zeros.new_tensor(tracers)
