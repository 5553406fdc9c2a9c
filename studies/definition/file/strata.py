"""[strata]: reading and checking shares and contact matrices."""

import logging
import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from models import Model
from models.layout import Layout
from models.strata import stratify
from sensitivity.errors import InputError, within
from sensitivity.io.contacts import by_strata, question_reciprocity
from sensitivity.io.matrices import Matrix, read_matrix
from studies.definition.fields import Number, Section, number

log = logging.getLogger("fpsp")

MAX_STRATA, MAX_SETTINGS, MAX_STATES, MAX_TERMS = 32, 8, 2000, 20_000


class Strata(Section):
    names: Annotated[list[str], Field(min_length=1, max_length=MAX_STRATA)]
    """the groups, such as ages"""
    shares: list[Annotated[Number, Field(gt=0)]]
    """each one's share of the population"""
    contacts: Annotated[dict[str, Any], Field(min_length=1, max_length=MAX_SETTINGS)]
    """a matrix or a file for each setting: C[i][j] is the daily contacts of one of i with j"""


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
        place = f"[strata] contacts.{setting}"
        with within(f"contacts.{setting}"):
            if setting in ("first", "start"):
                raise InputError("would make a name that fpsp uses, such as q_first; rename it")
            contacts[setting] = by_strata(_matrix(given, folder), names, place)
        question_reciprocity(contacts[setting], shares, place)
    _require_size(model, len(names), sum(map(np.count_nonzero, contacts.values())))
    strata = dict(zip(names, shares.tolist(), strict=True))
    try:
        stratified = stratify(model, strata, contacts)
    except ValueError as error:
        raise InputError(str(error)) from None
    return stratified, {"shares": strata} | {k: matrix.tolist() for k, matrix in contacts.items()}


def _matrix(given: Any, folder: Path) -> Matrix:
    if isinstance(given, str):
        return read_matrix(folder / given)
    if not (isinstance(given, list) and all(isinstance(row, list) for row in given)):
        raise InputError("must be a file's name, or rows of numbers such as [[2, 1], [1, 3]]")
    if len({len(row) for row in given}) != 1:
        raise InputError("has rows of different lengths")
    return Matrix(np.array([[number(cell) for cell in row] for row in given]))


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
