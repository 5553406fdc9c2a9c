"""Warnings of what a study's model may be mistaken to mean."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from models import cautions
from models.regimes import Regimes
from studies.definition.outcomes import reproduction
from studies.definition.parameters import CHANGE
from studies.definition.study import Study

log = logging.getLogger("fpsp")

POINTS = 64  # corners of the space, and as many points inside it
TAIL = 1e-3  # of each input, which the corners leave out


def warn_of_model(
    study: Study, outcomes: Iterable[str], cases: Mapping[str, Any] | None = None
) -> None:
    """Of the study itself; or, with the columns of some `cases`, of what they bring to it."""
    numbers = sorted(study.read_by(outcomes) & {*reproduction.OUTCOMES})
    if not study.spec.has("compartments") or (cautions.is_plain(study.model) and not numbers):
        return
    stated = stated_in(study) if cases is None else _unchanged(cases)
    regimes = regimes_of(study, cases or {})
    found = [*cautions.about_counts(regimes, stated)]
    if cases is None or any(name.startswith("initial_") for name in stated):
        found += cautions.about_start(regimes)
    if "R0" in stated:
        found += cautions.about_R0(regimes)
    if numbers:
        doubts = cautions.about_numbers(regimes, agents=study.compartmental.dynamics == "agents")
        found += [f"{' and '.join(numbers)}: {each}" for each in doubts]
    if "R_average" in numbers and study.control.cyclic:
        found += [f"R_average: {each}" for each in cautions.about_average(regimes)]
    for each in found:
        log.warning(f"{study.source.origin}: {each}.")


def regimes_of(study: Study, cases: Mapping[str, Any] = {}) -> Regimes:
    """The model across the study's space, or at the cases that hold each column's extremes."""
    space, columns = study.space, {}
    u = np.random.default_rng(0).random((POINTS, len(space)))
    points = space.quantiles(np.r_[u.round(), u].clip(TAIL, 1 - TAIL)) if len(space) else u[:1]
    if cases:
        rows = sorted({int(i) for x in cases.values() for i in (x.argmin(), x.argmax())})
        columns = {name: np.array(x[rows].tolist()) for name, x in cases.items()}
        points = points[np.arange(len(rows)) % len(points)]
    given = dict(zip(space.names, points.T, strict=True))
    with np.errstate(all="ignore"):
        values = study.values(given, np.zeros(len(points)), columns)
    return Regimes(study.model, values.values, [x for _, x in sorted(values.changes.items())])


def stated_in(study: Study) -> set[str]:
    """The parameters that it gives or names, for any day."""
    return _unchanged([*study.fixed, *study.varied, *study.named, *study.model.defaults])


def _unchanged(names: Iterable[str]) -> set[str]:
    return {change[1] if (change := CHANGE.fullmatch(name)) else name for name in names}
