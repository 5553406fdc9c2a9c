"""An outcome that is the peak or the total, over time, of a formula of the state."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from models import Model
from models.expr import WORD, Call, Expr, Name
from policies.declaration import Fault, Parameter, Values
from sensitivity.errors import InputError
from studies.definition.measures import Measure, OutcomeEntry, parts
from studies.definition.readings import Reading


@dataclass(frozen=True, kw_only=True)
class Followed(Measure):
    """Its `kind` is peak or total. It has no compartments and no unit."""

    formula: Expr

    @property
    def parameters(self) -> dict[str, Parameter]:
        return Reading(self.subject, self.formula).parameters() | super().parameters

    @property
    def looks_back(self) -> bool:
        return any(state.days for state in self.formula.states)

    def described(self, name: str) -> tuple[str, str, tuple[float, float], str]:
        words = f"{self.kind} of {self.subject}"
        least = -math.inf if may_be_negative(self.formula) else 0
        return (
            f"{words[0].upper()}{words[1:]}, {name}",
            f"{name} (the {words})",
            (least, math.inf),
            "",
        )

    def wave(self, model: Model) -> int:
        """A wave is taken to add to a formula that reads what a wave fills."""
        read = (
            Measure("peak", parts(model, x.compartments), until_day=self.until_day)
            for x in self.formula.states
        )
        return max((each.wave(model) for each in read), default=0)

    def faults(self, name: str, values: Values) -> Iterator[Fault]:
        yield from super().faults(name, values)
        yield from Reading(self.subject, self.formula).faults("an outcome", values)


def measure_of(entry: OutcomeEntry, model: Model, stated: Collection[str]) -> Measure:
    """`stated` are the parameters that the study gives."""
    written = [entry.total] if entry.kind == "total" else entry.peak or []
    text = " ".join(str(written[0]).split()) if len(written) == 1 else ""
    if entry.kind != "total" and (not text or text in model.sums or WORD.fullmatch(text)):
        return Measure.of(entry, model)
    if "unit" in entry.model_fields_set:
        raise InputError("a formula has no unit; remove it, and divide by population for a share")
    formula = Reading.of(text, model, stated).expr
    if "T" in formula.names and "T" in model.sums and not formula.states:  # it is also the period
        raise InputError("T is a compartment; write prevalence(T) for those in it")
    window = entry.from_day, entry.until_day
    return Followed(entry.kind, (), "", math.nan, *window, text, formula=formula)


def may_be_negative(formula: Expr) -> bool:
    match formula:
        case Call("abs" | "exp" | "sqrt", _):
            return False
        case Call("maximum", arguments):
            return all(map(may_be_negative, arguments))
        case Call("add" | "multiply" | "divide" | "minimum", arguments):
            return any(map(may_be_negative, arguments))
    return isinstance(formula, Call | Name)
