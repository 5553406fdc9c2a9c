"""The one reader and writer of tables."""

import logging
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from gzip import GzipFile
from itertools import chain, filterfalse, islice
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np

from sensitivity.errors import InputError, suggest, within
from sensitivity.io import margins
from sensitivity.io.choosing import NOT, Where, chosen, conditions, thinned
from sensitivity.io.files import replacing
from sensitivity.io.header import FORMULA, as_columns, ends_in_dates, find_header
from sensitivity.io.names import Spelling, as_option, match
from sensitivity.io.numbers import AMBIGUOUS, evident_mark, is_missing, readings, signed
from sensitivity.io.rows import DELIMITERS, Row, Stored, is_workbook, sheets, split
from sensitivity.io.text import decode, read_bytes
from sensitivity.lazy import pd

log = logging.getLogger("fpsp")
T = TypeVar("T")

# Columns with these names label their rows, even where they hold numbers.
LABELS = {"", "#", "id", "index", "run", "case", "row", "no", "name", "label", "scenario", "note"}
HEADER_WITHIN = 200  # lines


@dataclass(frozen=True)
class Table:
    path: Path
    columns: dict[str, tuple[str, ...]]
    lines: tuple[int, ...]
    usual_mark: str | None  # the decimal mark to assume if no cell shows it
    stated_mark: str | None = None
    spell: Spelling = as_option
    title: str = ""  # what stands above the header

    def find(self, name: str, required: bool = True) -> str | None:
        """The column with this name, in any letter case."""
        if (found := match(name, self.columns)) is None and required:
            raise InputError(f"{self.path}: has no column {name}; {suggest(name, self.columns)}")
        return found

    def is_numeric(self, name: str) -> bool:
        """Whether most of a column's filled cells are numbers."""
        cells = signed(list(islice(filterfalse(is_missing, self.columns[name]), 1000)))
        return 2 * sum(bool(readings(cell)) for cell in cells) > len(cells)

    def mostly(self, name: str, test: Callable[[str], object]) -> bool:
        """Whether most of a column's first cells pass a test."""
        cells = self.columns[name][:20]
        return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)

    def numbers(self, name: str, *, missing: bool = False, counts: bool = False) -> np.ndarray:
        """A column's values. With `missing` they need not be finite; `counts` are mostly whole."""
        name = self.find(name) or name
        cells = self.columns[name]
        values = None
        if not counts and (self.stated_mark or self._mark or self.usual_mark) == ".":
            values = _plain(cells)
        if values is None:
            usual = self._usual_sign(cells, counts)
            texts = enumerate(cells if counts else signed(cells))  # a count in brackets is no debt
            values = np.array([self._number(name, row, cell, usual) for row, cell in texts])
        if not missing and len(bad := np.flatnonzero(~np.isfinite(values))):
            found = repr(cells[bad[0]]) if cells[bad[0]] else "empty"
            raise self.error(bad[0], f"{name} is {found}; give a finite number")
        return values

    def each(self, name: str, read: Callable[[str], T]) -> list[T]:
        """A column as `read` takes its cells. Its errors get the line's number."""
        cells, known = self.columns[name], {}
        for cell in dict.fromkeys(cells):
            try:
                known[cell] = read(cell)
            except InputError as error:
                raise self.error(cells.index(cell), str(error)) from None
        return [known[cell] for cell in cells]

    def take(self, rows: Sequence[int]) -> "Table":
        """These rows. The decimal mark is still the one that the whole table shows."""
        return replace(
            self,
            columns={name: tuple(x[row] for row in rows) for name, x in self.columns.items()},
            lines=tuple(self.lines[row] for row in rows),
            stated_mark=self.stated_mark or self._mark,
        )

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")

    @cached_property
    def _mark(self) -> str | None:
        cells = chain.from_iterable(cells[:5000] for cells in self.columns.values())
        return evident_mark(cell for cell in cells if not isinstance(cell, Stored))

    def _usual_sign(self, cells: Sequence[str], counts: bool) -> str | None:
        """The sign that may be read the English way, in 1.580 or 1,580, if no cell settles it."""
        if not (counts and self.usual_mark):
            return self.usual_mark
        return "," if any(map(str.isdecimal, cells)) else None  # beside 826, it has no decimals

    def _number(self, name: str, row: int, cell: str, usual: str | None) -> float:
        if not (found := readings(cell)):
            raise self.error(row, f"{name} is {cell!r}, which is not a plain number")
        if not AMBIGUOUS.fullmatch(cell.replace("−", "-")):
            return next(iter(found.values()))
        if mark := self.stated_mark or self._mark or ("." if usual and usual in cell else None):
            return found[mark]
        raise self.error(
            row,
            f"{name} is {cell}, which may be {found['.']:g} or {found[',']:g}; "
            f"say which with {self.spell('decimal', '.')} or {self.spell('decimal', ',')} or "
            "write it with another number of digits",
        )


