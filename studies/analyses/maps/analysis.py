"""A study's level sets."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sensitivity.errors import InputError, recording
from sensitivity.io.files import locked, remove, write_json
from sensitivity.io.tables import write_table
from sensitivity.levels import Bound, LevelMap, round_levels
from sensitivity.mapping import level_map
from sensitivity.mapping.draws import TOLERANCE
from sensitivity.plots.chart import Chart
from sensitivity.space import Steps
from sensitivity.surrogate import Surrogate, varies
from sensitivity.surrogate.checks import Checks
from studies.analyses.findings.section import Section
from studies.analyses.maps.answers import map_answers
from studies.analyses.maps.chances import direct_budget, simulated_chances
from studies.analyses.maps.charts import chart_of, with_dates
from studies.analyses.maps.marks import marks_from_runs, without_failures
from studies.definition.plan import Plan
from studies.definition.requirements import require_map
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment

log = logging.getLogger("fpsp")


@dataclass(frozen=True)
class Mapped:
    chart: Chart
    surrogate: Surrogate
    checks: Checks | None
    section: Section

    @property
    def grid(self) -> pd.DataFrame:
        return with_dates(self.chart, self.chart.map.grid)

    @property
    def boundary(self) -> pd.DataFrame:
        return with_dates(self.chart, self.chart.map.boundary)

    @property
    def edges(self) -> pd.DataFrame:
        return with_dates(self.chart, self.chart.map.edges)

    @property
    def safe_set(self) -> pd.DataFrame:
        return with_dates(self.chart, self.chart.map.safe_set)

    def predict(self, **inputs: ArrayLike) -> pd.DataFrame:
        """The surrogate's estimate and 95% band at any points."""
        space = self.surrogate.space
        if set(inputs) != set(space.names):
            raise InputError(f"give values for {', '.join(space.names)}, and no others")
        columns = (space.numbers(name, inputs[name]) for name in space.names)
        points = np.stack(np.broadcast_arrays(*columns), 1)
        found = self.surrogate.predict(points)
        table = space.table(points)
        return table.assign(estimate=found.estimate, lower=found.lower, upper=found.upper)

    def plot(self) -> Any:
        from sensitivity.plots.maps import plot_map

        return plot_map(self.chart)


def map_levels(
    study: Study, out: Path | str = "results", *, client: Any = None, **plan: Any
) -> Mapped:
    """Sample or resume in `out`/<study>, and write the tables there. `client` is Dask's."""
    require_map(study)
    wanted = Plan(**plan)
    if study.observations:
        from studies.analyses.calibration import informed  # slow to import

        study = informed(study, out, client)
    folder = Path(out) / study.name
    with locked(folder):
        sampled = StudyExperiment.open(study, folder, wanted, client)
        sampled.sample()
        return analyse(sampled)


def analyse(sampled: StudyExperiment) -> Mapped:
    seed = sampled.experiment.seed
    with recording(sampled.study.source.warnings) as warnings:
        budget = direct_budget(sampled)
        study = sampled.study = _with_levels(sampled)
        surrogate, checks = sampled.fit(judge=not budget)
        _warn_of_levels(study, _values(sampled, study.outcome))
        bounds = _bounds(sampled)
        if budget:
            found = simulated_chances(sampled, bounds, budget)
        else:
            others = {
                name: sampled.fit(name)[0]
                for name in study.criteria.limits
                if name != study.outcome
            }
            options: dict[str, Any] = {"bounds": bounds, "outcome": study.outcome, "others": others}
            found = level_map(
                surrogate, study.focus.levels, risk=study.criteria.risk, seed=seed, **options
            )
            found = replace(found, marks=marks_from_runs(sampled, found))
            found = without_failures(sampled, found)
        method = _method(study, found, bool(budget))
    details = sampled.summary(surrogate, checks) | {
        "levels": study.focus.levels,
        "limit": study.focus.limit,
        "limits": [bound.name for bound in bounds],
        "grid": {axis.name: len(x) for axis, x in zip(found.axes, found.ticks, strict=True)},
    }
    if found.chance:
        details["chances"] = {"from": "simulator" if budget else "surrogate", **found.method}
    section = Section.of(study, "level_sets", seed, map_answers(study, found), warnings, details)
    section.checks += method
    if not budget:
        section.describe_surrogate(surrogate.description, checks)
    mapped = Mapped(chart_of(study, found), surrogate, checks, section)
    _write(sampled.folder, mapped)
    return mapped


