"""From a CSV or xlsx file to rows of cells."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator

from sensitivity.errors import InputError
from sensitivity.io.numbers import AMBIGUOUS
from sensitivity.io.text import MAX_BYTES
from sensitivity.lazy import openpyxl

Row = tuple[int, list[str]]  # a line's number and its cells
DELIMITERS = ",;\t|"
INVISIBLE = " \t\n\xa0\u200b\u202f\ufeff"


class Stored(str):
    """A number that a workbook holds as such, and so no sign of how its texts write numbers."""


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected Excel file; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def split(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are neither empty nor comments."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip(INVISIBLE) for cell in cells]
            # Stan writes comments, but a label or a column's name may begin with # too.
            if any(cells) and not (cells[0][:1] == "#" and _is_comment(cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"line {reader.line_num}: {error}; is a quotation mark left open?"
        ) from None


def _is_comment(cells: list[str]) -> bool:
    return len(cells) == 1 or cells[0].startswith("# ")


def sheets(data: bytes) -> dict[str, list[Row]]:
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(f"unpacks to over the limit of {MAX_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            found = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                rows = ([_cell(value) for value in row] for row in sheet.values)
                found[sheet.title] = [row for row in enumerate(rows, 1) if any(row[1])]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"is not a whole xlsx file ({error}); save it as xlsx or CSV") from None
    return found


def _cell(value: object) -> str:
    if isinstance(value, float):  # a further digit, so that 1.234 cannot pass for a thousand
        return Stored(f"{value!r}0" if AMBIGUOUS.fullmatch(repr(value)) else repr(value))
    return "" if value is None else str(value).strip(INVISIBLE)
