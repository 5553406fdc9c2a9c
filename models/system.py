"""A model with numbers in it, for a batch of cases. States are shares of the population."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from models.auxiliary import YEAR, auxiliary_states
from models.declaration import Model
from models.expr import Expr, Name
from models.layout import Layout, layout_of
from models.random import uniform
from models.reproduction import DiseaseFree

Values = Mapping[str, Tensor]  # each [case]
CONTACT = "*contact"  # among the changes: a factor on all transmission, until the next


class System:
    """`values` overrides the model's defaults, and may hold R0. `changes` does so from a day on.

    `season` is the swing in transmission and the day of its peak. Arrivals are `counted` for each
    of some sets of compartments, and who has ever been infected is known if `traced`.
    With `seeds` [case], those who are placed on day 0 are whole persons, drawn with their means.
    """

    def __init__(
        self,
        model: Model,
        values: Values | None = None,
        changes: Mapping[float, Values] | None = None,
        *,
        cases: int = 1,
        device: torch.device | str = "cpu",
        season: tuple[Tensor, Tensor] | None = None,
        counted: Iterable[Iterable[str]] = (),
        traced: bool = False,
        seeds: Tensor | None = None,
    ) -> None:
        self.layout = layout = layout_of(model)
        sets = tuple(dict.fromkeys(frozenset(layout.states(each)) for each in counted))
        self.auxiliary, self.season = auxiliary_states(layout, sets, traced, bool(season)), season
        self.zeros = torch.zeros(cases, dtype=torch.float64, device=device)
        now = {name: self._column(x) for name, x in (model.values | {**(values or {})}).items()}
        self.population = now["population"]
        self.infected = self.weights(model.infected)
        self._distinct, *columns = _rate_table(layout)
        self._which, self._factors, self._inputs, self.contact = (
            torch.from_numpy(each).to(device) for each in columns
        )
        self.switched = self._inputs < len(layout.inputs)  # the rates that β scales
        shares = self._state(model.shares, now)
        self.disease_free = DiseaseFree(layout, shares / shares.sum(0))
        self.initial = self._initial(now, seeds)  # [state, case]

        # A first day, and from then on the rates [term and transfer, case].
        self.change_points: list[tuple[float, Tensor]] = []
        scale = None
        for day, changed in [(0.0, now), *sorted((changes or {}).items())]:
            now = now | {**changed}
            rates = self._rates(now)
            if "R0" in changed:
                scale = changed["R0"] / self._own_number(rates)
            if scale is not None:
                rates = torch.where(self.contact[:, None], rates * scale, rates)
            if CONTACT in now:
                rates = torch.where(self.contact[:, None], rates * now[CONTACT], rates)
            self.change_points.append((day, rates))

    def index(self, numbers: Iterable[int]) -> Tensor:
        return torch.tensor(list(numbers), dtype=torch.long, device=self.zeros.device)

    def total(self, states: Iterable[int]) -> Tensor:
        """[state], such that weights @ x is the states' total."""
        weights = np.zeros(self.auxiliary.size)
        weights[list(states)] = 1
        return torch.from_numpy(weights).to(self.zeros.device)

    def weights(self, compartments: Iterable[str]) -> Tensor:
        return self.total(self.layout.states(compartments))

    def arrivals(self, compartments: Iterable[str]) -> Tensor:
        """The weights of all who have come into these, which are counted, from outside them."""
        return self.total([self.auxiliary.counters[frozenset(self.layout.states(compartments))]])

    def scaled(self, rates: Tensor, beta: Tensor, terms: Tensor | slice = slice(None)) -> Tensor:
        """Rates [term, case] under the inputs β [input, case]."""
        beta = torch.cat([beta, torch.ones_like(beta[:1])])
        return rates[terms] * beta.index_select(0, self._inputs[terms])

    def rates_at(self, t: Tensor) -> Tensor:
        rates = self.change_points[0][1]
        for day, later in self.change_points[1:]:
            rates = torch.where(t >= day, later, rates)
        return rates

    def _own_number(self, rates: Tensor) -> Tensor | float:
        """R0 before it is rescaled, which is often the same for all cases, call after call."""
        both = torch.cat([rates[: len(self.layout.terms)], self.disease_free.state])
        if both.requires_grad or not torch.equal(both, both[:, :1].expand_as(both)):
            return self.disease_free.without_immunity().number(rates)
        return _shared_number(self.layout, tuple(both[:, 0].tolist()))

    def _rates(self, values: Values) -> Tensor:
        distinct = torch.stack([self._column(rate(values)) for rate in self._distinct])
        rates = distinct.index_select(0, self._which) * self._factors[:, None]
        if not self.layout.transfers:
            return rates
        terms = len(self.layout.terms)
        return torch.cat([rates[:terms], rates[terms:] / self.population])

    def _initial(self, values: Values, seeds: Tensor | None) -> Tensor:
        model, auxiliary = self.layout.model, self.auxiliary
        seeded = {
            name: Name(f"initial_{name}") for name in model.compartments if name not in model.shares
        }
        persons, slack = self._state(seeded, values), self.zeros + 1e-12
        if seeds is not None:
            persons, slack = self._whole(persons, seeds), 1 / self.population
        extra = dict.fromkeys(range(len(persons), auxiliary.size), self.zeros)
        if self.season and auxiliary.season:
            swing, angle = self.season[0], -2 * math.pi / YEAR * self.season[1]
            extra |= zip(auxiliary.season, (swing * angle.cos(), swing * angle.sin()), strict=True)
        if auxiliary.one is not None:
            extra[auxiliary.one] = self.zeros + 1
        state = self.disease_free.around(persons / self.population)
        state = state.masked_fill((state < 0) & (state > -slack), 0)  # if all are seeded
        return torch.cat([state, *(row[None] for row in extra.values())])

    def _whole(self, persons: Tensor, seeds: Tensor) -> Tensor:
        """By systematic sampling, so that one infected person among many strata is always one."""
        infected = self.layout.infected
        order = self.index([*infected, *sorted({*range(len(persons))} - {*infected})])
        edges = (persons[order].cumsum(0) + uniform(seeds)).floor()
        return persons.index_copy(0, order, edges.diff(dim=0, prepend=self.zeros[None]))

    def _state(self, amounts: Mapping[str, Expr], values: Values) -> Tensor:
        rows = [self.zeros] * self.layout.size
        for name, amount in amounts.items():
            rows[self.layout.spans[name][0]] = self._column(amount(values))
        return torch.stack(rows)

    def _column(self, value: Tensor | float) -> Tensor:
        ready = isinstance(value, Tensor) and value.shape == self.zeros.shape
        return value if ready and value.dtype == torch.float64 else self.zeros + value  # type: ignore[return-value, union-attr]


@lru_cache(32)
def _shared_number(layout: Layout, rates_and_state: tuple[float, ...]) -> float:
    both = torch.tensor(rates_and_state, dtype=torch.float64)[:, None]
    rates, state = both.tensor_split([-layout.size])
    return DiseaseFree(layout, state).without_immunity().number(rates).item()


@lru_cache(32)
def _rate_table(layout: Layout) -> tuple[list[Expr], *tuple[np.ndarray, ...]]:
    """Thousands of terms may be multiples of a few rates, each of which is evaluated once.

    Returns those, and for each term and transfer: which it is, its factor, its input, and whether
    it is a contact.
    """
    terms = [(t.rate, t.factor, t.input, layout.channels[t.channel].contact) for t in layout.terms]
    terms += [(move.rate, 1, move.input, False) for move in layout.transfers]
    distinct: dict[Expr, int] = {}
    rows = []
    for rate, factor, row, contact in terms:
        share, rest = rate.factored()
        rows.append((distinct.setdefault(rest, len(distinct)), factor * share, row, contact))
    return list(distinct), *map(np.array, zip(*rows, strict=True))
