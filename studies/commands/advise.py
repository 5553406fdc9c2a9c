"""fpsp advise"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sensitivity.io.files import is_stream
from studies.commands import options


def advise(
    reports: Annotated[Path, Argument(help="A CSV or xlsx table of daily or weekly reports.")],
    column: Annotated[str, Option(help="The column of counts.")],
    start: Annotated[str, Option(metavar="DATE", help="The day of the release.")],
    period: Annotated[int, Option(min=1, help="T, in days.")],
    out: Annotated[Path, Option(metavar="CSV", help="The table; its plot goes beside it.")],
    alpha_x: Annotated[float, Option(help="The fall in reports that opens a day.")] = 0.4,
    alpha_y: Annotated[float, Option(help="The rise in reports that closes a day.")] = 0.0,
    delay: Annotated[int, Option(help="Use each report so many days late.")] = 0,
    x_start: Annotated[int, Option(help="X in the first period.")] = 0,
    rule: Annotated[str, Option(help="totals, or printed for the paper's ψ.")] = "totals",
    cumulative: Annotated[
        bool | None, Option("--cumulative/--daily", help="Whether the column is a running total.")
    ] = None,
    date_column: Annotated[str | None, Option(help="Default: the one that holds dates.")] = None,
    date_order: Annotated[str | None, Option(help="dmy or mdy, where dates leave it open.")] = None,
    repeats: Annotated[str | None, Option(help="sum or last, for days with several rows.")] = None,
    gaps: Annotated[str | None, Option(help="zero or unknown: what a missing row means.")] = None,
    dated: Annotated[str | None, Option(help="start or end: which day a week's date is.")] = None,
    weeks: Annotated[str | None, Option(help="iso or mmwr: whose numbered weeks.")] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="Use what was known then.")] = None,
    as_of_column: Annotated[str | None, Option(help="The column that dates revisions.")] = None,
    where: options.Where = None,
    decimal: options.Decimal = None,
) -> None:
    """Replay the outer loop on real reports, and say what X should be next. Not a forecast."""
    given = {name: value for name, value in locals().items() if name != "out"}
    options.require_output(out, reports)

    from sensitivity.io.tables import write_table
    from studies.analyses.replay import replay

    found = replay(**given)
    write_table(out, found.table)
    written = [out]
    if not is_stream(out):
        plain = out.with_suffix("") if out.suffix.lower() == ".gz" else out
        written += found.plot.save(out if plain.suffix.lower() == ".png" else plain.with_suffix(""))
    print(f"{found.advice}\nWrote {' and '.join(map(str, written))}")
