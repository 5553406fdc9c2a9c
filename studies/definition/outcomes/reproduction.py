"""Reproduction numbers, with the rates and the cycle at the horizon."""

from typing import TYPE_CHECKING

from policies.lazy import Tensor, torch
from studies.definition.outcomes.outcome import Outcome, Simulated, Stated

if TYPE_CHECKING:
    from models.reproduction import DiseaseFree
    from models.solvers.pulses import Pulse

MOST_PIECES = 64  # in the common period of inputs whose periods differ
INSTANT = 1e-9  # of the period: an event is a flow that lasts so long, and moves as many
ALL = 1 - 1e-12  # the largest share that a finite rate can move


def average_beta(run: Simulated) -> list[Tensor]:
    inputs = zip(run.values.inputs, run.cycles, strict=True)
    return [each["closed"].lerp(each["opened"], X / T) for each, (X, T) in inputs]


def _average(run: Simulated) -> Tensor:
    rates = _rates(run, average_beta(run))
    year = run.values["days"] + torch.arange(2.5, 365, 5).to(rates)[:, None]
    rates = torch.cat([rates, *(_strength(run, each) / each.every for each in _recurring(run))])
    return _start(run).on(year).settled(rates).number(rates)


def _periodic(run: Simulated) -> Tensor:
    inputs, events = (
        list(zip(run.values.inputs, run.cycles, run.leads, strict=True)),
        _recurring(run),
    )
    if events and not run.control.cyclic:
        inputs = [(own, (events[0].every, events[0].every), lead) for own, _, lead in inputs]
    # Each switch and event: its period, its time after the release, and which event it is, from 1.
    marks = [(T, day - lead, 0) for _, (X, T), lead in inputs for day in (X, 0 * X)]
    release = (run.timeline if events and run.policy.hold else run.policy).release
    marks += [(each.every, each.day - release, i) for i, each in enumerate(events, 1)]
    period, repeats = _common_period(torch.stack([T for T, *_ in marks]).detach())
    starts = torch.arange(repeats, device=period.device)[:, None]
    times = torch.cat([*(starts * T + day % T for T, day, _ in marks), period[None]])
    kinds = times.new_tensor([*(kind for *_, kind in marks for _ in starts), 0])[:, None]
    kinds = kinds * torch.cat(
        [*(starts < (period / T).round() for T, *_ in marks), period[None] < 0]
    )
    ends, order = times.minimum(period).sort(dim=0, stable=True)
    strengths, instant = [_strength(run, each) for each in events], INSTANT * period
    days, rates = [], []
    for end, length, kind in zip(
        ends, ends.diff(dim=0, prepend=0 * period[None]), kinds.gather(0, order), strict=True
    ):
        beta = [
            torch.where((end - length / 2 + lead) % T < X, own["opened"], own["closed"])
            for own, (X, T), lead in inputs
        ]
        steady = _rates(run, beta)
        sudden = [each * (kind == i) / instant for i, each in enumerate(strengths, 1)]
        days += [length, instant * (kind > 0)] if events else [length]
        rates.append(torch.cat([steady, *map(torch.zeros_like, sudden)]))
        if events:
            rates.append(torch.cat([steady, *sudden]))
    return _without_seasons(run, _start(run).periodic_number(torch.stack(rates), torch.stack(days)))


def _stable_duty(run: Simulated) -> Tensor:
    """With every input on the first one's period. It has no meaning if they open in turn."""
    opened, closed = (_rates(run, [i[k] for i in run.values.inputs]) for k in ("opened", "closed"))
    duty = _start(run).largest_stable_duty(opened, closed, run.values.inputs[0]["T"])
    leads = torch.stack(run.leads)
    return _without_seasons(run, duty).masked_fill((leads != leads[0]).any(0), torch.nan)


def _rates(run: Simulated, beta: list[Tensor]) -> Tensor:
    return run.system.scaled(run.system.rates_at(run.values["days"]), torch.stack(beta))


def _recurring(run: Simulated) -> list["Pulse"]:
    """The events that come again, but for imports."""
    infected = {*run.system.layout.infected}
    return [
        each
        for each in run.pulses
        if each.every.isfinite().all()
        and any(a in infected or b not in infected for a, b in each.links)
    ]


def _strength(run: Simulated, pulse: "Pulse") -> Tensor:
    """[link, case]: the integral of the rate that moves as many. It is 0 before the first time."""
    days = run.values["days"]
    amount = pulse.amount(days, run.system.initial) * (pulse.day <= days)
    return -(-amount.clamp(max=ALL)).log1p() if pulse.kind == "share" else amount


def _start(run: Simulated) -> "DiseaseFree":
    """With no infected, and with those whom single events move, as if these came first."""
    system, layout = run.system, run.system.layout
    start = system.disease_free.restarted(system.initial[: layout.size])
    x, once = start.state, [each for each in run.pulses if each.every.isinf().all()]
    for pulse in sorted(once, key=lambda each: each.day.mean().item()):
        amount = pulse.amount(pulse.day, system.initial) * (pulse.day <= run.values["days"])
        for (source, target), moved in zip(pulse.links, pulse.moved(amount, x), strict=True):
            if target not in layout.infected:
                ends = system.index([source, target])
                x = x.index_add(0, ends, torch.stack([-moved, moved]))
    extra = [(a, b, each.kind != "share") for each in _recurring(run) for a, b in each.links]
    return start._replace(state=x.index_fill(0, system.index(layout.outside), 0), extra=extra)


def _without_seasons(run: Simulated, values: Tensor) -> Tensor:
    """A case may bring a season that its study does not have."""
    return values.masked_fill(run.values.season[0] > 0, torch.nan)


def _common_period(T: Tensor) -> tuple[Tensor, int]:
    """The least common multiple of periods [input, case] or NaN, and the most that fit in one."""
    period = torch.full_like(T[0], torch.nan)
    for multiple in range(1 if torch.equal(T, T[:1].expand_as(T)) else MOST_PIECES, 0, -1):
        fits = multiple * T.amax(0) / T
        whole = (((fits - fits.round()).abs() < 1e-9) & (fits <= MOST_PIECES)).all(0)
        period = torch.where(whole, multiple * T.amax(0), period)
    return period, round(float((period / T).nan_to_num(1).max()))


def _regular(study: Stated) -> bool:
    """Whether β has a mean that holds for good. That of a season is 1, over the year."""
    if not all(event.is_linear(study.model) for event in study.events):
        return False
    return not study.phases and (study.control.cyclic or not study.control.reacts)


def _periodic_alone(study: Stated) -> bool:
    """Whether the policy's cycle is all that changes with time."""
    seasonal = "season" in study.varied or {**study.defaults, **study.fixed}["season"]
    seasonal = seasonal and "season" not in study.model.parameters
    return _regular(study) and not (seasonal or study.model.is_timed)


def _one_cycle(study: Stated) -> bool:
    others = any(x.every is not None and not x.imports(study.model) for x in study.events)
    return study.control.cyclic and _periodic_alone(study) and not others


OUTCOMES = {
    "R_average": Outcome("R of the averaged system", "R_average", _average, applies=_regular),
    "R_periodic": Outcome(
        "R of the switched system", "R_periodic", _periodic, applies=_periodic_alone, slow=True
    ),
    "max_stable_duty": Outcome(
        "Largest stable duty cycle",
        "the largest stable duty cycle",
        _stable_duty,
        (0, 1),
        applies=_one_cycle,
        slow=True,
    ),
}
