"""[strata]: reading and checking shares and contact matrices."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from models import Model
from models.layout import Layout
from models.strata import stratify
from sensitivity.errors import InputError, within
from sensitivity.io.matrices import read_matrix
from sensitivity.io.names import match
from studies.definition.fields import Number, Section, number

log = logging.getLogger("fpsp")

MAX_STRATA, MAX_SETTINGS, MAX_STATES, MAX_TERMS = 32, 8, 2000, 20_000
LOPSIDED = 0.25  # the share of contacts that the two sides of a matrix may disagree on


class Strata(Section):
    names: Annotated[list[str], Field(min_length=1, max_length=MAX_STRATA)]
    shares: list[Annotated[Number, Field(gt=0)]]
    contacts: Annotated[dict[str, Any], Field(min_length=1, max_length=MAX_SETTINGS)]


def split(model: Model, entry: Strata, folder: Path) -> tuple[Model, dict[str, Any]]:
    """The model in strata, and all that decides it as plain data."""
    names, shares = entry.names, np.array(entry.shares)
    if len({*names}) < len(names) or not all(names):
        raise InputError("names must be different, and not empty")
    if len(shares) != len(names):
        raise InputError(f"has {len(names)} names and {len(shares)} shares; give one for each")
    if not math.isclose(total := shares.sum(), 1, abs_tol=0.02):
        raise InputError(f"shares add up to {total:g}; divide them by that, so that they make 1")
    if not math.isclose(total, 1, abs_tol=1e-3):
        log.warning(f"[strata] shares add up to {total:g}, and are scaled to make 1.")
    shares, contacts = shares / total, {}
    for setting, given in entry.contacts.items():
        with within(f"contacts.{setting}"):
            if setting in ("first", "start"):
                raise InputError("would make a name that fpsp uses, such as q_first; rename it")
            contacts[setting] = _matrix(given, names, folder)
        _question(setting, contacts[setting], shares)
    _require_size(model, len(names), sum(map(np.count_nonzero, contacts.values())))
    strata = dict(zip(names, shares.tolist(), strict=True))
    try:
        stratified = stratify(model, strata, contacts)
    except ValueError as error:
        raise InputError(str(error)) from None
    return stratified, {"shares": strata} | {k: matrix.tolist() for k, matrix in contacts.items()}


def _matrix(given: Any, names: list[str], folder: Path) -> np.ndarray:
    labels = None
    if isinstance(given, str):
        read = read_matrix(folder / given)
        matrix, labels = read.values, read.rows or read.columns
    elif not (isinstance(given, list) and all(isinstance(row, list) for row in given)):
        raise InputError("must be a file's name, or rows of numbers such as [[2, 1], [1, 3]]")
    elif len({len(row) for row in given}) != 1:
        raise InputError("has rows of different lengths")
    else:
        matrix = np.array([[number(cell) for cell in row] for row in given])
    if matrix.shape != (len(names),) * 2:
        raise InputError(
            f"has {len(matrix)} rows and {matrix.shape[1]} columns, and there are {len(names)} "
            "strata; give a row and a column for each"
        )
    if matrix.min() < 0 or not matrix.any():
        raise InputError("must hold contacts a day: none negative, and not all 0")
    order = _order(labels or names, names)
    return matrix[np.ix_(order, order)]


def _order(labels: Sequence[str], names: list[str]) -> list[int]:
    """By the labels if they are the strata's names. Others are taken to be in order."""
    found = [match(name, labels) for name in names]
    if len({*found} - {None}) == len(names):
        return [labels.index(label) for label in filter(None, found)]
    if moved := [a for a, b in zip(found, labels, strict=True) if a and a != b]:
        raise InputError(f"has {moved[0]} in another place than names has; label all as in names")
    return list(range(len(names)))


def _question(setting: str, matrix: np.ndarray, shares: np.ndarray) -> None:
    """All of i meet j as often as all of j meet i, so shares[i] · C[i, j] is symmetric."""

    def lopsided(contacts: np.ndarray) -> float:
        totals = shares[:, None] * (contacts - np.diag(contacts.diagonal()))
        return np.abs(totals - totals.T).sum() / (2 * totals.sum() or 1)

    given, turned = lopsided(matrix), lopsided(matrix.T)
    if turned < given / 2 and given > 0.05:
        log.warning(
            f"[strata] contacts.{setting} looks transposed: row i should hold the contacts that "
            "one person of i has, and its columns fit the shares far better than its rows."
        )
    elif given > LOPSIDED:
        log.warning(
            f"[strata] contacts.{setting} is far from reciprocal: the two sides disagree on "
            f"{given:.0%} of the contacts between strata. Is it for these shares?"
        )


def _require_size(model: Model, strata: int, pairs: int) -> None:
    layout = Layout(model)
    terms = pairs * sum(layout.channels[term.channel].contact for term in layout.terms)
    for size, most, what in (
        (layout.size * strata, MAX_STATES, "states"),
        (terms, MAX_TERMS, "terms"),
    ):
        if size > most:
            raise InputError(
                f"makes {size:,} {what}, over the limit of {most:,}; merge some strata"
            )
