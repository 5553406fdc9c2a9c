"""fpsp simulate"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from sensitivity.errors import InputError, within
from sensitivity.space import Space
from studies.commands import options
from studies.definition.file.loading import load
from studies.definition.requirements import require_outcomes
from studies.definition.study import Study


def simulate(
    name: options.StudyName,
    out: Annotated[Path, Option(metavar="CSV", help="A row for each case.")],
    cases: Annotated[
        Path | None,
        Option(
            metavar="TABLE", help="Its columns override the study. Default: the study's own grid."
        ),
    ] = None,
    outcomes: Annotated[str | None, Option(metavar="A,B", help="Default: all.")] = None,
    keep: Annotated[
        str, Option(metavar="A,B", help="Columns of numbers to carry along as labels.")
    ] = "",
    seed: options.Seed = None,
    engine: Annotated[str, Option(help="auto, eager or fused.")] = "auto",
    decimal: options.Decimal = None,
    where: options.Where = None,
    results: Annotated[
        Path, Option(metavar="DIR", help="Where a study with reports keeps its calibration.")
    ] = Path("results"),
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate cases directly, with no surrogate."""
    study = load(name)
    wanted = options.listed(outcomes or "")
    with within("--outcomes"):
        require_outcomes(study, wanted)
    options.require_output(out, cases, name)
    if where and not cases:
        raise InputError("--where chooses among the rows of a table; give --cases too")

    from sensitivity.io.tables import write_table
    from studies.simulation.case_tables import own_cases, read_cases

    if cases:
        inputs = read_cases(_for_reading(study), cases, options.listed(keep), decimal, where)
    elif not (study.observations or study.drifts_on):  # priors may reach what a posterior does not
        inputs = own_cases(study, seed or 0)

    from sensitivity.evaluation.cluster import connect
    from studies.analyses.case_outcomes import simulate_table, with_draws

    with connect(workers, scheduler) as client:
        if study.observations:
            from studies.analyses.calibration import informed

            study = informed(study, results, client)
        if study.observations or study.drifts_on:
            inputs = with_draws(inputs, study, seed or 0) if cases else own_cases(study, seed or 0)
        table = simulate_table(inputs, wanted, seed or 0, engine, client)
    write_table(out, table)
    print(f"Wrote {len(table):,} cases to {out}")


def _for_reading(study: Study) -> Study:
    """A table need not give what will be drawn, so medians stand in while it is checked."""
    if not (study.observations or study.drifts_on):
        return study
    medians = {each.name: each.median for each in study.space.uncertain}
    return replace(study, fixed={**study.fixed, **medians}, space=Space(study.space.axes))
