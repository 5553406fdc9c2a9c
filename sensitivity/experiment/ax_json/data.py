"""A trial's results: Ax's table of them, and ours in full, since Ax rounds to ten places."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence

from sensitivity.experiment.ax_json.fields import Json, number, ours
from sensitivity.experiment.runs import Results


def read_rows(experiment: Json, index: int) -> list[Json]:
    """A trial's data, oldest first."""
    rows = []
    entries = experiment["data_by_trial"].get(str(index), {"value": []})["value"]
    for _, data in sorted(entries, key=lambda entry: entry[0]):
        table = json.loads(data["df"]["value"])
        for info in data.get("map_key_infos", ())[:1]:
            table["step"] = table[info["key"]]
        rows += [{name: x[i] for name, x in table.items()} for i in table.get("arm_name", ())]
    return rows


def write_rows(experiment: Json, index: int, rows: Sequence[Json]) -> None:
    if not rows:
        experiment["data_by_trial"].pop(str(index), None)
        return
    columns = dict.fromkeys(column for row in rows for column in row)
    table = {column: {i: row.get(column) for i, row in enumerate(rows)} for column in columns}
    data = {"df": {"__type": "DataFrame", "value": json.dumps(table)}}
    entries = [[0, data | {"__type": "Data"}]]
    experiment["data_by_trial"][str(index)] = {"__type": "OrderedDict", "value": entries}


def read_exact(trial: Json) -> dict[str, Json]:
    """By arm and metric. Format 1 kept one metric so."""
    own = ours(trial)
    return {
        arm: {own["metric"]: each} if isinstance(each, list) else each
        for arm, each in own.get("exact", {}).items()
    }


def read_results(experiment: Json, index: int) -> dict[str, Results]:
    """The last (mean, sem) of each arm and metric. A value with no step is the final one."""
    results: dict[str, Results] = {}
    rows = read_rows(experiment, index)
    for row in sorted(rows, key=lambda row: math.inf if row.get("step") is None else row["step"]):
        pair = number(row["mean"]), number(row.get("sem"))
        results.setdefault(row["arm_name"], {})[row["metric_name"]] = pair
    trial = experiment["trials"][str(index)]
    for arm, each in read_exact(trial).items():
        found = results.setdefault(arm, {})
        if isinstance(old := ours(trial)["exact"][arm], list) and old[1] != 0:
            found |= {name: (mean, math.nan) for name, (mean, _) in found.items()}  # it said 0
        for metric, (mean, sem) in each.items():
            rounded = found.get(metric, (number(mean),))[0]  # unless someone changed it in Ax
            if metric not in found or math.isclose(rounded, number(mean), abs_tol=1e-10):
                found[metric] = number(mean), number(sem)
    return results


def has_zero_sem(experiment: Json) -> bool:
    """Whether Ax's table says of some metric that it is exact."""
    exact: dict[str, bool] = {}
    for index in experiment["data_by_trial"]:
        for row in read_rows(experiment, index):
            if (sem := row.get("sem")) is not None:
                exact[row["metric_name"]] = exact.get(row["metric_name"], True) and sem == 0
    return any(exact.values())


def rename_metrics(experiment: Json, names: Mapping[str, str]) -> None:
    for key, trial in experiment["trials"].items():
        rows = read_rows(experiment, int(key))
        for row in rows:
            if (old := row["metric_name"]) in names:
                row["metric_name"] = row["metric_signature"] = names[old]
        write_rows(experiment, int(key), rows)
        if own := ours(trial):
            own["metric"] = names.get(own["metric"], own["metric"])
            for arm, each in own["exact"].items():
                if isinstance(each, dict):
                    own["exact"][arm] = {names.get(name, name): x for name, x in each.items()}


def declared_metrics(experiment: Json) -> Iterable[str]:
    return (metric["name"] for metric in experiment.get("tracking_metrics") or ())
