"""An outcome that is the peak or the total, over time, of a formula of the state."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from models import Model
from models.expr import WORD, Call, Expr, Name, parse
from policies.declaration import MAX_DAYS, Fault, Parameter, Values
from sensitivity.errors import InputError
from studies.definition.measures import Measure, OutcomeEntry, parts
from studies.definition.parameters import ANY_NUMBER

WINDOW = Parameter("", None, 0.01, MAX_DAYS)


@dataclass(frozen=True, kw_only=True)
class Followed(Measure):
    """Its `kind` is peak or total. It has no compartments and no unit."""

    formula: Expr

    @property
    def parameters(self) -> dict[str, Parameter]:
        return dict.fromkeys(self.formula.names, ANY_NUMBER) | super().parameters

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
        for state in self.formula.states:
            if state.days:
                days = 0 * values["days"] + state.days(values)
                message = f"an outcome adds up incidence over {{x:g}} days; {WINDOW.advice}"
                yield ~WINDOW.allows(days), message, {"x": days}


def measure_of(entry: OutcomeEntry, model: Model, stated: Collection[str]) -> Measure:
    """`stated` are the parameters that the study gives."""
    written = [entry.total] if entry.kind == "total" else entry.peak or []
    text = " ".join(str(written[0]).split()) if len(written) == 1 else ""
    if entry.kind != "total" and (not text or text in model.sums or WORD.fullmatch(text)):
        return Measure.of(entry, model)
    if "unit" in entry.model_fields_set:
        raise InputError("a formula has no unit; remove it, and divide by population for a share")
    own = {*stated, *model.values}
    try:
        formula = parse(text, own, states=True)
    except ValueError as error:
        raise InputError(str(error)) from None
    for state in formula.states:
        parts(model, state.compartments)
    for name in sorted({*formula.names} & {*model.sums} - own):
        if name != "T" or not formula.states:  # which is also the period
            raise InputError(f"{name} is a compartment; write prevalence({name}) for those in it")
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
