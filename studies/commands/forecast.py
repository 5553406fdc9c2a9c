"""fpsp forecast"""

from pathlib import Path
from typing import Annotated

from typer import Option

from sensitivity.errors import InputError
from studies.commands import options
from studies.definition.file.forecasting import ForecastRequest
from studies.definition.file.loading import load
from studies.definition.study import Study


def forecast(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    weeks: options.Weeks = 4,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Use only what was known on that day.")
    ] = None,
    cases: Annotated[
        Path | None, Option(metavar="TABLE", help="A few policies. Default: the study's own.")
    ] = None,
    location: Annotated[
        str | None, Option(metavar="CODE", help="For the file. Default: the study's name.")
    ] = None,
    target: Annotated[
        list[str] | None,
        Option(metavar="SERIES=NAME", help="A series' name in the file; none leaves it out."),
    ] = None,
    reference_date: Annotated[
        str | None,
        Option(metavar="DATE", help="Horizons count from it. Default: the last day reported."),
    ] = None,
    keep: options.Keep = "",
    where: options.Where = None,
    decimal: options.Decimal = None,
    seed: options.Seed = None,
    formats: options.Formats = "png,pdf,svg",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast the next weeks' reports, as a fan plot and as the quantiles that hubs take."""
    kinds, study = options.formats(formats), load(name)
    targets = dict(_target(study, each) for each in target or ())
    request = ForecastRequest.of(study, weeks, as_of, reference_date, location, targets)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.forecasting.analysis import answered
    from studies.commands.publishing import publish

    reading = {"keep": options.listed(keep), "where": where, "decimal": decimal}
    with connect(workers, scheduler) as client:
        found = answered(request, out, cases, seed, client, **reading)
    publish(found, out, kinds, tables=True)


def _target(study: Study, text: str) -> tuple[str, str]:
    """A name alone will do for the only series."""
    series, equals, name = (part.strip() for part in text.partition("="))
    if equals:
        return series, name
    if len(study.observations) != 1:
        raise InputError(f'--target {text} must say which series, as in "SERIES={text}"')
    return study.observations[0].label, series
