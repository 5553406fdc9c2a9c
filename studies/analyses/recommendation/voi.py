"""The value of information under a risk constraint: the EVPPI of each input, and the EVPI."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from sensitivity.decisions.information import FEWEST_DRAWS, MOST_CHOICES, Information, Response
from sensitivity.plots.figure import Plot
from sensitivity.plots.information import Track, plot_information
from sensitivity.plots.tradeoff import Scale
from sensitivity.progress import progress
from studies.analyses.recommendation.search import Searched
from studies.analyses.recommendation.tradeoffs import beside, scale_of
from studies.definition.study import Study
from studies.results import Finding, learning, table

ALL = "all"
MOST_NAMED = 8  # policies that a plot lists by name


@dataclass(frozen=True)
class Valued:
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[[], Plot]] = field(default_factory=dict)


def value_information(study: Study, searched: Searched) -> Valued:
    """It takes a safe policy, something uncertain, and enough draws."""
    decision, names = searched.decision, [item.name for item in study.space.uncertain]
    if not (decision.best and names):
        return Valued()
    count, draws = decision.trials.violated.shape
    if draws + searched.spare // min(count, MOST_CHOICES) < FEWEST_DRAWS:
        return Valued([learning("too_few_draws")])
    row = decision.row(decision.best)
    information = Information(searched.problem, decision.trials, row, searched.spare)
    values = _values(study, names, information)
    if days := _days(study):
        values["open_days"] = days * values["value"]
    ranked = values[: len(names)].sort_values("value", ascending=False, kind="stable")
    name, clear = ranked["parameter"].iloc[0], ranked["lower"].iloc[0] > 0
    response = information.response(names.index(name))
    regret = beside(study, response.choices, {"regret": response.regret, "risk": response.risk})
    regret.insert(0, name, response.known, allow_duplicates=True)
    regret[name] = study.space.worded(regret[[name]])
    findings = [*_findings(ranked, values.iloc[-1], response, days), table("values", rows=values)]
    labels = [*map(study.text.label, names), *values["parameter"][len(names) : -1], "All together"]
    scales = _gain(study, days), response if clear else None, scale_of(study, name)
    plot = partial(
        plot_information, values.assign(parameter=labels), *scales, _tracks(study, response)
    )
    return Valued(findings, {"information": values, "regret": regret}, {"information": plot})


def _values(study: Study, names: list[str], information: Information) -> pd.DataFrame:
    sets = [(name, [i]) for i, name in enumerate(names)]
    for group, members in (*study.focus.groups.items(), (ALL, names)):
        if inputs := sorted({names.index(name) for name in members if name in names}):
            sets.append((group, inputs))
    rows = []
    with progress(f"{study.name}: valuing information") as report:
        for name, inputs in sets:
            rows.append({"parameter": name, **asdict(information.value(inputs))})
            report(len(rows), len(sets))
    return pd.DataFrame(rows)


def _findings(
    ranked: pd.DataFrame, evpi: pd.Series, response: Response, days: float
) -> Iterator[Finding]:
    top, others = ranked.iloc[0], ranked[1:]
    close = others["parameter"][others["upper"] >= top["lower"]].tolist()
    yield learning(
        "evppi", top=dict(top), evpi=dict(evpi), others=len(others), close=close, days=days
    )
    if top["lower"] > 0:
        ends = len(response.known) // 20, -1 - len(response.known) // 20
        worst = int(response.regret.argmax())
        yield learning(
            "regret",
            name=top["parameter"],
            ends=[(response.known[i], response.choices[i]) for i in ends],
            worst=(response.known[worst], response.regret[worst]),
            unsafe=response.unsafe.mean(),
            days=days,
        )


def _days(study: Study) -> float:
    """With the default objective, the days over which the share is counted, if they are fixed."""
    moving = study.sources(["days", "release_day", "release_below"]) & study.varied
    if (
        study.criteria.objective
        or not study.spec.has("policy")
        or moving
        or "release_below" in study.fixed
    ):
        return 0
    return study.known["days"] - study.known["release_day"]


def _gain(study: Study, days: float) -> Scale:
    if objective := study.criteria.objective:
        name = objective.outcome
        return Scale(study.text.label(name), unit=study.outcomes[name].unit)
    if days:
        return Scale(f"Open days out of {days:g}", factor=days, unit=" days")
    return Scale("Open days (% of days)", factor=100, unit="% of days")


def _tracks(study: Study, response: Response) -> list[Track]:
    """A few policies by name, and otherwise each axis that moves."""
    best, recommended, axes = response.choices, response.recommended, study.space.axes
    policies = [study.text.policy(choice) for choice in (*best, recommended)]
    named = list(dict.fromkeys(policies))[::-1]
    if len(axes) > 1 and len(named) <= MOST_NAMED and max(map(len, named)) <= 28:
        places = np.array([named.index(policy) for policy in policies])
        return [Track(Scale("", named), places[:-1], places[-1])]
    moved = np.flatnonzero((best != recommended).any(0))
    return [Track(scale_of(study, axes[i].name), best[:, i], recommended[i]) for i in moved]
