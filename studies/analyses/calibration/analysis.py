"""What a study's reports say of its uncertain inputs."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sensitivity.errors import recording
from sensitivity.io.files import locked
from sensitivity.io.tables import write_table
from studies.analyses.calibration import files, verdict
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.holdout import Holdout
from studies.analyses.findings.section import Section
from studies.definition.requirements import require_reports
from studies.definition.study import Study

if TYPE_CHECKING:
    from sensitivity.plots.figure import Plot

log = logging.getLogger("fpsp")


@dataclass(frozen=True)
class Calibration:
    draws: pd.DataFrame  # equally weighted, with a column for each uncertain input
    estimates: pd.DataFrame
    log_evidence: float
    converged: bool
    fits: bool
    holdout: pd.DataFrame | None  # the scores of each series
    plots: dict[str, "Plot"]
    section: Section


def fit_reports(
    study: Study,
    out: Path | str = "results",
    *,
    seed: int | None = None,
    holdout: float | None = None,
    client: Any = None,
) -> Calibration:
    """Fit the study to its reports, and write the tables to `out`/<study>. `client` is Dask's.

    With `holdout`, a second fit leaves out the last so many days, and is scored on them.
    """
    require_reports(study, holdout)
    folder = Path(out) / study.name
    with locked(folder), recording(study.source.warnings) as warnings:
        fit = judged_fit(study, folder, seed, client)
        checkpoint, seed = folder / ".holdout.npz", fit.posterior.seed
        test = Holdout.of(study, holdout, checkpoint, seed, client) if holdout else None
        return write_up(fit, folder, warnings, test)


def judged_fit(study: Study, folder: Path, seed: int | None, client: Any) -> Fit:
    fit = Fit.of(study, study.observations, folder / files.CHECKPOINT, seed, client)
    for doubt in verdict.doubts(fit):
        log.warning(doubt)
    return fit


def write_up(
    fit: Fit, folder: Path, warnings: list[str], test: Holdout | None = None
) -> Calibration:
    from studies.analyses.calibration.pictures import pictures  # matplotlib is slow to import

    answers, details = verdict.answers(fit), files.details(fit)
    if test:
        answers += test.answers
        details["holdout"] = {"days": test.days, "scores": test.scores.to_dict("records")}
    section = Section.of(fit.study, "calibrate", fit.posterior.seed, answers, warnings, details)
    section.add_table(fit.study, "Before and after the reports", verdict.before_and_after(fit))
    section.checks += verdict.checks(fit)
    files.write(fit, folder, section.summary)
    if test:
        section.add_table(fit.study, "The days held out", test.scores)
        write_table(folder / "holdout.csv", test.scores)
        write_table(folder / "holdout_posterior.csv", files.draws_table(test.fit))
    return Calibration(
        files.draws_table(fit),
        verdict.estimates(fit),
        fit.posterior.log_evidence,
        fit.posterior.converged,
        not fit.misfits,
        test.scores if test else None,
        pictures(fit, test),
        section,
    )
