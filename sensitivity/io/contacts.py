"""Contact matrices: which row and column is which stratum's, and whether the two sides agree."""

import logging
import re
from collections.abc import Sequence

import numpy as np

from sensitivity.errors import InputError
from sensitivity.io import ages
from sensitivity.io.matrices import Matrix
from sensitivity.io.names import fold, match, some

log = logging.getLogger("fpsp")

LOPSIDED = 0.25  # the share of contacts that the two sides of a matrix may disagree on
COUNTER = re.compile(r"(?:[VX]|\[,?|col(?:umn)?_?|row_?)?(\d+)(?:,?\])?", re.IGNORECASE)


def by_strata(matrix: Matrix, names: Sequence[str], place: str) -> np.ndarray:
    """Its values in the order of `names`. A side without labels is in the order of the other."""
    values = matrix.values
    if values.shape != (len(names),) * 2:
        labels = "".join(
            f", with the {side} labels {some(found)}"
            for side, found in (("row", matrix.rows), ("column", matrix.columns))
            if found
        )
        raise InputError(
            f"has {len(values)} rows and {values.shape[1]} columns{labels}, and there "
            f"are {len(names)} strata; give a row and a column for each"
        )
    if values.min() < 0 or not values.any():
        raise InputError("must hold contacts a day: none negative, and not all 0")
    sides = [each for each in (matrix.rows, matrix.columns) if each and _tells(each, names)]
    if not sides:
        return values
    rows, columns = _order(sides[0], names, place), sides[-1]
    twins = [match(sides[0][i], columns) for i in rows]
    if len({*twins} - {None}) == len(names):
        return values[np.ix_(rows, [columns.index(each) for each in filter(None, twins)])]
    return values[np.ix_(rows, _order(columns, names, place))]


def question_reciprocity(matrix: np.ndarray, shares: np.ndarray, place: str) -> None:
    """All of i meet j as often as all of j meet i, so shares[i] · C[i, j] is symmetric."""

    def lopsided(contacts: np.ndarray) -> float:
        totals = shares[:, None] * (contacts - np.diag(contacts.diagonal()))
        return np.abs(totals - totals.T).sum() / (2 * totals.sum() or 1)

    given, turned = lopsided(matrix), lopsided(matrix.T)
    if turned < given / 2 and given > 0.05:
        log.warning(
            f"{place} looks transposed: row i should hold the contacts that one person of i has, "
            "and its columns fit the shares far better than its rows."
        )
    elif given > LOPSIDED:
        log.warning(
            f"{place} is far from reciprocal: the two sides disagree on {given:.0%} of the "
            "contacts between strata. Is it for these shares?"
        )


def _tells(labels: Sequence[str], names: Sequence[str]) -> bool:
    """Whether they are more than a count, such as the V1, V2, V3 that programs write."""
    numbers = [int(found[1]) if (found := COUNTER.fullmatch(each)) else None for each in labels]
    counted = numbers in ([*range(len(labels))], [*range(1, len(labels) + 1)])
    return not counted or set(labels) == set(names)


def _order(labels: Sequence[str], names: Sequence[str], place: str) -> list[int]:
    """Where each stratum stands among the labels: by name, else by age, else in turn."""
    if repeated := [each for each in labels if labels.count(each) > 1]:
        raise InputError(f"has the label {repeated[0]!r} twice; label each stratum once")
    found = [_namesake(name, labels) for name in names]
    if len({*found} - {None}) == len(names):
        return [labels.index(label) for label in filter(None, found)]
    theirs, ours, turn = _by_age(labels), _by_age(names), list(range(len(names)))
    order = turn if theirs is None else [theirs[(ours or turn).index(i)] for i in turn]
    for name, namesake, i in zip(names, found, order, strict=True):
        if namesake and namesake != labels[i]:
            raise InputError(f"has {name} in another place than names has; label all as in names")
    pairs = [(name, labels[i]) for name, i in zip(names, order, strict=True)]
    taken = some([f"{label} for {name}" for name, label in pairs], 8)
    if theirs and ours and all(_alike(*pair) for pair in pairs):
        log.info(f"{place} is matched to the strata by age: {taken}.")
    else:
        way = "in order of age" if theirs else "in the file's order"
        log.warning(
            f"{place} has labels that are not the strata's, and they are taken {way}: {taken}. "
            "To be sure of it, use the same labels in the file and in names."
        )
    return order


def _namesake(name: str, labels: Sequence[str]) -> str | None:
    def plain(text: str) -> str:
        return re.sub(r"[-–./_]+", "_", fold(text)).strip("_").removesuffix("s")

    alike = [label for label in labels if plain(label) == plain(name)]
    return match(name, labels) or (alike[0] if len(alike) == 1 else None)


def _by_age(labels: Sequence[str]) -> list[int] | None:
    """Their places from the youngest to the oldest, if each stands for another age."""
    for age in ages.band, ages.stage:
        places = {age(label): i for i, label in enumerate(labels)}
        if None not in places and len(places) == len(labels):
            return [places[key] for key in sorted(places)]  # type: ignore[type-var]
    return None


def _alike(name: str, label: str) -> bool:
    """False for two bands of age that differ by more than how their ends are written."""
    ours, theirs = ages.band(name), ages.band(label)
    if not (ours and theirs):
        return True
    ranges = ours[0] < ours[1] < np.inf and theirs[0] < theirs[1] < np.inf
    return abs(ours[0] - theirs[0]) <= 1 and not (ranges and abs(ours[1] - theirs[1]) > 1)
