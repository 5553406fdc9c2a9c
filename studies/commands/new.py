"""fpsp new"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from studies.definition.file.template import write_template


def new(
    path: Annotated[Path, Argument(metavar="FILE", help="The study to write, such as mine.toml.")],
    like: Annotated[
        str, Option("--from", metavar="STUDY", help="The built-in study to start from.")
    ] = "most_open",
) -> None:
    """Write a commented study to start from, and a schema with which editors complete it."""
    study, *others = write_template(path, like)
    print(f"Wrote {study}, with {', '.join(each.name for each in others)} beside it.")
    print(f"Edit it, and then try: fpsp curves {study}")
