"""fpsp level_sets"""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sensitivity.errors import InputError, recording, within
from sensitivity.experiment.runs import RULES
from sensitivity.io.files import locked
from studies.commands import options
from studies.commands.console import show
from studies.commands.drawing_process import drawing_process
from studies.commands.stamp import Stamp
from studies.definition.fields import number
from studies.definition.file.loading import PAPERS_SIX, load
from studies.definition.plan import SAMPLES, Plan
from studies.definition.requirements import require_map, require_outcomes
from studies.definition.study import Study

log = logging.getLogger("fpsp")

COLUMNS = "Folder", "Runs", "Checked on", "Typical error", "RMSE", "Band covers", "Wrong side"


def level_sets(
    names: Annotated[
        list[str] | None,
        Argument(
            metavar="[STUDY]...", help="Study files or built-in names. Default: the paper's six."
        ),
    ] = None,
    out: options.Folder = Path("results"),
    samples: Annotated[int | None, Option(min=0, help="The total wanted. Default: 1,000.")] = None,
    seed: options.Seed = None,
    active: Annotated[int, Option(min=0, help="How many of them the surrogate places.")] = 0,
    rule: Annotated[str, Option(help="For --active: straddle or lookahead.")] = RULES[0],
    stop_at: Annotated[
        float | None,
        Option(
            metavar="PERCENT", help="Stop --active once so little is expected on the wrong side."
        ),
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="A,B", help="In place of the study's levels.")
    ] = None,
    source: Annotated[
        Path | None, Option("--from", metavar="FILE", help="An Ax experiment or a table of runs.")
    ] = None,
    outcome: Annotated[
        str | None, Option(help="Another of the study's outcomes, or a column of that file.")
    ] = None,
    ask: Annotated[
        Path | None,
        Option(metavar="CSV", help="Write the next points here, for an outside simulator."),
    ] = None,
    tell: Annotated[
        Path | None, Option(metavar="TABLE", help="Take its results from here.")
    ] = None,
    decimal: options.Decimal = None,
    where: options.Where = None,
    formats: options.Formats = "png,pdf,svg",
    checks: options.CheckCount = None,
    retry_failed: options.Retry = False,
    zero_sem: Annotated[
        bool, Option("--zero-sem", help="Show Ax a standard error of 0 for exact outcomes.")
    ] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Map where the limits hold. The same command again resumes."""
    kinds = options.formats(formats)
    chosen = _levels(levels)
    studies = [load(name) for name in names or (() if source else PAPERS_SIX)]
    for study in studies:
        require_map(study)
    if (source or ask or tell) and len(studies) > 1:
        raise InputError("--from, --ask and --tell go with one study at a time")
    if where and not (source or tell):
        raise InputError("--where chooses rows of the table that --from or --tell names")
    if outcome and not (source or tell):
        studies = [_about(study, outcome) for study in studies]
    if ask:
        options.require_output(ask, source, *(names or ()))
    if samples is None:
        samples = (
            SAMPLES if ask or (studies and not tell and studies[0].spec.has("simulation")) else 0
        )
    plan = Plan(
        samples=samples,
        seed=seed,
        active=active,
        rule=rule,
        stop_at=stop_at,
        checks=checks,
        retry_failed=retry_failed,
        zero_sem=zero_sem,
    )
    folders = [out / source.stem] if source else [out / study.name for study in studies]
    if len({str(folder).casefold() for folder in folders}) < len(folders):
        raise InputError("two of the studies have the same name, and so one folder; rename one")
    if source and not source.is_file():
        raise InputError(f"{source}: is not a file; check the path")

    stamp = Stamp(studies, out, (plan, chosen, outcome, kinds))
    plain = not (source or ask or tell or retry_failed)
    with ExitStack() as stack:
        client = None
        if any(study.observations for study in studies):
            from studies.analyses.calibration import informed

            client = _connect(stack, workers, scheduler)
            studies = [informed(study, out, client) for study in studies]
        for folder in folders:
            stack.enter_context(locked(folder))
        if plain and (said := stamp.recall()):
            log.info("Nothing has changed, so the saved results stand.")
            for warning in said["warnings"]:
                log.warning(warning)
            if len([*out.glob("*/.*.report")]) > len(studies):  # the others may be out of date
                from studies.report.page import write_report

                write_report(out, [study.name for study in studies], "level_sets")
                stamp.keep(said)
            _print(said)
            return

        pool = stack.enter_context(drawing_process())
        from studies.commands.map_output import make_maps
        from studies.experiments.study_experiment import StudyExperiment

        client = client or _connect(stack, workers, scheduler)
        with recording() as warnings:
            if source:
                from studies.experiments.imported_runs import Origin

                origin = Origin(source, folders[0], outcome, decimal, where)
                experiments = [origin.open(next(iter(studies), None), plan, client, bool(ask))]
            else:
                experiments = [
                    StudyExperiment.open(each, out / each.name, plan, client) for each in studies
                ]
            if tell:
                experiments[0].tell(tell, outcome, decimal, where)
        for saved in experiments:
            noted = (*saved.study.source.warnings, *warnings)
            saved.study = saved.study.with_levels(chosen).with_source(warnings=noted)
        if ask:
            experiments[0].ask(ask)
            return
        said = make_maps(experiments, out, kinds, pool)
        if plain:
            stamp.keep(said)
        _print(said)


def _about(study: Study, outcome: str) -> Study:
    with within("--outcome"):
        require_outcomes(study, [outcome])
    return study.with_outcome(outcome)


def _connect(stack: ExitStack, workers: int | None, scheduler: str | None) -> Any:
    from sensitivity.evaluation.cluster import connect

    return stack.enter_context(connect(workers, scheduler))


def _print(said: Mapping[str, Any]) -> None:
    print(*said["answers"], "", sep="\n")
    for table in said["tables"]:
        show(table["columns"], table["rows"])
        print()
    show(COLUMNS, said["rows"])
    print("", *said["places"], sep="\n")


def _levels(text: str | None) -> list[float]:
    with within("--levels"):
        return [number(part) for part in options.listed(text or "")]
