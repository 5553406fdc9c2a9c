"""The kinds of value that a study file holds."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictStr,
    ValidationInfo,
)

from models.expr import WORD, Expr, parse
from policies.declaration import Fault, Parameter
from sensitivity.errors import InputError
from sensitivity.io.numbers import readings
from studies.definition.parameters import ANY_NUMBER


def number(value: Any) -> float:
    """A finite number, which may be quoted or written as a fraction."""
    found = value
    if isinstance(value, str) and len(options := set(readings(value.strip()).values())) == 1:
        found = options.pop()
    elif isinstance(value, str) and "," not in value:
        found = readings(value.strip()).get(".")
    if type(found) not in (int, float) or not abs(found) < math.inf or abs(found) > 1e300:
        raise InputError(f'is {value!r}; give a finite number, such as 0.25 or "2/7"')
    return float(found)


Number = Annotated[float, BeforeValidator(number)]
Pair = Annotated[list[Number], Field(min_length=2, max_length=2)]
Word = BeforeValidator(lambda text: text.strip().lower() if isinstance(text, str) else text)
Several = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class Section(BaseModel):
    """Each key has a docstring, which editors and the manual's reference show."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


def _entry(value: Any) -> float | str:
    """A number, or a parameter's name."""
    named = isinstance(value, str) and re.match(r"[^\W\d]", value.strip())
    return value.strip() if named else number(value)


class Calculation(str):
    """The text of a formula of parameters."""

    @cached_property
    def expr(self) -> Expr:
        try:
            return parse(self)
        except ValueError as error:
            raise InputError(str(error)) from None

    @property
    def names(self) -> tuple[str, ...]:
        return self.expr.names


class Derived(float):
    """A formula in [fixed]. As a number, it is its value at the medians of the inputs."""

    formula: Calculation

    def __new__(cls, value: float, formula: Calculation) -> Self:
        self = super().__new__(cls, value)
        self.formula = formula
        return self

    def __getnewargs__(self) -> tuple[float, Calculation]:  # type: ignore[override]
        return float(self), self.formula


def _amount(value: Any) -> float | str:
    with suppress(InputError):
        return _entry(value)
    return (
        value.strip()
        if isinstance(value, str) and "," not in value.split("(")[0]
        else number(value)
    )


def _calculated(value: float | str, info: ValidationInfo) -> float | str:
    """The context lists the study's own names, one of which may look like a formula."""
    if not isinstance(value, str) or WORD.fullmatch(value) or value in (info.context or ()):
        return value
    formula = Calculation(" ".join(value.split()))
    return formula if formula.names else number(float(formula.expr({})))


def amount(value: Any, info: ValidationInfo) -> float | str:
    """An `Amount` that stands inside a value of some other form."""
    return _calculated(_amount(value), info)


def _word_or_number(value: Any) -> float | str | bool:
    if isinstance(value, bool) or (isinstance(value, str) and not _is_number(value)):
        return value
    return number(value)


def _is_number(text: str) -> bool:
    return any(map(math.isfinite, readings(text.strip()).values()))


Entry = Annotated[float | str, BeforeValidator(_entry)]
Amount = Annotated[
    float | str, BeforeValidator(_amount), AfterValidator(_calculated)
]  # or a formula
Changing = Annotated[float | str, BeforeValidator(_amount)]  # its formula may read the state
Value = Annotated[StrictBool | StrictStr | float, BeforeValidator(_word_or_number)]
Names = Annotated[list[str], Several]


def value_of(entry: float | str, values: Mapping[str, Any]) -> Any:
    if isinstance(entry, Calculation):
        return entry.expr(values)
    return values[entry] if isinstance(entry, str) else entry


def names_in(entry: float | str | None) -> tuple[str, ...]:
    if isinstance(entry, Calculation):
        return entry.names
    return (entry,) if isinstance(entry, str) else ()


def parameters_in(entry: float | str | None, kind: Parameter) -> dict[str, Parameter]:
    """Those that it reads. A name that stands alone is of the `kind` of its place."""
    return dict.fromkeys(names_in(entry), ANY_NUMBER if isinstance(entry, Calculation) else kind)


def range_faults(
    place: str, kind: Parameter, entry: float | str | None, values: Mapping[str, Any]
) -> Iterator[Fault]:
    """Where a name or a formula comes to what its place does not allow."""
    if isinstance(entry, str):
        value = 0 * values["days"] + value_of(entry, values)
        yield ~kind.allows(value), f"the {place} comes to {{x:g}}; {kind.advice}", {"x": value}