def _plain(cells: tuple[str, ...]) -> np.ndarray | None:
    try:
        return None if "_" in "".join(cells) else np.array([float(cell) for cell in cells])
    except ValueError:
        return None


def read_table(
    path: Path,
    expected: Collection[str],
    decimal: str | None = None,
    where: Where = None,
    spell: Spelling = as_option,
) -> Table:
    """The rows of a CSV or xlsx table that `where` chooses, under a header like `expected`."""
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is {decimal!r}; give {spell('decimal', '.')} or ,")
    wanted = conditions(where)
    with within(path):
        data = read_bytes(path)
        if workbook := is_workbook(data):
            text, forms = "", {name: iter(rows) for name, rows in sheets(data).items()}
        else:
            text = decode(data, path, [*expected, *wanted, *chain(*wanted.values())])
            forms = {delimiter: split(text, delimiter) for delimiter in DELIMITERS}
        heads = {key: head for key in forms if (head := list(islice(forms[key], HEADER_WITHIN)))}
        if not heads:
            raise InputError("is empty")
        key, (start, header) = find_header(
            heads, [*expected, *(name.removesuffix(NOT) for name in wanted)]
        )
        if workbook and len(heads) > 1:
            log.warning(f"{path}: has several sheets, and only {key} is read.")
        rows: Iterator[Row] = chain(heads[key], forms[key])
        if not workbook and len(header) == 1:  # a single column, so a comma is a decimal mark
            rows = split(text, ";")
        if not margins.may_hold_warm_up(text):  # which is found by counting rows
            rows = thinned(rows, header, wanted)
        below = [row for row in rows if row[0] > start and row[1] != header]
        below = margins.without_units(margins.without_warm_up(below, text, path), path)
        labels = [*chain(*wanted.values()), *(expected if ends_in_dates(header) else ())]
        below = margins.without_totals(margins.without_notes(below, path), labels, path)
        columns, lines = as_columns(header, below), tuple(line for line, _ in below)
        usual = None if key == ";" else "."
        titles = [" ".join(cells) for line, cells in heads[key] if line < start]
        title = " ".join(titles if workbook else text.split("\n", start - 1)[:-1])
        table = Table(path, columns, lines, usual, decimal, spell, title)
        return table.take(chosen(columns, wanted)) if wanted else table


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """At full precision, with text kept from passing for a formula."""
    columns = {}
    for i, (_, column) in enumerate(table.items()):
        if not pd.api.types.is_numeric_dtype(column):
            column = column.map(_as_text)
        elif ((column.abs() < 1e15) & (column % 1 == 0) | column.isna()).all():
            column = column.astype("Int64")
        columns[i] = column
    names = [_as_text(name) for name in table.columns]
    with replacing(path) as draft, draft.open("wb") as file, _packed(file, path) as stream:
        pd.DataFrame(columns).to_csv(stream, header=names, index=False, lineterminator="\n")


def _packed(file: BinaryIO, path: Path) -> AbstractContextManager[object]:
    if path.suffix.lower() == ".gz":
        return GzipFile(path.stem, "wb", 6, file, mtime=0)
    return nullcontext(file)


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and FORMULA.match(cell) and not readings(cell)
    return f"'{cell}" if risky else cell
