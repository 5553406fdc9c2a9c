"""Which columns of a table of runs are its inputs, when no study says."""

import logging
import re
from collections import Counter
from collections.abc import Collection
from unicodedata import normalize

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.io import dates
from sensitivity.io.names import fold, some, spelt
from sensitivity.io.numbers import BOOLEANS, is_missing
from sensitivity.io.tables import LABELS, Table
from sensitivity.space import Axis, Range, Space, Steps

log = logging.getLogger("fpsp")

MOST_STEPS = 20  # a column with more different values is a continuous axis, or a label
OPTUNA = "params_"  # what it puts before each input's name
THING = "(trial|run|case|row|sample|sim|simulation|iter|iteration|job|task|arm|experiment|draw)"
# Whole numbers under these names are never inputs; under the next, not if each is different.
TAGS = re.compile(rf".*_id|unnamed:_\d+|(random_)?seed|rep|replicate|{THING}_?(id|index|idx)|idx")
COUNTERS = re.compile(rf"{THING}|({THING}_?)?(no|nr|num|number)\.?")
WITH_UNIT = re.compile(r"[-−(]?[$€£¥]? ?[-−]?\d[\d., ]*([-)%‰€]|[^\W\d][^\d]{0,11})?")
REMARKS = re.compile(
    r"(.*_)?(name|label|id|notes?|comments?|status|state|reason|user|author|host|file|path)"
    r"|generation_.*"
)


def other_outcomes(table: Table, outcome: str) -> list[str]:
    """Columns with a standard error, or a gap for each missing result, or among Ax's metrics."""
    names, gaps = list(table.columns), _gaps(table, outcome)
    ends = sorted(names.index(name) for name in (outcome, "arm_name") if name in names)
    metrics = names[ends[0] : ends[-1]]  # Ax puts them next to the arm's name
    numeric = [
        name
        for name in names
        if name != outcome and not name.endswith("_sem") and table.is_numeric(name)
        if not _is_tag(table, name)
    ]
    alike = [name for name in numeric if any(gaps) and _gaps(table, name) == gaps]
    if alike == numeric:  # those rows lack their inputs too
        alike = []
    return [
        name
        for name in numeric
        if not name.startswith(OPTUNA) and (name in (*metrics, *alike) or f"{name}_sem" in names)
    ]


def input_columns(table: Table, outcome: str, outcomes: Collection[str]) -> list[str]:
    if marked := [name for name in table.columns if name.startswith(OPTUNA)]:
        return [name for name in marked if any(table.columns[name])]
    results = {name + end for name in (outcome, *outcomes) for end in ("", "_sem")}
    names = [name for name in table.columns if name not in results and not _is_tag(table, name)]
    numeric = [name for name in names if table.is_numeric(name)]
    varied = [name for name in numeric if len(set(table.columns[name])) > 1]
    if len(varied) > 1 and _counts_rows(table, varied[0]):
        log.warning(
            f"{table.path}: {varied[0]} counts the rows, and is not taken for an input. If it is "
            'one, list the inputs in a study with model = "external".'
        )
        numeric.remove(varied.pop(0))
    order = list(table.columns)
    after = [name for name in varied if order.index(name) > order.index(outcome)]
    if 0 < len(after) < len(varied):
        log.warning(
            f"{table.path}: the columns after {outcome} ({some(after)}) are taken for inputs. If "
            'they are results, list the inputs in a study with model = "external".'
        )
    inputs = [name for name in names if name in numeric or _is_choice(table, name, varied)]
    for name in names:
        if name not in inputs and not table.is_numeric(name) and table.mostly(name, _has_unit):
            log.warning(
                f"{table.path}: {name} is not taken for an input, as {table.columns[name][0]!r} is "
                "not a plain number. If it is one, remove the signs and units from its cells."
            )
    return inputs


def space_of(table: Table, names: list[str], outcome: str) -> tuple[Space, dict[str, float]]:
    """The axes, and the numbers that never change."""
    axes: list[Axis] = []
    fixed = {}
    for name in names:
        if not table.is_numeric(name):
            if len(words := _words(table, name)) > 1:
                axes.append(Steps(name, tuple(map(float, range(len(words)))), words=words))
        elif np.ptp(values := table.numbers(name)):
            axes.append(_axis(name, values))
        else:
            fixed[name] = float(values[0])
    with within(table.path):
        if not axes:
            raise InputError(f"has no input that varies beside {outcome}")
        space = Space(axes)
    unused = [name for name in table.columns if name and name not in (*names, outcome)]
    words_of = {name: f" ({some([*map(str, words)])})" for name, words in space.words.items()}
    used = [name + words_of.get(name, "") for name in space.names]
    log.info(
        f"{table.path}: the inputs are taken to be {', '.join(used)}"
        + (f", and not {some(unused, 12)}." if unused else ".")
    )
    return space, fixed


def _axis(name: str, values: np.ndarray) -> Axis:
    distinct = np.unique(values)
    if len(distinct) <= min(MOST_STEPS, len(values) / 2):
        return Steps(name, tuple(distinct.tolist()))
    return Range(name, float(distinct[0]), float(distinct[-1]))


def _words(table: Table, name: str) -> tuple[str, ...] | tuple[bool, ...]:
    """Sorted, so that the axis does not depend on the order of the rows."""
    cells = [cell for cell in table.columns[name] if cell]
    counts = Counter(map(str.casefold, cells))
    words: dict[str, str] = {}
    for cell in sorted(dict.fromkeys(cells), key=lambda cell: -counts[cell.casefold()]):
        words.setdefault(spelt(cell), normalize("NFC", cell))
    if words.keys() <= BOOLEANS.keys():
        return tuple(sorted({BOOLEANS[word] for word in words}))
    return tuple(sorted(words.values(), key=str.casefold))


def _is_choice(table: Table, name: str, numeric: list[str]) -> bool:
    """Booleans, or a few words that recur and are not just names for another input's values."""
    cells, words = table.columns[name], _words(table, name)
    if len(words) < 2 or REMARKS.fullmatch(fold(name)):
        return False
    if isinstance(words[0], bool):
        return True
    if len(words) > min(MOST_STEPS, len(cells) / 2) or 2 * cells.count("") > len(cells):
        return False
    for other in (table.columns[each] for each in numeric):
        if len(set(zip(other, cells, strict=True))) == len(set(other)) <= len(cells) / 2:
            return False
    return not dates.readings(str(words[0]))


def _is_tag(table: Table, name: str) -> bool:
    cells, name = table.columns[name], fold(name)
    if name in LABELS or (
        name in ("date", "timestamp") and all(map(dates.readings, filter(None, cells)))
    ):
        return True
    whole = all(re.fullmatch(r"\d*(\.0)?", cell) for cell in cells)
    counter = COUNTERS.fullmatch(name) and len(set(cells)) == len(cells)
    return whole and bool(counter or TAGS.fullmatch(name))


def _has_unit(cell: str) -> bool:
    return bool(WITH_UNIT.fullmatch(cell)) and not dates.is_time(cell)


def _counts_rows(table: Table, name: str) -> bool:
    cells = table.columns[name]
    return len(cells) >= 8 and any(
        all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1)
    )


def _gaps(table: Table, name: str) -> list[bool]:
    return [is_missing(cell) for cell in table.columns[name]]
