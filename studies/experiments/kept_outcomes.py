"""What an experiment keeps of a study: every cheap outcome, each under the meaning it was given."""

import logging
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import torch

from sensitivity.experiment import Experiment, arrays
from sensitivity.experiment.resumable import Renew
from sensitivity.experiment.runs import Goal, Run
from studies.definition import corrections
from studies.definition.identity import definitions, identity_of_runs
from studies.definition.outcomes import OUTCOMES
from studies.definition.study import Study
from studies.simulation.simulator import work_out

log = logging.getLogger("fpsp")


def open_experiment(
    study: Study,
    path: Path,
    seed: int | None,
    afresh: bool = False,
    goal: Goal | None = None,
    renew: Renew | None = None,
) -> Experiment:
    experiment = Experiment(
        path,
        study.space,
        study.outcome,
        extras=kept(study),
        unlisted=unasked(study),
        definitions=definitions(study),
        goal=goal or goal_of(study),
        identity=identity_of_runs(study),
        seed=seed,
        afresh=afresh,
        drifting=bool(study.observations),
        renew=renew or _renewal(study),
    )
    experiment.touch(derive(study, experiment.runs, study.formulas))
    return experiment


def _renewal(study: Study) -> Renew:
    """Priors are revised as a matter of course, and so is all else in a study with reports.

    An outside simulator's results could be handed in for the wrong study, so there it is refused.
    """
    if not study.spec.has("simulation"):
        return "never"
    return "always" if study.observations else "priors"


def kept(study: Study) -> list[str]:
    needed = study.read_by(study.asked)
    return [name for name, each in study.outcomes.items() if name in needed or not each.slow]


def unasked(study: Study) -> set[str]:
    """The built-in outcomes that are kept only in case they are wanted later."""
    return {*(["still_rising"] if study.spec.has("own outcomes") else OUTCOMES)} - {*study.asked}


def goal_of(study: Study) -> Goal:
    """With neither an aim nor [limits], the outcome is to be least."""
    if study.criteria.objective:
        name, most = study.criteria.objective.outcome, study.criteria.objective.maximize
    elif not study.listed_limits:
        return Goal([{study.outcome: -1.0}])
    elif study.spec.has("policy"):
        name, most = "open_fraction", True
    else:
        name = next(iter(study.criteria.limits))
        most = math.isinf(study.criteria.limits[name].below)
    limits: list[Any] = [
        (outcome, side, bound)
        for outcome, limit in study.criteria.limits.items()
        for side, bound in (("<=", limit.below), (">=", limit.above))
        if math.isfinite(bound)
    ]
    others = [{second: -1.0} for second in study.criteria.aims[1:]]
    return Goal([{name: 1.0 if most else -1.0}, *others], limits)


def derive(study: Study, runs: Sequence[Run], formulas: Iterable[str]) -> list[Run]:
    """Work out formulas from the outcomes that runs hold. Returns the runs that gained one.

    A formula of means is not the formula's mean, so a random study's are left to be simulated.
    """
    gained = []
    for name in () if study.random else formulas:
        inputs, held = study.simulated([name]), (run.results(study.outcome) for run in runs)
        ready = [
            (run, found)
            for run, found in zip(runs, held, strict=True)
            if name not in found
            and found
            and found.keys() >= {*inputs}
            and run.state != "abandoned"
        ]
        if not ready:
            continue
        points = torch.tensor(arrays([run for run, _ in ready], len(study.space))[0])
        columns = {x: points.new_tensor([found[x][0] for _, found in ready]) for x in inputs}
        values = work_out(
            study, [name], columns, dict(zip(study.space.names, points.T, strict=True))
        )
        for (run, found), value in zip(ready, values[name].tolist(), strict=True):
            sem = math.nan if any(found[x][1] for x in inputs) else 0.0
            run.finish(value, sem) if name == study.outcome else run.keep({name: (value, sem)})
            gained.append(run)
    return gained


def explain(study: Study, experiment: Experiment) -> None:
    """Say what became of saved runs that are no longer in use as they were."""
    alike: dict[str, list[str]] = {}
    for name, aside in experiment.set_aside.items():
        cause = corrections.cause(study, name, experiment.header.definitions[aside])
        alike.setdefault(cause, []).append(name)
    for cause, (name, *others) in alike.items():
        also = f" The same goes for {', '.join(others)}." if others else ""
        log.warning(
            f"{study.name}: the saved values of {name} {cause}. They are kept as "
            f"{experiment.set_aside[name]}, and never fitted; {name} is worked out anew at the "
            f"same points.{also}"
        )
    if experiment.earlier:
        log.info(
            f"{study.name}: {len(experiment.earlier)} runs were made at the draws of an earlier "
            "posterior. They are kept, in earlier_samples.csv too, and are not counted or fitted."
        )
