"""The entries of [vary] and [uncertain], as the inputs of a space."""

import logging
import math
from collections.abc import Mapping
from decimal import Decimal
from os.path import relpath
from pathlib import Path

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io.draws import read_draws
from sensitivity.space import FAMILIES, MAX_STEPS, Axis, Distribution, Input, Range, Space, Steps
from sensitivity.weights import effective_size
from studies.definition.file.schema import FORMS, StudyFile, Uncertain, Vary

log = logging.getLogger("fpsp")


def space(file: StudyFile, folder: Path) -> Space:
    axes: list[Axis] = []
    for name, vary in file.vary.items():
        with within(f"[vary] {name}"):
            axes.append(_axis(name, vary))
    unknowns: dict[str, Input] = {}
    tables: dict[Path, dict[str, Uncertain]] = {}
    for name, entry in file.uncertain.items():
        with within(f"[uncertain] {name}"):
            kind = _kind(entry)
            if entry.table is None:
                unknowns[name] = _distribution(name, entry, kind)
            else:
                path = folder / entry.table  # which may be spelt in several ways
                path = next((each for each in tables if each.resolve() == path.resolve()), path)
                tables.setdefault(path, {})[name] = entry
    for path, entries in tables.items():
        unknowns |= _joint(path, entries, folder)
    return Space(axes, [unknowns[name] for name in file.uncertain])


def _axis(name: str, entry: Vary) -> Axis:
    if entry.options is not None:
        if stray := entry.model_fields_set - {"options"}:
            raise InputError(f"has both options and {min(stray)}; keep one")
        return Steps(name, tuple(map(float, range(len(entry.options)))), words=(*entry.options,))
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


def _kind(entry: Uncertain) -> str:
    kinds = [kind for kind in (*FAMILIES, "table") if getattr(entry, kind) is not None]
    if len(kinds) != 1:
        raise InputError(f"needs exactly one of {', '.join(FAMILIES)} and table")
    if entry.table is not None and entry.model_fields_set & {"min", "max"}:
        raise InputError("min and max do not apply to a table; remove those rows from it instead")
    return kinds[0]


def _distribution(name: str, entry: Uncertain, family: str) -> Distribution:
    for key in sorted(entry.model_fields_set & {"column", "exact"}):
        log.warning(f"[uncertain] {name}: {key} has no effect without table.")
    a, b = getattr(entry, family)
    return Distribution(name, family, (a, b), entry.min, entry.max)


def _joint(path: Path, entries: Mapping[str, Uncertain], folder: Path) -> dict[str, Input]:
    """The inputs that one table holds. What one of them says of the table holds for all."""
    columns = {name: entry.column or name for name, entry in entries.items()}
    exact = {entry.exact for entry in entries.values()} - {None}
    with within(f"[uncertain] {', '.join(entries)}"):
        if len(exact) > 1:
            raise InputError("are from one table, which is exact or not; say it once")
        table, weights = read_draws(path, [*columns.values()])
    size = None
    if exact:
        size = math.inf if True in exact else effective_size(weights)
    try:
        place = Path(relpath(path.resolve(), folder.resolve()))
    except ValueError:  # on another drive, under Windows
        place = path.resolve()
    unequal = tuple(weights.tolist()) if np.ptp(weights) else ()
    joint: dict[str, Input] = {}
    for name, column in columns.items():
        with within(f"[uncertain] {name}"):
            values = tuple(table.numbers(column).tolist())
            joint[name] = Steps(
                name, values, table=place.as_posix(), weights=unequal, sample_size=size
            )
    return joint
