"""The Python way to simulate cases of one's own choosing."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from models.random import mix
from sensitivity.errors import InputError
from studies.definition.cautions import warn_of_model
from studies.definition.requirements import faults, require_cases, require_outcomes
from studies.definition.study import Study
from studies.simulation.kinds import Engine, simulator_for
from studies.simulation.simulator import CHUNK, Cases, Request

log = logging.getLogger("fpsp")

Given: TypeAlias = Mapping[str, Any] | pd.DataFrame | None
BLOCK = 24 * CHUNK  # cases that are seeded at a time


def outcomes_of(
    study: Study,
    cases: Given = None,
    outcomes: Sequence[str] | None = None,
    *,
    seed: int = 0,
    engine: Engine = "auto",
    device: torch.device | str = "cpu",
) -> dict[str, Tensor]:
    """Each outcome as a tensor [case]. Tensors that require gradients get them.

    A case that fails is NaN, with a warning that names it.
    """
    names = [outcomes] if isinstance(outcomes, str) else list(outcomes or study.outcomes)
    require_outcomes(study, names)
    columns, count = prepared(study, cases, device)
    warn_of_model(study, names, columns)
    if torch.device(device).type != "cpu" or any(x.requires_grad for x in columns.values()):
        if engine == "fused" or (
            study.spec.has("solver") and study.compartmental.dynamics != "ode"
        ):
            raise InputError(
                'gradients and other devices need dynamics = "ode" and the eager engine'
            )
        engine = "eager"
    simulator = simulator_for(study, engine=engine)
    results: dict[str, Tensor] = {}
    failures: dict[int, str] = {}
    for first in range(0, count, BLOCK):
        rows = slice(first, min(first + BLOCK, count))
        seeds = torch.tensor(mix(seed, np.arange(rows.start, rows.stop)), device=device)
        block = Cases({name: x[rows] for name, x in columns.items()}, seeds)
        batch = simulator.run(block, Request(names))
        for name, values in batch.outcomes.items():
            if name not in results:
                results[name] = values.new_empty(count)
            results[name][rows] = values
        failures |= {first + case: why for case, why in batch.failures.items()}
    warn_of_failures(failures, count)
    return results


def warn_of_failures(failures: Mapping[int, str], count: int) -> None:
    if failures:
        case, why = min(failures.items())
        log.warning(f"{len(failures)} of {count} cases failed. The first is case {case}: {why}.")


def prepared(
    study: Study, cases: Given, device: torch.device | str
) -> tuple[dict[str, Tensor], int]:
    given = {
        str(name): _tensor(name, _numbered(study, str(name), x), device)
        for name, x in ({} if cases is None else cases).items()
    }
    lengths = {len(x) for x in given.values()} - {1}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"the cases' columns have the lengths {sorted(lengths)}; give one length")
    count = max(lengths, default=1)
    columns = {name: x.expand(count) for name, x in given.items()}
    require_cases(study, columns)
    broken, reason = faults(study, {}, count, {k: x.numpy(force=True) for k, x in columns.items()})
    if broken.any():
        raise InputError(f"case {broken.argmax()}: {reason(int(broken.argmax()))}")
    return columns, count


def _numbered(study: Study, name: str, values: Any) -> Any:
    """Words as their places on their axis, and dates as days."""
    if name in study.space.words:
        return study.space.numbers(name, values)
    if isinstance(values, Tensor) or np.asarray(values).dtype.kind not in "OM":
        return values
    if not (study.text.start_date and study.text.is_day(name)):
        return values
    try:
        moments = pd.to_datetime(np.ravel(values), format="ISO8601")
    except (TypeError, ValueError):
        return values
    return (moments - pd.Timestamp(study.text.start_date)) / pd.Timedelta(days=1)


def _tensor(name: object, values: Any, device: torch.device | str) -> Tensor:
    try:
        if "datetime" in str(getattr(values, "dtype", "")):  # NumPy would count its ticks
            raise TypeError
        if not isinstance(values, Tensor):  # torch shares an array's memory, if it may write to it
            values = torch.from_numpy(np.require(values, float, ["C", "W"]))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers") from None
    if values.ndim > 1:
        raise InputError(f"{name} has the shape {list(values.shape)}; give one number a case")
    return values.to(device, torch.float64).reshape(-1)
