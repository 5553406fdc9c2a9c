"""How rankings are shown: as tables, plots and words."""

import logging
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.indices.replicates import Indices
from sensitivity.plots.figure import Plot
from sensitivity.plots.rankings import plot_bars, plot_main_effects
from studies.analyses.findings.section import Section
from studies.analyses.findings.words import listed
from studies.analyses.ranking.answers import (
    heavy_tail_answers,
    limit_answer,
    pawn_answer,
    ranking_answers,
)
from studies.definition.study import Study

log = logging.getLogger("fpsp")

SHARES = {
    "ST": "With its interactions (ST)",
    "shapley": "Its fair share (Shapley)",
    "S1": "Alone (S1)",
}
DEPENDENT_SHARES = {
    "shapley": "Its fair share (Shapley)",
    "S1": "Removed by learning it (S1)",
    "ST": "Left if all else is known (ST)",
}
VARIANCE = "Share of variance, with 95% intervals"
PAWN = "Shift in the distribution (PAWN), with 95% intervals"
POOR = "The surrogate is poor, so this is not a ranking"
MISFIT = "The way that the joint draws depend on each other was not captured, so this is no ranking"
HEAVY = "A few extreme cases make the variance, so this is not a ranking"
REMEDIES = {
    POOR: "Raise --samples, or use --method direct.",
    MISFIT: "Give more draws, or use inputs that are less entwined, such as a product for a pair.",
}
SCREENINGS = {  # a title, what the bars measure, and their columns
    "morris": (
        "Morris screening",
        "Elementary effect on the outcome",
        {"mu_star": "Mean size (μ*)", "sigma": "Spread (σ)"},
    ),
    "elasticities": (
        "Elasticities at the medians",
        "% change in the outcome for a change of 1%",
        {"elasticity": "By autograd", "finite_difference": "By finite difference"},
    ),
}


@dataclass
class Ranked:
    """Tables and plots by the names of their files."""

    section: Section
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)

    def add_indices(self, study: Study, found: Indices, poor: bool, direct: bool = False) -> None:
        outcome, doubt = study.text.label(study.outcome), POOR if poor else MISFIT * found.misfit
        if found.heavy_tails and found.logarithm is not None:
            title = f"The logarithm of: {outcome}"
            self._add_shares(study, found, "indices_log", found.logarithm, title, doubt)
        self._add_shares(
            study, found, "indices", found.table, outcome, doubt or HEAVY * found.heavy_tails
        )
        if len(found.groups):
            self._add_shares(
                study, found, "groups", found.groups, outcome, doubt or HEAVY * found.heavy_tails
            )
        space, labels, curves = study.space, input_labels(study), found.main_effects
        self.plots["main_effects"] = plot_main_effects(
            curves, space, outcome, labels, starts(study)
        )
        values = [
            space.show(name, x) if name in space.words else x
            for name, x in zip(curves["parameter"], curves["value"], strict=True)
        ]
        self.tables |= {"main_effects": curves.assign(value=values), "pawn": found.pawn}
        self.tables |= {} if found.dependent else {"second_order": found.pairs}
        self.plots["pawn"] = plot_bars(found.pawn, {"pawn": "PAWN"}, PAWN, outcome, doubt, labels)
        self.section.details |= {
            "reliable": not (doubt or found.heavy_tails),
            **{name: getattr(found, name) for name in ("dependent", "heavy_tails", "misfit")},
        }
        if doubt:
            self.section.answers.append(f"{doubt}. {REMEDIES[doubt]}")
        elif found.heavy_tails:
            self.section.answers += heavy_tail_answers(study, found, direct)
        else:
            self.section.answers += [*ranking_answers(study, found), pawn_answer(study, found)]
        if found.misfit or found.heavy_tails:
            log.warning(f"{study.name}: the shares of variance are not reliable.")

    def add_limits(self, study: Study, found: Indices) -> None:
        if found.holds is None:
            return
        self.section.details["limits_hold"] = found.holds
        self.section.answers.append(limit_answer(study, found))
        if found.limits is not None:
            title = f"Whether {listed(map(study.text.describe_limit, study.criteria.limits))}"
            title = title if len(title) < 120 else "Whether all the limits hold"
            self._add_shares(study, found, "indices_limits", found.limits, title, "")

    def _add_shares(
        self, study: Study, found: Indices, name: str, table: pd.DataFrame, title: str, doubt: str
    ) -> None:
        known = DEPENDENT_SHARES if found.dependent else SHARES
        columns = {column: label for column, label in known.items() if column in table}
        labels = {} if name == "groups" else input_labels(study)
        self.tables[name] = table
        self.plots[name] = plot_bars(table, columns, VARIANCE, title, doubt, labels)
        self.section.add_table(
            study, f"{title}: shares of variance, by {table.columns[0]}", table.round(3)
        )

    def add_cross_check(self, study: Study, direct: pd.DataFrame) -> None:
        ours, self.tables["indices_direct"] = self.tables["indices"], direct
        self.section.add_table(study, "The same, directly from the simulator", direct.round(3))
        if apart := ours["parameter"][_above(ours, direct) | _above(direct, ours)].tolist():
            log.warning(
                f"{self.section.study}: the surrogate and the direct estimate disagree on "
                f"{', '.join(apart)}; trust the direct one."
            )
        largest = (ours[list(SHARES)] - direct[list(SHARES)]).abs().max(axis=None)
        self.section.answers.append(f"A direct estimate differs by at most {largest:.3f}.")

    def add_screening(self, study: Study, name: str, table: pd.DataFrame) -> None:
        title, meaning, columns = SCREENINGS[name]
        known = {column: label for column, label in columns.items() if table[column].notna().any()}
        if not known:
            raise InputError(f"{title}: there is no value, since the outcome fails or is 0 there")
        self.tables[name] = table
        self.plots[name] = plot_bars(table, known, meaning, title, labels=input_labels(study))
        self.section.add_table(study, title, table)
        top = table["parameter"][table[next(iter(known))].abs().fillna(0).idxmax()]
        self.section.answers.append(
            f"{title}: {study.text.words(study.outcome)} responds most to {study.text.words(top)}."
        )


def input_labels(study: Study) -> dict[str, str]:
    return {name: study.text.label(name) for name in study.space.names}


def starts(study: Study) -> dict[str, date | None]:
    """Day 0, for the inputs that plots show as dates."""
    return {name: study.text.start_date for name in study.space.names if study.text.is_day(name)}


def _above(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
    apart = {name: a[f"{name}_lower"] > b[f"{name}_upper"] + 0.01 for name in SHARES}
    return pd.DataFrame(apart).any(axis=1)
