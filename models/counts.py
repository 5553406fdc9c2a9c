"""Which parameters of a model's transfers count persons, and so are shared out among strata.

In `doses * uptake`, doses are shared out and uptake is the same in each stratum. No declaration
says so, and a function cannot be read, so it is found by trying values.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from models.declaration import Model, Transfer
from models.expr import TIME, Expr, Number

SCALES = np.array([1, 1e-6, 1e6])  # far apart, so that each side of a min or a max is met
MOST_NAMES = 8  # in one transfer, of which every set is tried
MOST_PERSONS = 100  # a day for one unit: beyond this, a number up to 1 is a share or a rate


class Counts(NamedTuple):
    names: frozenset[str]
    guessed: frozenset[str]  # the parameters, counts or not, that could be read either way


def counts_in(model: Model) -> Counts:
    transfers = [flow for flow in model.flows if isinstance(flow, Transfer)]
    # A supply with a priority is not shared out, and a formula of the state is so as a whole.
    transfers = [f for f in transfers if f.priority is None and model.states_in(f) <= {TIME}]
    per_person = model.reads(*(flow for flow in model.flows if flow not in transfers))
    per_person |= {name for share in model.shares.values() for name in share.names}
    names: set[str] = set()
    guessed: set[str] = set()
    for flow in transfers:
        persons = model.at_rest(flow.persons, 1).substitute(
            {"population": Number(model.population)}
        )
        readings = _readings(persons, model.parameters)
        possible = [
            each
            for each in readings or _added(persons, model.parameters)
            if not each & per_person and not _is_share(persons, each, model.parameters)
        ]
        chosen = max(possible, key=lambda each: _size(each, model.parameters), default=set())
        names |= chosen
        rivals = [each for each in readings if each != chosen]
        if not readings or any(_size(each, model.parameters) > 1 for each in rivals):
            guessed |= {*persons.names}
    return Counts(frozenset(names), frozenset(guessed))


def _readings(persons: Expr, defaults: Mapping[str, float]) -> list[set[str]]:
    """Each least set of parameters to which the persons are in proportion."""
    names = persons.names[:MOST_NAMES]
    sets = ({*each} for size in range(len(names)) for each in combinations(names, size + 1))
    tried = ((each, _scaled(persons, each, defaults)) for each in sets)
    found = [each for each, x in tried if x[0] > 0 and np.allclose(x, x[0] * SCALES, 1e-6, 0)]
    return [each for each in found if not any(other < each for other in found)]


def _added(persons: Expr, defaults: Mapping[str, float]) -> list[set[str]]:
    """Failing that, those that the persons grow with, as `doses` in `min(doses, 5000)`."""
    tried = ((name, _scaled(persons, {name}, defaults)) for name in persons.names)
    return [{name} for name, x in tried if x[1] < x[0] <= x[2]]


def _scaled(persons: Expr, names: set[str], defaults: Mapping[str, float]) -> np.ndarray:
    values = {name: defaults[name] or 0.5 for name in persons.names}
    return np.array([persons(values | {k: by * values[k] for k in names}) for by in SCALES])


def _is_share(persons: Expr, names: set[str], defaults: Mapping[str, float]) -> bool:
    total = sum(defaults[name] or 0.5 for name in names)
    return total <= len(names) and _scaled(persons, names, defaults)[0] > MOST_PERSONS * total


def _size(names: set[str], defaults: Mapping[str, float]) -> float:
    """Of two factors the larger is the count. One that is off by default is taken to be 10."""
    return max(defaults[name] or 10 for name in names)
