"""What is on screen, as a study file that gives the same numbers from any folder."""

import math
import tomllib
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import tomli_w

from models.library import MODELS
from policies import POLICIES
from sensitivity.errors import InputError
from studies.analyses.maps.charts import own_R0
from studies.definition.calendar import date_of
from studies.definition.file.loading import load
from studies.definition.study import Study
from studies.explorer.controls import is_date
from studies.explorer.scenario import Scenario
from studies.explorer.start import Start
from studies.simulation.cases import outcomes_of
from studies.simulation.drift import course

DROPPED = {"vary", "uncertain", "reports", "drift", "groups", "levels", "limit", "overlay", "risk"}


def study_file(start: Start, now: Scenario) -> str:
    """Only a model of one's own stays in a file of its own. The file is run, to be sure of it."""
    own = isinstance(start.model, str) and ":" in start.model
    if not own and "the model's code" in now.study.source.identity and start.model not in MODELS:
        raise InputError("this model is in no file, so no study file can name it")
    text = "# One scenario from fpsp explore. fpsp simulate and fpsp curves run it.\n"
    if own:
        text += "# The model is named by its full path. On another computer, change that.\n"
    if start.uncertain:
        text += "# What was uncertain is fixed here, at the values on screen.\n"
    text += tomli_w.dumps(_document(start, _in_numbers(now.study)))
    found = outcomes_of(load(tomllib.loads(text), now.study.name), outcomes=[*now.outcomes])
    for name, value in now.outcomes.items():
        if not np.isclose(float(found[name]), value, rtol=1e-3, atol=1e-12, equal_nan=True):
            raise InputError(f"no study file with fixed values gives this scenario's {name}")
    return text


def _in_numbers(study: Study) -> Study:
    """Formulas become their values, and each drifting path its changes."""
    known = study.known
    fixed = {name: float(known[name]) for name in study.fixed}
    for name, drift in study.drifts.items():
        fixed.setdefault(name, float(known[name]) if name in known else own_R0(study))
        days = sorted({0, *drift.stated, *drift.days(known["days"])})
        [path] = course(
            study, name, {name: np.array([fixed[name]])}, np.array(days), np.zeros(1, int)
        )
        fixed |= {drift.on(days[i]): float(path[i]) for i in np.flatnonzero(np.diff(path)) + 1}
    plain = replace(study, drifts={}, fixed=fixed)
    gone = {*study.parameters} - {*plain.parameters}
    return replace(plain, fixed={name: x for name, x in fixed.items() if name not in gone})


def _document(start: Start, study: Study) -> dict[str, Any]:
    def written(name: str, value: float) -> Any:
        if study.text.start_date and is_date(study, name, value):
            return date_of(study.text.start_date, value)
        return int(value) if value % 1 == 0 and abs(value) < 1e15 else value

    idle = {key for each in POLICIES.values() for key in each.settings} - {*study.control.settings}
    named = {*study.parameters, *study.fixed, *study.outcomes, *study.model.sums}
    file = {key: x for key, x in study.source.document.items() if key not in DROPPED | idle} | {
        "model": start.model,
        "policy": study.compartmental.policy,
        "outcome": study.outcome,
        "start_date": study.text.start_date,
        "replicates": study.random and study.spec.replicates,
        "fixed": {name: written(name, x) for name, x in study.fixed.items()},
        "limits": {
            name: {side: written(name, x) for side, x in asdict(limit).items() if math.isfinite(x)}
            for name, limit in study.criteria.limits.items()
        },
        "labels": {name: text for name, text in study.text.labels.items() if name in named},
    }
    if strata := study.source.document.get("strata"):
        matrices = {name: study.source.identity["[strata]"][name] for name in strata["contacts"]}
        file["strata"] = strata | {"contacts": matrices}
    return {key: value for key, value in file.items() if value}
