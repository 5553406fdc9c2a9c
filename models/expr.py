"""One language for rates and formulas. It is parsed, and never run as Python.

An expression is a tree, and a back end says what its operations do: `on_arrays` here, and
`program.Program` for rows. In both, x / 0 has no finite value, so a case that meets it fails.
"""

import ast
import inspect
import math
import re
import sys
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

MAX_LENGTH, MAX_DEPTH = 2000, 100
WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
SIGNS = str.maketrans({"^": "**", "×": "*", "·": "*", "−": "-", "÷": "/"})

# Each operation has the name that NumPy and torch both give it.
OPERATORS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "pow",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
OF_SEVERAL = {"min": "minimum", "max": "maximum"}
OF_ONE = {name: name for name in ("abs", "exp", "log", "sqrt", "sin", "cos")}
OF_THE_STATE = "prevalence", "incidence"
FUNCTIONS = OF_SEVERAL | OF_ONE


@dataclass(frozen=True, eq=False)
class Opaque:
    """A Python function of parameters, which only arrays can be put through."""

    function: Callable[..., Any]
    keywords: Sequence[str]

    def __call__(self, *arguments: Any) -> Any:
        given = dict(zip(self.keywords, arguments, strict=True))
        try:
            with np.errstate(all="ignore"):
                return self.function(**given)
        except (TypeError, AttributeError):
            if any(map(_is_tensor, arguments)):
                raise
        # It may rely on being given tensors, as it is in a simulation.
        tensor = import_module("torch").tensor
        return np.asarray(
            self.function(**{k: tensor(np.array(x, float)) for k, x in given.items()})
        )


# Given an operation and its arguments, each a number or one of its own values, it gives the result.
BackEnd = Callable[[str | Opaque, Sequence[Any]], Any]


def on_arrays(operation: str | Opaque, arguments: Sequence[Any]) -> Any:
    """For numbers, NumPy's arrays and tensors. Only tensors bring in torch."""
    tensor = next(filter(_is_tensor, arguments), None)
    if tensor is None:
        library, arguments = np, [np.asarray(x, float) for x in arguments]
    else:
        library = sys.modules["torch"]
        arguments = [x if _is_tensor(x) else tensor.new_tensor(x) for x in arguments]
    if isinstance(operation, Opaque):
        return operation(*arguments)
    function = getattr(library, operation)
    with np.errstate(all="ignore"):
        return reduce(function, arguments) if len(arguments) > 1 else function(*arguments)


class Expr:
    """A `Number`, a `Name`, a `State`, or a `Call` of an operation on other expressions."""

    @property
    def names(self) -> tuple[str, ...]:
        """Those that it reads, in order of appearance."""
        return ()

    @property
    def states(self) -> tuple["State", ...]:
        """What it reads that changes in the course of a simulation."""
        return ()

    def __call__(self, values: Mapping[Any, Any], back_end: BackEnd = on_arrays) -> Any:
        raise NotImplementedError

    def substitute(self, others: Mapping[Any, "Expr"]) -> "Expr":
        return self

    def times(self, factor: float) -> "Expr":
        return self if factor == 1 else Call("multiply", (Number(factor), self))

    def factored(self) -> tuple[float, "Expr"]:
        """The inverse of `times`."""
        match self:
            case Call("multiply", (Number(factor), rest)):
                return factor, rest
        return 1.0, self


@dataclass(frozen=True)
class Number(Expr):
    value: float

    def __call__(self, values: Mapping[Any, Any], back_end: BackEnd = on_arrays) -> float:
        return self.value


@dataclass(frozen=True)
class Name(Expr):
    name: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def __call__(self, values: Mapping[Any, Any], back_end: BackEnd = on_arrays) -> Any:
        return values[self.name]

    def substitute(self, others: Mapping[Any, Expr]) -> Expr:
        return others.get(self.name, self)


@dataclass(frozen=True)
class State(Expr):
    """The time; or persons: a prevalence, an incidence, or all who have entered since day 0.

    An incidence is of persons a day, or with `days`, of all in the last so many. Its value is
    looked up under itself.
    """

    kind: str
    compartments: tuple[str, ...] = ()
    days: Expr | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.days.names if self.days else ()

    @property
    def states(self) -> tuple["State", ...]:
        return (self,)

    def __call__(self, values: Mapping[Any, Any], back_end: BackEnd = on_arrays) -> Any:
        return values[self]

    def substitute(self, others: Mapping[Any, Expr]) -> Expr:
        return others.get(self, self)


TIME = State("time")


