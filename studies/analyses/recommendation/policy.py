"""Finding, confirming and writing down a study's best policy."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.decisions.choice import Confirmation
from sensitivity.decisions.tradeoff import front
from sensitivity.errors import InputError, recording, within
from sensitivity.io.files import locked, remove, write_json
from sensitivity.io.tables import write_table
from sensitivity.plots import FORMATS
from sensitivity.plots.figure import Plot
from sensitivity.progress import progress
from studies.analyses.calibration import informed
from studies.analyses.curves.analysis import policy_curves
from studies.analyses.findings.section import Section
from studies.analyses.recommendation.answers import policy_answers
from studies.analyses.recommendation.caveats import caveats, checks
from studies.analyses.recommendation.effort import Search, Searched
from studies.analyses.recommendation.learning import gather, worth_learning
from studies.analyses.recommendation.stakes import Stakes
from studies.analyses.recommendation.tradeoffs import limits_table, policies_table, tradeoff_plot
from studies.analyses.recommendation.wording import Wording
from studies.definition.requirements import require_choice
from studies.definition.study import Study
from studies.simulation.study_function import runner_for

log = logging.getLogger("fpsp")

OPTIONAL = "tradeoff_limits", "information", "regret", "policy_curves"


@dataclass(frozen=True)
class Recommended:
    """`policy` is None when nothing is safe. Tables and plots are by the names of their files."""

    policy: dict[str, Any] | None
    tables: dict[str, pd.DataFrame]
    plots: dict[str, Plot]
    section: Section
    study: Study  # with its posterior, if it has reports

    @property
    def tradeoff(self) -> pd.DataFrame:
        return self.tables["tradeoff"]

    @property
    def plot(self) -> Plot:
        return self.plots["tradeoff"]


def find_policy(
    study: Study,
    out: Path | str = "results",
    *,
    draws: int | None = None,
    runs: int | None = None,
    seed: int = 0,
    client: Any = None,
) -> Recommended:
    """Choose among the study's axes, and write the tables to `out`/<study>. `client` is Dask's."""
    _require(study, draws, runs)
    study = informed(study, out, client)
    folder, words = Path(out) / study.name, Wording(stakes := Stakes(study))
    with locked(folder), recording(study.source.warnings) as warnings:
        if study.criteria.limits and not (study.space.uncertain or study.random):
            log.warning(f"{study.name}: nothing is under [uncertain], so each risk is 0 or 1.")
        with within(study.source.origin), progress(f"{study.name}: simulating") as report:
            searched = Search(stakes, folder, seed, runner_for(study, client), report).run(
                draws, runs
            )
            problem, decision = searched.problem, searched.decision
            if np.isnan(decision.trials.worth).all():
                raise InputError(f"every simulation failed: {problem.tally.reason}")
            information = gather(searched)
        learning = information and worth_learning(words, information)
        for caveat in caveats(words, searched):
            log.warning(caveat)
        stated = [bound for bound in problem.bounds if bound.outcome in study.criteria.limits]
        fronts = [front(problem, decision.trials, bound) for bound in stated]
        answers = policy_answers(words, searched, fronts)
        tables = {"tradeoff": policies_table(words, searched)}
        plots = {"tradeoff": tradeoff_plot(words, searched, fronts)}
        if fronts:
            tables["tradeoff_limits"] = limits_table(words, searched, fronts)
        if decision.best and study.spec.has("compartments") and searched.method == "direct":
            values = dict(zip(words.axes, decision.best.choice.tolist(), strict=True))
            plots["policy_curves"] = policy_curves(study, values, seed)
        details = _details(words, searched)
        section = Section.of(study, "recommend", seed, answers, warnings, details)
        section.checks += checks(words, searched)
        if attempts := details["attempts"]:
            section.add_table(study, "Confirmations on fresh simulations", pd.DataFrame(attempts))
        if learning:
            tables, plots = tables | learning.tables, plots | {"information": learning.plot}
            section.learning += learning.answers
            section.add_table(study, "What knowing an input would gain", tables["information"])
        elif decision.best and study.space.uncertain:
            section.learning.append("There were too few draws to say what is worth learning.")
        _write(folder, tables, plots)
        write_json(folder / "recommendation.json", section.summary)
    return Recommended(details["policy"], tables, plots, section, study)


def _require(study: Study, draws: int | None, runs: int | None) -> None:
    require_choice(study)
    study.require("simulation")
    if draws is not None and runs is not None:
        raise InputError("--draws is for a direct search, and --runs for one by Ax; keep one")
    if min(count for count in (draws, runs, 2) if count is not None) < 2:
        raise InputError("--draws and --runs must be at least 2")


def _write(folder: Path, tables: dict[str, pd.DataFrame], plots: dict[str, Plot]) -> None:
    """What an earlier question left would be taken for this one's answer, so it goes."""
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
    for name in {*OPTIONAL} - {*tables, *plots}:
        for suffix in "csv", *FORMATS:
            remove(folder / f"{name}.{suffix}")


def _details(words: Wording, searched: Searched) -> dict[str, Any]:
    study, decision, aim = words.study, searched.decision, words.stakes.aim

    def described(attempt: Confirmation) -> dict[str, Any]:
        means = zip(("", "_lower", "_upper"), attempt.mean(aim.outcome), strict=True)
        chance = {k: getattr(attempt, k) for k in ("draws", "risk", "lower", "upper", "confidence")}
        return words.values(attempt.choice) | {aim.outcome + end: x for end, x in means} | chance

    best, limits = decision.best, study.criteria.limits.items()
    reached = (
        dict(zip(("mean", "lower", "upper"), best.mean(aim.outcome), strict=True)) if best else {}
    )
    return {
        "policy": words.values(best.choice) if best else None,
        "safe": bool(best),
        "aim": {"outcome": aim.outcome, "maximize": aim.maximize, **reached},
        "limit": study.focus.limit if study.criteria.limits else None,
        "limits": {name: {"below": each.below, "above": each.above} for name, each in limits},
        "accepted_risk": study.criteria.risk,
        "confirmed": described(best) if best else None,
        "attempts": [described(attempt) for attempt in decision.attempts],
        "method": searched.method,
        "screening_draws": len(decision.trials.draws),
        "simulations": searched.problem.tally.simulated,
    }
