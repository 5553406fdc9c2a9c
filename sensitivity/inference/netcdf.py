"""A posterior as a netCDF file, laid out as ArviZ expects."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.inference.predictive import Predictive
from sensitivity.inference.smc import Posterior
from sensitivity.io.files import replacing
from sensitivity.lazy import h5netcdf
from sensitivity.space import Space

MOST_ROWS = 2000  # beyond which a number for each draw and row would make the file too large


@dataclass(frozen=True)
class Series:
    days: np.ndarray  # [row]
    predictive: Predictive
    replicates: np.ndarray  # [draw, row]


def write_netcdf(
    path: Path, posterior: Posterior, series: Mapping[str, Series], start: date | None = None
) -> None:
    """Each independent run is a chain. `start` is the date of day 0."""
    runs, draws, _ = posterior.runs.shape
    chains = {"chain": np.arange(runs), "draw": np.arange(draws)}
    whole = sum(len(each.days) for each in series.values()) <= MOST_ROWS
    shares = np.random.default_rng(posterior.seed).random((runs * draws, len(posterior.priors)))
    prior = Space(uncertain=posterior.priors).quantiles(shares)

    def by_chain(values: np.ndarray) -> np.ndarray:
        return values.reshape(draws, runs, -1).swapaxes(0, 1)

    with replacing(path) as draft, h5netcdf.File(draft, "w") as file:
        for i, name in enumerate(posterior.names):
            _add(file, "posterior", name, posterior.runs[..., i], chains)
        for i, item in enumerate(posterior.priors):
            _add(file, "prior", item.name, by_chain(prior)[..., i], chains)
        for name, each in series.items():
            rows, predictive = {f"{name}_time": each.days}, each.predictive
            kind = np.int64 if predictive.model.counts else float
            parts = {"observed_data": (predictive.observed.astype(kind), rows)}
            if whole:
                parts["posterior_predictive"] = (
                    by_chain(each.replicates).astype(kind),
                    chains | rows,
                )
                parts["log_likelihood"] = by_chain(predictive.log_density()), chains | rows
            for part, (values, coordinates) in parts.items():
                variable = _add(file, part, name, values, coordinates)
                if start:  # by the CF conventions, which xarray reads as dates
                    dates = _add(file, part, "_".join([*name.split(), "date"]), each.days, rows)
                    dates.attrs["units"] = f"days since {start}"
                    variable.attrs["coordinates"] = dates.name.rpartition("/")[2]
        for group in file, *file.groups.values():
            group.attrs.update(inference_library="fpsp", sampler="SMC", seed=str(posterior.seed))
        file["posterior"].attrs["log_evidence"] = posterior.log_evidence_if_possible


def _add(
    file: Any, part: str, name: str, values: np.ndarray, coordinates: Mapping[str, np.ndarray]
) -> Any:
    def plain(text: str) -> str:
        return text.replace("/", "_")  # a slash would begin a group

    group = file.groups[part] if part in file.groups else file.create_group(part)
    for dimension, ticks in coordinates.items():
        if plain(dimension) not in group.dimensions:
            group.dimensions[plain(dimension)] = len(ticks)
            group.create_variable(plain(dimension), (plain(dimension),), data=ticks)
    name = f"{plain(name)}_" if name in coordinates else plain(name)
    return group.create_variable(name, tuple(map(plain, coordinates)), data=values)