def _write(folder: Path, mapped: Mapped) -> None:
    tables = {"grid": mapped.grid, "boundary": mapped.boundary, "safe": mapped.safe_set}
    if (region := mapped.chart.map.region) and region.bounds[1:]:
        tables["edges"] = mapped.edges
    else:
        remove(folder / "edges.csv")
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
    write_json(folder / "summary.json", mapped.section.summary)


def _values(sampled: StudyExperiment, outcome: str) -> np.ndarray:
    return np.array([run.value for run in sampled.runs(outcome) if run.state == "done"])


def _with_levels(sampled: StudyExperiment) -> Study:
    """Levels that are chosen from the results set no limit."""
    study = sampled.study
    if study.focus.levels or not len(values := _values(sampled, study.outcome)):
        return study
    return replace(study, focus=replace(study.focus, levels=round_levels(values)))


def _warn_of_levels(study: Study, values: np.ndarray) -> None:
    if not varies(values):
        log.warning(f"{study.name}: the outcome does not vary; it is {values[0]:g} everywhere.")
    elif not study.listed_limits and not any(
        values.min() <= x <= values.max() for x in study.focus.levels
    ):
        log.warning(
            f"{study.name}: no level lies between the least and the greatest outcome, "
            f"{values.min():.4g} and {values.max():.4g}; choose others with --levels."
        )


def _bounds(sampled: StudyExperiment) -> list[Bound]:
    """An outcome that takes few values, such as a count, holds until half way to the next one."""
    bounds, space = [], sampled.study.space
    for name, limit in sampled.study.criteria.limits.items():
        values = _values(sampled, name)
        taken = np.unique(values)
        few = 4 * len(taken) <= len(values) or len(values) >= space.size
        for level, above in (limit.below, False), (limit.above, True):
            if np.isfinite(level):
                beyond = (level - taken if above else taken - level) * ~limit.holds(taken)
                tied = few and np.isclose(taken, level, rtol=1e-9, atol=0).any()
                gap = (
                    beyond[beyond > 0].min() if (beyond > 0).any() else 1e-3 * (np.ptp(taken) or 1)
                )
                bounds.append(Bound(name, level, above, float(gap / 2 * tied)))
    return bounds


def _method(study: Study, found: LevelMap, direct: bool) -> list[str]:
    """How the chances were found, with a warning for each way in which that falls short."""
    if not found.chance:
        return []
    for axis, ticks in zip(found.axes[:2], found.ticks, strict=False):
        if isinstance(axis, Steps) and len(ticks) < len(axis.values):
            log.warning(
                f"{study.name}: the chances are on a coarser grid, at {len(ticks)} of the "
                f"{len(axis.values):,} steps of {axis.name}."
            )
    draws, error = found.method["draws"], found.method["sampling_error"]
    if error > 2 * TOLERANCE:
        log.warning(
            f"{study.name}: there was time for only {draws:,} draws, so a chance near one half may "
            f"be off by {error:.3f}. The safe set allows for that."
        )
    source = "simulating the model itself" if direct else "the surrogate"
    over = (
        f"{draws:,} draws of the uncertain inputs" if error else "every row of the uncertain inputs"
    )
    within = f" Drawing leaves an error of at most {error:.2g}." * bool(error)
    return [
        f"Chances come from {source}, at {found.method['points']:,} points, over {over}.{within}"
    ]
