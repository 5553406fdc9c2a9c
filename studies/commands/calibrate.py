"""fpsp calibrate"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.commands.console import show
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
    from studies.report.page import write_report

    with connect(workers, scheduler) as client:
        found = fit_reports(study, out, seed=seed, holdout=holdout, client=client)
    found.section.keep(out, found.plots, kinds)
    report = write_report(out, [study.name], "calibrate")
    print(*found.section.answers, "", sep="\n")
    table = found.section.tables[0]
    show(table["columns"], table["rows"])
    print(f"\nposterior.csv, calibration.json and the plots: {out / study.name}\nReport: {report}")
