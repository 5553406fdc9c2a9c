"""A model with numbers in it, for a batch of cases. States are shares of the population."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

from models.auxiliary import YEAR, auxiliary_states
from models.declaration import Model
from models.equations import equations_of
from models.expr import Expr, Name
from models.growth import effective_numbers, steady_growth
from models.instant import rows_now
from models.layout import Layout, layout_of
from models.program import INFINITE
from models.random import uniform
from models.rates import Values, column, plan_of, rates_of
from models.reproduction import DiseaseFree


class System:
    """`values` overrides the model's defaults, and may hold R0. `changes` does so from a day on.

    `season` is the swing in transmission and the day of its peak. Arrivals are `counted` for each
    of some sets of compartments, and who has ever been infected is known if `traced`.
    With `seeds` [case], those who are placed on day 0 are whole persons, drawn with their means.
    The `readings` are formulas to be followed, and `totals` those of them to be integrated too.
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
        readings: Iterable[Expr] = (),
        totals: Iterable[Expr] = (),
    ) -> None:
        self.layout = layout = layout_of(model)
        totals = tuple(dict.fromkeys(totals))
        readings = tuple(dict.fromkeys([*readings, *totals]))
        entered = [x for each in readings for x in each.states if x.kind == "entered"]
        counted = [*counted, *(model.parts(each.compartments) for each in entered)]
        sets = tuple(dict.fromkeys(frozenset(layout.states(each)) for each in counted))
        self.auxiliary = auxiliary_states(layout, sets, traced, bool(season), readings, totals)
        self.season, self.has_formulas = season, layout.varies or bool(readings)
        self.zeros = torch.zeros(cases, dtype=torch.float64, device=device)
        now = {name: self._column(x) for name, x in (model.values | {**(values or {})}).items()}
        self.population = now["population"]
        self.infected = self.weights(model.infected_people)
        plan = plan_of(layout, equations_of(self.auxiliary).constants if self.has_formulas else ())
        self._inputs, self.contact = (torch.from_numpy(x).to(device) for x in plan[-2:])
        self.switched = self._inputs < len(layout.inputs)  # the rates that β scales
        shares = self._state(model.shares, now)
        self.disease_free = DiseaseFree(layout, shares / shares.sum(0))
        self._seeds = seeds
        placed = (name for name in model.compartments if name not in model.shares)
        self._placed = self._state({name: Name(f"initial_{name}") for name in placed}, now)
        self.initial = self._initial(self._placed)  # [state, case]
        if model.not_people:
            rows, state = layout.states(model.not_people), self.disease_free.state.clone()
            state[rows] = self.disease_free.restarted(self.initial[: layout.size]).state[rows]
            self.disease_free = DiseaseFree(layout, state)
        self.rates = rates_of(plan, now, changes or {}, self._own_number)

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
        return self.rates.at(t)[0]

    def read(self, t: Tensor, x: Tensor, beta: Tensor, rates: Tensor | None = None) -> Tensor:
        """The readings [reading, case] at an instant, by default under the rates from then on."""
        return self._rows(equations_of(self.auxiliary).readings, t, x, beta, rates)

    def broken_guard(self, t: Tensor, x: Tensor, beta: Tensor) -> Tensor:
        """[case]: the number, from 1, of the first formula that has no proper value; or 0."""
        guards, found = equations_of(self.auxiliary).guards, self.zeros.long()
        rows = self._rows([each.row for each in guards], t, x, beta, None)
        for number, (guard, row) in enumerate(zip(guards, rows, strict=True), 1):
            found = found.where((found > 0) | (row >= guard.least) & (row < INFINITE), number)
        return found

    def _rows(
        self, wanted: Iterable[int], t: Tensor, x: Tensor, beta: Tensor, rates: Tensor | None
    ) -> Tensor:
        states = [*x]
        if self.auxiliary.season:  # which only the ODE carries along
            states[self.auxiliary.season[0]] = self._swing(t)
        rates = self.scaled(self.rates_at(t) if rates is None else rates, beta)
        rows = rows_now(self.auxiliary, wanted, t, states, rates)
        return torch.stack(rows) if rows else x[:0]

    def effective_number(self, times: Tensor, x: Tensor, beta: Tensor) -> Tensor:
        """Rt [case, time], for states [state, case, time] under β [input, case, time]."""
        moments = zip(self.zeros + times[:, None], x.unbind(2), beta.unbind(2), strict=True)
        return effective_numbers(self.layout, ((t, self._in_force(t, b), x) for t, x, b in moments))

    def effective_number_at(self, t: Tensor, x: Tensor, beta: Tensor) -> Tensor:
        """Rt [case], where each case has its own time."""
        return effective_numbers(self.layout, [(t, self._in_force(t, beta), x)])[:, 0]

    def steady_growth(self, beta: Tensor | None = None) -> Tensor:
        """[state, case]: how one infected person is spread out, on day 0 and under β."""
        beta = (
            self.zeros.new_ones(len(self.layout.inputs), len(self.zeros)) if beta is None else beta
        )
        start = self.disease_free.restarted(self.initial[: self.layout.size])
        direction = steady_growth(start, self._in_force(self.zeros, beta))
        return direction / (self.infected[: len(direction)] @ direction)

    def spread(self, persons: Tensor, beta: Tensor | None = None) -> None:
        """Start with so many infected [case] in steady growth, in place of those that were set."""
        others = self._placed.index_fill(0, self.index(self.layout.infected), 0)
        self.initial = self._initial(others + persons * self.steady_growth(beta))

    def _in_force(self, t: Tensor, beta: Tensor) -> Tensor:
        """The rates at a time, under β and the season."""
        rates = self.scaled(self.rates_at(t), beta)
        return rates.where(~self.contact[:, None], rates * (1 + self._swing(t)))

    def _swing(self, t: Tensor) -> Tensor:
        swing, peak_day = self.season or (self.zeros, self.zeros)
        return swing * (2 * math.pi / YEAR * (t - peak_day)).cos()

    def _own_number(self, rates: Tensor, day: float) -> Tensor | float:
        """R0 before it is rescaled, which is often the same for all cases, call after call."""
        if self.layout.varies or self.layout.model.not_people:
            start = self.disease_free.without_immunity().on(self.zeros[None] + day)
            return start.settled(rates, self.layout.model.not_people).number(rates)
        both = torch.cat([rates[: len(self.layout.terms)], self.disease_free.state])
        if both.requires_grad or not torch.equal(both, both[:, :1].expand_as(both)):
            return self.disease_free.without_immunity().number(rates)
        return _shared_number(self.layout, tuple(both[:, 0].tolist()))

    def _initial(self, persons: Tensor) -> Tensor:
        auxiliary, seeds, slack = self.auxiliary, self._seeds, self.zeros + 1e-12
        if seeds is not None:
            persons, slack = self.whole(persons, seeds), 1 / self.population
        extra = dict.fromkeys(range(len(persons), auxiliary.size), self.zeros)
        if self.season and auxiliary.season:
            swing, angle = self.season[0], -2 * math.pi / YEAR * self.season[1]
            extra |= zip(auxiliary.season, (swing * angle.cos(), swing * angle.sin()), strict=True)
        if auxiliary.one is not None:
            extra[auxiliary.one] = self.zeros + 1
        state = self.disease_free.around(persons / self.population)
        state = state.masked_fill((state < 0) & (state > -slack), 0)  # if all are seeded
        return torch.cat([state, *(row[None] for row in extra.values())])

    def whole(self, persons: Tensor, seeds: Tensor) -> Tensor:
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
        return column(value, self.zeros)


@lru_cache(32)
def _shared_number(layout: Layout, rates_and_state: tuple[float, ...]) -> float:
    both = torch.tensor(rates_and_state, dtype=torch.float64)[:, None]
    rates, state = both.tensor_split([-layout.size])
    return DiseaseFree(layout, state).without_immunity().number(rates).item()
