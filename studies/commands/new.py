"""fpsp new"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, prompt

from sensitivity.errors import InputError
from studies.commands import options
from studies.definition.file.survey import Survey, survey
from studies.definition.file.template import write_starter, write_template

READING = "where repeats cumulative line_list gaps dated weeks date_column date_order decimal"


def new(
    path: Annotated[Path, Argument(metavar="FILE", help="The study to write, such as mine.toml.")],
    like: Annotated[
        str | None,
        Option("--from", metavar="STUDY", help="The built-in study to start from: most_open."),
    ] = None,
    reports: Annotated[
        Path | None, Option(metavar="CSV", help="A table of cases or deaths to forecast.")
    ] = None,
    population: Annotated[
        float | None, Option(min=10, max=1e11, help="The persons whom the reports cover.")
    ] = None,
    limit: Annotated[
        float | None, Option(min=1, max=1e11, help="Ask for a policy with so few reports a week.")
    ] = None,
    column: Annotated[str | None, Option(help="The column of cases, if several could be.")] = None,
    deaths: Annotated[str | None, Option(help="The column of deaths, or none.")] = None,
    where: options.Where = None,
    repeats: Annotated[str | None, Option(help="sum or last, for days with several rows.")] = None,
    cumulative: Annotated[
        bool | None, Option("--cumulative/--new-counts", help="Whether rows are running totals.")
    ] = None,
    line_list: Annotated[
        bool | None, Option("--line-list/--counts", help="Whether each row is one case.")
    ] = None,
    gaps: Annotated[str | None, Option(help="zero or unknown: what a missing row means.")] = None,
    dated: Annotated[str | None, Option(help="start or end: which day a week's date is.")] = None,
    weeks: Annotated[str | None, Option(help="iso or mmwr: whose numbered weeks.")] = None,
    date_column: Annotated[str | None, Option(help="Default: the one that holds dates.")] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy, where dates leave it open.")] = None,
    decimal: options.Decimal = None,
) -> None:
    """Write a commented study to start from: a built-in one, or one for your own reports."""
    given: dict[str, Any] = {name: x for name, x in locals().items() if x is not None}
    if reports is None:
        for name in sorted({*given} - {"path", "like"}):
            raise InputError(f"--{name.replace('_', '-')} goes with --reports; name their file")
        study, *others = write_template(path, like or "most_open")
        advice = f"Edit it, and then try: fpsp curves {study}"
    elif like:
        raise InputError("--from and --reports each give a whole study; keep one")
    else:
        found = survey(
            reports, column, deaths, {k: given[k] for k in READING.split() if k in given}
        )
        study, *others = write_starter(path, found, population or _population(found), limit)
        for each in filter(None, (found.cases, found.deaths)):
            print(f"{each.column}, up to {each.last}: {'; '.join(each.notes.values())}.")
        advice = f"Read what it marks as ASSUMED, and then try: fpsp run {study}"
    print(f"Wrote {study}, with {', '.join(each.name for each in others)} beside it.\n{advice}")


def _population(found: Survey) -> float:
    if found.population:
        print(f"The population is {found.population:,.0f}, by the file's own column.")
        return found.population
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError(
            f"{found.path}: does not say how many persons it covers; give that, as with "
            "--population 5000000"
        )
    return prompt("How many persons do the reports cover?", type=int)
