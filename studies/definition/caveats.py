"""The ways in which a study's limits may only seem to hold."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, Protocol

import numpy as np

from studies.definition.case_values import CaseValues
from studies.definition.criteria import Caveat, Columns, Limit
from studies.definition.outcomes.outcome import Outcome, Stated
from studies.definition.recurrence import is_driven, is_refilled, refills

RISING, PEAK, OVERALL = "still_rising", "peak_percent", "overall_peak_percent"
PEAK_DAY = "peak_day"
UNFINISHED, CLIMBING, EARLIER = "unfinished_wave", "ends_on_a_rise", "earlier_peak"


class Judged(Stated, Protocol):
    @property
    def outcomes(self) -> Mapping[str, Outcome]: ...
    @property
    def drifts_on(self) -> Sequence[object]: ...
    def read_by(self, names: Any) -> set[str]: ...
    def values(self, given: Any, zeros: Any) -> CaseValues: ...


def caveats_of(study: Judged, limits: Mapping[str, Limit]) -> Iterator[Caveat]:
    """Under drift some futures end on a rise whatever the policy, so a rise decides nothing."""
    if any(each.wave for each in study.outcomes.values()):
        if cut_short(study, limits) and not study.drifts_on:
            refilled = "released_day" in study.outcomes and refills(study.model, study.events)
            needs = [RISING, PEAK_DAY] if refilled else [RISING]
            yield Caveat(UNFINISHED, needs, partial(_rising, study, False), decides=True)
            yield Caveat(CLIMBING, needs, partial(_rising, study, True))
        else:
            yield Caveat(CLIMBING, [RISING], partial(_rising, study, None))
    if OVERALL in study.outcomes and PEAK in limits and limits[PEAK].below < math.inf:
        yield Caveat(EARLIER, [PEAK, OVERALL], partial(_earlier_peak, limits[PEAK].below))


def cut_short(study: Judged, limits: Mapping[str, Limit]) -> dict[str, Limit]:
    """The limits that the rest of an unfinished wave could break."""
    sides = {name: (limit.below, limit.above) for name, limit in limits.items()}
    return {
        name: limits[name]
        for name, (below, above) in sides.items()
        if (below < math.inf and 1 in waves(study, name))
        or (above > -math.inf and -1 in waves(study, name))
    }


def waves(study: Judged, name: str) -> set[int]:
    """The ways in which the rest of a wave may move an outcome. A formula may go either way."""
    read = study.read_by([name])
    found = {study.outcomes[each].wave for each in read & {*study.outcomes}} - {0}
    return {1, -1} if found and len(read) > 1 else found


def _rising(study: Judged, recurring: bool | None, cases: Columns) -> np.ndarray:
    """Among the cases in which waves recur, those in which they do not, or all."""
    rising = cases[RISING] > 0.5
    return rising if recurring is None else rising & (_recur(study, cases) == recurring)


def _recur(study: Judged, cases: Columns) -> Any:
    """With seasons, or imports that go on at the horizon, infections rise under any policy.

    They do with births too, but there the highest wave must have passed its peak.
    """
    if "released_day" not in study.outcomes:  # runs from elsewhere, of which nothing is known
        return False
    model, given = study.model, {name: cases[name] for name in study.space.names}
    with np.errstate(all="ignore"):
        values = study.values(given, 0.0)
        found = is_driven(model, study.events, values)
        if refills(model, study.events):
            period = reduce(np.maximum, (each.get("T", 1) for each in values.inputs))
            past = cases[PEAK_DAY] < values["days"] - period
            found = found | (past & is_refilled(model, study.events, values))
    return found


def _earlier_peak(limit: float, cases: Columns) -> np.ndarray:
    """The peak counts from the release, and a wave before that may have been over its limit."""
    return cases[OVERALL] > np.maximum(limit, cases[PEAK] * (1 + 1e-6))
