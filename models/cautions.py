"""Sentences to warn with, where a model does not mean what its user may take it to mean."""

from collections.abc import Collection, Iterator

import numpy as np

from models.declaration import Infection, Model, Transfer
from models.expr import TIME
from models.immunity import less_susceptible, protected, susceptibility
from models.regimes import Regimes
from models.strata import Stratified

SHIFTED = 0.02  # of a subpopulation's declared size


def is_plain(model: Model) -> bool:
    """Whether its R0, its start and its counts can each mean only one thing."""
    if isinstance(model, Stratified):
        return not model.counts.guessed and is_plain(model.base)
    entries = {flow.target for flow in model.flows if isinstance(flow, Infection)}
    ranked = any(isinstance(f, Transfer) and f.priority is not None for f in model.flows)
    return len(model.shares) == len(entries) == 1 and not (ranked or model.is_timed)


def about_R0(regimes: Regimes) -> Iterator[str]:
    """For a study that sets it."""
    model = regimes.model
    base = model.base if isinstance(model, Stratified) else model
    ease, immune = susceptibility(base), protected(base)
    if partly := [name for name in immune if name in ease]:
        yield (
            f"R0 is for a population with no immunity, so it counts those in {partly[0]}, who are "
            f"less easily infected, as in {immune[partly[0]][0]}. If {partly[0]} is a group at "
            "lower risk, set the rates of transmission in place of R0"
        )
    groups = [name for name in base.shares if name in ease and name not in immune]
    if lower := [a for a in groups if any(less_susceptible(ease[a], ease[b]) for b in groups)]:
        yield (
            f"R0 is for the population as `susceptible` shares it out, with {lower[0]} as a group "
            f"at lower risk. If {lower[0]} stands for immunity, setting R0 cancels it; place its "
            f"people with initial_{lower[0]} instead"
        )
    if model.is_timed:
        yield (
            "R0 holds on the day on which it is set, with each formula of t as it is on that day. "
            "To set a mean over the seasons, give the rate of transmission in place of R0"
        )
    if strains := Regimes(base, regimes.values).strains():
        names = [" + ".join(compartments) for compartments, _ in strains]
        numbers = np.array([number for _, number in strains])
        ratios = numbers / numbers.max(0).clip(min=1e-300)
        parts = [f"{_span(x)} × R0 for {name}" for name, x in zip(names, ratios, strict=True)]
        fittest = " or ".join(names[i] for i in sorted({*numbers.argmax(0)}))
        yield (
            f"R0 sets the fittest strain, {fittest}, whether or not it is there yet. That leaves "
            f"{', '.join(parts)}; to set another, give its rate of transmission in place of R0"
        )


def about_start(regimes: Regimes) -> Iterator[str]:
    if len(regimes.model.shares) == len(regimes.model.groups):
        return
    shifts = [
        (abs(actual / declared - 1)[case], name, declared[case], actual[case])
        for name, declared, actual in regimes.subpopulations()
        for case in np.flatnonzero(declared > 0)
    ]
    shift, name, declared, actual = max(shifts, default=(0, "", 0, 0))
    if shift > SHIFTED:
        yield (
            f"the group of {name} holds {100 * actual:.3g}% of the people, and not the "
            f"{100 * declared:.3g}% that the model declares, since that is a share of those whom "
            "no initial_ value places. Give each group its part of the initial_ values"
        )


def about_counts(regimes: Regimes, stated: Collection[str]) -> Iterator[str]:
    """`stated` are the parameters that are given values."""
    model = regimes.model
    if not isinstance(model, Stratified):
        return
    for flow in model.base.flows:
        if isinstance(flow, Transfer) and flow.priority is not None:
            own = [f"{name}_{x}" for name in model.expr(flow.persons).names for x in model.strata]
            for name in sorted({*own} & {*stated}):
                yield f"{name} has no effect on {flow.name}, which is one supply for all strata"
    for name in sorted(model.counts.guessed):
        if own := [f"{name}_{x}" for x in model.strata if f"{name}_{x}" in stated]:
            if name in model.counts.names:
                meaning = f"a count, which is that stratum's part of {name}"
            else:
                meaning = "a rate, so that the stratum moves only its share of the persons"
            yield (
                f"{own[0]} is taken as {meaning}. To give a stratum's persons a day directly, let "
                "the transfer's `persons` be a parameter that nothing else reads"
            )


def about_numbers(regimes: Regimes, *, agents: bool) -> Iterator[str]:
    """Where the reproduction numbers leave something out, or are not for a naive population."""
    model, infected = regimes.model, {*regimes.model.infected}
    among = regimes.among_uninfected
    causes = [
        f"initial_{name}" for name in regimes.seeds if name not in infected and name in model.people
    ]
    causes += [flow.name for flow in among if flow.source in model.shares and flow.target]
    causes += [f"those in {name}" for name in protected(model) if regimes.shares[name].any()]
    if causes:
        yield (
            f"because of {causes[0]}, this is for the disease-free state that the model settles "
            "to, however long that takes, and not for a wholly susceptible population as R0 is"
        )
    if changed := [f for f in among if np.ptp(regimes.rate(f.rates[f.source]), axis=0).any()]:
        yield f"this has {changed[0].name} at its last rate, and leaves out whom it moved before"
    left_out = [f for f in regimes.moves if not model.responds(f)]
    if limited := [f for f in left_out if isinstance(f, Transfer) and f.source in infected]:
        yield (
            f"this leaves out {limited[0].name}, which is of limited size. A small outbreak "
            "feels it in full, and may do quite otherwise"
        )
    if entering := [f for f in left_out if f.target in infected and f.source not in infected]:
        yield (
            f"this leaves out {entering[0].name}, which infects people without contact, so "
            "infections may go on or grow where R is below 1"
        )
    if model.is_timed:
        yield "this has each formula of t at its mean over the year that follows the horizon"
    following = [flow for flow in among if model.states_in(flow) - {TIME}]
    if following and any(flow.input for flow in among):
        yield f"this has {following[0].name} as it is in the averaged system, all through the cycle"
    if agents:
        yield "this is for the ODE, in which everyone meets everyone, and not for agents' network"


def about_average(regimes: Regimes) -> Iterator[str]:
    if flows := [flow for flow in regimes.among_uninfected if flow.input]:
        yield (
            f"this has {flows[0].name} at its mean. In pulses it may protect far fewer; "
            "R_periodic allows for that"
        )


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{x:.3g}" for x in (values.min(), values.max())))
