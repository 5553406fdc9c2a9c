"""fpsp curves"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.definition.file.loading import load


def curves(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    cases: Annotated[
        Path | None,
        Option(metavar="TABLE", help="Its columns override the study. Default: a few of its own."),
    ] = None,
    keep: options.Keep = "",
    where: options.Where = None,
    decimal: options.Decimal = None,
    seed: options.Seed = None,
    formats: options.Formats = "png,pdf,svg",
) -> None:
    """Draw what happens over time, with closed days, limits, and bands over uncertain inputs."""
    kinds, study = options.formats(formats), load(name)
    study.require("compartments")

    from studies.analyses.curves.analysis import draw_curves
    from studies.commands.publishing import publish

    reading = {"keep": options.listed(keep), "where": where, "decimal": decimal}
    found = draw_curves(study, out, cases=cases, seed=seed or 0, **reading)
    publish(found, out, kinds)
