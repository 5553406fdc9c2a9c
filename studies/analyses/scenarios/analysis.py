"""Under which conditions a study's cases are unsafe."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.io.files import locked
from sensitivity.plots.scenarios import plot_boxes, plot_coverage
from sensitivity.scenarios import boxes_table, find_boxes, measure, within_any
from sensitivity.scenarios.boxes import share
from studies.analyses.calibration import informed
from studies.analyses.scenarios import cases
from studies.analyses.scenarios.findings import scenario_findings, sides
from studies.definition.criteria import Risk
from studies.definition.plan import SAMPLES, Plan
from studies.definition.requirements import require_inputs
from studies.definition.study import Study
from studies.experiments.study_experiment import StudyExperiment
from studies.results import Finding, Result, answer, check, recorded, table
from studies.results.findings import wording
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE
from studies.simulation.study_function import runner_for

SEARCHES = "auto", "direct", "surrogate"
CHEAP_SAMPLES, CHEAP_CHECKS = 8192, 4000
DEAR_CHECKS = 50, 400  # as many as the samples, within these


@dataclass(frozen=True, kw_only=True)
class Scenarios(Result):
    analysis, summary = "scenarios", "scenarios_summary.json"

    boxes = property(lambda self: self.tables["boxes"])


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
    require_inputs(study := informed(study, out, client))
    counts = samples or CHEAP_SAMPLES, checks or CHEAP_CHECKS
    if method == "auto":
        cheap = simulator_for(study.one_run()).seconds(sum(counts)) <= PATIENCE
        method = "direct" if cheap else "surrogate"
    folder, runner = Path(out) / study.name, runner_for(study, client)

    def analyse() -> Scenarios:
        if method == "direct" and study.spec.has("simulation"):
            spread = cases.spread_points(study, counts[0], seed or 0)
            sought = cases.simulate(study, spread, seed or 0, runner)
            fresh = cases.simulate(
                study, cases.fresh_points(study, counts[1], seed or 0), seed or 0, runner
            )
            return _boxes(study, seed or 0, sought.points, sought.judged.unsafe, fresh)
        sampled = StudyExperiment.open(study, folder, plan, client)
        saved = sampled.experiment.seed
        if not study.spec.has("simulation"):
            sought, fresh = cases.told(sampled)
            return _boxes(study, saved, sought.points, sought.judged.unsafe, fresh)
        sampled.sample()
        points, fails, fits = cases.proposed(sampled)
        where = cases.fresh_points(study, checks or int(np.clip(plan.samples, *DEAR_CHECKS)), saved)
        path = folder / "scenario_checks.json"
        fresh = cases.simulate_and_save(study, where, path, saved, runner, retry_failed)
        return _boxes(study, saved, points, fails, fresh, fits)

    with locked(folder):
        return recorded(study, folder, analyse)


def _boxes(
    study: Study,
    seed: int,
    sought: np.ndarray,
    unsafe: np.ndarray,
    fresh: cases.Tried,
    fits: Sequence[Finding] = (),
) -> Scenarios:
    """`fits` are the surrogates that said which of the `sought` are `unsafe`, if any did."""
    space, text, points, fails = study.space, study.text, fresh.points, fresh.judged.unsafe
    searches, tables, say = find_boxes(space, sought, unsafe), [], wording(study, "scenarios")
    for number, each in enumerate(searches, 1):
        marks = pd.DataFrame({"box": number, "chosen": [int(x == each.chosen) for x in each.boxes]})
        tables.append(marks.join(boxes_table(each.boxes, space, points, fails)))
    boxes, chosen = pd.concat(tables, ignore_index=True), [x.chosen for x in searches if x.chosen]
    findings = [*scenario_findings(study, searches, unsafe, fresh, not fits), *fits]
    findings.append(check("method", sought=len(sought), fresh=len(points), direct=not fits))
    if chosen:
        shown = boxes[boxes["chosen"] == 1].drop(columns="chosen").dropna(axis=1, how="all")
        findings.append(table("chosen", rows=shown))
    title = say(answer("whether"))
    figures = {
        "scenarios": partial(
            plot_boxes, chosen, space, points, fails, title, text.input_labels, text.starts
        )
    }
    if len(boxes) > 1:
        figures["boxes"] = partial(plot_coverage, boxes)
    details = {
        "method": "surrogate" if fits else "direct",
        **share("risk", fails),
        **{f"p_{name}": float(x) for name, x in Risk.of(fresh.judged.verdicts)._asdict().items()},
        "fresh_simulations": len(points),
        "boxes": [say(answer("box", sides=sides(study, box))) for box in chosen],
        "together": measure(within_any(searches, points), fails) if chosen else None,
    }
    return Scenarios(
        study=study,
        seed=seed,
        findings=findings,
        tables={"boxes": boxes},
        figures=figures,
        details=details,
        replaces=["boxes"],
    )
