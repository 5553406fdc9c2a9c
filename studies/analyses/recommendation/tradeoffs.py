"""The aim against the risk and against each limit, as tables and as a plot."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sensitivity.decisions.problem import mean
from sensitivity.decisions.tradeoff import Front, undominated
from sensitivity.plots.figure import Plot
from sensitivity.plots.tradeoff import Panel, Scale, plot_tradeoff
from studies.analyses.recommendation.effort import Searched
from studies.analyses.recommendation.stakes import RISING
from studies.analyses.recommendation.wording import Wording

MOST_PANELS = 9


def policies_table(words: Wording, searched: Searched) -> pd.DataFrame:
    """Every policy that was tried, with its means and its chances."""
    trials, limits, aim = (
        searched.decision.trials,
        words.study.criteria.limits,
        searched.problem.aim,
    )
    broken = {
        name: np.where(np.isnan(trials.merit), np.nan, ~limit.holds(trials.outcomes[name]))
        for name, limit in limits.items()
    }
    columns = {aim: trials.outcomes[aim]}
    if limits:
        columns["over_limit"] = np.max(list(broken.values()), 0)
    columns |= {
        name: trials.outcomes[name] for name in (RISING, *limits) if name in trials.outcomes
    }
    if len(limits) > 1:
        columns |= {f"breaks_{name}": cases for name, cases in broken.items()}
    means = {f"mean_{k}" if k == "risk" else k: mean(values) for k, values in columns.items()}
    return words.table(trials.choices, {"risk": searched.decision.risks} | means)


def limits_table(words: Wording, searched: Searched, fronts: Sequence[Front]) -> pd.DataFrame:
    """The best policy at each level of each limit."""
    trials, problem = searched.decision.trials, searched.problem
    parts = [
        words.table(
            trials.choices[front.rows],
            {
                "limit": front.bound.outcome,
                "side": "below" if front.bound.side > 0 else "above",
                "level": front.levels[front.rows],
                "aim": problem.sign * trials.worth[front.rows],
            },
        )
        for front in fronts
    ]
    return pd.concat(parts, ignore_index=True)


def tradeoff_plot(words: Wording, searched: Searched, fronts: Sequence[Front]) -> Plot:
    """With no limit, the aim against each axis."""
    study, problem, decision = words.study, searched.problem, searched.decision
    trials, best = decision.trials, decision.best
    panels = []
    if fronts and problem.space.uncertain:
        scale = Scale(f"Chance that {words.harm} (%)", factor=100, small=study.criteria.risk / 5)
        shown = (best.risk, best.lower, best.upper) if best else None
        front = undominated(decision.risks, trials.worth)
        panels.append(Panel(scale, decision.risks, front, study.criteria.risk, shown))
    for each in fronts:
        scale = words.scale(each.bound.outcome)
        if problem.space.uncertain:
            kept = f"{scale.label}: level kept in {100 * (1 - study.criteria.risk):g}% of cases"
            scale = Scale(kept, start=scale.start)
        panels.append(Panel(scale, each.levels, each.rows, each.bound.level))
    if not fronts:
        panels = [Panel(words.scale(k), trials.choices[:, i]) for i, k in enumerate(words.axes)]
    return plot_tradeoff(
        panels[:MOST_PANELS],
        words.aim_scale,
        problem.sign * trials.worth,
        decision.risks <= study.criteria.risk,
        decision.row(best) if best else None,
        lambda row: words.policy(trials.choices[row]),
    )
