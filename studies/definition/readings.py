"""A formula that is read as the epidemic goes: of parameters, the time and the compartments."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from models import Model
from models.expr import Expr, Name, Number, parse
from policies.declaration import MAX_DAYS, Fault, Parameter, Values
from sensitivity.errors import InputError
from studies.definition.measures import parts
from studies.definition.parameters import ANY_NUMBER

WINDOW = Parameter("", None, 0.01, MAX_DAYS)


@dataclass(frozen=True)
class Reading:
    text: str
    expr: Expr

    @classmethod
    def of(cls, entry: float | str, model: Model, stated: Collection[str]) -> "Reading":
        """`stated` are the parameters that the study gives."""
        if not isinstance(entry, str):
            return cls(f"{entry:.15g}", Number(entry))
        own = {*stated, *model.values}
        try:
            expr = Name(entry) if entry in own else parse(entry, own=own, states=True)
        except ValueError as error:
            raise InputError(str(error)) from None
        for state in expr.states:
            parts(model, state.compartments)
        for name in {*expr.names} & {*model.sums} - own - {"T"}:
            raise InputError(f"{name} is a compartment; write prevalence({name}) for those in it")
        return cls(" ".join(entry.split()), expr)

    def parameters(self, kind: Parameter = ANY_NUMBER) -> dict[str, Parameter]:
        """Those that it reads. A name that stands alone is of the `kind` of its place."""
        return dict.fromkeys(self.expr.names, kind if isinstance(self.expr, Name) else ANY_NUMBER)

    def faults(self, place: str, values: Values) -> Iterator[Fault]:
        for state in self.expr.states:
            if state.days is not None:
                days = 0 * values["days"] + state.days(values)
                message = f"{place} adds up incidence over {{x:g}} days; {WINDOW.advice}"
                yield ~WINDOW.allows(days), message, {"x": days}
