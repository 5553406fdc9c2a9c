"""What happens over time: each compartment, each β, and when society is closed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike

from models.random import mix
from sensitivity.errors import InputError
from studies.definition.parameters import suffixes
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.cases import Given, prepared, warn_of_failures
from studies.simulation.kinds import Engine, simulator_for
from studies.simulation.simulator import RT, Batch, Cases, Request, Series, Simulator

LOOSE = 64  # columns that stay uncopied; pandas warns at each change to a table of 100 such


class Trajectories(NamedTuple):
    paths: pd.DataFrame  # as from `paths_of`, with `beta`, or with several inputs `beta_INPUT`
    lockdowns: np.ndarray  # the case, the start, the end and the cut in contact of each


def paths_of(
    study: Study,
    cases: Given = None,
    days: ArrayLike | None = None,
    *,
    seed: int = 0,
    engine: Engine = "auto",
) -> pd.DataFrame:
    """A row for each case and day: each compartment and `infected`, in percent of the population.

    A study that drifts, has reports or asks about `Rt` has that too.
    `days` defaults to every whole day. A random model is run once for each case.
    """
    return trajectories_of(simulator_for(study, engine=engine), cases, days, seed, False).paths


def trajectories_of(
    simulator: Simulator,
    cases: Given = None,
    days: ArrayLike | None = None,
    seed: int = 0,
    switches: bool = True,
) -> Trajectories:
    """`paths_of`, and with `switches`, what the policy and the phases did in the same runs."""
    study, model = simulator.study, simulator.study.model
    columns, count = prepared(study, cases, "cpu")
    horizon = torch.as_tensor(study.worked_out(columns)["days"], dtype=torch.float64).max()
    times = np.arange(float(horizon) // 1 + 1) if days is None else np.unique(days).astype(float)
    if not (len(times) and times[0] >= 0):
        raise InputError("days must hold at least one day, and none before day 0")
    names = [*dict.fromkeys([*model.compartments, *model.sums, "infected"])]
    series = [Series(model.infected_people if name == "infected" else [name]) for name in names]
    if study.follows_Rt:
        names, series = [*names, "Rt"], [*series, RT]
    batch = simulator.run(
        Cases(columns, torch.tensor(mix(seed, np.arange(count)))),
        Request(series=series, times=times, unit="percent", switches=switches),
    )
    warn_of_failures(batch.failures, count)
    table = {"case": np.arange(count).repeat(len(times)), "day": np.tile(times, count)}
    table |= dict(zip(names, batch.series.reshape(len(names), -1), strict=True))
    for suffix, beta in zip(suffixes(model), batch.beta, strict=False):
        table[f"beta{suffix}"] = beta.ravel()
    return Trajectories(pd.DataFrame(table, copy=len(table) > LOOSE), batch.lockdowns)


def series_of(
    simulator: Simulator, given: Mapping[str, ArrayLike], series: Sequence[Series], times: ArrayLike
) -> Batch:
    """A few series in persons, as a likelihood needs them: at any times, whatever the horizon.

    `given` holds parameters [case]. A case that is not possible is NaN like one that fails, and
    the first such is among the failures.
    """
    arrays = {name: np.array(x, float) for name, x in given.items()}
    count = max(map(len, arrays.values()), default=1)
    wanted = np.maximum(times, simulator.first_day)
    distinct, places = np.unique(wanted, return_inverse=True)
    impossible, reason = faults(simulator.study, {}, count, arrays)
    rows = np.flatnonzero(~impossible)
    batch = simulator.run(
        Cases({k: torch.from_numpy(x[rows]) for k, x in arrays.items()}, torch.from_numpy(rows)),
        Request(series=series, times=distinct, unit="persons", any_horizon=True),
    )
    found = batch.series if np.array_equal(distinct, wanted) else batch.series[..., places]
    if len(rows) == count:
        return Batch({}, batch.failures, found)
    whole, first = np.full((len(series), count, len(wanted)), np.nan), int(impossible.argmax())
    whole[:, rows] = found
    failures = {int(rows[case]): why for case, why in batch.failures.items()}
    return Batch({}, failures | {first: reason(first)}, whole)
