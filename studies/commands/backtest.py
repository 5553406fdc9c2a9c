"""fpsp backtest"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.definition.file.forecasting import BacktestRequest
from studies.definition.file.loading import load


def backtest(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    origins: Annotated[int, Option(help="How many past dates, a week apart.")] = 8,
    weeks: options.Weeks = 4,
    seed: options.Seed = None,
    formats: options.Formats = "png,pdf,svg",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast from past dates, on what was known then, and score that against a naive forecast."""
    kinds = options.formats(formats)
    request = BacktestRequest.of(load(name), origins, weeks)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.forecasting.record import tested
    from studies.commands.publishing import publish

    with connect(workers, scheduler) as client:
        found = tested(request, out, seed, client)
    publish(found, out, kinds, tables=True)
