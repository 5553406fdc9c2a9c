"""Reproduction numbers, from the model linearised at its disease-free state: dz/dt = (F − V) z."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.equilibrium import Moves, settle
from models.graphs import reached
from models.immunity import protected
from models.jacobian import driven, frozen
from models.layout import Channel, Layout, Move, Term
from models.orbit import MOST_STEPS, orbit, steps_of

MOST_NUMBERS = 2**22  # in the matrices of the cases that are worked on together
MOST_GROWTH = 200  # the exponent of one matrix exponential, well inside the range of a float
MOST_ROUNDS, SETTLED = 300, 1e-10  # of the search for an equilibrium under formulas
BOUNDLESS = 1e15  # populations: what comes to this in that search grows for ever


class DiseaseFree(NamedTuple):
    layout: Layout
    state: Tensor  # [state, case]
    days: Tensor | None = None  # [day, case], over which a formula of time is averaged; or day 0
    # Further moves, whose rates come last: a source, a target, and whether it is a transfer.
    extra: Sequence[tuple[int, int, bool]] = ()

    def on(self, days: Tensor) -> "DiseaseFree":
        return self._replace(days=days) if self.layout.model.is_timed else self

    def around(self, others: Tensor) -> Tensor:
        """The state in which all who are not among `others` [state, case] are susceptible."""
        state = others.clone()
        for group in self.layout.model.groups:
            rows = self.layout.states(group)
            whole = self.state[rows]
            state[rows] = others[rows] + whole * (1 - others[rows].sum(0) / whole.sum(0))
        return state

    def without_immunity(self) -> "DiseaseFree":
        """The population that R0 is for."""
        layout, state = self.layout, self.state
        for name, naive in protected(layout.model).items():
            own, rows = layout.spans[name][0], [layout.spans[each][0] for each in naive]
            weights, state = state[rows] + 1e-100, state.clone()
            state[rows] += state[own].clone() * (weights / weights.sum(0))
            state[own] = 0
        return DiseaseFree(layout, state)

    def restarted(self, start: Tensor) -> "DiseaseFree":
        """The state `start`, once its infected are susceptible again."""
        layout, model = self.layout, self.layout.model
        elsewhere = start.new_ones(layout.size, 1)
        elsewhere[layout.states([*model.infected, *model.shares])] = 0
        others, links = start * elsewhere, layout.links
        vectors = {*layout.states(model.not_people)}
        for source, target in links:  # infected mosquitoes go back to where they came from
            if source in vectors and source not in layout.infected and target in layout.infected:
                rows = sorted(reached([target], links) & vectors & {*layout.infected})
                others[source], vectors = others[source] + start[rows].sum(0), vectors - {*rows}
        return DiseaseFree(layout, self.around(others))

    def settled(self, rates: Tensor, among: Sequence[str] | None = None) -> "DiseaseFree":
        """Its equilibrium under steady rates [rate, case], or that `among` some compartments."""
        layout = self.layout
        rows = {*(range(layout.size) if among is None else layout.states(among))}

        def target(start: DiseaseFree) -> Tensor:
            moves = self._moves(start._frozen(rates))
            flows, transfers = ([x for x in kind if rows & {*x[:2]}] for kind in moves)
            return settle(start.state, flows, transfers, layout.outside)

        if not layout.varies:
            return self._replace(state=target(self))
        # The rates depend on where it settles. It goes less far each time that it turns back.
        state, stride, last = self.state, torch.ones_like(rates[0]), 0 * self.state
        for _ in range(MOST_ROUNDS):
            change = target(self._replace(state=state)) - state
            stride = stride.where((change * last).sum(0) >= 0, stride / 2)
            moving = (change.abs() > SETTLED * state.clamp(min=1)).any(0)
            state, last = state + stride * change, change
            state = state.masked_fill(state > BOUNDLESS, torch.nan)
            if not moving.any():
                break
        return self._replace(state=state.masked_fill(moving, torch.nan))

    def linearise(self, rates: Tensor) -> tuple[Tensor, Tensor]:
        """New infections F and transitions V, each [case, infected state, infected state]."""
        F, V = self._mass_action(self._frozen(rates))
        infected = self.layout.infected
        for (source, target, _), rate in zip(self.extra, self._extra(rates), strict=True):
            for state, sign in ((source, 1), (target, -1)) if source in infected else ():
                if state in infected:
                    V[:, infected.index(state), infected.index(source)] += sign * rate
        if not self.layout.driven:
            return F, V
        more = driven(self.layout, *self._moment(rates), rates)
        return F + more[0], V + more[1]

    def _extra(self, rates: Tensor) -> Tensor:
        return rates[len(rates) - len(self.extra) :]

    def _frozen(self, rates: Tensor) -> Tensor:
        return frozen(self.layout, *self._moment(rates), rates) if self.layout.varies else rates

    def _moment(self, rates: Tensor) -> tuple[Tensor, Tensor]:
        days = torch.zeros_like(rates[:1]) if self.days is None else self.days
        return days[:, : rates.shape[1]], self.state[:, : rates.shape[1]]

    def _mass_action(self, rates: Tensor) -> tuple[Tensor, Tensor]:
        layout, cases, n = self.layout, rates.shape[1], len(self.layout.infected)
        rates = rates[: len(layout.terms)]
        place = np.full(layout.size, n)  # a spare row takes what leaves the infected
        place[layout.infected] = range(n)
        channel, reads = np.array([term[:2] for term in layout.terms]).T
        source, target, contact = np.array(layout.channels, dtype=int)[channel].T

        def gathered(terms: np.ndarray, rows: np.ndarray, amounts: Tensor) -> Tensor:
            cells = torch.tensor((place[rows] * (n + 1) + place[reads])[terms], device=rates.device)
            total = rates.new_zeros(cases, (n + 1) ** 2).index_add(1, cells, amounts[terms].T)
            return total.reshape(cases, n + 1, n + 1)[:, :n, :n]

        F = gathered(contact > 0, target, rates * self.state[:, :cases][source])
        return F, gathered(contact == 0, source, rates) - gathered(contact == 0, target, rates)

    def number(self, rates: Tensor) -> Tensor:
        """The spectral radius of the next generation, F V⁻¹ (van den Driessche and Watmough)."""
        both = torch.cat([rates, *self._moment(rates)])
        alike = not both.requires_grad and torch.equal(both, both[:, :1].expand_as(both))
        F, V = self.linearise(rates[:, :1] if alike else rates)  # often one case stands for all
        return self._radius(F, V).expand_as(rates[0])

    def periodic_number(self, rates: Tensor, days: Tensor) -> Tensor:
        """The factor by which transmission must be divided for the Floquet multiplier to be 1.

        The period's pieces have `rates` [piece, rate, case] and `days` [piece, case].
        """
        lasting = (days != 0).any(1)
        return self._in_blocks(DiseaseFree._periodic_number, rates[lasting], days[lasting])

    def largest_stable_duty(self, opened: Tensor, closed: Tensor, period: Tensor) -> Tensor:
        """The duty cycle at which the Floquet multiplier is 1, given open and lockdown rates.

        It is 1 where staying open is stable, and 0 where even a permanent lockdown is not.
        """
        return self._in_blocks(DiseaseFree._stable_duty, torch.stack([opened, closed]), period)

    def _periodic_number(self, rates: Tensor, days: Tensor) -> Tensor:
        F, V, days = self._along(rates, days)
        shares = (days / days.sum(0))[..., None, None]
        average = self._radius((F * shares).sum(0), (V * shares).sum(0))

        def growth(log_factor: Tensor, cases: Tensor) -> Tensor:
            A = F[:, cases] / log_factor.exp()[:, None, None] - V[:, cases]
            return self._floquet(A, days[:, cases])

        root = _find_root(growth, average.log() - 0.1, average.log() + 0.1, widen=True)
        return torch.where((average == 0) | average.isinf(), average, root.exp())

    def _stable_duty(self, rates: Tensor, period: Tensor) -> Tensor:
        switched, opened = self._switches(rates), self.settled(rates[0])
        closed = self.settled(rates[1]) if switched else opened
        steady = torch.stack([torch.sub(*opened.linearise(each)) for each in rates])

        def growth(duty: Tensor, cases: Tensor) -> Tensor:
            days = torch.stack([duty, 1 - duty]) * period[cases]
            if not switched:
                return self._floquet(steady[:, cases], days)
            F, V, days = self._only(cases)._along(rates[..., cases], days)
            return self._floquet(F - V, days)

        duty = _find_root(growth, torch.zeros_like(period), torch.ones_like(period), widen=False)
        duty = duty.masked_fill(closed.number(rates[1]) >= 1, 0)
        return duty.masked_fill(opened.number(rates[0]) <= 1, 1)

    def _along(self, rates: Tensor, days: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """F, V and the days, each [stretch, case, ...], along the disease-free periodic orbit."""
        layout = self.layout
        state = self.settled((rates * days[:, None]).sum(0) / days.sum(0)).state
        steps, states = days[:, None], state.expand(len(days), 1, -1, -1)
        if self._switches(rates):
            steps = steps_of(days)
            pieces = torch.stack([self._at(state)._frozen(each) for each in rates], 1)
            states = orbit(state, *self._moves(pieces), steps, layout.outside)
        linear = [
            self._at(torch.cat([*along], 1)).linearise(each.repeat(1, len(along)))
            for each, along in zip(rates, states, strict=True)
        ]
        F, V = (torch.cat(x).unflatten(0, (-1, days.shape[1])) for x in zip(*linear, strict=True))
        return F, V, steps.flatten(0, 1)

    def _moves(self, rates: Tensor) -> tuple[Moves, Moves]:
        """The flows and the transfers among the uninfected, with their rates[term and transfer]."""
        layout, infected = self.layout, {*self.layout.infected}
        channels = [layout.channels[term.channel] for term in layout.terms]

        def among(links: Sequence[Channel | Move], first: int) -> Moves:
            moves = [(x.source, x.target, rates[i]) for i, x in enumerate(links, first)]
            return [move for move in moves if not infected & {*move[:2]}]

        flows, transfers = [*among(channels, 0)], [*among(layout.transfers, len(channels))]
        for (source, target, counted), rate in zip(self.extra, self._extra(rates), strict=True):
            if not infected & {source, target}:
                (transfers if counted else flows).append((source, target, rate))
        return flows, transfers

    def _switches(self, rates: Tensor) -> bool:
        """Whether the uninfected move differently on some pieces [piece, rate, case]."""
        flows, transfers = self._moves(rates.transpose(0, 1))
        return any((rate != rate[0]).any() for _, _, rate in (*flows, *transfers))

    def _only(self, cases: Tensor | slice) -> "DiseaseFree":
        return self._at(self.state[:, cases])

    def _at(self, state: Tensor) -> "DiseaseFree":
        return DiseaseFree(self.layout, state, extra=self.extra)

    def _in_blocks(self, number: Callable[..., Tensor], rates: Tensor, days: Tensor) -> Tensor:
        """`number` for so few cases at a time that long cycles and large models fit in memory."""
        stretches = MOST_STEPS if self._switches(rates) else len(rates)
        size = max(MOST_NUMBERS // (stretches * self.layout.size**2), 1)
        blocks = [slice(first, first + size) for first in range(0, days.shape[-1], size)]
        with torch.no_grad():
            return torch.cat([number(self._only(b), rates[..., b], days[..., b]) for b in blocks])

    def _radius(self, F: Tensor, V: Tensor) -> Tensor:
        layout = self.layout
        targets = [c.target for c in layout.channels if c.contact]
        targets += [target for i, (_, target) in layout.driven.items() if layout.transmits[i]]
        entries = sorted({*map(layout.infected.index, targets)})
        # A state that nobody leaves makes V singular. The leak is far below any real rate, and
        # leaves R finite where such a state infects nobody.
        leak = 1e-100 * torch.eye(V.shape[1], dtype=V.dtype, device=V.device)
        generations, _ = torch.linalg.solve_ex(V + leak, F[:, entries], left=False)
        radius = spectral_radius(generations[:, :, entries])
        return radius.masked_fill(radius > 1e50, torch.inf)

    def _floquet(self, A: Tensor, days: Tensor) -> Tensor:
        """The logarithm of the largest multiplier of dz/dt = A z, over so many days of each A."""
        # Those who will infect nobody are left out, lest they dwarf the rest over a long cycle.
        rows = infectious(self.layout)
        exponents = A[:, :, rows][..., rows] * days[..., None, None]
        lost = ~exponents.isfinite().all(dim=(0, 2, 3))
        monodromy, log_scale = _product_of_exponentials(exponents.nan_to_num(0, 0, 0))
        # A state that nobody leaves has the multiplier 1, which is not growth.
        growth = spectral_radius(monodromy).log() + log_scale - 1e-10
        return growth.masked_fill(lost, torch.nan)


def infectious(layout: Layout) -> list[int]:
    """The places, among the infected states, of those whose people infect others, now or later."""
    infected = {*layout.infected}
    reads = [term.reads for term in layout.terms if layout.channels[term.channel].contact]
    rates: list[Term | Move] = [*layout.terms, *layout.transfers]
    for formula in (rates[i].formula for i, (a, _) in layout.driven.items() if a not in infected):
        for x in formula.states if formula else ():
            reads += layout.infected if x.kind == "incidence" else layout.named(x.compartments)
    links = [*(each[:2] for each in layout.channels), *layout.jumps]
    live = reached(reads, [(b, a) for a, b in links if a in infected])
    return [i for i, state in enumerate(layout.infected) if state in live]


def _product_of_exponentials(exponents: Tensor) -> tuple[Tensor, Tensor]:
    """⋯ exp(A₂) exp(A₁) as a matrix and the logarithm of its factor, so that neither overflows."""

    def scaled(matrix: Tensor, log_scale: Tensor) -> tuple[Tensor, Tensor]:
        size = matrix.abs().amax((-2, -1))
        return matrix / size[..., None, None], log_scale + size.log()

    halvings = int((exponents.abs().sum(-2).max() / MOST_GROWTH).log2().clamp(0, 60).ceil())
    flows, scales = torch.linalg.matrix_exp(exponents / 2**halvings), 0 * exponents[..., 0, 0]
    for _ in range(halvings):
        flows, scales = scaled(flows @ flows, 2 * scales)
    product, log_scale = flows[0], scales.sum(0)
    for flow in flows[1:]:
        product, log_scale = scaled(flow @ product, log_scale)
    return product, log_scale


def spectral_radius(matrices: Tensor) -> Tensor:
    if matrices.shape[1] == 1:
        return matrices[:, 0, 0].abs()
    finite = matrices.isfinite().all(dim=(1, 2))
    radius = torch.linalg.eigvals(matrices.masked_fill(~finite[:, None, None], 0)).abs().amax(1)
    return radius.masked_fill(~finite, torch.nan)


def _find_root(
    f: Callable[[Tensor, Tensor], Tensor], low: Tensor, high: Tensor, *, widen: bool
) -> Tensor:
    """For each case, x with f(x, case) = 0; NaN where there is none."""
    from scipy.optimize import elementwise  # slow to import, and most runs never need it

    def call(x: np.ndarray, cases: np.ndarray) -> np.ndarray:
        index = torch.tensor(cases.ravel(), device=low.device).long()
        with torch.no_grad():
            return f(low.new_tensor(x.ravel()), index).numpy(force=True).reshape(x.shape)

    cases = (np.arange(len(low)),)
    bracket = low.numpy(force=True), high.numpy(force=True)
    with np.errstate(invalid="ignore"):
        if widen:
            bracket = elementwise.bracket_root(call, *bracket, args=cases, maxiter=12).bracket
        found = elementwise.find_root(call, bracket, args=cases, tolerances={"xatol": 1e-10})
    return low.new_tensor(np.where(found.success, found.x, np.nan))
