"""A study's level sets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sensitivity.decisions.problem import Tally
from sensitivity.errors import InputError
from sensitivity.io.files import locked
from sensitivity.levels import SUFFIXES, Bound, round_levels
from sensitivity.mapping import level_map
from sensitivity.plots.chart import Chart
from sensitivity.plots.figure import Plot
from sensitivity.plots.maps import plot_map
from sensitivity.surrogate import Surrogate, varies
from sensitivity.surrogate.checks import Checks
from studies.analyses.calibration import informed
from studies.analyses.maps.charts import chart_of, with_dates
from studies.analyses.maps.findings import map_findings, method_findings
from studies.analyses.maps.scouted import scouted_map
from studies.analyses.maps.simulated import direct_budget, simulated_map
from studies.analyses.maps.verdicts import JudgedMap
from studies.definition.criteria import Verdict
from studies.definition.plan import Plan
from studies.definition.requirements import require_map
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.results import Finding, Result, check, recorded, warning


@dataclass(frozen=True, kw_only=True)
class Mapped(Result):
    analysis, summary = "level_sets", "summary.json"

    chart: Chart
    surrogate: Surrogate
    checks: Checks | None
    edges: pd.DataFrame

    grid = property(lambda self: self.tables["grid"])
    boundary = property(lambda self: self.tables["boundary"])
    safe_set = property(lambda self: self.tables["safe"])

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

    def plot(self) -> Plot:
        return self.figures["contour"]()


def map_levels(
    study: Study, out: Path | str = "results", *, client: Any = None, **plan: Any
) -> Mapped:
    """Sample or resume in `out`/<study>, and write the tables there. `client` is Dask's."""
    require_map(study)
    wanted, study = Plan(**plan), informed(study, out, client)
    with locked(folder := Path(out) / study.name):
        return map_experiment(StudyExperiment.open(study, folder, wanted, client))


def map_experiment(sampled: StudyExperiment) -> Mapped:
    """Hold the folder's lock."""
    sampled.sample()
    return recorded(sampled.study, sampled.folder, partial(_analyse, sampled))


def _analyse(sampled: StudyExperiment) -> Mapped:
    seed, budget, tally = sampled.experiment.seed, direct_budget(sampled), Tally()
    study = sampled.study = _with_levels(sampled)
    surrogate, checks = sampled.fit(judge=not budget)
    bounds = _bounds(sampled)
    if budget:
        judged = simulated_map(sampled, bounds, budget, tally)
    else:
        others = {x: sampled.fit(x)[0] for x in study.criteria.limits if x != study.outcome}
        options: dict[str, Any] = {"bounds": bounds, "outcome": study.outcome, "others": others}
        found = level_map(
            surrogate, study.focus.levels, risk=study.criteria.risk, seed=seed, **options
        )
        judged = scouted_map(sampled, found)
    found, chart = judged.map, chart_of(study, judged)
    findings = [*map_findings(study, judged, seed, sampled.runner), *_of_levels(sampled)]
    details = sampled.summary(surrogate, checks) | {
        "levels": study.focus.levels,
        "limit": study.focus.limit,
        "limits": [bound.name for bound in bounds],
        "grid": {axis.name: len(x) for axis, x in zip(found.axes, found.ticks, strict=True)},
    }
    if found.chance:
        findings += method_findings(found)
        details["chances"] = {"from": "simulator" if budget else "surrogate", **found.method}
    if tally.failed:
        findings.append(warning("failures", **vars(tally)))
    if not budget:
        findings.append(check("surrogate", fit=surrogate.description, checks=checks))
    tables = {name: with_dates(study, each) for name, each in _tables(study, judged).items()}
    return Mapped(
        study=study,
        seed=seed,
        findings=findings,
        edges=tables["edges"] if bounds[1:] else tables.pop("edges"),
        tables=tables,
        figures={"contour": partial(plot_map, chart)},
        details=details,
        replaces=["edges"],
        chart=chart,
        surrogate=surrogate,
        checks=checks,
    )


def _tables(study: Study, judged: JudgedMap) -> dict[str, pd.DataFrame]:
    found = replace(judged.map, marks=judged.columns)
    grid, safe = found.grid, found.safe_set
    if (verdicts := judged.verdicts(study)) is not None:
        words = np.array([each.name.lower() for each in Verdict])
        safe["verdict_" if "verdict" in safe else "verdict"] = words[verdicts.ravel()]
        if judged.risk and judged.safe is not None:
            for suffix, chance in zip(SUFFIXES, judged.safe[[0, 2, 1]], strict=True):
                grid[f"risk{suffix}"] = (1 - chance.ravel()).round(12)
            grid = grid.assign(**{f"p_{k}": x.ravel() for k, x in judged.risk._asdict().items()})
    return {"grid": grid, "boundary": found.boundary, "safe": safe, "edges": found.edges}


def _values(sampled: StudyExperiment, outcome: str) -> np.ndarray:
    return np.array([run.value for run in sampled.runs(outcome) if run.state == "done"])


def _with_levels(sampled: StudyExperiment) -> Study:
    """Levels that are chosen from the results set no limit."""
    study = sampled.study
    if study.focus.levels or not len(values := _values(sampled, study.outcome)):
        return study
    return replace(study, focus=replace(study.focus, levels=round_levels(values)))


def _of_levels(sampled: StudyExperiment) -> Iterator[Finding]:
    study, values = sampled.study, _values(sampled, sampled.study.outcome)
    low, high = values.min(), values.max()
    if not varies(values):
        yield warning("constant", value=values[0])
    elif not study.listed_limits and not any(low <= x <= high for x in study.focus.levels):
        yield warning("no_level", low=low, high=high)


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
                bounds.append(Bound(name, level, above, float(gap / 2) if tied else 0.0))
    return bounds
