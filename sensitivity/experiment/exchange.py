"""Runs that were made elsewhere: reading them, taking them in, and asking for more."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.experiment import ax_json
from sensitivity.experiment.resumable import Experiment, arrays
from sensitivity.experiment.runs import Run, Source, paired
from sensitivity.experiment.table_runs import read_table_runs
from sensitivity.io.choosing import Where
from sensitivity.io.text import looks_like_json
from sensitivity.space import Space

ROUNDING = 2e-3  # of an input's range: a point that comes back this close is the one asked for


def read_source(
    path: Path,
    outcome: str | None = None,
    *,
    prefer: str | None = None,
    space: Space | None = None,
    decimal: str | None = None,
    where: Where = None,
    others: Sequence[str] = (),
) -> Source:
    """An Ax experiment, or a table whose inputs are those of `space`, or else all other numbers.

    Of a table's further outcomes, those among `others` are kept. Of an experiment's, all are.
    """
    if path.suffix.lower() == ".json" or looks_like_json(path):
        if where:
            raise InputError(f"{path}: --where chooses rows of a table, and this is from Ax")
        return ax_json.read_source(path, outcome, prefer)
    return read_table_runs(path, outcome or prefer, space, decimal, where, others)


def beyond(runs: Sequence[Run], others: Sequence[Run]) -> list[Run]:
    """The runs that `others` lacks, counting repeats. A result there stands for a wait here."""
    known = defaultdict(list)
    for other in others:
        known[_rounded(other)].append(other)
    missing = []
    for run in runs:
        twins = known[_rounded(run)]
        twin = next((other for other in twins if run.state != "done" or _same(run, other)), None)
        if twin is None:
            missing.append(run)
        else:
            twins.remove(twin)
    return missing


def _rounded(run: Run) -> tuple[str, ...]:
    """Spreadsheets do not keep a number's last digits."""
    return tuple(f"{x:.10g}" for x in run.point)


def _same(a: Run, b: Run) -> bool:
    return b.state == "done" and math.isclose(a.value, b.value, rel_tol=1e-9, abs_tol=0)


def unmatched(experiment: Experiment, runs: Sequence[Run]) -> list[Run]:
    """The runs that would tell the experiment something new, allowing for rounded points."""
    if not (own := experiment.runs):
        return list(runs)
    twins, exact = _twins(experiment, runs), {run.point for run in own}
    waiting = {run.point for run in experiment.having("pending")}
    news, rest = [], []
    for run, twin in zip(runs, twins, strict=True):
        fuller = twin and run.extras.keys() - twin.extras.keys()
        if fuller or (run.state == "failed" and run.point in waiting):
            news.append(run)
        elif not twin or run.point in exact:
            rest.append(run)
    return beyond(rest, own) + news


def _twins(experiment: Experiment, runs: Sequence[Run]) -> Iterator[Run | None]:
    """For each run, one of the experiment's that has its value at about its point."""
    by_value = defaultdict(list)
    for run in experiment.having("done"):
        by_value[f"{run.value:.9g}"].append(run)
    exact = {(run.point, key): run for key, alike in by_value.items() for run in alike}
    for run in runs:
        key = f"{run.value:.9g}"
        if (twin := exact.get((run.point, key))) or not (alike := by_value.get(key)):
            yield twin
        else:
            where = experiment.space.unit(np.array([each.point for each in (run, *alike)]))
            distance = np.abs(where[1:] - where[0]).max(1)
            yield alike[distance.argmin()] if distance.min() <= ROUNDING else None


def tell(experiment: Experiment, runs: Sequence[Run], origin: str = "manual") -> None:
    """Finish the runs that waited for these results, and add the others. Telling twice is safe."""
    space, waiting = experiment.space, experiment.having("pending", "failed")
    for run, twin in zip(runs, _twins(experiment, runs), strict=True):
        if twin and run.extras.keys() - twin.extras.keys():
            twin.extras = run.extras | twin.extras
            experiment.touch([twin])
    settled = {run.point: run.value for run in experiment.having("done") if run.origin != origin}
    where, extra = space.unit(arrays(waiting, len(space))[0]), []
    for run in unmatched(experiment, runs):
        distance = np.abs(where - space.unit(np.array([run.point]))).max(1)
        if run.state in ("done", "failed") and len(distance) and distance.min() <= ROUNDING:
            target, where[distance.argmin()] = waiting[distance.argmin()], np.inf
            target.finish(run.value, run.sem, run.reason)
            target.extras |= run.extras
            experiment.touch([target])
        elif run.point in settled and run.state == "done":
            raise InputError(
                f"the run at {space.describe(run.point)} already has the result "
                f"{settled[run.point]:.10g}, and is now given {run.value:.10g}; remove that row"
            )
        else:
            extra.append(replace(run, origin=origin))
    experiment.adopt(extra)


def runs_table(experiment: Experiment, runs: Sequence[Run]) -> pd.DataFrame:
    """The inputs, the outcome and then the others, each with its standard error if it has one."""
    outcome, extras = experiment.outcome, pd.DataFrame([run.extras for run in runs])
    own = [(run.value, run.sem) if run.state == "done" else (math.nan,) * 2 for run in runs]
    pairs: dict[str, Any] = {outcome: np.reshape(own, (-1, 2)).T}
    for name, (values, sem) in paired({name: x.to_numpy() for name, x in extras.items()}).items():
        stated = [f"{name}_sem" in run.extras for run in runs] if np.ndim(sem) else False
        pairs.setdefault(
            name, (values, np.where(stated, sem, np.where(np.isnan(values), np.nan, 0)))
        )
    columns: dict[str, np.ndarray] = {}
    for name, (values, sem) in pairs.items():
        columns |= {name: values} | ({f"{name}_sem": sem} if (sem > 0).any() else {})
    table = experiment.space.table(arrays(runs, len(experiment.space))[0])
    return table.assign(
        **{f"{name}_result" if name in table else name: x for name, x in columns.items()}
    )