@dataclass(frozen=True)
class Call(Expr):
    operation: str | Opaque
    arguments: tuple[Expr, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.arguments for name in each.names))

    @property
    def states(self) -> tuple[State, ...]:
        return tuple(dict.fromkeys(state for each in self.arguments for state in each.states))

    def __call__(self, values: Mapping[Any, Any], back_end: BackEnd = on_arrays) -> Any:
        return back_end(self.operation, [each(values, back_end) for each in self.arguments])

    def substitute(self, others: Mapping[Any, Expr]) -> Expr:
        return Call(self.operation, tuple(each.substitute(others) for each in self.arguments))


def of_function(function: Callable[..., Any]) -> Expr:
    """Its arguments are named after what they read."""
    names = tuple(inspect.signature(function).parameters)
    return Call(Opaque(function, names), tuple(map(Name, names)))


def parse(text: str, own: Collection[str] | None = None, *, states: bool = False) -> Expr:
    """Raises a ValueError that says what is wrong.

    `pi` is π, and with `states`, `t` is the time, unless they are among the user's `own` names.
    Where those are not given, both are left as names.
    """
    found = _tree(text)
    if found.states and not states:
        raise ValueError(
            f"{found.states[0].kind} changes with time, so it can stand only in a flow, in "
            "`watch`, or in an outcome's `peak` or `total`"
        )
    given: dict[str, Expr] = {"pi": Number(math.pi)} | ({"t": TIME} if states else {})
    return found if own is None else found.substitute({k: given[k] for k in given if k not in own})


def _tree(text: str) -> Expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"the formula is over the limit of {MAX_LENGTH:,} characters")
    text = " ".join(text.split())
    # Words are numbered first, so that one such as `lambda` means nothing to Python's parser.
    words = WORD.findall(text)
    plain = WORD.sub(lambda word: f"_{words.index(word[0])}", text.translate(SIGNS))
    try:
        if "#" in plain or "\0" in plain:
            raise SyntaxError
        with warnings.catch_warnings(action="error"):
            return _read(ast.parse(plain, mode="eval").body, words, 0)
    except (SyntaxError, UnicodeError, OverflowError, RecursionError, MemoryError):
        raise ValueError(
            f"the formula {text[:80]!r} cannot be read; it may hold numbers, names, "
            f"+ - * / ^, brackets, and {', '.join(FUNCTIONS)}"
        ) from None


def _read(node: ast.expr, words: Sequence[str], depth: int) -> Expr:
    if depth > MAX_DEPTH:
        raise ValueError(f"the formula is over the limit of {MAX_DEPTH} operations deep")

    def read(*nodes: ast.expr) -> tuple[Expr, ...]:
        return tuple(_read(each, words, depth + 1) for each in nodes)

    match node:
        case ast.Constant(int(number) | float(number)):
            return Number(float(number))
        case ast.Name(word) if word[1:].isdecimal():
            return Name(words[int(word[1:])])
        case ast.BinOp(left, sign, right) if type(sign) in OPERATORS:
            return Call(OPERATORS[type(sign)], read(left, right))
        case ast.UnaryOp(sign, operand) if type(sign) in OPERATORS:
            return Call(OPERATORS[type(sign)], read(operand))
        case ast.Call(ast.Name(word), arguments, []) if word[1:].isdecimal():
            if words[int(word[1:])] in OF_THE_STATE:
                return _state(words[int(word[1:])], read(*arguments))
            return Call(_function(words[int(word[1:])], len(arguments)), read(*arguments))
    raise SyntaxError


def _state(kind: str, arguments: Sequence[Expr]) -> State:
    def added(expr: Expr) -> tuple[str, ...]:
        match expr:
            case Name(name):
                return (name,)
            case Call("add", (a, b)):
                return (*added(a), *added(b))
        raise ValueError(f"{kind} takes compartments, as in {kind}(I) or {kind}(E + I)")

    compartments, *days = arguments or [Number(0)]
    if len(days) > (kind == "incidence") or any(each.states for each in days):
        raise ValueError(
            f"{kind} takes compartments, as in {kind}(E + I); only incidence takes a number of "
            "days after them, as in incidence(I, 7)"
        )
    return State(kind, added(compartments), *days)


def _function(name: str, count: int) -> str:
    if name not in FUNCTIONS:
        close = get_close_matches(name.casefold(), [*FUNCTIONS, *OF_THE_STATE], n=1)
        hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(FUNCTIONS)}"
        raise ValueError(f"{name} is not a function; {hint}")
    if name in OF_ONE and count != 1:
        raise ValueError(f"{name} takes one value")
    if name in OF_SEVERAL and count < 2:
        raise ValueError(f"{name} takes two values or more")
    return FUNCTIONS[name]


def _is_tensor(value: Any) -> bool:
    return hasattr(value, "requires_grad")
