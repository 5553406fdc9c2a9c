"""Reproduction numbers, with the rates and the cycle at the horizon."""

from typing import TYPE_CHECKING

from policies.lazy import Tensor, torch
from studies.definition.outcomes.outcome import Outcome, Simulated, Stated

if TYPE_CHECKING:
    from models.reproduction import DiseaseFree

MOST_PIECES = 64  # in the common period of inputs whose periods differ


def average_beta(run: Simulated) -> list[Tensor]:
    inputs = zip(run.values.inputs, run.cycles, strict=True)
    return [each["closed"].lerp(each["opened"], X / T) for each, (X, T) in inputs]


def _average(run: Simulated) -> Tensor:
    rates = _rates(run, average_beta(run))
    year = run.values["days"] + torch.arange(2.5, 365, 5).to(rates)[:, None]
    return _start(run).on(year).settled(rates).number(rates)


def _periodic(run: Simulated) -> Tensor:
    inputs = list(zip(run.values.inputs, run.cycles, run.leads, strict=True))
    period, repeats = _common_period(torch.stack([T for _, T in run.cycles]).detach())
    starts = torch.arange(repeats, device=period.device)[:, None]
    switches = [starts * T + (day - lead) % T for _, (X, T), lead in inputs for day in (X, 0 * X)]
    ends = torch.cat([*switches, period[None]]).minimum(period).sort(0).values
    days, rates = ends.diff(dim=0, prepend=0 * period[None]), []
    for middle in ends - days / 2:
        beta = [
            torch.where((middle + lead) % T < X, own["opened"], own["closed"])
            for own, (X, T), lead in inputs
        ]
        rates.append(_rates(run, beta))
    return _without_seasons(run, _start(run).periodic_number(torch.stack(rates), days))


def _stable_duty(run: Simulated) -> Tensor:
    """With every input on the first one's period. It has no meaning if they open in turn."""
    opened, closed = (_rates(run, [i[k] for i in run.values.inputs]) for k in ("opened", "closed"))
    duty = _start(run).largest_stable_duty(opened, closed, run.values.inputs[0]["T"])
    leads = torch.stack(run.leads)
    return _without_seasons(run, duty).masked_fill((leads != leads[0]).any(0), torch.nan)


def _rates(run: Simulated, beta: list[Tensor]) -> Tensor:
    return run.system.scaled(run.system.rates_at(run.values["days"]), torch.stack(beta))


def _start(run: Simulated) -> "DiseaseFree":
    system = run.system
    return system.disease_free.restarted(system.initial[: system.layout.size])


def _without_seasons(run: Simulated, values: Tensor) -> Tensor:
    """A case may bring a season that its study does not have."""
    return values.masked_fill(run.values.season[0] > 0, torch.nan)


def _common_period(T: Tensor) -> tuple[Tensor, int]:
    """The least common multiple of periods [input, case] or NaN, and the most that fit in one."""
    period = torch.full_like(T[0], torch.nan)
    for multiple in range(MOST_PIECES if len(T) > 1 else 1, 0, -1):
        fits = multiple * T.amax(0) / T
        whole = (((fits - fits.round()).abs() < 1e-9) & (fits <= MOST_PIECES)).all(0)
        period = torch.where(whole, multiple * T.amax(0), period)
    return period, round(float((period / T).nan_to_num(1).max()))


def _regular(study: Stated) -> bool:
    """Whether β has a mean that holds for good. That of a season is 1, over the year."""
    return not study.phases and (study.control.cyclic or not study.control.reacts)


def _periodic_alone(study: Stated) -> bool:
    """Whether the policy's cycle is all that changes with time."""
    seasonal = "season" in study.varied or {**study.defaults, **study.fixed}["season"]
    seasonal = seasonal and "season" not in study.model.parameters
    return _regular(study) and not (seasonal or study.model.is_timed)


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
        applies=lambda study: study.control.cyclic and _periodic_alone(study),
        slow=True,
    ),
}
