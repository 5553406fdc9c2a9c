"""A simulator as the function from points to values that `sensitivity` works on."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import cloudpickle
import numpy as np
import torch
from torch import Tensor

from models.random import mix
from sensitivity.errors import InputError
from sensitivity.evaluation import Local, Results, Runner
from sensitivity.evaluation.cluster import Cluster
from sensitivity.experiment.runs import paired
from sensitivity.own_code.loading import NEIGHBOURS
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Cases, Request, Simulator


@dataclass(frozen=True)
class StudyFunction:
    """Its value is the first of the `outcomes`, and all else that the model gives is an extra.

    A case's seed comes from `seed` and its own values, so it is the same wherever and whenever it
    runs. With no `seed`, the points are the rows of a table, with their seeds in the last column.
    Every outcome is then an extra, so that a gap in one fails no row.
    """

    simulator: Simulator
    outcomes: Sequence[str]
    names: Sequence[str]  # of the points' first columns; any others only change the seed
    seed: int | None
    override: bool = False

    @classmethod
    def of(cls, study: Study, cases: int, seed: int, extras: Sequence[str] = ()) -> Self:
        """For a job of about so many `cases`."""
        function = cls(simulator_for(study, cases), [study.outcome], study.space.names, seed)
        return function.giving(extras)

    def giving(self, outcomes: Sequence[str]) -> Self:
        return replace(self, outcomes=list(dict.fromkeys([*self.outcomes, *outcomes])))

    def __call__(self, points: Tensor) -> Tensor | Results:
        study, first = self.simulator.study, self.outcomes[0]
        columns = dict(zip(self.names, points.T.contiguous(), strict=False))
        cases = Cases(columns, self._seeds(points), self.override)
        batch = self.simulator.run(cases, Request(self.outcomes))
        if points.requires_grad:
            return batch.outcomes[first]
        found = {name: x.numpy(force=True) for name, x in batch.outcomes.items()}
        if self.seed is None:
            return Results(np.zeros(len(points)), None, found, batch.failures)
        if first not in found:
            raise InputError(
                f"{study.spec.name} returns {', '.join(paired(found))}; name one as the outcome"
            )
        if study.drifts_on:  # to a surrogate, all of a path but its trend is noise of unknown size
            found |= {f"{name}_sem": np.nan * found[name] for name in paired(found)}
        elif study.random and study.replicates == 1:
            found = {f"{name}_sem": np.nan * found[name] for name in paired(found)} | found
        return Results(found.pop(first), found.pop(f"{first}_sem", None), found, batch.failures)

    def _seeds(self, points: Tensor) -> Tensor:
        if self.seed is None:
            return points[:, -1].long()
        bits = np.ascontiguousarray(points.numpy(force=True).T).view(np.uint64)
        return torch.tensor(mix(self.seed, *bits)).expand(len(points))


def runner_for(study: Study, client: Any = None) -> Runner:
    """In this process, or on a Dask client's cluster."""
    first_chunk = simulator_for(study).first_chunk
    if client is None:
        return Local(first_chunk)
    send_own_code()
    return Cluster(client, first_chunk)


def send_own_code() -> None:
    """A worker has no copy of the modules beside a study, so they go with each job."""
    for name in NEIGHBOURS & sys.modules.keys():
        cloudpickle.register_pickle_by_value(sys.modules[name])
