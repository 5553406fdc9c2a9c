"""Which of a model's `susceptible` compartments stand for immunity, which R0 leaves out."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from models.declaration import Flow, Infection, Model
from models.graphs import reached
from models.strata import Stratified


def protected(model: Model) -> Mapping[str, Sequence[str]]:
    """For each such compartment, those in which its people would be without their immunity."""
    if isinstance(model, Stratified):
        return {
            f"{name}_{stratum}": [f"{each}_{stratum}" for each in naive]
            for name, naive in protected(model.base).items()
            for stratum in model.strata
        }
    ease = susceptibility(model)
    links = [(f.source, f.target) for f in model.flows if not model.transmits(f)]
    links = [link for link in links if None not in link]
    infections = [(f.source, f.target) for f in model.flows if model.transmits(f)]
    recovered = reached(model.infected, links) - {model.people[0]}

    def linked(a: str, b: str) -> bool:
        return (a, b) in links or (b, a) in links

    def shields(name: str, other: str) -> bool:
        """Whether `name` holds people like those of `other`, but for a partial immunity."""
        if not less_susceptible(ease[name], ease[other]):
            return False
        ends = [{b for a, b in infections if a == each} for each in (name, other)]
        later = model.compartments.index(name) > model.compartments.index(other)
        return linked(name, other) or (later and (ends[0] <= ends[1] or name in recovered))

    naive = [name for name in ease if not any(shields(name, other) for other in ease)]
    found = {}
    for name in (each for each in model.shares if naive and each not in naive):
        like = [x for x in naive if (shields(name, x) if name in ease else linked(name, x))]
        among = like or naive
        found[name] = [each for each in among if each in model.shares] or among[:1]
    return found


def susceptibility(model: Model) -> dict[str, dict[str, float]]:
    """For each compartment that can be infected, its rate of infection by each that infects it."""
    # Off the defaults, so that an efficacy of 0 or a relative risk of 1 shows what it would do.
    values = {name: 0.999 * x or 0.5 for name, x in model.parameters.items()}
    values["population"] = model.population
    found: dict[str, dict[str, float]] = {name: defaultdict(float) for name in model.compartments}
    for flow in (each for each in model.flows if isinstance(each, Infection)):
        for name, rate in flow.by.items():
            found[flow.source][name] += float(model.at_rest(rate, 1)(values))
    for other in model.flows:
        if isinstance(other, Flow) and other.source in model.people and model.transmits(other):
            found[other.source][""] += float(model.at_rest(other.rate, 1)(values))
    return {name: dict(rates) for name, rates in found.items() if any(rates.values())}


def less_susceptible(rates: Mapping[str, float], others: Mapping[str, float]) -> bool:
    return rates != others and all(rate <= others.get(name, 0) for name, rate in rates.items())
