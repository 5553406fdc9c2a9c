"""The simulator of a plain function."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from models.solvers.save_at import Table
from policies.declaration import Values
from sensitivity.errors import InputError, suggest
from sensitivity.evaluation.plain import ONLY, Arguments, Caller, Found
from sensitivity.evaluation.plain.calls import Unfit
from sensitivity.evaluation.plain.own import (
    all_days_at_once,
    caller_for,
    day_by_day,
    with_gradients,
)
from sensitivity.sampling import uniform
from studies.definition.specs.function import Function
from studies.simulation.simulator import Batch, Cases, Request, Simulator

SEEDS = 2**31 - 2  # from 1 to this, which NumPy, R, Java and a C int all take
TRIAL = 0.25  # seconds: a batch that takes so long is the last that a function is timed on
TRIES = 8  # cases that show whether it takes an array of days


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
        arguments, caller, seeds = self._arguments(cases), self._caller, cases.seeds
        found = self._call(caller, arguments)
        values = {name: torch.tensor(x, device=seeds.device) for name, x in found.values.items()}
        if any(column.requires_grad for column in cases.columns.values()):
            values |= with_gradients(caller, arguments, cases.columns, found)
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
        days, arguments = request.times, self._arguments(cases)
        if self._takes_all_days(days):
            results, failures = all_days_at_once(self.spec.own.function, arguments, days)
        else:
            whole = {*arguments.whole, *self.spec.own.taking(int) & {"day"}}
            call = partial(self._call, self._caller)
            results, failures = day_by_day(call, replace(arguments, whole=whole), days)
        rows = table.values[:, table.first : table.first + len(cases.seeds)]
        for row, ((name,), *_) in zip(rows, request.series, strict=True):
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
            results, _ = all_days_at_once(self.spec.own.function, self._arguments(cases), days)
            self._takes_all[key] = bool(results)
        return self._takes_all[key]

    def _arguments(self, cases: Cases) -> Arguments:
        study, spec, space, count = self.study, self.spec, self.study.space, len(cases.seeds)
        unknown = {*study.options.axes, *(study.report_only if spec.takes_any else study.created)}
        stated = study.worked_out({name: x.numpy(force=True) for name, x in cases.columns.items()})
        numbers: dict[str, Any] = {name: x for name, x in stated.items() if name not in unknown}
        given = {name: np.zeros(count) + x for name, x in numbers.items()}
        for name in given.keys() & space.words.keys():
            given[name] = np.array(space.words[name])[given[name].round().astype(int)]
        if spec.own.seeded:
            given["seed"] = cases.seeds.numpy(force=True) % SEEDS + 1
        whole = {*spec.whole, *(x.name for x in space.inputs if getattr(x, "whole", False))}
        whole = (whole - spec.own.taking(float)) | spec.own.taking(int)
        words = {name: word for name, word in spec.words.items() if name not in given}
        return Arguments(count, given, whole & numbers.keys() - space.words.keys(), words)

    @property
    def _caller(self) -> Caller:
        spec = self.spec
        return caller_for(spec.own, spec.name, spec.vectorized, spec.timeout, self.study.random)

    def _call(self, caller: Caller, arguments: Arguments) -> Found:
        try:
            return caller(arguments)
        except Unfit as error:
            raise InputError(f"{self.spec.name} {error}") from None
