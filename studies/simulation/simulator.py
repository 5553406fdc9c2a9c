"""The one way to run cases. Chunks, replicates and formulas are here, round any kind of model."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor

from models.expr import Expr
from models.random import mix
from models.solvers.save_at import Table
from policies.declaration import Values
from sensitivity.errors import InputError
from sensitivity.evaluation.threads import in_chunks
from sensitivity.memory import require_room
from studies.definition.study import Study

log = logging.getLogger("fpsp")

CHUNK = 10_000  # not a power of two, whose rows would contend for the same lines of the cache
PATIENCE = 60.0  # seconds that simulating may take, before a surrogate is worth its error


class Cases(NamedTuple):
    """With `override`, the columns take precedence over the study in deciding X and T."""

    columns: Mapping[str, Tensor]  # each [case]
    seeds: Tensor  # [case]
    override: bool = True

    def only(self, rows: slice | np.ndarray) -> "Cases":
        columns = {name: x[rows] for name, x in self.columns.items()}
        return Cases(columns, self.seeds[rows], self.override)


class Series(NamedTuple):
    """The prevalence in some compartments, or the `incidence` into them, added up from day 0.

    With a `formula`, they are its value or its integral, in no unit.
    For a function, `sources` is the name of one of its results.
    """

    sources: Sequence[str]
    incidence: bool = False
    formula: Expr | None = None


RT = Series(())  # the effective reproduction number, whatever the unit


@dataclass(frozen=True)
class Request:
    """Outcomes are means of the study's replicates. With `series`, each case is run once."""

    outcomes: Sequence[str] = ()
    series: Sequence[Series] = ()
    times: np.ndarray = field(default_factory=lambda: np.zeros(0))  # rising
    unit: Literal["share", "percent", "persons"] = "share"
    any_horizon: bool = False  # run to the last of the times, whatever `days` is
    switches: bool = False  # note each β at the times, and each lockdown


@dataclass
class Batch:
    """What was requested. It is NaN where a case failed, and past a case's horizon."""

    outcomes: dict[str, Tensor]  # each [case]; with several replicates, `<outcome>_sem` too
    failures: dict[int, str]
    series: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0)))  # [series, case, time]
    beta: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0)))  # [input, case, time]
    lockdowns: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))  # case, start, end, cut
    warnings: set[str] = field(default_factory=set)


