"""fpsp calibrate"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.definition.file.loading import load
from studies.definition.requirements import require_reports


def calibrate(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    seed: options.Seed = None,
    holdout: Annotated[
        float | None,
        Option(metavar="DAYS", help="Also fit without the last days, and score their forecast."),
    ] = None,
    formats: options.Formats = "png,pdf,svg",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit the study's uncertain inputs to its reports. Other commands then use the posterior."""
    kinds = options.formats(formats)
    study = load(name)
    require_reports(study, holdout)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.calibration import fit_reports
    from studies.commands.publishing import publish

    with connect(workers, scheduler) as client:
        found = fit_reports(study, out, seed=seed, holdout=holdout, client=client)
    publish(found, out, kinds, tables=True)
