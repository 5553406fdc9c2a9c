"""The long form of a matrix, which has a row for each pair of labels."""

import re
from itertools import combinations

from sensitivity.errors import InputError
from sensitivity.io.margins import TOTALS
from sensitivity.io.names import fold, some
from sensitivity.io.numbers import readings
from sensitivity.io.rows import Row

WIDEST = 16  # columns
CONTACTED = re.compile(r"con?tact(?!or|er)|cnt|^col(umn)?$|(^|[_.])to($|[_.])|^j$|alter$")
CONTACTING = re.compile(r"part|respond|ego")
NUMBER = re.compile(r"mean|contacts|rate|value|estimate|average")


def as_grid(rows: list[Row]) -> tuple[tuple[str, ...], list[Row]] | None:
    """The labels, and each pair's line and number, row by row. None if it is not the long form."""
    rows = [(line, cells) for line, cells in rows if sum(map(bool, cells)) > 1]
    if not 3 <= (width := max((len(cells) for _, cells in rows), default=0)) <= WIDEST:
        return None
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    # The likeliest columns of labels are neighbours, and leave the last for the numbers.
    pairs = sorted(combinations(range(width), 2), key=lambda p: (p[1] == width - 1, p[1] - p[0]))
    found = [(i, j, body) for i, j in pairs if (body := _entries(rows, i, j))]
    if not found:
        return None
    i, j, body = max(found, key=lambda each: _is_complete(*each))
    above = [cells for line, cells in rows if line < body[0][0]]
    header = [fold(cell) for cell in above[-1]] if above else [""] * width
    if _is_contacted(header[i]) > _is_contacted(header[j]):
        i, j = j, i
    labels = {fold(cells[i]): cells[i] for _, cells in body}
    shared = labels.keys() & {fold(cells[j]) for _, cells in body}
    for line, cells in body:
        if not {fold(cells[i]), fold(cells[j])} <= shared:
            raise InputError(
                f"line {line} pairs {cells[i]!r} with {cells[j]!r}, and only one of them is in "
                "both columns; spell each label alike, and keep one row for each pair"
            )
    if not _is_complete(i, j, body):
        raise InputError(
            f"has {len(body):,} rows for the {len(labels) ** 2} pairs of {some(labels.values())}; "
            "keep one row for each pair, of one place and one setting"
        )
    k = _numbers_column(header, body, (i, j))
    entries = {(fold(cells[i]), fold(cells[j])): (line, [cells[k]]) for line, cells in body}
    return tuple(labels.values()), [entries[a, b] for a in labels for b in labels]


def _entries(rows: list[Row], i: int, j: int) -> list[Row]:
    """The rows with a label in these columns, if those hold the same few labels again and again."""
    first, second = ({fold(cell) for cell in {cells[k] for _, cells in rows}} for k in (i, j))
    labels = (first & second) - {"", *TOTALS}
    if not 2 <= len(labels) <= len(rows) / 2 or len(first ^ second) > len(labels) + 4:
        return []
    pairs = [{fold(cells[i]), fold(cells[j])} for _, cells in rows]
    body = [row for row, x in zip(rows, pairs, strict=True) if x & labels and not x & TOTALS]
    # A square of numbers may have two such columns by chance.
    spare = len(body) - sum(map(bool, body[0][1])) if body else 0
    if all(map(readings, labels)) and spare < (1 if _is_complete(i, j, body) else 2):
        return []
    return body if len(body) >= max(3, 2 * len(labels) - 1) else []


def _is_complete(i: int, j: int, body: list[Row]) -> bool:
    pairs = {(fold(cells[i]), fold(cells[j])) for _, cells in body}
    return len(pairs) == len(body) == len({label for pair in pairs for label in pair}) ** 2


def _is_contacted(name: str) -> int:
    return bool(CONTACTED.search(name)) - bool(CONTACTING.search(name))


def _numbers_column(header: list[str], body: list[Row], labelled: tuple[int, int]) -> int:
    columns = dict(enumerate(zip(*(cells for _, cells in body), strict=True)))
    numeric = [
        k
        for k, cells in columns.items()
        if k not in labelled and 2 * sum(bool(x and readings(x)) for x in cells) > len(cells)
    ]
    after = [k for k in numeric if k > max(labelled)] or numeric
    if not after:
        raise InputError("has a row for each pair of labels, but no column of numbers")
    if len(named := [k for k in after if NUMBER.search(header[k])] or after) > 1:
        shown = some([header[k] or f"column {k + 1}" for k in named])
        raise InputError(f"has several columns of numbers ({shown}); keep only the contacts")
    return named[0]
