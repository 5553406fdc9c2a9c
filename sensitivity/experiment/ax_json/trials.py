"""Runs as Ax's trials."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from sensitivity.experiment.ax_json import data
from sensitivity.experiment.ax_json.fields import OURS, Json, enum, finite, now, ours
from sensitivity.experiment.ax_json.reading import arms
from sensitivity.experiment.ax_json.search_space import in_ax
from sensitivity.experiment.runs import Run
from sensitivity.space import Space

BATCH = 1000
GENERATORS = {"sobol": "Sobol", "straddle": "Straddle", "lookahead": "Lookahead"}
UNSET_IN_A_TRIAL = (
    "trial_type",
    "ttl_seconds",
    "time_completed",
    "time_staged",
    "status_reason",
    "runner",
)
UNSET_IN_A_GENERATOR_RUN = (
    *("optimization_config", "search_space", "model_predictions", "best_arm_predictions"),
    *("generator_run_type", "fit_time", "gen_time", "generator_kwargs", "adapter_kwargs"),
    *("gen_metadata", "generator_state_after_gen", "candidate_metadata_by_arm_signature"),
    *("generation_node_name", "suggested_experiment_status"),
)


def by_trial(runs: Iterable[Run]) -> dict[int, list[Run]]:
    grouped = defaultdict(list)
    for run in runs:
        grouped[run.trial].append(run)
    return grouped


def batches(runs: Sequence[Run], singles: int) -> Iterator[list[Run]]:
    """Runs in order: so many alone, then cut so that a batch has one origin and no point twice."""
    batch: dict[tuple[float, ...], Run] = {}
    for i, run in enumerate(runs):
        full = i <= singles or len(batch) == BATCH
        if batch and (full or run.point in batch or run.origin != runs[i - 1].origin):
            yield list(batch.values())
            batch = {}
        batch[run.point] = run
    if batch:
        yield list(batch.values())


def new_trial(space: Space, runs: Sequence[Run]) -> Json:
    """A running Trial of one run, or a BatchTrial of several."""
    time = now()
    points = [
        {x.name: in_ax(x, value) for x, value in zip(space.inputs, run.point, strict=True)}
        for run in runs
    ]
    generated = dict.fromkeys(UNSET_IN_A_GENERATOR_RUN) | {
        "__type": "GeneratorRun",
        "arms": [
            {"__type": "Arm", "parameters": parameters, "name": run.arm}
            for parameters, run in zip(points, runs, strict=True)
        ],
        "weights": [1.0] * len(runs),
        "time_created": time,
        "generator_key": GENERATORS.get(runs[0].origin, "Manual"),
    }
    trial: Json = dict.fromkeys(UNSET_IN_A_TRIAL) | {
        "index": runs[0].trial,
        "status": enum("TrialStatus", "RUNNING"),
        "time_created": time,
        "time_run_started": time,
        "run_metadata": {},
        "stop_metadata": {},
        "num_arms_created": len(runs),
        "properties": {},
    }
    if len(runs) == 1:
        return {"__type": "Trial", "generator_run": generated} | trial
    trial |= {"generator_runs": [generated], "status_quo": None, "abandoned_arms_metadata": {}}
    return {"__type": "BatchTrial"} | trial


def split_batch(experiment: Json, space: Space, runs: Sequence[Run]) -> None:
    """Give each run of a batch a trial of its own. No other trial's number changes."""
    index, trials = runs[0].trial, experiment["trials"]
    batch, rows = trials[str(index)], data.read_rows(experiment, index)
    if not (ours(batch) and len(runs) == len(arms(batch)) > 1) or batch.get("status_quo"):
        return
    last = max(map(int, trials))
    steps = [row for row in rows if row.get("step") is not None]  # all others are in the runs
    for i, run in enumerate(runs):
        run.trial = last + i if i else index
        properties = {**batch["properties"], OURS: {"place": [index, i]}}
        kept = {key: batch[key] for key in ("time_created", "time_completed", "run_metadata")}
        trials[str(run.trial)] = new_trial(space, [run]) | kept | {"properties": properties}
        own = [row | {"trial_index": run.trial} for row in steps if row["arm_name"] == run.arm]
        data.write_rows(experiment, run.trial, own)


