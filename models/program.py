"""A short program over functions of time, and the back end that writes formulas as one.

Each such function is a row. The first rows are the states, and each operation makes one more. Every
operation has a recurrence for its Taylor series, so an engine that knows these five can solve
anything that is written with them, and knows nothing of seasons, transfers or formulas.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

from models.expr import Call, Expr, Number, Opaque, on_arrays, parse

# ∞ would spoil every sum that it is in, even one that is not chosen, as in min(1, beds / 0).
HUGE, INFINITE = 1e150, 1e100  # what stands for it, and the least that is taken to be it
OVERFLOW, NEGLIGIBLE = 345.0, -30.0  # the exponents of HUGE, and of what a step may leave out
FLAT = 1e-10  # days: this near to the zero of a base or a divisor, there is no series
MOST_FACTORS = 8  # a whole power up to this is a product
SINGULAR = "divide", "pow", "log"


class Part(NamedTuple):
    row: int
    factor: float = 1.0
    rate: int | None = None  # times this one of the system's rates, as β scales it


@dataclass(frozen=True)
class Sum:
    parts: tuple[Part, ...]

    @property
    def rows(self) -> tuple[int, ...]:
        return tuple(part.row for part in self.parts)


@dataclass(frozen=True)
class Product:
    rows: tuple[int, int]


@dataclass(frozen=True)
class Quotient:
    rows: tuple[int, int]


@dataclass(frozen=True)
class Choice:
    """The first row if, at the start of the step, the last two are at most 0; else the second."""

    rows: tuple[int, int, int, int]


@dataclass(frozen=True)
class Function:
    """exp, log, sin or cos of x; x to the steady power y; or y / x. A cos follows its sin.

    The SINGULAR ones are held steady where x is 0, for a step that only just moves x.
    """

    name: str
    rows: tuple[int, int]  # x and y


Operation = Sum | Product | Quotient | Choice | Function
Linear = tuple[Part, ...]  # a sum that has no row of its own yet
Operand = Linear | Expr | float  # an Expr here is steady: it reads only parameters


class Program:
    """Its rows follow those of the `states`, of which the row `one` may hold the constant 1.

    What is steady in a formula becomes one of the `constants`, which follow the system's `rates`.
    """

    def __init__(self, states: int, one: int | None, rates: int = 0) -> None:
        self.states, self.one, self.rates = states, one, rates
        self.operations: list[Operation] = []
        self.constants: dict[Expr, int] = {}
        self.kinks: dict[int, None] = {}  # rows that fall to 0 where a step must end
        self.checked: dict[int, None] = {}  # rows whose series must hold for the whole step
        self._known: dict[Operation, int] = {}

    def write(self, formula: str, **rows: int) -> int:
        """The row of a formula whose names stand for rows."""
        values = {name: (Part(row),) for name, row in rows.items()}
        return self.row(parse(formula)(values, self))

    def add(self, operation: Operation) -> int:
        self.operations.append(operation)
        return self.states + len(self.operations) - 1

    def sum(self, parts: Iterable[Part]) -> int:
        return self.add(Sum(tuple(parts)))

    def constant(self, expr: Expr) -> int:
        return self.constants.setdefault(expr, self.rates + len(self.constants))

    def row(self, value: Operand) -> int:
        match self._linear(value):
            case [Part(row, 1.0, None)]:
                return row
            case parts:
                return self._once(Sum(tuple(parts)))

    def end_steps_at(self, row: int) -> None:
        """Where a row that is not negative falls to 0."""
        self.kinks[row] = self.checked[row] = None

    def __call__(self, operation: str | Opaque, arguments: Sequence[Any]) -> Operand:
        if not any(isinstance(each, tuple | Expr) for each in arguments):
            return float(on_arrays(operation, arguments))
        if not any(isinstance(each, tuple) for each in arguments):
            return Call(
                operation, tuple(x if isinstance(x, Expr) else Number(x) for x in arguments)
            )
        call: list[Any] = [operation, *arguments]
        match call:
            case "positive", a:
                return a
            case "negative", a:
                return scaled(a, -1.0)
            case "add", a, b:
                return self._linear(a) + self._linear(b)
            case "subtract", a, b:
                return self._linear(a) + scaled(self._linear(b), -1.0)
            case ("multiply", float(factor), a) | ("multiply", a, float(factor)):
                return scaled(a, factor)
            case ("multiply", Expr() as factor, a) | ("multiply", a, Expr() as factor):
                return (Part(self.row(a), rate=self.constant(factor)),)
            case "multiply", a, b:
                return (Part(self._once(Product((self.row(a), self.row(b))))),)
            case "divide", a, (Expr() | float()) as b:
                return self("multiply", [a, self("minimum", [self("divide", [1.0, b]), HUGE])])
            case "divide", a, b:
                return self._function("divide", b, a)
            case "abs", a:
                return (Part(self._kink(a)),)
            case ("minimum" | "maximum") as name, a, b:
                test = self.row(difference := self("subtract", [a, b]))
                self._kink(difference)
                a, b = (a, b) if name == "minimum" else (b, a)
                return (Part(self._once(Choice((self.row(a), self.row(b), test, test)))),)
            case ("minimum" | "maximum") as name, *several:
                return reduce(lambda a, b: self(name, [a, b]), several)
            case "sqrt", a:
                return self._function("pow", a, 0.5)
            case "pow", a, float(power) if power in range(MOST_FACTORS + 1):
                return reduce(lambda x, _: self("multiply", [x, a]), range(int(power)), 1.0)  # type: ignore[arg-type, return-value]
            case "pow", a, tuple() as power:
                return self("exp", [self("multiply", [power, self("log", [a])])])
            case "pow", a, power:
                return self._function("pow", a, power)
            case "exp", a:
                self._kink(self("subtract", [a, NEGLIGIBLE]))  # lest a brief pulse be stepped over
                found = self._function("exp", self("minimum", [a, OVERFLOW]))
                self.checked[found[0].row] = None
                return found
            case "log", a:
                return self._function("log", a)
            case ("sin" | "cos") as name, a:
                return {each: self._function(each, a) for each in ("sin", "cos")}[name]
        raise ValueError(f"{operation} cannot be taken of what changes with time")

    def _function(self, name: str, x: Operand, y: Operand | None = None) -> Linear:
        return (Part(self._once(Function(name, (self.row(x), self.row(x if y is None else y))))),)

    def _kink(self, value: Operand) -> int:
        """The row of its size. No step goes past a change of its sign."""
        row = self.row(value)
        size = self._once(Choice((self.row((Part(row, -1.0),)), row, row, row)))
        self.end_steps_at(size)
        return size

    def _once(self, operation: Operation) -> int:
        if operation not in self._known:
            self._known[operation] = self.add(operation)
        return self._known[operation]

    def _linear(self, value: Operand) -> Linear:
        if isinstance(value, tuple):
            return value
        assert self.one is not None
        if isinstance(value, Expr):
            return (Part(self.one, rate=self.constant(value)),)
        return (Part(self.one, value),)


def scaled(parts: Iterable[Part], factor: float) -> Linear:
    return tuple(part._replace(factor=factor * part.factor) for part in parts)
