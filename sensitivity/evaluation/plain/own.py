"""Calling an analyst's function: where it runs, for many days at once, and with gradients."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from sensitivity.evaluation.plain.caller import Caller
from sensitivity.evaluation.plain.calls import Arguments, Found, read_result
from sensitivity.evaluation.plain.process import Apart, Here
from sensitivity.own_code.function import OwnFunction

Paths = tuple[dict[str, np.ndarray], dict[int, str]]  # each result [case, day], and the failures
_callers: WeakKeyDictionary[OwnFunction, dict[Any, Caller]] = WeakKeyDictionary()


def caller_for(
    own: OwnFunction, name: str, vectorized: bool | None, timeout: float | None, random: bool
) -> Caller:
    """One for each function, so that it is tried out once."""
    known, key = _callers.setdefault(own, {}), (vectorized, timeout)
    if key not in known:
        fork = _forks_safely(own.function)
        # A function that was handed over in Python stays here, where its side effects belong.
        apart = timeout or (fork and own.foreign)
        place = Apart(own.function, fork) if apart else Here(own.function)
        known[key] = Caller(name, place, vectorized, timeout, random=random)
    if isinstance(place := known[key].place, Apart) and not own.foreign:
        place.refresh()
    return known[key]


def all_days_at_once(function: Callable[..., Any], arguments: Arguments, days: np.ndarray) -> Paths:
    """One call for each case, whose argument `day` is the whole array."""
    days = days if (days % 1).any() else days.astype(int)  # so that they can index a path
    paths: dict[str, np.ndarray] = {}
    failures = {}
    for case in range(arguments.count):
        try:
            with np.errstate(all="ignore"):
                returned = function(**arguments.plain(case) | {"day": days.copy()})
            for name, values in read_result(returned, len(days)).items():
                if name not in paths:
                    paths[name] = np.full((arguments.count, len(days)), np.nan)
                paths[name][case] = values.numpy(force=True)
        except Exception as error:
            failures[case] = f"{type(error).__name__}: {error}"
    return paths, failures


def day_by_day(call: Callable[[Arguments], Found], arguments: Arguments, days: np.ndarray) -> Paths:
    """Each day of each case is a case."""
    count, each = arguments.count, arguments.take(np.arange(arguments.count).repeat(len(days)))
    found = call(replace(each, columns={**each.columns, "day": np.tile(days, count)}))
    failures = {case // len(days): why for case, why in found.failures.items()}
    return {name: x.reshape(count, -1) for name, x in found.values.items()}, failures


def _forks_safely(function: Any) -> bool:
    """JAX and CUDA, once started, hang in a copy of the process, as do macOS's own libraries."""
    home = getattr(inspect.unwrap(function), "__globals__", {})
    used = (getattr(x, "__name__", "") if inspect.ismodule(x) else "" for x in home.values())
    jax = any(name.split(".")[0] == "jax" for name in used)
    return sys.platform == "linux" and not jax and not torch.cuda.is_initialized()


def with_gradients(
    caller: Caller, arguments: Arguments, columns: Mapping[str, Tensor], found: Found
) -> dict[str, Tensor]:
    """The results again, from tensors that autograd follows; or none, if they are not the same.

    One case is given twice, since `math.log` takes a lone tensor and quietly drops its gradient.
    """
    rows = np.setdiff1d(np.arange(arguments.count), list(found.failures))
    asked = rows.repeat(2) if len(rows) == 1 else rows
    given = arguments.take(asked).arrays("tensors", slice(None))
    given |= {k: x[asked] for k, x in columns.items() if k in given and x.requires_grad}
    try:
        results = read_result(caller.place.function(**given), len(asked))
    except Exception:
        return {}
    again = Found(arguments.count)
    again.put(asked, {name: x.numpy(force=True) for name, x in results.items()})
    if len(again.differs(found, rows)) and not caller.random:
        return {}
    places = (torch.tensor(rows),)
    return {
        name: x.new_full([arguments.count], torch.nan).index_put(places, x[: len(rows)])
        for name, x in results.items()
    }
