"""Finding a table's header, and the columns below it."""

import re
from collections.abc import Collection
from itertools import islice

from sensitivity.errors import InputError
from sensitivity.io import dates
from sensitivity.io.names import fold
from sensitivity.io.numbers import readings
from sensitivity.io.rows import Row

FORMULA = re.compile(r"[=+\-@\t\r]")  # what a spreadsheet would run, at the start of a cell


def find_header(heads: dict[str, list[Row]], expected: Collection[str]) -> tuple[str, Row]:
    """The sheet or delimiter, and the row, with dates across it or the most expected names."""
    folded = {fold(name) for name in expected}

    def likeness(row: Row) -> tuple[int, int]:
        words = [cell for cell in row[1] if not readings(cell)]
        return len({fold(cell) for cell in words} & folded), len(words)

    best = {key: max(rows, key=likeness) for key, rows in heads.items()}
    key = max(best, key=lambda key: likeness(best[key]))
    # Below a row of dates, an expected name is a row's label.
    across = list(islice((row for row in heads[key] if ends_in_dates(row[1])), 2))
    return key, across[0] if len(across) == 1 and across[0][0] < best[key][0] else best[key]


def ends_in_dates(cells: list[str]) -> bool:
    last = [cell for cell in cells if cell][-4:]
    return len({cell for cell in last if not readings(cell) and dates.is_time(cell)}) >= 3


def as_columns(header: list[str], rows: list[Row]) -> dict[str, tuple[str, ...]]:
    if not rows:
        raise InputError("has no rows below its header")
    width = len(header)
    named = max(i for i, name in enumerate(header, 1) if name)  # each line may end in a separator
    for line, cells in rows:
        if len(cells) != width:
            if len(cells) > width and any(cells[named:]):
                raise InputError(
                    f"line {line} has {len(cells)} cells and the header has {width}; if a comma is "
                    "both a decimal mark and the separator, save the file with semicolons, and put "
                    "any text that holds one in quotation marks"
                )
            cells[:] = (cells + [""] * width)[:width]
    columns: dict[str, tuple[str, ...]] = {}
    for name, column in zip(header, zip(*(cells for _, cells in rows), strict=True), strict=True):
        name = name[1:] if name[:1] == "'" and FORMULA.match(name, 1) else name
        if name in columns and any(column):
            raise InputError(f"has two columns named {name!r}; rename or remove one")
        if name not in columns and (name or any(column)):
            columns[name] = column
    return columns
