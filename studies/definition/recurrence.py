"""What brings infections back for ever, whatever the policy. It is judged at the horizon."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from models import Flow, Infection, Model, Transfer
from models.expr import TIME, Expr
from studies.definition.case_values import CaseValues
from studies.definition.events import Event

Cause = Flow | Transfer | Event


def is_driven(model: Model, events: Sequence[Event], values: CaseValues) -> Any:
    """[case]: by a season, or by imports, which come even while nobody is infected."""
    imports: list[Cause] = [x for x in events if x.every is not None and x.imports(model)]
    imports += [
        flow
        for flow in model.flows
        if flow.target in model.infected
        and flow.source not in model.infected
        and not isinstance(flow, Infection)
    ]
    return (values.season[0] > 0) | model.is_seasonal | _acts(model, imports, values, infected=0)


def is_refilled(model: Model, events: Sequence[Event], values: CaseValues) -> Any:
    """[case]: whether births go on."""
    return _acts(model, refills(model, events), values, infected=1)


def refills(model: Model, events: Sequence[Event]) -> list[Cause]:
    """The births of people who can be infected.

    Waning is not among them: it can refill a population within a horizon, so that the next wave
    is as high as the last.
    """
    exposed = {flow.source for flow in model.flows if model.transmits(flow)} - {None}
    births = {(None, name) for name in exposed}
    flows = [x for x in model.flows if (x.source, x.target) in births]
    again = [x for x in events if x.every is not None and any(m[:2] in births for m in x.moves)]
    return [*(x for x in flows if not isinstance(x, Infection)), *again]


def _acts(model: Model, causes: Sequence[Cause], values: CaseValues, infected: float) -> Any:
    """Whether any moves people, with so many `infected`, and one person in each other place."""
    days, last = values["days"], {**values.named}
    for day in sorted(values.changes):
        last |= {k: np.where(day < days, x, last.get(k, x)) for k, x in values.changes[day].items()}

    def is_positive(amount: Expr) -> Any:
        states = {
            x: infected
            if x.kind == "incidence" or {*model.parts(x.compartments)} & {*model.infected}
            else 1
            for x in amount.states
        }
        return amount({**last, **states, TIME: days}) > 0

    found = np.False_
    for each in causes:
        if isinstance(each, Event):
            found = found | (is_positive(each.amount.expr) & (each.timing(last)[0] <= days))
        else:
            found = found | is_positive(model.expr(each.rates[each.source]))
    return found
