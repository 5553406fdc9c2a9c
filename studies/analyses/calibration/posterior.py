"""A study with its posterior in place of its priors."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import recording, within
from sensitivity.io.files import locked
from sensitivity.io.text import read_saved
from sensitivity.space import Space, Steps
from studies.analyses.calibration.analysis import Calibration, calibrated, with_rt
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.reporting import Reporting
from studies.definition.fields import value_of
from studies.definition.observations import Observation
from studies.definition.provenance import is_current
from studies.definition.study import Study
from studies.results import answer, recorded
from studies.results.findings import wording
from studies.results.record import with_record
from studies.results.writing import POSTERIOR, illustrate
from studies.simulation.drift import with_paths

log = logging.getLogger("fpsp")

FAINT = 0.25  # of the usual share that a row reports, below which it is mostly noise


def informed(study: Study, out: Path | str = "results", client: Any = None) -> Study:
    """The study that every analysis works on. One with no reports comes back as it is.

    The posterior is the one saved in `out`, unless it is missing or no longer this study's. The
    warnings of the calibration and of its backtest become the study's, and so stand on every later
    answer.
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
    return with_record(
        _with_posterior(found).with_source(posterior=used, warnings=warnings), folder
    )


def _keep(found: Calibration, folder: Path, notes: list[str]) -> None:
    """Bring the calibration's own answer up to date. A posterior that is there stays untouched."""
    study, details = found.study, found.details
    shown = read_saved(folder / ".calibrate.report")
    before = shown.get("details", {})
    written = read_saved(folder / found.summary).get("digest") == details["digest"]
    if written := written and (folder / POSTERIOR).exists():
        others = {name: x for name, x in found.tables.items() if name != "posterior"}
        found = replace(found, tables=others, files={}, replaces=())
    same = written and all(before.get(key) == details[key] for key in ("digest", "doubts"))
    same = same and "diagnoses" in before  # which an earlier release's answer lacks, as it does Rt
    if same and is_current(before.get("provenance"), folder, study.source.provenance):
        for doubt in details["doubts"]:
            log.warning(f"{study.name}: {doubt}")
        return
    found = recorded(study.with_source(warnings=notes), folder, lambda: with_rt(found))
    illustrate(found, folder, ["png"], shown["pictures"] if same else ())
    for each in found.section.answers[: 2 if found.found("rt_today") else 1]:
        log.info(f"{study.name}: {each}")


def _with_posterior(found: Calibration) -> Study:
    """What only the reports use is no input of any outcome, and is held at its median."""
    study, draws, size = found.study, found.draws, found.details["effective_draws"]
    size = size if size < len(draws) else None  # fewer where a prior is itself a table
    with within(f"{study.source.origin}: the posterior"):
        joint = [
            Steps(item.name, tuple(draws[item.name].tolist()), table=POSTERIOR, sample_size=size)
            for item in study.space.uncertain
            if item.name not in study.report_only
        ]
    known = study.worked_out(draws.median().to_dict())
    reports = [_at_medians(each, found.fit, known) for each in found.fit.likelihood.reportings]
    groups = {
        group: [name for name in names if name not in study.report_only]
        for group, names in study.focus.groups.items()
    }
    after = replace(
        study,
        space=Space(study.space.axes, joint),
        fixed={name: x for name, x in study.fixed.items() if name not in study.report_only},
        focus=replace(study.focus, groups={k: names for k, names in groups.items() if names}),
        observations=tuple(reports),
    )
    return with_paths(after, draws)


def _at_medians(reporting: Reporting, fit: Fit, known: Mapping[str, float]) -> Observation:
    seen = reporting.seen
    seen = replace(
        seen,
        settings={key: value_of(entry, known) for key, entry in seen.settings.items()},
        delay=seen.delay and seen.delay.at(known),
        truncation=seen.truncation and seen.truncation.at(known),
    )
    if not reporting.by_day:
        return seen
    fractions = reporting.fractions(fit.values, len(fit.posterior.draws), _lag(seen, known))
    return replace(seen, shares=fractions * reporting.completeness(fit.values))


def _lag(seen: Observation, known: Mapping[str, float]) -> float:
    return float(seen.delay.lag(known).mean) if seen.delay else 0.0


def report_points(study: Study) -> pd.DataFrame:
    """The reports of an `informed` study as points to draw over its curves.

    `persons` is what each row implies of its `compartments` on `day`, at the posterior's median of
    the share that it reports: those there, or for the `kind` "entered", arrivals a day. A row is
    moved back by the mean of its delay. One that reports under a quarter of the usual share is
    left out.
    """
    known = study.worked_out({x.name: x.median for x in study.space.uncertain})
    columns = ["series", "kind", "compartments", "day", "reported", "persons"]
    tables = []
    for each in study.observations if study.spec.has("compartments") else ():
        settings = {key: value_of(entry, known) for key, entry in each.settings.items()}
        shares = np.zeros(len(each.ends))
        shares += settings["ascertainment"] if each.shares is None else each.shares
        persons = each.values / shares.clip(1e-300)
        if each.noise == "binomial":
            persons *= known["population"] / (
                settings["tested"] if each.tested is None else each.tested
            )
        persons /= np.where(each.kind == "incidence", each.ends - each.starts, 1)
        middle = (each.starts + each.ends) / 2 - _lag(each, known)
        values = each.label, each.key, [each.sources] * len(middle), middle, each.values, persons
        table = pd.DataFrame(dict(zip(columns, values, strict=True)))
        tables.append(table[(middle >= 0) & (shares > FAINT * np.median(shares))])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)
