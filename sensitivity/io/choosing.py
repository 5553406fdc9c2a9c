"""Choosing a table's rows by what their cells hold."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from typing import Any

from sensitivity.errors import InputError, suggest
from sensitivity.io import dates, numbers
from sensitivity.io.names import fold, match, some
from sensitivity.io.rows import Row

# {column: a value or a list of them}, or COLUMN=VALUE texts as on the command line
Where = Mapping[str, Any] | Sequence[str] | None
NOT = "!"  # after a column's name, as in region!=Total
ALWAYS_KEPT = 5000  # lines, which show the table's decimal mark


def conditions(where: Where) -> dict[str, list[str]]:
    """Each column's accepted values, as text."""
    if isinstance(where, Mapping):
        return {
            str(name): [_text(each) for each in (x if isinstance(x, list | tuple | set) else [x])]
            for name, x in where.items()
        }
    found: dict[str, list[str]] = {}
    for condition in [where] if isinstance(where, str) else where or ():
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where is {condition!r}; give COLUMN=VALUE, as in country=Italy")
        found.setdefault(name.strip(), []).append(value.strip())
    return found


def _text(value: object) -> str:
    return "" if value is None else value.isoformat() if isinstance(value, date) else str(value)


def thinned(
    rows: Iterator[Row], header: list[str], wanted: Mapping[str, list[str]]
) -> Iterator[Row]:
    """Without most rows that `chosen` would drop, since a table of the world fills gigabytes."""
    column = match(next(iter(wanted), NOT), header)
    values = [value for key in wanted if match(key, header) == column for value in wanted[key]]
    if not (column and values) or any(
        numbers.readings(value) or dates.readings(value) for value in values
    ):
        yield from rows
        return
    place, texts = header.index(column), {fold(value) for value in values}
    seen: dict[str, bool] = {}  # one row of each other value stays, to be suggested
    for line, cells in rows:
        if len(cells) != len(header):
            yield line, cells
        elif seen.get(cells[place], True) or line <= ALWAYS_KEPT:
            seen[cells[place]] = fold(cells[place]) in texts
            yield line, cells


def chosen(columns: Mapping[str, Sequence[str]], wanted: Mapping[str, list[str]]) -> list[int]:
    """The rows that have one of the wanted values in each of those columns, or with NOT none."""
    tests: dict[tuple[str, bool], list[str]] = {}
    for key, values in wanted.items():
        name = key.removesuffix(NOT).strip()
        if (column := match(name, columns)) is None:
            raise InputError(f"has no column {name} to choose rows by; {suggest(name, columns)}")
        if not values:
            raise InputError(f"no value of {name} is chosen; name at least one")
        tests.setdefault((column, key.endswith(NOT)), []).extend(values)
    rows, among = list(range(len(next(iter(columns.values()))))), ""
    for (column, negated), values in tests.items():
        cells = columns[column]
        held, named = list(dict.fromkeys(cells if negated else (cells[i] for i in rows))), set()
        for value in values:
            if not (found := _spellings(value, held)):
                others = "" if negated else among
                raise InputError(f"no row{others} has {column} = {value!r}; {_near(value, held)}")
            named.update(found)
        among += f" {'and' if among else 'with'} {column} {NOT if negated else ''}= "
        among += " or ".join(map(repr, values))
        if not (rows := [row for row in rows if (cells[row] in named) != negated]):
            raise InputError(f"has no row{among}; choose others")
    return rows


def _spellings(value: str, held: list[str]) -> list[str]:
    """The cells with this text in any letter case, or else with this number or date."""
    if same := [cell for cell in held if fold(cell) == fold(value)]:
        return same
    if (number := numbers.readings(value).get(".")) is not None:
        mark = numbers.evident_mark(held) or "."
        return [cell for cell in held if numbers.readings(cell).get(mark) == number]
    if len(days := set(dates.readings(value).values())) == 1:
        order = dates.evident_order(held)
        return [cell for cell in held if dates.meanings(cell, order) == days]
    return []


def _near(value: str, held: list[str]) -> str:
    folded = {fold(cell): cell for cell in held}
    within = [key for key in folded if value and fold(value) in key]
    if close := list(dict.fromkeys(get_close_matches(fold(value), folded) + within)):
        return f"did you mean {' or '.join(repr(folded[key]) for key in close[:3])}?"
    return f"choose from {some(held, 12)}"
