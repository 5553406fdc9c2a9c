"""fpsp recommend"""

from pathlib import Path
from typing import Annotated

from typer import Option

from sensitivity.errors import within
from studies.commands import options
from studies.definition.fields import number
from studies.definition.file.loading import load
from studies.definition.requirements import require_choice


def recommend(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    limit: Annotated[float | None, Option(help="In place of the study's limit.")] = None,
    risk: Annotated[
        float | None, Option(min=1e-4, max=0.5, help="In place of the study's accepted risk.")
    ] = None,
    draws: Annotated[
        int | None,
        Option(min=16, max=100_000, help="Search directly, with so many draws for each policy."),
    ] = None,
    runs: Annotated[
        int | None,
        Option(min=4, max=30_000, help="Search with Ax, from so many simulations."),
    ] = None,
    seed: options.Seed = None,
    formats: options.Formats = "png,pdf,svg",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find the best policy whose chance of breaking a limit is at most the accepted risk."""
    kinds = options.formats(formats)
    study = load(name)
    with within("--limit or --risk"):
        study = study if limit is None else study.with_limit(number(limit))
        study = study.with_risk(number(risk or study.criteria.risk))
    require_choice(study)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.recommendation import find_policy
    from studies.commands.publishing import publish

    with connect(workers, scheduler) as client:
        found = find_policy(study, out, draws=draws, runs=runs, seed=seed, client=client)
    publish(found, out, kinds)
