"""An experiment's runs as tables, with a warning for each kind that the fit leaves out."""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.experiment import Experiment
from sensitivity.experiment.exchange import runs_table
from sensitivity.experiment.runs import Run
from sensitivity.io.files import remove
from sensitivity.io.tables import write_table

log = logging.getLogger("fpsp")

NAMED_FAILURES = 5


def write_runs(name: str, experiment: Experiment, unasked: Collection[str]) -> None:
    """The `unasked` outcomes are left out of samples.csv, and stand in outcomes.csv."""
    runs, failed = experiment.having("done", "failed"), experiment.having("failed")
    folder, space = experiment.path.parent, experiment.space
    path = folder / "failures.csv"
    for stale in path, folder / "outcomes.csv", folder / "earlier_samples.csv":
        remove(stale)
    everything = runs_table(experiment, runs)
    spare = {*unasked} - {*space.names}
    spare |= {aside for aside, old in experiment.header.earlier.items() if old in spare}
    shown = [column for column in everything if column.removesuffix("_sem") not in spare]
    write_table(folder / "samples.csv", everything[shown])
    if len(shown) < len(everything.columns):
        write_table(folder / "outcomes.csv", everything)
    if earlier := [run for run in experiment.earlier if run.state == "done" or run.extras]:
        write_table(folder / "earlier_samples.csv", runs_table(experiment, earlier))
    if failed:
        table = runs_table(experiment, failed)[space.names]
        causes = {"reason": [str(run.reason) for run in failed]}
        causes["traceback"] = [getattr(run.reason, "traceback", "") for run in failed]
        write_table(path, table.assign(**causes))
    if failed and len(failed) < len(runs):
        named = [f"{space.describe(run.point)} ({run.reason})" for run in failed[:NAMED_FAILURES]]
        log.warning(
            f"{name}: {len(failed)} of {len(runs)} simulations failed and are left out, so "
            f"results near them are guesses: {'; '.join(named)}. {path.name} lists all, and "
            "--retry-failed tries them again."
        )
    for state in "pending", "abandoned":
        if left := experiment.having(state):
            log.warning(f"{name}: {len(left)} runs are {state}, and are left out.")


def write_request(experiment: Experiment, wanted: Sequence[str], path: Path) -> None:
    """The points that are due, with empty columns for an outside simulator to fill."""
    if not (due := experiment.due(wanted)):
        log.info("No more points are due. Raise --samples, or leave out --ask to draw the map.")
        return
    table = runs_table(experiment, due).reindex(columns=[*experiment.space.names, *wanted])
    for item in experiment.space.inputs:
        if getattr(item, "whole", False) and (table[item.name] % 1 == 0).all():
            table[item.name] = table[item.name].astype(int)
    write_table(path, table)
    log.info(f"Wrote {len(due)} points to {path}. Fill in {', '.join(wanted)}, and use --tell.")


def require_results(
    name: str, experiment: Experiment, outcome: str, runs: Sequence[Run], outside: bool
) -> None:
    """`runs` are those that are done or failed in `outcome`."""
    reasons = Counter(run.reason for run in runs if run.state == "failed")
    if outside and not runs:
        raise InputError(f"{name}: has no results for {outcome} yet; use --ask, and then --tell")
    if runs and reasons.total() == len(runs):
        cause = reasons.most_common(1)[0][0]
        raise InputError(
            f"{cause}. So every simulation failed in {name}; see failures.csv in "
            f"{experiment.path.parent}, mend the cause, and add --retry-failed"
        )
    if (left := len(experiment.having("done")) - len(runs) + reasons.total()) > 0:
        log.warning(f"{name}: {left} runs have no value for {outcome}, and are left out.")
