"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sensitivity.errors import InputError
from sensitivity.io.files import is_stream, make_folder
from sensitivity.plots import FORMATS

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or a built-in name.")]
Folder = Annotated[Path, Option("--out", metavar="DIR", help="Where results go.")]
Seed = Annotated[int | None, Option(min=0, max=2**32 - 1, help="Default: the saved one, or 0.")]
Formats = Annotated[str, Option("--format", help="For plots: any of png, pdf, svg.")]
CheckCount = Annotated[
    int | None,
    Option(
        "--checks",
        min=0,
        max=10_000,
        help="Fresh simulations to test the surrogate on. Default: a fifth of the samples, "
        "at most 200; with 0, runs are held out instead.",
    ),
]
Retry = Annotated[bool, Option("--retry-failed", help="Simulate the failed cases again.")]
Workers = Annotated[
    int | None, Option(min=1, max=1024, help="Start a local Dask cluster of this size.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Join your own Dask cluster.")]
Weeks = Annotated[int, Option(help="How far ahead to forecast.")]
Keep = Annotated[str, Option(metavar="A,B", help="Columns of numbers to carry along as labels.")]
Where = Annotated[
    list[str] | None,
    Option(metavar="COLUMN=VALUE", help="Read only the table's rows that hold this. Repeatable."),
]
Decimal = Annotated[
    str | None,
    Option(metavar="MARK", help="The decimal mark (. or ,) where a table leaves it open."),
]


def listed(text: str) -> list[str]:
    return list(dict.fromkeys(part.strip() for part in text.split(",") if part.strip()))


def choices(option: str, text: str, known: tuple[str, ...]) -> list[str]:
    chosen = listed(text.lower())
    if not chosen or set(chosen) - set(known):
        raise InputError(
            f"{option} is {text!r}; choose from {', '.join(known)}, with commas between"
        )
    return chosen


def formats(text: str) -> list[str]:
    return choices("--format", text, FORMATS)


def require_output(path: Path, *inputs: Path | str | None) -> None:
    """Refuse a file that could not be written, or that would replace an input."""
    if is_stream(path):
        return
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file, such as {path / 'out.csv'}")
    if path.suffix.lower() in (".xlsx", ".xls", ".zip", ".bz2", ".xz", ".zst"):
        raise InputError(f"{path}: tables are written as CSV; end the name with .csv or .csv.gz")
    if path.exists() and any(
        Path(each).exists() and path.samefile(each) for each in inputs if each
    ):
        raise InputError(f"{path}: is also an input, and would be overwritten; choose another name")
    make_folder(path.parent)
