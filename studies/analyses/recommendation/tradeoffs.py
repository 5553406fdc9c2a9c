"""The objective against the risk and against each limit, as tables and as a plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.decisions.tradeoff import Front, undominated
from sensitivity.plots.figure import Plot
from sensitivity.plots.tradeoff import Panel, Scale, plot_tradeoff
from studies.analyses.maps.charts import with_dates
from studies.analyses.recommendation.problem import judged
from studies.analyses.recommendation.search import Searched
from studies.definition.caveats import RISING
from studies.definition.criteria import Risk
from studies.definition.study import Study

MOST_PANELS = 9


def beside(study: Study, choices: np.ndarray, columns: Mapping[str, Any]) -> pd.DataFrame:
    """The axes, and then other columns, whose names give way to theirs."""
    table = with_dates(study, study.space.table(choices))
    for name, values in columns.items():
        table[f"{name}_" if name in table else name] = values
    return table


def policies_table(study: Study, searched: Searched) -> pd.DataFrame:
    """Every policy that was tried, with its means and its chances."""
    trials, limits, aim = searched.decision.trials, study.criteria.limits, searched.problem.aim
    found, failed = judged(study, trials), np.isnan(trials.utility)
    broken = {name: np.where(failed, np.nan, cases) for name, cases in found.broken.items()}
    columns = {name: trials.outcomes[name] for name in (aim, *study.criteria.aims)}
    if limits:
        columns["over_limit"] = np.max(list(broken.values()), 0)
    columns |= {
        name: trials.outcomes[name] for name in (RISING, *limits) if name in trials.outcomes
    }
    if len(limits) > 1:
        columns |= {f"breaks_{name}": cases for name, cases in broken.items()}
    means = {f"mean_{k}" if k == "risk" else k: trials.average(x) for k, x in columns.items()}
    parts = {f"p_{k}": x for k, x in Risk.of(found.verdicts, trials.average)._asdict().items()}
    return beside(study, trials.choices, {"risk": searched.decision.risks} | means | parts)


def limits_table(study: Study, searched: Searched, fronts: Sequence[Front]) -> pd.DataFrame:
    """The best policy at each level of each limit."""
    trials, parts = searched.decision.trials, []
    for front in fronts:
        columns = {
            "limit": front.bound.outcome,
            "side": "below" if front.bound.side > 0 else "above",
            "level": front.levels[front.rows],
            "aim": searched.problem.sign * trials.expected_utility[front.rows],
        }
        parts.append(beside(study, trials.choices[front.rows], columns))
    return pd.concat(parts, ignore_index=True)


def tradeoff_plot(study: Study, searched: Searched, fronts: Sequence[Front]) -> Plot:
    """With no limit, the objective against each axis."""
    problem, decision, accepted = searched.problem, searched.decision, study.criteria.risk
    trials, best, panels = decision.trials, decision.best, []
    if fronts and problem.space.uncertain:
        scale = Scale("Risk: broken, undecided or failed (%)", factor=100, small=accepted / 5)
        shown = (best.risk, best.lower, best.upper) if best else None
        front = undominated(decision.risks, trials.expected_utility)
        panels.append(Panel(scale, decision.risks, front, accepted, shown))
    for each in fronts:
        scale = scale_of(study, each.bound.outcome)
        if problem.space.uncertain:
            kept = f"{scale.label}: level kept in {100 * (1 - accepted):g}% of cases"
            scale = Scale(kept, start=scale.start)
        panels.append(Panel(scale, each.levels, each.rows, each.bound.level))
    if not fronts:
        axes = enumerate(study.space.axes)
        panels = [Panel(scale_of(study, axis.name), trials.choices[:, i]) for i, axis in axes]
    if objective := study.criteria.objective:
        upwards = scale_of(study, objective.outcome)
    else:
        since = " after the release" if study.spec.has("policy") else ""
        upwards = Scale(f"Open days{since} (%)", factor=100, unit="% of days")
    return plot_tradeoff(
        panels[:MOST_PANELS],
        upwards,
        problem.sign * trials.expected_utility,
        decision.risks <= accepted,
        decision.row(best) if best else None,
        lambda row: study.text.policy(trials.choices[row]),
    )


def scale_of(study: Study, name: str) -> Scale:
    text = study.text
    words = [text.show(name, i) for i in range(len(study.space.words.get(name, ())))]
    start = text.start_date if text.is_date(name) else None
    unit = study.outcomes[name].unit if name in study.outcomes else ""
    return Scale(text.label(name), words, start, unit=unit)
