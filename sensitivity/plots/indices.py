"""Each kind of sensitivity index as bars, under its own name."""

from collections.abc import Mapping

import pandas as pd

from sensitivity.plots.figure import Plot
from sensitivity.plots.rankings import plot_bars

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
DOUBTS = {
    "poor": "The surrogate is poor, so this is not a ranking",
    "misfit": "How the joint draws depend on each other was not captured, so this is no ranking",
    "heavy_tails": "A few extreme cases make the variance, so this is not a ranking",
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


def plot_shares(
    table: pd.DataFrame, dependent: bool, title: str, doubt: str, labels: Mapping[str, str]
) -> Plot:
    """`doubt` is one of DOUBTS, or empty."""
    known = DEPENDENT_SHARES if dependent else SHARES
    columns = {column: label for column, label in known.items() if column in table}
    meaning = "Share of variance, with 95% intervals"
    return plot_bars(table, columns, meaning, title, DOUBTS.get(doubt, ""), labels)


def plot_pawn(table: pd.DataFrame, title: str, doubt: str, labels: Mapping[str, str]) -> Plot:
    meaning = "Shift in the distribution (PAWN), with 95% intervals"
    return plot_bars(table, {"pawn": "PAWN"}, meaning, title, DOUBTS.get(doubt, ""), labels)


def plot_screening(method: str, table: pd.DataFrame, labels: Mapping[str, str]) -> Plot:
    title, meaning, columns = SCREENINGS[method]
    known = {column: label for column, label in columns.items() if table[column].notna().any()}
    return plot_bars(table, known, meaning, title, labels=labels)
