"""What is on screen, as a study file that gives the same numbers from any folder."""

import math
from dataclasses import asdict
from typing import Any

import tomli_w

from models.library import MODELS
from sensitivity.errors import InputError
from studies.definition.calendar import date_of
from studies.definition.study import Study
from studies.explorer.controls import is_date
from studies.explorer.start import Start

KEPT = (
    *("title", "caveats", "dynamics", "tolerance", "minimize", "maximize"),
    *("stages", "outcomes", "phases"),
)


def study_file(start: Start, study: Study) -> str:
    """Only a model of one's own stays in a file of its own. Matrices are written out."""
    own = ":" in start.model
    if not own and study.source.identity.get("the model's code", start.model not in MODELS):
        raise InputError("this model is in no file, so no study file can name it")

    def written(name: str, value: float) -> Any:
        if study.text.start_date and is_date(study, name, value):
            return date_of(study.text.start_date, value)
        return int(value) if value % 1 == 0 and abs(value) < 1e15 else value

    document, named = (
        study.source.document,
        {*study.parameters, *study.fixed, *study.outcomes, *study.model.sums},
    )
    file = {
        "model": start.model,
        "policy": study.compartmental.policy,
        "outcome": study.outcome,
        "start_date": study.text.start_date,
        "replicates": study.random and study.spec.replicates,
        "fixed": {name: written(name, x) for name, x in study.fixed.items()},
        **{key: document.get(key) for key in (*KEPT, *study.control.settings)},
        "limits": {
            name: {side: written(name, x) for side, x in asdict(limit).items() if math.isfinite(x)}
            for name, limit in study.criteria.limits.items()
        },
        "labels": {name: text for name, text in study.text.labels.items() if name in named},
    }
    if strata := document.get("strata"):
        matrices = {
            setting: study.source.identity["[strata]"][setting] for setting in strata["contacts"]
        }
        file["strata"] = strata | {"contacts": matrices}
    notes = ["One scenario from fpsp explore. fpsp simulate and fpsp curves run it."]
    notes += ["The model is named by its full path. On another computer, change that."] * own
    notes += ["What was uncertain is fixed here, at the values on screen."] * bool(start.uncertain)
    heading = "".join(f"# {note}\n" for note in notes)
    return heading + tomli_w.dumps({key: value for key, value in file.items() if value})
