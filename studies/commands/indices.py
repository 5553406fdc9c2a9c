"""fpsp indices"""

from pathlib import Path
from typing import Annotated

from typer import Option

from studies.commands import options
from studies.definition.file.loading import load
from studies.definition.plan import DIRECT_SAMPLES, METHODS, SAMPLES, Plan
from studies.definition.requirements import require_inputs, require_outcomes


def indices(
    name: options.StudyName,
    out: options.Folder = Path("results"),
    outcome: Annotated[
        str | None, Option(metavar="NAME", help="What to rank for. Default: the study's outcome.")
    ] = None,
    samples: Annotated[int, Option(min=0, help="The total wanted for the surrogate.")] = SAMPLES,
    seed: options.Seed = None,
    method: Annotated[str, Option(help=f"Any of {', '.join(METHODS)}.")] = METHODS[0],
    direct_samples: Annotated[
        int, Option(min=1, max=10**8, help="Simulations for a direct estimate.")
    ] = DIRECT_SAMPLES,
    formats: options.Formats = "png,pdf,svg",
    checks: options.CheckCount = None,
    retry_failed: options.Retry = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rank the study's inputs by their share of the outcome's variance."""
    kinds = options.formats(formats)
    methods = options.choices("--method", method, METHODS)
    study = load(name)
    require_inputs(study)
    require_outcomes(study, [outcome] if outcome else [])
    plan = vars(Plan(samples=samples, seed=seed, checks=checks, retry_failed=retry_failed))

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.ranking.analysis import rank_inputs
    from studies.commands.publishing import publish

    with connect(workers, scheduler) as client:
        ranked = rank_inputs(
            study,
            out,
            outcome=outcome,
            methods=methods,
            direct_samples=direct_samples,
            client=client,
            **plan,
        )
    publish(ranked, out, kinds, tables=True)
