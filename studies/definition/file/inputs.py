"""The entries of [vary] and [uncertain], as the inputs of a space."""

import logging
from decimal import Decimal
from os.path import relpath
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.io.tables import read_table
from sensitivity.space import FAMILIES, MAX_STEPS, Axis, Distribution, Input, Range, Steps
from studies.definition.file.schema import FORMS, Uncertain, Vary

log = logging.getLogger("fpsp")


def axis(name: str, entry: Vary) -> Axis:
    if entry.values is not None and entry.range is None and entry.step is None:
        numbers = [value for value in entry.values if isinstance(value, float)]
        if len(numbers) == len(entry.values):
            return Steps(name, tuple(sorted(set(numbers))), entry.log)
        if len({type(value) for value in entry.values}) > 1 or entry.log:
            raise InputError("values are all numbers, all words, or true and false")
        words = tuple(dict.fromkeys(x for x in entry.values if not isinstance(x, float)))
        return Steps(name, tuple(map(float, range(len(words)))), words=words)
    if entry.range is None or entry.values is not None:
        raise InputError(f"needs either a range or values, as in {FORMS['vary'][1]}")
    whole = Range(name, entry.range[0], entry.range[1], entry.log)
    if entry.step is None:
        return whole
    count = int(min((whole.high - whole.low) / entry.step + 1e-9, MAX_STEPS)) + 1
    low, step = Decimal(repr(whole.low)), Decimal(repr(entry.step))  # so 0.1 three times is 0.3
    return Steps(
        name, tuple(min(float(low + i * step), whole.high) for i in range(count)), entry.log
    )


def uncertain(name: str, entry: Uncertain, folder: Path) -> Input:
    kinds = [kind for kind in (*FAMILIES, "table") if getattr(entry, kind) is not None]
    if len(kinds) != 1:
        raise InputError(f"needs exactly one of {', '.join(FAMILIES)} and table")
    if entry.table is None:
        if entry.column:
            log.warning(f"[uncertain] {name}: column has no effect without table.")
        a, b = getattr(entry, kinds[0])
        return Distribution(name, kinds[0], (a, b), entry.min, entry.max)
    if entry.model_fields_set & {"min", "max"}:
        raise InputError("min and max do not apply to a table; remove those rows from it instead")
    column, path = entry.column or name, folder / entry.table
    values = read_table(path, [column]).numbers(column)
    try:
        place = Path(relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive, under Windows
        place = path.resolve()
    return Steps(name, tuple(values.tolist()), table=place.as_posix())
