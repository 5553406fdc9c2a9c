"""Running what is due, and saying how far a fit of the runs can be trusted."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from sensitivity.evaluation import Function, Runner, run_pending
from sensitivity.experiment import Experiment
from sensitivity.experiment.runs import Run
from sensitivity.progress import progress
from sensitivity.surrogate import Surrogate
from sensitivity.surrogate.checks import FEWEST, Checks, check, cross_check

log = logging.getLogger("fpsp")


def run_due(
    name: str,
    experiments: Sequence[Experiment],
    function: Function,
    runner: Runner,
    outcomes: Sequence[str],
    samples: int,
    extend: Callable[[], None],
) -> None:
    """Simulate the runs that wait or lack one of the outcomes, until `extend` adds no more.

    It is expected to bring the first of the experiments up to so many `samples`.
    """

    def due() -> list[Run]:
        return [run for each in experiments for run in each.due(outcomes)]

    if not (runs := due()):
        return
    first = experiments[0]
    if again := [run.results(first.outcome) for run in runs if run.extras or run.state == "done"]:
        names = [x for x in dict.fromkeys(outcomes) if any(x not in found for found in again)]
        log.info(
            f"{name}: {len(again)} saved runs lack {', '.join(names)}, so the same points are "
            "simulated again. The values that they hold stay as they are."
        )
    later = min(samples, first.space.size) - len(first.counted)
    before, total = 0, len(runs) + max(int(later), 0)
    with progress(f"{name}: simulating") as report:

        def advance(done: int, _: int) -> None:
            report(before + done, total)

        while runs:
            run_pending(experiments, function, runner, advance, outcomes)
            extend()
            before, runs = before + len(runs), due()


def check_fit(
    surrogate: Surrogate, fitted: Sequence[Run], others: Sequence[Run], levels: Sequence[float]
) -> Checks | None:
    """On those of the `others` that it has not seen, or if they are few, by cross-validation."""
    seen = {run.point for run in fitted}
    fresh = [run for run in others if run.state == "done" and run.point not in seen]
    if fresh and len(fresh) >= min(FEWEST, len(fitted)):
        return check(surrogate, fresh, levels)
    return cross_check(surrogate, fitted, levels)


def summary(experiment: Experiment, surrogate: Surrogate, checks: Checks | None) -> dict[str, Any]:
    states = Counter(run.state for run in experiment.runs)
    return {
        "samples": states["done"],
        **{state: states[state] for state in ("failed", "pending", "abandoned")},
        "origins": dict(Counter(run.origin for run in experiment.runs)),
        "surrogate": surrogate.description,
        "checks": checks and asdict(checks),
    }
