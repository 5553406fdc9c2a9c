"""The simulator of a plain function."""

import inspect
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from models.solvers.sampler import Table
from policies.declaration import Values
from sensitivity.errors import InputError, suggest
from sensitivity.evaluation.plain import ONLY, Arguments, Caller, Found, read_result
from sensitivity.evaluation.plain.calls import Unfit
from sensitivity.evaluation.plain.process import Apart, Here
from sensitivity.sampling import uniform
from studies.definition.specs.function import Function, OwnFunction
from studies.simulation.simulator import Batch, Cases, Request, Simulator

SEEDS = 2**31 - 2  # from 1 to this, which NumPy, R, Java and a C int all take
TRIAL = 0.25  # seconds: a batch that takes so long is the last that a function is timed on
TRIES = 8  # cases that show whether it takes an array of days

Paths = tuple[dict[str, np.ndarray], dict[int, str]]  # each result [case, day], and the failures
_callers: WeakKeyDictionary[OwnFunction, dict[Any, Caller]] = WeakKeyDictionary()


@dataclass
class FunctionSimulator(Simulator):
    _takes_all: dict[bytes, bool] = field(default_factory=dict, init=False, repr=False)

    @property
    def spec(self) -> Function:
        return cast(Function, self.study.spec)

    def seconds(self, count: int) -> float:
        """Timed on ever larger batches, since a call may cost far more than a case."""
        best = np.inf
        for size in 1, 8, 64, 512, 4096:
            cases, began = self._some(uniform(len(self.study.space), size, 0)), time.perf_counter()
            self.run(cases, Request([self.study.outcome]))
            best = min(best, (spent := time.perf_counter() - began) / size)
            if spent > (2 if size == 1 else TRIAL):
                break
        return count * best

    def _some(self, shares: np.ndarray) -> Cases:
        points = torch.tensor(self.study.space.quantiles(shares))
        columns = dict(zip(self.study.space.names, points.T.contiguous(), strict=True))
        return Cases(columns, torch.arange(len(points)))

    def _run_once(self, cases: Cases, request: Request, table: Table) -> tuple[Batch, Values]:
        if request.series:
            return self._series(cases, request, table), cases.columns
        return self._outcomes(cases, request.outcomes), cases.columns

    def _outcomes(self, cases: Cases, wanted: Sequence[str]) -> Batch:
        """Every outcome that it gives. Columns get gradients, if autograd can follow it."""
        arguments, caller, seeds = self._arguments(cases), self._caller(), cases.seeds
        found = self._call(caller, arguments)
        values = {name: torch.tensor(x, device=seeds.device) for name, x in found.values.items()}
        if any(column.requires_grad for column in cases.columns.values()):
            values |= _with_gradients(caller, arguments, cases.columns, found)
        values = self._named(values, wanted, caller.names)
        nothing = seeds.new_full(seeds.shape, torch.nan, dtype=torch.float64)
        expected = [name for name in wanted if not values or name in caller.names]
        return Batch(dict.fromkeys(expected, nothing) | values, found.failures)

    def _named(
        self, values: dict[str, Tensor], wanted: Sequence[str], given: Sequence[str]
    ) -> dict[str, Tensor]:
        study = self.study
        asked = study.simulated(study.asked)
        if ONLY in values:
            if len(asked) > 1:
                raise InputError(
                    f"{self.spec.name} returns one number, and the study names {', '.join(asked)}; "
                    "return a dictionary of them"
                )
            values, given = {(asked or [study.outcome])[0]: values[ONLY]}, asked
        for name in wanted if values else ():
            if name not in given and (study.focus.stated or name != study.outcome):
                raise InputError(f"{self.spec.name} returns no {name}; {suggest(name, given)}")
        return {name: x for name, x in values.items() if name not in study.formulas}

    def _series(self, cases: Cases, request: Request, table: Table) -> Batch:
        """By way of its argument `day`."""
        over_time = self._at_once if self._takes_all_days(request.times) else self._day_by_day
        results, failures = over_time(cases, request.times)
        rows = table.values[:, table.first : table.first + len(cases.seeds)]
        for row, ((name,), _) in zip(rows, request.series, strict=True):
            if results and not results.keys() & {name, ONLY}:
                raise InputError(
                    f"{self.spec.name} returns no {name} with one number for each day; say which "
                    f'result it is, with expected = "NAME" under [[reports]]: '
                    f"{suggest(name, results)}"
                )
            row[:] = results.get(name, results.get(ONLY, np.nan))
        return Batch({}, failures)

    def _takes_all_days(self, days: np.ndarray) -> bool:
        """Whether it gives a number for each of an array of days, and so need run only once."""
        if self.spec.timeout or self.spec.vectorized:  # these call for the usual way of calling it
            return False
        if (key := days.tobytes()) not in self._takes_all:
            cases = self._some(np.random.default_rng(0).random((TRIES, len(self.study.space))))
            self._takes_all[key] = bool(self._at_once(cases, days)[0])
        return self._takes_all[key]

    def _at_once(self, cases: Cases, days: np.ndarray) -> Paths:
        arguments, function = self._arguments(cases), self.spec.own.function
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

    def _day_by_day(self, cases: Cases, days: np.ndarray) -> Paths:
        count, n = len(cases.seeds), len(days)
        columns = {name: x.repeat_interleave(n) for name, x in cases.columns.items()}
        columns["day"] = torch.tensor(days).repeat(count)
        arguments = self._arguments(Cases(columns, cases.seeds.repeat_interleave(n)))
        found = self._call(self._caller(), arguments)
        failures = {case // n: why for case, why in found.failures.items()}
        return {name: x.reshape(count, n) for name, x in found.values.items()}, failures

    def _arguments(self, cases: Cases) -> Arguments:
        study, spec, space, count = self.study, self.spec, self.study.space, len(cases.seeds)
        unknown = study.report_only if spec.takes_any else study.created
        stated = {**study.known, **{name: x.numpy(force=True) for name, x in cases.columns.items()}}
        numbers: dict[str, Any] = {name: x for name, x in stated.items() if name not in unknown}
        given = {name: np.zeros(count) + x for name, x in numbers.items()}
        for name in given.keys() & space.words.keys():
            given[name] = np.array(space.words[name])[given[name].round().astype(int)]
        if spec.seeded:
            given["seed"] = cases.seeds.numpy(force=True) % SEEDS + 1
        whole = {*spec.whole, *(x.name for x in space.inputs if getattr(x, "whole", False))}
        whole = (whole - spec.taking(float)) | spec.taking(int)
        words = {name: word for name, word in spec.words.items() if name not in given}
        return Arguments(count, given, whole & numbers.keys() - space.words.keys(), words)

    def _caller(self) -> Caller:
        """One for each function, so that it is tried out once."""
        spec, own = self.spec, self.spec.own
        known, key = _callers.setdefault(own, {}), (spec.vectorized, spec.timeout)
        if key not in known:
            fork = _forks_safely(own.function)
            # A function that was handed over in Python stays here, where its side effects belong.
            apart = spec.timeout or (fork and own.foreign)
            place = Apart(own.function, fork) if apart else Here(own.function)
            known[key] = Caller(spec.name, place, *key, random=self.study.random)
        if isinstance(place := known[key].place, Apart) and not own.foreign:
            place.refresh()
        return known[key]

    def _call(self, caller: Caller, arguments: Arguments) -> Found:
        try:
            return caller(arguments)
        except Unfit as error:
            raise InputError(f"{self.spec.name} {error}") from None


def _forks_safely(function: Any) -> bool:
    """JAX and CUDA, once started, hang in a copy of the process, as do macOS's own libraries."""
    home = getattr(inspect.unwrap(function), "__globals__", {})
    used = (getattr(x, "__name__", "") if inspect.ismodule(x) else "" for x in home.values())
    jax = any(name.split(".")[0] == "jax" for name in used)
    return sys.platform == "linux" and not jax and not torch.cuda.is_initialized()


def _with_gradients(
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
