"""Which of a study's inputs matter most."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from sensitivity import screening
from sensitivity.errors import InputError, recording, within
from sensitivity.files import locked, write_json
from sensitivity.indices import (
    Constant,
    Indices,
    direct_indices,
    require_independence,
    surrogate_indices,
)
from sensitivity.plots.figure import Plot
from sensitivity.plots.rankings import plot_bars, plot_main_effects
from sensitivity.tables import write_table
from studies.analyses.bench import Bench
from studies.batches import Simulator
from studies.console import progress
from studies.functions import StudyFunction, runner_for
from studies.plan import DIRECT_SAMPLES, METHODS, Plan
from studies.report.answers import ranking_answers
from studies.report.section import Section
from studies.study import Study

log = logging.getLogger("fpsp")

SHARES = {"ST": "Total (ST)", "shapley": "Shapley", "S1": "First order (S1)"}
POOR = "The surrogate is poor, so this is not a ranking"
TABLES = (
    "indices",
    "second_order",
    "groups",
    "main_effects",
    "indices_direct",
    "morris",
    "elasticities",
)


@dataclass
class Ranked:
    """Tables and plots by the names of their files."""

    section: Section
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)


def rank_inputs(
    study: Study,
    out: Path | str = "results",
    *,
    methods: Sequence[str] = ("surrogate",),
    direct_samples: int = DIRECT_SAMPLES,
    client: Any = None,
    **plan: Any,
) -> Ranked:
    """Sample or resume in `out`/<study>, and write the tables there. `client` is Dask's."""
    study.require_inputs()
    if unknown := set(methods) - set(METHODS):
        raise InputError(f"{min(unknown)} is no method; choose from {', '.join(METHODS)}")
    if set(methods) != {"elasticities"}:
        with within(study.origin):
            require_independence(study.space)
    folder, wanted = Path(out) / study.name, Plan(**plan)
    with locked(folder), recording(study.warnings) as warnings:
        runner = runner_for(study, client)
        bench = Bench.open(study, folder, wanted, client) if "surrogate" in methods else None
        seed = bench.experiment.seed if bench else wanted.seed or 0
        ranked = Ranked(
            Section.of(study, "indices", seed, [], warnings, {"methods": list(methods)})
        )
        try:
            if bench:
                _by_surrogate(ranked, bench)
            with within(study.origin):
                _by_simulator(ranked, study, methods, direct_samples, seed, runner)
        except Constant as reason:
            log.warning(f"{study.name}: {reason}.")
            ranked.section.answers[:] = [f"{str(reason).capitalize()}."]
        for name in TABLES:
            if name in ranked.tables:
                write_table(folder / f"{name}.csv", ranked.tables[name])
            elif bench and name in TABLES[:4]:  # from an earlier fit
                (folder / f"{name}.csv").unlink(missing_ok=True)
        write_json(folder / "indices_summary.json", ranked.section.summary)
    return ranked


def _by_surrogate(ranked: Ranked, bench: Bench) -> None:
    study = bench.study
    bench.sample()
    surrogate, checks = bench.fit(own_scale=True)
    ranked.section.details.update(bench.summary(surrogate, checks))
    ranked.section.describe_surrogate(surrogate.description, checks)
    with progress(f"{study.name}: indices") as report:
        found = surrogate_indices(
            surrogate, study.groups, seed=bench.experiment.seed, progress=report
        )
    complete = len(bench.experiment.having("done")) >= study.space.size
    _present(ranked, study, found, poor=bool(checks.faults) if checks else not complete)


