"""Noticing, on resuming, a simulator that no longer gives the results that were saved."""

import logging
import time
from collections.abc import Sequence

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Runner
from sensitivity.evaluation.agreement import AGREEMENT, REPEATED, Repeat
from sensitivity.experiment import Experiment
from sensitivity.experiment.resumable import WAYS_FORWARD
from sensitivity.experiment.runs import RULES, paired
from studies.definition.plan import Plan
from studies.definition.study import Study

log = logging.getLogger("fpsp")

SECONDS, SHARE = 5.0, 0.05  # that it may take, or of the work that is due, whichever is more


def require_same_simulator(
    study: Study, experiments: Sequence[Experiment], function: Function, runner: Runner, plan: Plan
) -> None:
    """Refuse to go on; or, where failures are retried since it has been mended, begin again."""
    experiment = experiments[0]
    due = plan.samples - len(experiment.having("done", "failed"))
    if not (change := _change(study, experiment, function, runner, due)):
        return
    change = f"the simulator's results have changed, though its code has not. {change}"
    if not (plan.retry_failed and experiment.having("failed")):
        raise InputError(
            f"{experiment.path}: {change}. Restore the data files and packages that it reads. "
            f"Nothing was overwritten; {WAYS_FORWARD}"
        )
    aside, *_ = [each.start_again() for each in experiments]
    log.warning(f"{study.name}: {change}. So all cases run again; the old ones are in {aside}.")


def _change(
    study: Study, experiment: Experiment, function: Function, runner: Runner, due: int
) -> str:
    """Its code is known by a digest, but the data files and packages that it reads are not."""
    header = experiment.header
    own = [run for run in experiment.runs if run.origin in ("sobol", *RULES)]
    runs = [run for run in own if run.state == "done"]
    if not runs or "the model's code" not in study.source.identity:
        return ""
    count = int(min(max(SECONDS / header.seconds, SHARE * due), REPEATED)) if header.seconds else 1
    if not count:
        log.info(f"{study.name}: its cases are too slow to check that saved results still hold.")
        return ""
    began, solved = time.monotonic(), study.spec.has("solver")
    repeat = Repeat(
        function,
        study.space,
        runs,
        runner,
        count,
        tolerance=max(AGREEMENT, 20 * study.compartmental.tolerance) if solved else 1e-4,
        same_seeds=header.made > 1 and not solved,
    )
    if len(repeat.again.failures) == len(repeat.runs):
        log.warning(
            f"{study.name}: saved cases fail now ({min(repeat.again.failures.values())}), so it is "
            "not known that the simulator still gives the saved results."
        )
        return ""
    # A declared model's days and flags may jump with its solver's last digits.
    names = [study.outcome, *paired(repeat.again.extras)]
    steady = [name for name in names if name.endswith("_percent") or name in study.spec.measures]
    for name in steady or names[:1] if solved else names:
        if found := repeat.difference(None if name == study.outcome else name):
            return f"For {name}, {found}"
    if not header.seconds:  # format 1 did not record it
        header.seconds = max(time.monotonic() - began, 1e-9)
        if header.seconds < SECONDS / 2:
            return _change(study, experiment, function, runner, due)
    return ""
