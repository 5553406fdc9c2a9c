"""A study with its posterior in place of its priors."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import recording, within
from sensitivity.io.files import locked
from sensitivity.space import Space, Steps
from studies.analyses.calibration.analysis import Calibration, calibrated, read_saved
from studies.definition.fields import value_of
from studies.definition.provenance import is_current
from studies.definition.study import Study
from studies.results import answer, recorded
from studies.results.findings import wording
from studies.results.writing import POSTERIOR, illustrate

log = logging.getLogger("fpsp")


def informed(study: Study, out: Path | str = "results", client: Any = None) -> Study:
    """The study that every analysis works on. One with no reports comes back as it is.

    The posterior is the one saved in `out`, unless it is missing or no longer this study's. The
    calibration's warnings become the study's, and so stand on every later answer.
    """
    if not study.observations or study.source.posterior:
        return study
    with locked(folder := Path(out) / study.name):
        with recording(study.source.warnings) as notes:
            found = calibrated(study, folder, None, None, client)
        _keep(found, folder, notes)
    used = wording(study, "calibrate")(
        answer("posterior_used", draws=len(found.draws), seed=found.seed)
    )
    log.info(f"{study.name}: {used}")
    warnings = (*notes, *found.details["doubts"])
    return _with_posterior(found).with_source(posterior=used, warnings=warnings)


def _keep(found: Calibration, folder: Path, notes: list[str]) -> None:
    """Bring the calibration's own answer up to date. A posterior that is there stays untouched."""
    study, details = found.study, found.details
    shown = read_saved(folder / ".calibrate.report")
    before = shown.get("details", {})
    written = read_saved(folder / found.summary).get("digest") == details["digest"]
    if written := written and (folder / POSTERIOR).exists():
        found = replace(found, tables={}, files={}, replaces=())
    same = written and all(before.get(key) == details[key] for key in ("digest", "doubts"))
    if same and is_current(before.get("provenance"), folder, study.source.provenance):
        for doubt in details["doubts"]:
            log.warning(f"{study.name}: {doubt}")
        return
    found = recorded(study.with_source(warnings=notes), folder, lambda: found)
    illustrate(found, folder, ["png"], shown["pictures"] if same else ())
    log.info(f"{study.name}: {found.section.answers[0]}")


def _with_posterior(found: Calibration) -> Study:
    """What only the reports use is no input of any outcome, and is held at its median."""
    study, draws, size = found.study, found.draws, found.details["effective_draws"]
    size = size if size < len(draws) else None  # fewer where a prior is itself a table
    with within(f"{study.source.origin}: the posterior"):
        joint = [
            Steps(name, tuple(draws[name].tolist()), table=POSTERIOR, sample_size=size)
            for name in draws
            if name not in study.report_only
        ]
    known = study.known | draws.median().to_dict()
    reports = [
        replace(each, settings={k: value_of(x, known) for k, x in each.settings.items()})
        for each in study.observations
    ]
    groups = {
        group: [name for name in names if name not in study.report_only]
        for group, names in study.focus.groups.items()
    }
    return replace(
        study,
        space=Space(study.space.axes, joint),
        fixed={name: x for name, x in study.fixed.items() if name not in study.report_only},
        focus=replace(study.focus, groups={k: names for k, names in groups.items() if names}),
        observations=tuple(reports),
    )


def report_points(study: Study) -> pd.DataFrame:
    """The reports of an `informed` study as points to draw over its curves.

    `persons` is what each row implies of its `compartments` on `day`, at the posterior's median of
    the reported fraction: those there, or for the `kind` "entered", arrivals a day.
    """
    known = study.known | {x.name: x.median for x in study.space.uncertain}
    columns = ["series", "kind", "compartments", "day", "reported", "persons"]
    tables = []
    for each in study.observations if study.spec.has("compartments") else ():
        settings = {key: value_of(entry, known) for key, entry in each.settings.items()}
        persons = each.values / settings["ascertainment"]
        if each.noise == "binomial":
            persons *= known["population"] / (
                settings["tested"] if each.tested is None else each.tested
            )
        persons /= np.where(each.kind == "incidence", each.ends - each.starts, 1)
        middle = (each.starts + each.ends) / 2
        values = each.label, each.key, [each.sources] * len(middle), middle, each.values, persons
        tables.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
