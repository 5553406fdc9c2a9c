"""The paths of what drifts: as priors for a fit, and as changes for a simulation."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from models.rates import CONTACT
from models.walk import rise_weights, score_of, shocks
from policies.declaration import Values
from sensitivity.errors import InputError
from sensitivity.hidden_columns import HiddenColumns
from sensitivity.inference.unknowns import Walk
from sensitivity.space import Space, Steps
from studies.definition.case_values import CaseValues
from studies.definition.drift import Drift
from studies.definition.fields import Derived, value_of
from studies.definition.file.drift import with_futures
from studies.definition.parameters import CHANGE
from studies.definition.study import Study

Changes = Mapping[float, Values]


def walks(study: Study, until: float = np.inf) -> list[Walk]:
    """The priors of the steps before `until` and today. A stated change begins another walk."""
    found = []
    for drift in study.drifts.values():
        sd, half_life = (_setting(study, x) for x in (drift.sd, drift.half_life))
        starts = [drift.name, *(_stated(study, drift, day) for day in drift.stated)]
        days = [day for day in drift.fitted if day < until]
        for i, part in groupby(days, np.array(drift.stated).searchsorted):
            names = tuple(map(drift.on, part))
            found.append(Walk(names, _setting(study, starts[i]), sd, half_life, every=drift.every))
    return found


def with_paths(informed: Study, draws: pd.DataFrame) -> Study:
    """A calibrated study, with an input for each fitted path and one for each walk's future.

    Its other uncertain inputs are columns of the same `draws`.
    """
    drifts, space = {**informed.drifts}, informed.space
    like = next((x for x in space.uncertain if isinstance(x, Steps)), None)
    table, size = (like.table, like.sample_size) if like else ("posterior.csv", None)
    fitted = [each for each in drifts.values() if each.acts and each.fitted]
    ends = {each.latest: draws[each.on(each.fitted[-1])].to_numpy() for each in fitted}
    inputs = {item.name: draws[item.name].to_numpy() for item in space.uncertain} | ends
    for drift in fitted:
        past = draws[[drift.on(day) for day in drift.fitted]].to_numpy()
        drifts[drift.name] = replace(drift, past=HiddenColumns.of(drift.latest, inputs, past))
    latest = [Steps(k, tuple(x.tolist()), table=table, sample_size=size) for k, x in ends.items()]
    space = Space(space.axes, [*space.uncertain, *latest], space.constraints)
    return with_futures(replace(informed, drifts=drifts, space=space))


def changes_of(
    study: Study, values: CaseValues, until: float, seeds: Tensor
) -> dict[float, dict[str, Any]]:
    """All the changes of the cases' rates, with the steps of each walk up to a day.

    R0's steps multiply contact. To set R0 anew would undo whatever else had changed by then.
    """
    rates: dict[str, Tensor] = {}
    contact: dict[float, Tensor] = {}
    for drift in study.drifts.values():
        for day, start, factor in _path(drift, values.values, values.changes, until, seeds):
            if drift.name == "R0":
                contact[day] = factor
            elif drift.acts:
                rates[drift.on(day)] = start * factor
    if rates:
        values = CaseValues(values.model, values.policy, [rates, *values.layers])
    changes = {day: {**changed} for day, changed in values.changes.items()}
    fitted = {*study.drifts["R0"].fitted} if contact else set()
    for day, factor in contact.items():
        changed = changes.setdefault(day, {})
        changed[CONTACT] = factor
        if day in fitted:
            changed.pop("R0", None)
    return changes


def course(
    study: Study, name: str, given: Mapping[str, np.ndarray], days: np.ndarray, seeds: np.ndarray
) -> np.ndarray:
    """[case, day]: a drifting value. `given` holds parameters [case], and perhaps fitted steps."""
    drift, zeros = study.drifts[name], torch.zeros(len(seeds), dtype=torch.float64)
    known = study.worked_out({key: np.ravel(x) for key, x in given.items()})
    values = {key: zeros + torch.tensor(x, dtype=torch.float64) for key, x in known.items()}
    changes = {
        float(change[2]): {name: values[change[0]]}
        for change in map(CHANGE.fullmatch, values)
        if change and change[1] == name
    }
    path = [*_path(drift, values, changes, float(np.max(days)), torch.tensor(seeds), always=True)]
    table = torch.stack([values[name], *(start * factor for _, start, factor in path)], 1)
    return table.numpy()[:, np.searchsorted([day for day, *_ in path], days, "right")]


def _path(
    drift: Drift,
    values: Values,
    changes: Changes,
    until: float,
    seeds: Tensor,
    always: bool = False,
) -> Iterator[tuple[float, Tensor, Tensor]]:
    """Each day on which it moves, the value that the walk began from, and its factor on that.

    A step that is not given is drawn. Unless `always`, what only the reports use has no path.
    """
    if not (drift.acts or always):
        return
    away, fitted = torch.zeros_like(seeds, dtype=torch.float64), {*drift.fitted}
    start = values.get(drift.name, away + 1)
    given = {day: changed[drift.name] for day, changed in changes.items() if drift.name in changed}
    if drift.past is not None and drift.latest in values:
        inputs = {
            name: values[name].numpy(force=True) for name in drift.past.inputs.keys() & values
        }
        *past, _ = away.new_tensor(drift.past.at(inputs)).T
        given = dict(zip(drift.fitted, [*past, values[drift.latest]], strict=True)) | given
    drawn = [] if drift.held else [day for day in drift.days(until) if day not in given]
    if drawn:
        steps = value_of(drift.sd, values) * _shocks(drift, values, drawn[-1], seeds)
        kept = 0.5 ** (drift.every / value_of(drift.half_life, values))
    for day in sorted({*given, *drawn}):
        if day not in given:
            away = kept * away + steps[int(day) // drift.every - 1]
        elif day in fitted:
            away = (given[day] / start).log()
        else:
            start, away = given[day], torch.zeros_like(away)
        yield day, start, away.exp()


def _shocks(drift: Drift, values: Values, until: float, seeds: Tensor) -> Tensor:
    """[step, case]. The score is about those between today and the horizon."""
    stream, ahead = zlib.crc32(drift.name.encode()), drift.ahead
    score = values[drift.future] if drift.future in values else score_of(seeds, stream)
    kept = 1 if isinstance(drift.half_life, str) else 0.5 ** (drift.every / drift.half_life)
    spans = np.diff([*ahead, drift.horizon])
    before = ahead[0] // drift.every - 1 if ahead else 0
    weights = np.pad(rise_weights(spans, kept), (before, 0))
    return shocks(score, stream, weights, len(drift.days(until)))


def _stated(study: Study, drift: Drift, day: float) -> str:
    changes = filter(None, map(CHANGE.fullmatch, [*study.fixed, *study.space.names]))
    return next(x[0] for x in changes if x[1] == drift.name and float(x[2]) == day)


def _setting(study: Study, entry: float | str) -> Any:
    """A number, or the name of a prior."""
    if not isinstance(entry, str) or entry in (item.name for item in study.space.uncertain):
        return entry
    value = study.fixed.get(entry)
    read = study.sources([entry]) if isinstance(value, Derived) else {entry}
    if read & {*study.space.names}:
        raise InputError(
            f"[drift] begins from or reads {entry}, so a fit needs it as a number or with a prior "
            "of its own"
        )
    return study.known[entry]
