"""Under which conditions a study's limits break."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, recording
from sensitivity.io.files import locked, remove, write_json
from sensitivity.io.tables import write_table
from sensitivity.plots import FORMATS
from sensitivity.plots.figure import Plot
from sensitivity.plots.scenarios import plot_boxes, plot_coverage
from sensitivity.scenarios import Search, boxes_table, find_boxes, measure, within_any
from sensitivity.scenarios.boxes import share
from studies.analyses.calibration import informed
from studies.analyses.findings.section import Section
from studies.analyses.findings.words import listed
from studies.analyses.ranking.results import input_labels, starts
from studies.analyses.scenarios import cases as scenario_cases
from studies.analyses.scenarios.answers import describe_box, scenario_answers
from studies.analyses.scenarios.cases import Tried, fresh_points, simulate, spread_points
from studies.definition.plan import SAMPLES, Plan
from studies.definition.requirements import require_inputs
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE
from studies.simulation.study_function import runner_for

SEARCHES = "auto", "direct", "surrogate"
CHEAP_SAMPLES, CHEAP_CHECKS = 8192, 4000
DEAR_CHECKS = 50, 400  # as many as the samples, within these


@dataclass(frozen=True)
class Scenarios:
    boxes: pd.DataFrame  # boxes.csv
    plots: dict[str, Plot]
    section: Section


def find_scenarios(
    study: Study,
    out: Path | str = "results",
    *,
    method: str = "auto",
    samples: int | None = None,
    checks: int | None = None,
    seed: int | None = None,
    retry_failed: bool = False,
    client: Any = None,
) -> Scenarios:
    """Seek boxes in `samples` simulations and measure them on `checks` more, in `out`/<study>."""
    if method not in SEARCHES:
        raise InputError(f"--method is {method!r}; choose from {', '.join(SEARCHES)}")
    if not study.criteria.limits:
        raise InputError(
            f"{study.source.origin}: has no limit that could break; add limit or [limits]"
        )
    if any(count is not None and count < 10 for count in (samples, checks)):
        raise InputError("--samples and --checks must be at least 10")
    plan = Plan(samples=samples or SAMPLES, seed=seed, checks=0, retry_failed=retry_failed)
    study = informed(study, out, client)
    require_inputs(study)
    many = samples or CHEAP_SAMPLES, checks or CHEAP_CHECKS
    if method == "auto":
        affordable = simulator_for(study.one_run()).seconds(sum(many)) <= PATIENCE
        method = "direct" if affordable else "surrogate"
    folder, runner = Path(out) / study.name, runner_for(study, client)
    with locked(folder), recording(study.source.warnings) as warnings:
        saved = not study.spec.has("simulation") or method == "surrogate"
        sampled = StudyExperiment.open(study, folder, plan, client) if saved else None
        seed = sampled.experiment.seed if sampled else seed or 0
        section = Section.of(study, "scenarios", seed, [], warnings, {})
        if sampled and study.spec.has("simulation"):
            sampled.sample()
            points, fails = scenario_cases.proposed(sampled, section)
            where = fresh_points(study, checks or int(np.clip(plan.samples, *DEAR_CHECKS)), seed)
            path = folder / "scenario_checks.json"
            fresh = scenario_cases.simulate_and_save(study, where, path, seed, runner, retry_failed)
        else:
            sought, fresh = (
                scenario_cases.told(sampled)
                if sampled
                else (
                    simulate(study, spread_points(study, many[0], seed), seed, runner),
                    simulate(study, fresh_points(study, many[1], seed), seed, runner),
                )
            )
            points, fails, method = sought.points, sought.fails, "direct"
        searches = find_boxes(study.space, points, fails)
        section.answers += scenario_answers(study, searches, fails, fresh, method == "direct")
        source = "simulations" if method == "direct" else "cases of the surrogate"
        section.checks.append(
            f"Boxes were sought in {len(points):,} {source}, and measured on "
            f"{len(fresh.points):,} other simulations. Intervals are exact, at 95%."
        )
        section.details["method"] = method
        return _presented(study, folder, searches, fresh, section)


def _presented(
    study: Study, folder: Path, searches: Sequence[Search], fresh: Tried, section: Section
) -> Scenarios:
    space, points, fails = study.space, fresh.points, fresh.fails
    tables = []
    for number, each in enumerate(searches, 1):
        marks = pd.DataFrame({"box": number, "chosen": [int(x == each.chosen) for x in each.boxes]})
        tables.append(marks.join(boxes_table(each.boxes, space, points, fails)))
    table = pd.concat(tables, ignore_index=True)
    chosen = [each.chosen for each in searches if each.chosen]
    section.details |= {
        **share("risk", fails),
        "fresh_simulations": len(points),
        "boxes": [describe_box(study, box) for box in chosen],
        "together": measure(within_any(searches, points), fails) if chosen else None,
    }
    if chosen:
        shown = table[table["chosen"] == 1].drop(columns="chosen").dropna(axis=1, how="all")
        section.add_table(study, "The chosen boxes, on fresh simulations", shown)
    claim = listed(map(study.text.describe_limit, study.criteria.limits))
    title = f"Whether {claim if len(claim) < 120 else 'all the limits hold'}"
    labels = input_labels(study)
    plots = {"scenarios": plot_boxes(chosen, space, points, fails, title, labels, starts(study))}
    if len(table) > 1:
        plots["boxes"] = plot_coverage(table)
    else:
        for suffix in FORMATS:
            remove(folder / f"boxes.{suffix}")
    write_table(folder / "boxes.csv", table)
    write_json(folder / "scenarios_summary.json", section.summary)
    return Scenarios(table, plots, section)
