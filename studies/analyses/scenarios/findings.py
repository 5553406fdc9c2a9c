"""What the boxes say of where a study's cases are unsafe."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr
from scipy.stats import fisher_exact

from sensitivity.scenarios import Box, Search, inside, measure, within_any
from sensitivity.scenarios.boxes import columns_of, ends, share, words_in
from sensitivity.scenarios.prim import stepped
from studies.analyses.caveats import noted
from studies.analyses.scenarios.cases import Tried
from studies.definition.criteria import Risk, Verdict
from studies.definition.study import Study
from studies.results import Finding, answer, warning

FEW = 15  # cases on the rarer side, with which no box could be told from chance


def scenario_findings(
    study: Study, searches: Sequence[Search], sought: np.ndarray, fresh: Tried, simulated: bool
) -> Iterator[Finding]:
    """`sought` says which cases of the search were unsafe, and `simulated` that those were real."""
    judged, fails = fresh.judged, fresh.judged.unsafe
    real, overall = np.r_[fails, sought] if simulated else fails, share("risk", fails)
    rest: list[Finding] = []
    if any(each.chosen for each in searches):
        first, *rest = _of_boxes(study, searches, fresh)
    elif real.all() or not real.any():
        first = answer("all_alike", unsafe=real.all(), count=len(real))
    else:
        few = min(sought.sum(), (~sought).sum()) < FEW or overall["risk"] > 0.98
        first = answer("no_box", few=few, risk=overall["risk"])
    yield from (first, answer("overall", **overall, parts=Risk.of(judged.verdicts)), *rest)
    if not fails.all():
        shares = {name: where[~fails].mean() for name, where in judged.caveats.items()}
        yield from noted(study, shares, "the cases that hold")
    if failed := (judged.verdicts == Verdict.FAILED).sum():
        reason = next(iter(fresh.reasons), "")
        yield warning("failures", failed=failed, simulated=len(fails), reason=reason)


def sides(study: Study, box: Box) -> list[dict[str, object]]:
    """Each input that a box restricts, with its ends or its words."""
    space, found = study.space, []
    for column in columns_of(box):
        name, (low, high) = space.names[column], ends(box, column)
        words = words_in(box, column, space) if name in space.words else None
        closed = stepped(space.inputs[column])
        found.append({"name": name, "low": low, "high": high, "words": words, "closed": closed})
    return found


def _of_boxes(study: Study, searches: Sequence[Search], fresh: Tried) -> Iterator[Finding]:
    fails, within = fresh.judged.unsafe, within_any(searches, fresh.points)
    boxes: list[dict[str, Any]] = []
    for box in (each.chosen for each in searches if each.chosen):
        there = inside(box, fresh.points)
        boxes.append({"sides": sides(study, box), "found": there.any() and measure(there, fails)})
    counts = [[np.sum(side & fails), np.sum(side & ~fails)] for side in (within, ~within)]
    if fisher_exact(counts, "greater").pvalue > 0.05:
        yield answer("unconfirmed", sides=boxes[0]["sides"], count=len(fails))
        return
    yield answer("boxes", boxes=boxes)
    for drift in study.drifts_on:
        if side := next(
            (x for box in boxes for x in box["sides"] if x["name"] == drift.future), None
        ):
            share_inside = ndtr(side["high"]) - ndtr(side["low"])
            yield answer("futures", side=side, name=drift.name, share=share_inside)
    yield answer("together", found=measure(within, fails), count=len(fails), several=len(boxes) > 1)
    if not within.all():
        yield answer("outside", **share("risk", fails[~within]))
    if len(study.criteria.limits) > 1:
        broken = {name: cases[within].mean() for name, cases in fresh.judged.broken.items()}
        yield answer("by_limit", broken=broken)
