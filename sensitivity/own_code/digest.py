"""A digest of a function or a dataclass that was handed over in Python, and so has no file."""

import dataclasses
import dis
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType
from typing import Any

PLAIN = bool, int, float, str, bytes, type(None)
SETTING = "STORE_GLOBAL", "STORE_DEREF"


def digest(simulator: Any) -> str:
    """Of its code, defaults and constants, and those of the functions beside it that it calls.

    Lists and arrays that it reads are data, and a change in those is noticed by its results.
    """
    return hashlib.sha256("\n".join(_parts(simulator, set())).encode()).hexdigest()[:16]


def _parts(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, PLAIN):
        yield repr(value)
        return
    if callable(value):
        if id(value) in seen:
            return
        seen.add(id(value))
    for part in _inside(value):
        yield from _parts(part, seen)


def _inside(value: Any) -> list[Any]:
    if isinstance(value, FunctionType):
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        code = value.__code__
        constants = [x for x in code.co_consts if x is not value.__doc__ and x is not None]
        return [code.co_code, code.co_names, constants, *filter(_steady, defaults), *_read(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, partial):
        return [value.func, *filter(_steady, [*value.args, *value.keywords.values()])]
    if inspect.ismethod(value) or hasattr(value, "__wrapped__"):
        return [getattr(value, "__func__", None) or value.__wrapped__]
    if isinstance(value, Mapping):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple | set | frozenset):
        return [*value] if isinstance(value, list | tuple) else sorted(map(repr, value))
    if callable(value) and not inspect.isclass(value) and inspect.isfunction(type(value).__call__):
        return [type(value).__call__]
    if dataclasses.is_dataclass(value) and not inspect.isclass(value):
        # A field that came in a later release counts only if it is set, so old digests still hold.
        fields = [(x, getattr(value, x.name)) for x in dataclasses.fields(value)]
        kept = (part for x, part in fields if not (x.metadata.get("later") and part is x.default))
        return [type(value).__name__, *kept]
    return [getattr(value, "__name__", type(value).__name__)]


def _read(function: FunctionType) -> list[Any]:
    """The constants and neighbours that it names, but for any that it sets, such as a counter."""
    code, names, changed = [function.__code__], set(), set()
    for each in code:
        code += [x for x in each.co_consts if isinstance(x, CodeType)]
        names |= {*each.co_names}
        changed |= {x.argval for x in dis.get_instructions(each) if x.opname in SETTING}
    found = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
    for name, cell in zip(code[0].co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            found[name] = cell.cell_contents
    return [
        value
        for name, value in sorted(found.items())
        if name not in changed
        and (_steady(value) or getattr(value, "__module__", None) == function.__module__)
    ]


def _steady(value: Any) -> bool:
    return isinstance(value, PLAIN) or (isinstance(value, tuple) and all(map(_steady, value)))
