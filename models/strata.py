"""Any declaration split into strata, which meet through a contact matrix for each setting.

The force on stratum i is Σ_s β_s Σ_j C_s[i][j] · (the infectious share within j), where the
matrices are divided by the spectral radius of their sum. So strata that are alike keep R0.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from models.counts import Counts, counts_in
from models.declaration import Flow, Infection, Model, Transfer, part_of
from models.expr import Expr, Name


class Ration(NamedTuple):
    supply: int  # the same for all the strata that draw on it
    rank: Expr
    share: float


@dataclass(frozen=True, kw_only=True)
class Rationed(Transfer):
    """One stratum's claim on a transfer with a priority, whose `persons` are the whole supply."""

    ration: Ration


@dataclass(frozen=True, kw_only=True)
class Stratified(Model):
    base: Model
    strata: Mapping[str, float]  # each one's share of the population
    settings: Sequence[str]
    counts: Counts

    @cached_property
    def suffixes(self) -> list[list[str]]:
        ends = {
            _input(self.base, own, setting): [f"_{setting}", *suffixes]
            for own, suffixes in zip(self.base.inputs, self.base.suffixes, strict=True)
            for setting in self.settings
        }
        ends = dict(zip(self.base.inputs, self.base.suffixes, strict=True)) | {
            name: list(dict.fromkeys([f"_{name}", *rest])) for name, rest in ends.items()
        }
        return [ends[name] for name in self.inputs]

    @cached_property
    def follows(self) -> Mapping[str, Expr]:
        return _follows(self.base, self.strata, self.counts)

    @cached_property
    def sums(self) -> Mapping[str, Sequence[str]]:
        bare = {name: _split([name], self.strata) for name in self.base.compartments}
        return {**bare, **super().sums}

    @cached_property
    def groups(self) -> Sequence[Sequence[str]]:
        return [_split(self.base.people, [stratum]) for stratum in self.strata]


def stratify(
    model: Model, strata: Mapping[str, float], contacts: Mapping[str, np.ndarray]
) -> Stratified:
    """`contacts[setting][i, j]` is the daily contacts of one person of stratum i with j."""
    radius = np.abs(np.linalg.eigvals(np.sum(list(contacts.values()), 0))).max()
    if not radius > 0:
        raise ValueError("the contacts let no infection pass on")
    weights = {name: C / radius / np.array(list(strata.values())) for name, C in contacts.items()}
    shared = {name: x for name, x in model.values.items() if name != "population"}
    counts = counts_in(model)
    follows = _follows(model, strata, counts)
    if len(follows) < len(shared) * len(strata) or {*follows} & {*shared}:
        raise ValueError("a parameter with a stratum's name after it is another's name; rename one")
    own = {name: float(each(shared)) for name, each in follows.items()}
    seeded = {f"initial_{name}": name for name in _split(model.compartments, strata)}
    return Stratified(
        base=model,
        strata=strata,
        settings=list(contacts),
        counts=counts,
        compartments=_split(model.compartments, strata),
        flows=[
            each for flow in model.flows for each in _flows(model, flow, strata, weights, counts)
        ],
        parameters=shared | {name: x for name, x in own.items() if name not in seeded},
        initial={seeded[name]: x for name, x in own.items() if name in seeded},
        population=model.population,
        susceptible={
            f"{name}_{stratum}": _within(stratum, rate).times(share)
            for name, rate in model.shares.items()
            for stratum, share in strata.items()
        },
        infected=_split(model.infected, strata),
        observed=_split(model.observed, strata),
        detected=_split(model.detected, strata),
        dead=_split(model.dead, strata),
        not_people=_split(model.not_people, strata),
        stages={part: k for name, k in model.stages.items() for part in _split([name], strata)},
        defaults=model.defaults,
        labels={**model.labels}
        | {f"{k}_{s}": f"{text}, {s}" for k, text in model.labels.items() for s in strata},
    )


def _flows(
    model: Model,
    flow: Flow | Infection | Transfer,
    strata: Mapping[str, float],
    weights: Mapping[str, np.ndarray],
    counts: Counts,
) -> Iterator[Flow | Infection | Transfer]:
    rates = {name: model.expr(rate) for name, rate in flow.rates.items()}
    for i, (stratum, share) in enumerate(strata.items()):
        ends: Any = [name and f"{name}_{stratum}" for name in (flow.source, flow.target)]
        source, target = ends
        own = {name: _within(stratum, rate) for name, rate in rates.items()}
        if isinstance(flow, Flow):
            yield Flow(source, target, own[flow.source], flow.input)
        elif isinstance(flow, Transfer) and flow.priority is not None:
            supply = next(j for j, each in enumerate(model.flows) if each is flow)
            rank = _within(stratum, model.expr(flow.priority))
            yield Rationed(
                source,
                target,
                rates[flow.source],
                flow.input,
                rank,
                ration=Ration(supply, rank, share),
            )
        elif isinstance(flow, Transfer):
            # The stratum's share of what would move if the whole population were like it.
            whole = {f"{name}_{stratum}" for name in counts.names}
            persons = own[flow.source]
            if not (isinstance(persons, Name) and persons.name in whole):
                scaled_up = {name: Name(name).times(1 / share) for name in whole}
                persons = persons.substitute(scaled_up)
                # One that follows its source is shared out as those in the source are.
                if any(
                    x.kind == "prevalence" and flow.source in model.parts(x.compartments)
                    for x in persons.states
                ):
                    persons = part_of(persons, source, [flow.source], share)
                else:
                    persons = persons.times(share)
            yield Transfer(source, target, persons, flow.input)
        else:
            for setting, matrix in weights.items():
                by = {
                    f"{name}_{other}": rate.times(float(weight))
                    for name, rate in own.items()
                    for other, weight in zip(strata, matrix[i], strict=True)
                    if weight
                }
                if by:
                    yield Infection(
                        source, target, by, flow.input and _input(model, flow.input, setting)
                    )


def _input(model: Model, own: str, setting: str) -> str:
    return f"{own}_{setting}" if len(model.inputs) > 1 else setting


def _follows(model: Model, strata: Mapping[str, float], counts: Counts) -> dict[str, Expr]:
    """A rate is the same in each stratum, and a count of persons is shared out."""
    rates = {*model.parameters} - counts.names
    return {
        f"{name}_{stratum}": Name(name).times(1.0 if name in rates else share)
        for name in model.values
        for stratum, share in strata.items()
        if name != "population"
    }


def _within(stratum: str, rate: Expr) -> Expr:
    """A formula reads the whole population, and the stratum's own parameters."""
    own = {*rate.names} - {"population"}
    return rate.substitute({name: Name(f"{name}_{stratum}") for name in own})


def _split(compartments: Iterable[str], strata: Iterable[str]) -> list[str]:
    return [f"{name}_{stratum}" for name in compartments for stratum in strata]
