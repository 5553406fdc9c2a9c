"""Square matrices as they are published: with or without labels, or a row for each entry."""

import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError, suggest, within
from sensitivity.io import dates, entries
from sensitivity.io.margins import TOTALS, UNIT
from sensitivity.io.names import fold, match, some
from sensitivity.io.numbers import evident_mark, readings
from sensitivity.io.rows import Row, is_workbook, sheets, split
from sensitivity.io.text import decode, read_bytes

log = logging.getLogger("fpsp")

MAX_BYTES = 20_000_000
INTERVAL = re.compile(
    r'(?<!["\w])[\[(]\d+, ?(\d+|Inf)[\])](?!")'
)  # as R's cut() names an age group

Labels = tuple[str, ...] | None


@dataclass(frozen=True)
class Matrix:
    values: np.ndarray  # [row, column], finite, and of whatever shape the file has
    rows: Labels = None
    columns: Labels = None


def read_matrix(path: Path) -> Matrix:
    """From CSV, text with spaces, or xlsx. `book.xlsx#Italy` names a sheet."""
    sheet = None
    if "#" in path.name and not path.exists():
        name, sheet = path.name.split("#", 1)
        path = path.with_name(name or "#")
    with within(path):
        data = read_bytes(path, MAX_BYTES)
        rows = _sheet(data, sheet, path) if is_workbook(data) else _cells(decode(data, path))
        if long := entries.as_grid(rows):
            labels, numbers = long
            return Matrix(_numbers(numbers).reshape(len(labels), -1), labels, labels)
        return _from_grid(_labels_first(_trimmed(_without_units(rows, path))), path)


def _sheet(data: bytes, name: str | None, path: Path) -> list[Row]:
    found = {title: rows for title, rows in sheets(data).items() if _numeric_share(rows) > 0.15}
    if name is not None:
        if not (title := match(name, found)):
            raise InputError(f"has no sheet of numbers named {name}; {suggest(name, found)}")
        return found[title]
    if len(found) > 1:
        raise InputError(
            f"has several sheets ({some(found)}); name one, as in {path.name}#{next(iter(found))}"
        )
    return next(iter(found.values()), [])


def _cells(text: str) -> list[Row]:
    """Spaces separate the cells only where nothing else does, since labels have them too."""
    text = INTERVAL.sub(r'"\g<0>"', text)
    rows = max((list(split(text, delimiter)) for delimiter in ";\t|,"), key=_numeric_share)
    if _numeric_share(rows) > 0 and not any(_is_unsplit(x) for _, row in rows[:200] for x in row):
        return rows
    return max(rows, list(split(re.sub(r"[^\S\n]+", " ", text), " ")), key=_numeric_share)


def _numeric_share(rows: list[Row]) -> float:
    filled = [[cell for cell in cells if cell] for _, cells in rows[:200]]
    numbers = sum(_is_number(cell) for cells in filled if len(cells) > 1 for cell in cells)
    unsplit = sum(_is_unsplit(cell) for cells in filled for cell in cells)
    return (numbers - unsplit) / max(sum(map(len, filled)), 1)


def _is_unsplit(cell: str) -> bool:
    several = re.search(r"\d([,;|]|\s+)\.?\d", cell) and not dates.readings(cell)
    return bool(several) and not (_is_number(cell) or INTERVAL.fullmatch(cell))


def _is_number(cell: str) -> bool:
    return any(map(math.isfinite, readings(cell).values()))


def _without_units(rows: list[Row], path: Path) -> list[Row]:
    """A row of units may stand between the labels and the numbers."""
    for i, ((_, above), (line, cells)) in enumerate(pairwise(rows[:10]), 1):
        filled = [cell for cell in cells[1:] if cell]
        units = filled and all(x == "-" or (UNIT.fullmatch(x) and not readings(x)) for x in filled)
        if units and len(set(filled)) < len(filled) <= sum(map(bool, above)):
            log.warning(f"{path}: line {line} is taken for units, and is left out.")
            return rows[:i] + rows[i + 1 :]
    return rows


def _trimmed(rows: list[Row]) -> list[Row]:
    """The rows of numbers and the one above them, without titles, notes or empty margins."""
    rows = [(line, list(dropwhile(lambda c: not c, cells[::-1]))[::-1]) for line, cells in rows]
    counts = [sum(map(_is_number, cells)) for _, cells in rows]
    full = [i for i, (_, cells) in enumerate(rows) if 2 * counts[i] > sum(map(bool, cells))]
    if not (full := full or [i for i, count in enumerate(counts) if count][-1:]):
        raise InputError("holds no rows of numbers")
    first, last, width = full[0], full[-1], len(rows[full[0]][1])
    while first and counts[first] and _fits(rows[first - 1][1], width):
        first -= 1
    while last + 1 < len(rows) and counts[last + 1] and _fits(rows[last + 1][1], width):
        last += 1
    rows = rows[first : last + 1]
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    return [(line, cells[margin:]) for line, cells in rows]