@dataclass
class Simulator(ABC):
    """A kind of model supplies `seconds` and `_run_once`."""

    study: Study
    _warned: set[str] = field(default_factory=set, init=False, repr=False)

    first_day = -np.inf  # an earlier time reads as this one
    first_chunk = 1  # cases to begin with, when the time that they take is not known
    threaded = False

    @abstractmethod
    def seconds(self, count: int) -> float:
        """About how long so many cases take."""

    @abstractmethod
    def _run_once(self, cases: Cases, request: Request, table: Table) -> tuple[Batch, Values]:
        """One run of each case, and the parameters as formulas read them. Series go to `table`."""

    def _chunk_size(self, cases: Cases, request: Request) -> int:
        return CHUNK

    def choose_engine(self, cases: float, engine: str) -> None:
        if engine == "fused":
            raise InputError('the fused engine needs a declared model, and dynamics = "ode"')

    def run(self, cases: Cases, request: Request) -> Batch:
        count, n = len(cases.seeds), 1 if request.series else self.study.replicates
        numbers = len(request.series) * count * len(request.times)
        require_room(numbers, f"{count:,} cases on {len(request.times):,} days", "ask for fewer")
        if len(groups := self.study.options.groups(cases.columns)) > 1:
            return _rejoined([self.run(cases.only(rows), request) for rows in groups], groups)
        size = self._chunk_size(cases, request) if count * n > 1 else 1
        work = self._with_formulas if n == 1 else partial(self._replicated, n, size)
        batch = _chunked(work, cases, request, max(size // n, 1), self.threaded)
        for warning in sorted(batch.warnings - self._warned):
            log.warning(warning)
        self._warned |= batch.warnings
        return batch

    def _replicated(self, n: int, size: int, cases: Cases, request: Request, _: Table) -> Batch:
        """Even one case's replicates may be more than the `size` of a chunk."""
        seeds = mix(cases.seeds.numpy(force=True)[:, None], np.arange(n)).ravel()
        columns = {name: x.repeat_interleave(n) for name, x in cases.columns.items()}
        each = Cases(columns, cases.seeds.new_tensor(seeds), cases.override)
        batch = _chunked(self._with_formulas, each, request, size, threaded=False)
        runs = {name: values.reshape(-1, n) for name, values in batch.outcomes.items()}
        means = {name: values.mean(1) for name, values in runs.items()}
        errors = {f"{name}_sem": values.std(1) / n**0.5 for name, values in runs.items()}
        failures = {case // n: why for case, why in batch.failures.items()}
        return Batch(means | errors, failures, warnings=batch.warnings)

    def _with_formulas(self, cases: Cases, request: Request, table: Table) -> Batch:
        """A model with outcomes of its own may give more than it was asked for."""
        study, asked = self.study, request.outcomes
        simulated = replace(request, outcomes=study.simulated(asked))
        batch, parameters = self._run_once(cases, simulated, table)
        found = work_out(study, asked, batch.outcomes, parameters)
        names = found if study.spec.has("own outcomes") else asked
        failed = cases.seeds.new_tensor(list(batch.failures), dtype=torch.long)
        batch.outcomes = {name: found[name].index_fill(0, failed, torch.nan) for name in names}
        return batch


def work_out(
    study: Study, names: Iterable[str], found: Mapping[str, Tensor], parameters: Values
) -> dict[str, Tensor]:
    """`found` with the formulas that `names` need. `parameters` holds a tensor [case]."""
    needed, found = study.read_by(names), {**found}
    for name, formula in study.formulas.items():
        if name in needed:
            like = next(x for x in (*found.values(), *parameters.values()) if hasattr(x, "ndim"))
            known = {**study.worked_out(parameters), **found}
            found[name] = formula(known, like.new_zeros(len(like)).double())
    return found


def _rejoined(parts: Sequence[Batch], groups: Sequence[np.ndarray]) -> Batch:
    """Each part is of one group of rows. One whose cases all failed may lack some outcomes."""
    order, whole = np.concatenate(groups).argsort(), Batch({}, {})
    for part, rows in zip(parts, groups, strict=True):
        for name, values in part.outcomes.items():
            if name not in whole.outcomes:
                whole.outcomes[name] = values.new_full(order.shape, torch.nan)
            whole.outcomes[name][rows] = values
        whole.failures |= {int(rows[case]): why for case, why in part.failures.items()}
        whole.warnings |= part.warnings
        part.lockdowns[:, 0] = rows[part.lockdowns[:, 0].astype(int)]
    whole.series = np.concatenate([part.series for part in parts], 1)[:, order]
    if parts[0].beta.size:
        whole.beta = np.concatenate([part.beta for part in parts], 1)[:, order]
    lockdowns = np.concatenate([part.lockdowns for part in parts])
    whole.lockdowns = lockdowns[lockdowns[:, 0].argsort(kind="stable")]
    return whole


def _chunked(
    work: Callable[[Cases, Request, Table], Batch],
    cases: Cases,
    request: Request,
    size: int,
    threaded: bool,
) -> Batch:
    shape = len(cases.seeds), len(request.times)
    whole = Batch({}, {}, np.empty((len(request.series), *shape)))

    def chunk(rows: slice) -> Batch:
        return work(cases.only(rows), request, Table(whole.series, rows.start))

    for rows, part in in_chunks(chunk, len(cases.seeds), size, threaded):
        for name, values in part.outcomes.items():
            if name not in whole.outcomes:
                whole.outcomes[name] = values.new_full(shape[:1], torch.nan)
            whole.outcomes[name][rows] = values
        if request.switches:
            whole.beta = whole.beta if rows.start else np.empty((len(part.beta), *shape))
            whole.beta[:, rows] = part.beta
            part.lockdowns[:, 0] += rows.start
            whole.lockdowns = np.r_[whole.lockdowns, part.lockdowns]
        whole.failures |= {rows.start + case: why for case, why in part.failures.items()}
        whole.warnings |= part.warnings
    return whole
