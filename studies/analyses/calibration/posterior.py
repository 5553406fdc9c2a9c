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
from studies.analyses.calibration import files, verdict
from studies.analyses.calibration.analysis import judged_fit, write_up
from studies.analyses.calibration.fitting import Fit
from studies.definition.fields import value_of
from studies.definition.study import Study

log = logging.getLogger("fpsp")


def informed(study: Study, out: Path | str = "results", client: Any = None) -> Study:
    """The study that every analysis works on. One with no reports comes back as it is.

    The posterior is the one saved in `out`, unless it is missing or no longer this study's.
    """
    if not study.observations or study.source.posterior:
        return study
    folder = Path(out) / study.name
    with locked(folder), recording(study.source.warnings) as warnings:
        fit = judged_fit(study, folder, None, client)
        if not files.is_written(fit, folder):
            found = write_up(fit, folder, warnings)
            found.section.keep(Path(out), found.plots, ["png"])
            log.info(f"{study.name}: {found.section.answers[0]}")
            for line in verdict.windows(fit):
                log.info(line)
    study = _with_posterior(fit).with_source(warnings=tuple(warnings))
    log.info(f"{study.name}: {study.source.posterior}")
    return study


def _with_posterior(fit: Fit) -> Study:
    """What only the reports use is no input of any outcome, and is held at its median."""
    study, draws = fit.study, files.draws_table(fit)
    inputs = [name for name in draws if name not in study.report_only]
    with within(f"{study.source.origin}: the posterior"):
        joint = [Steps(name, tuple(draws[name].tolist()), table=files.DRAWS) for name in inputs]
    known = {**study.defaults, **study.fixed, **draws.median()}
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
    ).with_source(
        posterior=f"The posterior given {verdict.describe(study.observations)} is used in place of "
        f"the priors ({len(draws):,} joint draws, seed {fit.posterior.seed}).",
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