def _labels_first(rows: list[Row]) -> list[Row]:
    """A last column of words holds the labels, or remarks if the first column has those."""
    if len(rows) < 3 or len({len(cells) for _, cells in rows[1:]}) > 1 or len(rows[1][1]) < 3:
        return rows
    if any(readings(cells[-1]) for _, cells in rows[1:]):
        return rows
    width, labelled = len(rows[1][1]), not all(readings(cells[0]) for _, cells in rows[1:])
    if labelled:
        return [(line, cells[: width - 1]) for line, cells in rows]
    return [(line, [*(cells[width - 1 :] or [""]), *cells[: width - 1]]) for line, cells in rows]


def _fits(cells: list[str], width: int) -> bool:
    return sum(map(bool, cells)) > 1 and width - 1 <= len(cells) <= width


def _from_grid(rows: list[Row], path: Path) -> Matrix:
    top, width = rows[0][1], max(len(cells) for _, cells in rows[1:] or rows)
    side = [cells[0] for _, cells in rows[1:]]
    short = len(top) == width - 1 == len(side)  # as R writes it, with no cell above the labels
    worded = [not _is_number(cell) for cell in side]
    cornered = bool(side) and (not top[0] or not (readings(top[0]) or any(worded)))
    headed = short or cornered or any(not readings(cell) for cell in top[1:])
    labelled = short or 2 * sum(worded) > len(side) or (headed and not top[0])
    side = side if headed else [top[0], *side]
    if not labelled and width == len(side) + 1:
        labelled = any(worded) or _are_labels(side, rows, headed, "column", path)
    if not headed and len(rows) == width - labelled + 1:
        headed = _are_labels(top[labelled:], rows, labelled, "row", path)
    if not (body := rows[headed:]):
        raise InputError("has no rows below its header")
    for line, cells in body:
        if len(cells) != width:
            raise InputError(
                f"line {line} has {len(cells)} cells, and another has {width}; "
                "give every row a number for each column"
            )
    names = tuple(cells[0] for _, cells in body) if labelled else None
    columns = tuple(top[labelled and not short :]) if headed else None
    if columns and len(columns) != width - labelled:
        raise InputError(
            f"line {rows[0][0]} has {len(columns)} labels, above {width - labelled} columns of "
            "numbers; give each column one"
        )
    values = _numbers([(line, cells[labelled:]) for line, cells in body])
    return _without_totals(Matrix(values, names, columns), path)


def _are_labels(cells: Sequence[str], rows: list[Row], paired: bool, what: str, path: Path) -> bool:
    """Whether the numbers that keep a matrix from being square are ages or an index."""
    if not all(cell.isdecimal() for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    counted = numbers[0] == 0 or numbers == list(range(1, len(numbers) + 1))
    measured = any(not cell.isdecimal() for _, row in rows[1:] for cell in row[1:])
    if not (counted and (paired or measured) and all(a < b for a, b in pairwise(numbers))):
        return False
    if not paired:
        log.warning(f"{path}: the first {what} ({some(cells)}) is taken for labels.")
    return True


def _without_totals(matrix: Matrix, path: Path) -> Matrix:
    rows, columns = (
        labels[:-1] if labels and fold(labels[-1]) in TOTALS else labels
        for labels in (matrix.rows, matrix.columns)
    )
    if (rows, columns) != (matrix.rows, matrix.columns):
        log.warning(f"{path}: the totals in its margin are left out.")
    values = matrix.values[: len(rows) if rows else None, : len(columns) if columns else None]
    return Matrix(values, rows, columns)


def _numbers(rows: list[Row]) -> np.ndarray:
    mark = evident_mark(cell for _, cells in rows for cell in cells)

    def number(line: int, cell: str) -> float:
        if not _is_number(cell):
            found = repr(cell) if cell else "an empty cell"
            raise InputError(f"line {line} has {found}; give a number, or 0 for none")
        found_as = readings(cell)  # where no cell settles it, 1,234 is not over a thousand
        return found_as.get(mark or "", min(found_as.values(), key=abs))

    return np.array([[number(line, cell) for cell in cells] for line, cells in rows])
