"""fpsp scenarios"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.definition.file.loading import load
from studies.definition.requirements import require_inputs


def scenarios(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    method: Annotated[
        str, Option(help="direct, surrogate, or auto: direct where simulations are cheap.")
    ] = "auto",
    samples: Annotated[
        int | None,
        Option(min=10, help="Simulations to seek boxes in. Default: 8,192, or 1,000 if dear."),
    ] = None,
    checks: Annotated[
        int | None,
        Option(
            min=10,
            max=100_000,
            help="Fresh simulations to measure them on. Default: 4,000, or up to 400 if dear.",
        ),
    ] = None,
    seed: options.Seed = None,
    formats: options.Formats = "png,pdf,svg",
    retry_failed: options.Retry = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the conditions under which the study's limits break."""
    kinds, study = options.formats(formats), load(name)
    require_inputs(study)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.scenarios.analysis import find_scenarios
    from studies.commands.publishing import publish

    with connect(workers, scheduler) as client:
        found = find_scenarios(
            study,
            out,
            method=method,
            samples=samples,
            checks=checks,
            seed=seed,
            retry_failed=retry_failed,
            client=client,
        )
    publish(found, out, kinds)