def only_our_failures(experiment: Json) -> bool:
    return all(
        ours(trial).get("origin") == "sobol"
        and arms(trial).keys() <= ours(trial)["failed"].keys()
        and not data.read_rows(experiment, index)
        for index, trial in experiment["trials"].items()
    )


def is_current(trial: Json) -> bool:
    """Whether fpsp has seen the results that the trial has."""
    return bool(ours(trial).get("exact"))


def survey(runs: Sequence[Run], outcome: str, zero_sem: bool) -> dict[str, bool]:
    """The outcomes that runs hold, and for each, whether Ax is given its standard errors.

    Ax cannot fit a metric that has a standard error in some trials and none in others. So an exact
    outcome is given none, like the results that most analysts go on to add. It is given 0 with
    `zero_sem`, and where the function is random, so that one rule holds for all its outcomes.
    """
    errors: dict[str, float] = defaultdict(float)
    for run in runs:
        for name, (value, sem) in run.results(outcome).items():
            if math.isfinite(value):
                errors[name] += sem
                zero_sem |= sem > 0 and run.origin in GENERATORS
            else:
                errors.setdefault(name, 0.0)
    return {name: math.isfinite(sem) and (sem > 0 or zero_sem) for name, sem in errors.items()}


def write_runs(
    experiment: Json,
    runs: Sequence[Run],
    outcome: str,
    metrics: Mapping[str, str],
    listed: Mapping[str, bool],
) -> None:
    """Bring one trial's status and data up to date with its runs, and keep all else in it.

    Ax's table has the `listed` outcomes, with standard errors where that says so.
    """
    index = runs[0].trial
    trial = experiment["trials"][str(index)]
    results = {run.arm: found for run in runs if (found := run.results(outcome))}
    failed = {run.arm: run.reason for run in runs if run.state == "failed"}
    own = ours(trial) | {
        "origin": runs[0].origin,
        "metric": metrics[outcome],
        "exact": {
            arm: {
                metrics[name]: (finite(x), sem and finite(sem)) for name, (x, sem) in found.items()
            }
            for arm, found in results.items()
        },
        "failed": failed,
        "tracebacks": {a: x for a, why in failed.items() if (x := getattr(why, "traceback", ""))},
    }
    trial["properties"] = {**(trial.get("properties") or {}), OURS: own}
    _write_status(trial, runs)
    new = [
        {"trial_index": index, "arm_name": arm, "metric_name": metrics[name]}
        | {"metric_signature": metrics[name], "mean": x, "sem": sem if listed[name] else None}
        for arm, found in results.items()
        for name, (x, sem) in found.items()
        if name in listed and math.isfinite(x)
    ]
    old = data.read_rows(experiment, index)
    kept = [row for row in old if row.get("step") is not None or row["arm_name"] not in results]
    data.write_rows(experiment, index, kept + new)


def _write_status(trial: Json, runs: Sequence[Run]) -> None:
    states = {run.state for run in runs}
    status = {"pending": "RUNNING", "done": "COMPLETED", "failed": "FAILED"}
    if states == {"abandoned"} and trial["status"]["name"] != "RUNNING":
        return
    trial["status"]["name"] = next((status[x] for x in status if x in states), "ABANDONED")
    trial["time_completed"] = None if "pending" in states else trial["time_completed"] or now()
    if "abandoned_arms_metadata" not in trial:
        trial["status_reason"] = runs[0].reason or None
        return
    abandoned = trial["abandoned_arms_metadata"]  # Ax has no other way to fail one arm of a batch
    for run in runs:
        if run.state in ("failed", "abandoned"):
            entry = {"__type": "AbandonedArm", "name": run.arm, "time": now()}
            abandoned.setdefault(run.arm, entry | {"reason": run.reason or None})
        else:
            abandoned.pop(run.arm, None)
