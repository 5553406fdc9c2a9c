"""python -m studies.level_sets"""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from sensitivity.errors import InputError, recording, within
from sensitivity.files import locked
from studies import options
from studies.console import run, show
from studies.loading import PAPERS_SIX, load
from studies.painter import draw, painter
from studies.plan import RULES, SAMPLES, Plan
from studies.schema import number
from studies.study import Study

if TYPE_CHECKING:
    from studies.analyses.bench import Bench

log = logging.getLogger("fpsp")


def level_sets(
    names: Annotated[list[str] | None, Argument(metavar="[STUDY]...", help="Study files or built-in names. Default: the paper's six.")] = None,
    out: options.Folder = Path("results"),
    samples: Annotated[int | None, Option(min=0, help="The total wanted. Default: 1,000.")] = None,
    seed: options.Seed = None,
    active: Annotated[int, Option(min=0, help="How many of them the surrogate places.")] = 0,
    rule: Annotated[str, Option(help="For --active: lookahead or straddle.")] = RULES[0],
    stop_at: Annotated[float | None, Option(metavar="PERCENT", help="Stop --active once so little is expected on the wrong side.")] = None,
    levels: Annotated[str | None, Option(metavar="A,B", help="In place of the study's levels.")] = None,
    source: Annotated[Path | None, Option("--from", metavar="FILE", help="An Ax experiment or a table of runs.")] = None,
    outcome: Annotated[str | None, Option(help="The metric or column of results in that file.")] = None,
    ask: Annotated[Path | None, Option(metavar="CSV", help="Write the next points here, for an outside simulator.")] = None,
    tell: Annotated[Path | None, Option(metavar="TABLE", help="Take its results from here.")] = None,
    decimal: options.Decimal = None,
    formats: options.Formats = "png,pdf,svg",
    checks: options.CheckCount = None,
    retry_failed: options.Retry = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Map where the outcome stays below each level. The same command again resumes."""
    kinds = options.choices("--format", formats, options.FORMATS)
    chosen = _levels(levels)
    studies = [load(name) for name in names or (() if source else PAPERS_SIX)]
    for study in studies:
        study.require_map()
    if (source or ask or tell) and len(studies) > 1:
        raise InputError("--from, --ask and --tell go with one study at a time")
    if outcome and not (source or tell):
        raise InputError("--outcome names a column of --from or --tell; a study sets its own outcome")
    if ask:
        options.require_output(ask, source, *(names or ()))
    if samples is None:
        samples = SAMPLES if ask or (studies and not tell and not studies[0].external) else 0
    plan = Plan(samples=samples, seed=seed, active=active, rule=rule, stop_at=stop_at, checks=checks, retry_failed=retry_failed)
    folders = [out / source.stem] if source else [out / study.name for study in studies]
    if len({str(folder).casefold() for folder in folders}) < len(folders):
        raise InputError("two of the studies have the same name, and so one folder; rename one")
    if source and not source.is_file():
        raise InputError(f"{source}: is not a file; check the path")

    with ExitStack() as stack:
        for folder in folders:
            stack.enter_context(locked(folder))
        pool = stack.enter_context(painter())
        from sensitivity.cluster import connect
        from studies.analyses import sources
        from studies.analyses.bench import Bench
        from studies.functions import runner_for, share_cores

        share_cores()
        runner = partial(runner_for, client=stack.enter_context(connect(workers, scheduler)))
        with recording() as warnings:
            if source:
                study = studies[0] if studies else None
                benches = [sources.open_source(source, folders[0], study, plan, runner, outcome=outcome, decimal=decimal, asking=bool(ask))]
            else:
                benches = [Bench.open(s, f, plan, runner(s)) for s, f in zip(studies, folders, strict=True)]
            if tell:
                benches[0].tell(tell, outcome, decimal)
        for bench in benches:
            bench.study = bench.study.with_levels(chosen)
            bench.study = replace(bench.study, warnings=(*bench.study.warnings, *warnings))
        if ask:
            benches[0].ask(ask)
        else:
            _map(benches, out, kinds, pool)


def _levels(text: str | None) -> list[float]:
    with within("--levels"):
        return [number(part) for part in options.listed(text or "")]


def _map(benches: Sequence["Bench"], out: Path, formats: Sequence[str], pool: Executor) -> None:
    from studies.analyses.maps import analyse
    from studies.report.page import write_report

    results, pictures = [], []
    for bench in benches:
        bench.sample()
        results.append(analyse(bench))
        pictures.append(pool.submit(draw, [results[-1].chart], bench.folder / "contour", formats))
    if len(results) > 1:
        draw([each.chart for each in results], out / "level_sets", formats)
    for each, picture in zip(results, pictures, strict=True):
        each.section.pictures.append(picture.result())
    report = write_report(out, [each.section for each in results])

    if len(results) == 1:
        print(*results[0].section.answers, "", sep="\n")
    rows = []
    for bench, each in zip(benches, results, strict=True):
        found, cells = each.checks, ["-"] * 4
        if found:
            cells = [f"{found.count} {found.method.split()[0]}", f"{100 * found.median_relative_error:.2g}%", f"{found.coverage:.1%}", f"{found.wrong_side:.2%}"]
        rows.append([bench.folder, len(bench.experiment.having("done")), *cells])
    show(["Folder", "Runs", "Checked on", "Median error", "Band covers", "Wrong side"], rows)
    print(f"\nEach holds contour.{'/'.join(formats)}, grid.csv, boundary.csv, safe.csv, samples.csv, summary.json and experiment.json.")
    print(f"All on one sheet: {out / 'level_sets'}.{'/'.join(formats)}\n" * (len(results) > 1) + f"Report: {report}")


if __name__ == "__main__":
    run(level_sets)
