"""Rankings as tables, figures and findings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.indices.replicates import Indices
from sensitivity.plots.figure import Plot
from sensitivity.plots.indices import SCREENINGS, plot_pawn, plot_screening, plot_shares
from sensitivity.plots.rankings import plot_main_effects
from studies.definition.study import Study
from studies.results import Finding, answer, table, warning
from studies.results.findings import wording

SHARES = ["S1", "ST", "shapley"]
SMALL = 0.01  # a share of the variance


@dataclass
class Rankings:
    """Each method adds its own, of the outcome that `study` is about."""

    study: Study
    findings: list[Finding] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Callable[[], Plot]] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)

    def add_indices(self, found: Indices, poor: bool, direct: bool = False) -> None:
        space, text, curves = self.study.space, self.study.text, found.main_effects
        outcome, doubt = (
            text.label(self.study.outcome),
            "poor" if poor else "misfit" if found.misfit else "",
        )
        heavy = doubt or ("heavy_tails" if found.heavy_tails else "")
        if found.heavy_tails and found.logarithm is not None:
            self._add_shares(
                found, "indices_log", found.logarithm, f"The logarithm of: {outcome}", doubt
            )
        self._add_shares(found, "indices", found.table, outcome, heavy)
        if len(found.groups):
            self._add_shares(found, "groups", found.groups, outcome, heavy)
        pairs = zip(curves["parameter"], curves["value"], strict=True)
        values = [space.show(name, x) if name in space.words else x for name, x in pairs]
        self.tables |= {"main_effects": curves.assign(value=values), "pawn": found.pawn}
        if not found.dependent:
            self.tables["second_order"] = found.pairs
        self.figures["main_effects"] = partial(
            plot_main_effects,
            curves,
            space,
            outcome,
            text.input_labels,
            text.starts,
            partial(text.show, self.study.outcome),
        )
        self.figures["pawn"] = partial(plot_pawn, found.pawn, outcome, doubt, text.input_labels)
        self.details["reliable"] = not heavy
        self.details |= {k: getattr(found, k) for k in ("dependent", "heavy_tails", "misfit")}
        if found.misfit or found.heavy_tails:
            self.findings.append(warning("unreliable"))
        if doubt:
            self.findings.append(answer("no_ranking", doubt=doubt))
            return
        if found.heavy_tails:
            lead = None if found.logarithm is None else _lead(found, found.logarithm)
            self.findings.append(answer("heavy_tails", direct=direct, logarithm=lead))
        else:
            self.findings += _ranking(found)
        self.findings.append(answer("pawn", leaders=_leaders(found.pawn, "pawn")))

    def add_limits(self, study: Study, found: Indices) -> None:
        """About the limits of `study`, whichever outcome was ranked."""
        if found.holds is None:
            return
        self.details["limits_hold"] = found.holds
        title = wording(study, "indices")(answer("whether"))
        leaders = [] if found.limits is None else _lead(found, found.limits)["leaders"]
        self.findings.append(answer("limits", title=title, holds=found.holds, leaders=leaders))
        if found.limits is not None:
            self._add_shares(found, "indices_limits", found.limits, title, "")

    def add_cross_check(self, direct: pd.DataFrame) -> None:
        ours, self.tables["indices_direct"] = self.tables["indices"], direct
        if apart := ours["parameter"][_above(ours, direct) | _above(direct, ours)].tolist():
            self.findings.append(warning("disagreement", names=apart))
        largest = (ours[SHARES] - direct[SHARES]).abs().max(axis=None)
        self.findings += [
            answer("cross_check", largest=largest),
            table("direct", rows=direct.round(3)),
        ]

    def add_screening(self, name: str, rows: pd.DataFrame) -> None:
        title, _, columns = SCREENINGS[name]
        if not (known := [column for column in columns if rows[column].notna().any()]):
            raise InputError(f"{title}: there is no value, since the outcome fails or is 0 there")
        self.tables[name] = rows
        self.figures[name] = partial(plot_screening, name, rows, self.study.text.input_labels)
        top = rows["parameter"][rows[known[0]].abs().fillna(0).idxmax()]
        self.findings += [
            answer("screening", title=title, top=top),
            table("note", note=title, rows=rows),
        ]

    def _add_shares(
        self, found: Indices, name: str, rows: pd.DataFrame, title: str, doubt: str
    ) -> None:
        labels = {} if name == "groups" else self.study.text.input_labels
        self.tables[name] = rows
        self.figures[name] = partial(plot_shares, rows, found.dependent, title, doubt, labels)
        self.findings.append(table("shares", title=title, rows=rows.round(3)))


def _ranking(found: Indices) -> list[Finding]:
    lead = _lead(found, found.table)
    ranked = found.table.set_index("parameter").sort_values(lead["key"], ascending=False)
    shares, findings = ranked[lead["key"]][1:], [answer("leader", **lead)]
    if len(rest := shares[shares >= SMALL][:5]):
        findings.append(answer("runners_up", shares=dict(rest), key=lead["key"]))
    if idle := [*ranked.index[ranked[f"{lead['key']}_upper"] < SMALL]]:
        findings.append(answer("idle", names=idle))
    if found.dependent:
        borrowed = (ranked["ST_upper"] < SMALL / 5) & (ranked["shapley_lower"] > SMALL)
        findings.append(answer("dependent", borrowed=[*ranked.index[borrowed]]))
    return findings


def _lead(found: Indices, rows: pd.DataFrame) -> dict[str, Any]:
    key = "shapley" if found.dependent else "ST"
    return {"key": key, "top": dict(rows.loc[rows[key].idxmax()]), "leaders": _leaders(rows, key)}


def _leaders(rows: pd.DataFrame, key: str) -> list[str]:
    """The first, and those that cannot be told from it."""
    ranked = rows.sort_values(key, ascending=False)
    return ranked["parameter"][ranked[f"{key}_upper"] >= ranked[f"{key}_lower"].iloc[0]].tolist()


def _above(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
    apart = {name: a[f"{name}_lower"] > b[f"{name}_upper"] + SMALL for name in SHARES}
    return pd.DataFrame(apart).any(axis=1)