def _by_simulator(
    ranked: Ranked, study: Study, methods: Sequence[str], samples: int, seed: int, runner: Any
) -> None:
    space, tables = study.space, ranked.tables
    if "direct" in methods:
        if study.random:
            log.warning(f"{study.name}: the simulation's own noise counts towards every direct ST.")
        function = StudyFunction.of(study, samples, seed)
        with progress(f"{study.name}: direct estimate") as report:
            found = direct_indices(
                function,
                space,
                study.groups,
                samples=samples,
                seed=seed,
                runner=runner,
                progress=report,
            )
        if "indices" in tables:
            tables["indices_direct"] = found.table
            ranked.section.add_table("Indices, directly from the simulator", found.table.round(3))
            ranked.section.answers.append(_cross_check(study, tables["indices"], found.table))
        else:
            _present(ranked, study, found, poor=False)
    if "morris" in methods:
        table = screening.morris(StudyFunction.of(study, 0, seed), space, seed=seed, runner=runner)
        columns = {"mu_star": "Mean size (μ*)", "sigma": "Spread (σ)"}
        _screened(
            ranked, "morris", table, columns, "Elementary effect on the outcome", "Morris screening"
        )
    if "elasticities" in methods:
        if study.random:
            raise InputError("elasticities need a simulation without noise")
        precise = Simulator(replace(study, tolerance=min(study.tolerance, 1e-10)), [study.outcome])
        table = screening.elasticities(StudyFunction(precise, space.names, seed), space)
        columns = {"elasticity": "By autograd", "finite_difference": "By finite difference"}
        columns = {name: label for name, label in columns.items() if table[name].notna().any()}
        if not columns:
            raise InputError(
                "the outcome is 0 or fails at the inputs' medians, so it has no elasticities"
            )
        _screened(
            ranked,
            "elasticities",
            table,
            columns,
            "% change in the outcome for a change of 1%",
            "Elasticities at the medians",
        )


def _present(ranked: Ranked, study: Study, found: Indices, poor: bool) -> None:
    outcome, doubt = study.label(study.outcome), POOR * poor
    ranked.tables |= {
        "indices": found.table,
        "second_order": found.pairs,
        "main_effects": found.main_effects,
    }
    ranked.plots["indices"] = plot_bars(
        found.table, SHARES, "Share of variance, with 95% intervals", outcome, doubt
    )
    labels = {name: study.label(name) for name in study.space.names}
    ranked.plots["main_effects"] = plot_main_effects(found.main_effects, outcome, labels)
    ranked.section.add_table("Shares of variance", found.table.round(3))
    if study.groups:
        ranked.tables["groups"] = found.groups
        columns = {name: SHARES[name] for name in ("ST", "S1")}
        ranked.plots["groups"] = plot_bars(
            found.groups, columns, "Share of variance", outcome, doubt
        )
        ranked.section.add_table("Groups", found.groups.round(3))
    ranked.section.details["reliable"] = not poor
    ranked.section.answers += (
        [f"{POOR}. Raise --samples, or use --method direct."]
        if poor
        else ranking_answers(study, found.table)
    )


def _screened(
    ranked: Ranked,
    name: str,
    table: pd.DataFrame,
    columns: dict[str, str],
    meaning: str,
    title: str,
) -> None:
    ranked.tables[name], ranked.plots[name] = table, plot_bars(table, columns, meaning, title)
    ranked.section.add_table(title, table)
    top = table["parameter"][table[next(iter(columns))].abs().fillna(0).idxmax()]
    ranked.section.answers.append(f"{title}: the outcome responds most to {top}.")


def _cross_check(study: Study, ours: pd.DataFrame, direct: pd.DataFrame) -> str:
    def above(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
        return pd.DataFrame({n: a[f"{n}_lower"] > b[f"{n}_upper"] + 0.01 for n in SHARES}).any(
            axis=1
        )

    if apart := ours["parameter"][above(ours, direct) | above(direct, ours)].tolist():
        log.warning(
            f"{study.name}: the surrogate and the direct estimate disagree on "
            f"{', '.join(apart)}; trust the direct one."
        )
    largest = (ours[list(SHARES)] - direct[list(SHARES)]).abs().max(axis=None)
    return f"A direct estimate on the simulator differs by at most {largest:.3f}."
