"""Finding and confirming a study's best policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.decisions.choice import Confirmation
from sensitivity.decisions.tradeoff import front
from sensitivity.errors import InputError, within
from sensitivity.io.files import locked
from sensitivity.plots.figure import Plot
from sensitivity.progress import progress
from studies.analyses.calibration import informed
from studies.analyses.curves.analysis import policy_curves
from studies.analyses.recommendation.drifting import under_drift
from studies.analyses.recommendation.findings import policy_findings
from studies.analyses.recommendation.front import Front
from studies.analyses.recommendation.problem import Choice
from studies.analyses.recommendation.search import Search, Searched
from studies.analyses.recommendation.tradeoffs import limits_table, policies_table, tradeoff_plot
from studies.analyses.recommendation.voi import value_information
from studies.definition.requirements import require_choice
from studies.definition.study import Study
from studies.results import Result, recorded, table
from studies.simulation.study_function import runner_for


@dataclass(frozen=True, kw_only=True)
class Recommended(Result):
    analysis, summary = "recommend", "recommendation.json"

    policy = property(lambda self: self.details["policy"], doc="None when nothing is safe.")
    tradeoff = property(lambda self: self.tables["tradeoff"])
    front = property(lambda self: self.tables.get("front"), doc="With two outcomes to minimize.")
    plot = property(lambda self: self.plots["tradeoff"])


def find_policy(
    study: Study,
    out: Path | str = "results",
    *,
    draws: int | None = None,
    runs: int | None = None,
    seed: int | None = None,
    client: Any = None,
) -> Recommended:
    """Choose among the study's axes, and write the tables to `out`/<study>. `client` is Dask's."""
    require_choice(study)
    study.require("simulation")
    if draws is not None and runs is not None:
        raise InputError("--draws is for a direct search, and --runs for one by Ax; keep one")
    if min(count for count in (draws, runs, 2) if count is not None) < 2:
        raise InputError("--draws and --runs must be at least 2")
    study = informed(study, out, client)
    with locked(folder := Path(out) / study.name):
        search = Search(Choice(study), folder, seed, runner_for(study, client))
        return recorded(study, folder, partial(_analyse, study, search, draws, runs))


def _analyse(study: Study, search: Search, draws: int | None, runs: int | None) -> Recommended:
    with within(study.source.origin), progress(f"{study.name}: simulating") as report:
        searched = replace(search, report=report).run(draws, runs)
        problem, decision = searched.problem, searched.decision
        if np.isnan(decision.trials.expected_utility).all():
            raise InputError(f"every simulation failed: {problem.tally.reason}")
    valued, details = value_information(study, searched), _details(study, searched)
    stated = [bound for bound in problem.bounds if bound.outcome in study.criteria.limits]
    fronts = [front(problem, decision.trials, bound) for bound in stated]
    findings = [*policy_findings(study, searched, fronts, search.runner)]
    findings += under_drift(study, search, searched)
    tables = {"tradeoff": policies_table(study, searched)}
    figures: dict[str, Callable[[], Plot]] = {
        "tradeoff": partial(tradeoff_plot, study, searched, fronts)
    }
    if fronts:
        tables["tradeoff_limits"] = limits_table(study, searched, fronts)
    if searched.pareto:
        both = Front(study, searched, searched.pareto)
        tables["front"] = both.table()
        if decision.best and len(searched.pareto.rows):
            if len(searched.pareto.rows) > 1:
                findings = [each for each in findings if each.role != "brief"]
            findings, figures = [*both.findings(), *findings], {"front": both.plot, **figures}
    if decision.best and study.spec.has("compartments") and searched.method == "direct":
        figures["policy_curves"] = partial(policy_curves, study, decision.best.choice, problem.seed)
    if decision.attempts:
        findings.append(table("attempts", rows=pd.DataFrame(details["attempts"])))
    return Recommended(
        study=study,
        seed=problem.seed,
        findings=findings + valued.findings,
        tables=tables | valued.tables,
        figures={**figures, **valued.figures},
        details=details,
        replaces=["tradeoff_limits", "information", "regret", "policy_curves", "front"],
    )


def _details(study: Study, searched: Searched) -> dict[str, Any]:
    problem, decision, best = searched.problem, searched.decision, searched.decision.best

    def policy(attempt: Confirmation) -> dict[str, Any]:
        return study.space.table(attempt.choice[None]).to_dict("records")[0]

    def described(attempt: Confirmation) -> dict[str, Any]:
        means = zip(("", "_lower", "_upper"), attempt.mean(problem.aim), strict=True)
        chance = {k: getattr(attempt, k) for k in ("draws", "risk", "lower", "upper", "confidence")}
        return policy(attempt) | {problem.aim + end: x for end, x in means} | chance

    reached = zip(("mean", "lower", "upper"), best.mean(problem.aim) if best else (), strict=False)
    return {
        "policy": policy(best) if best else None,
        "safe": bool(best),
        "aim": {"outcome": problem.aim, "maximize": problem.maximize, **dict(reached)},
        "limit": study.focus.limit if study.criteria.limits else None,
        "limits": {name: vars(each) for name, each in study.criteria.limits.items()},
        "accepted_risk": study.criteria.risk,
        "confirmed": described(best) if best else None,
        "attempts": [described(attempt) for attempt in decision.attempts],
        "method": searched.method,
        "screening_draws": len(decision.trials.draws),
        "simulations": problem.tally.simulated,
    }
