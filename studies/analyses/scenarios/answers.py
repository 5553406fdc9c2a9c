"""Where the limits break, in plain words."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.stats import fisher_exact

from sensitivity.scenarios import Box, Search, inside, measure, within_any
from sensitivity.scenarios.boxes import columns_of, ends, share, words_in
from sensitivity.scenarios.prim import stepped
from studies.analyses.findings.words import listed
from studies.analyses.scenarios.cases import Tried
from studies.definition.study import Study

FEW = 15  # cases on the rarer side, with which no box could be told from chance


def scenario_answers(
    study: Study, searches: Sequence[Search], sought: np.ndarray, fresh: Tried, simulated: bool
) -> list[str]:
    """`sought` says which cases of the search failed, and `simulated` that those were real."""
    fails, boxes = fresh.fails, [each.chosen for each in searches if each.chosen]
    subject = "the limit" if len(study.criteria.limits) == 1 else "a limit"
    claim = listed(map(study.text.describe_limit, study.criteria.limits))
    overall = share("risk", fails)
    limits = (
        f"The limit{' is' if len(study.criteria.limits) == 1 else 's are'} that {claim}. "
        "Over all cases, "
        f"{subject} breaks in {_percent(overall['risk'])} ({_range(overall, 'risk')})."
    )
    if boxes:
        first, *more = _of_boxes(study, searches, fresh, subject)
        return [first, limits, *more, *_caveats(study, fresh)]
    real = np.r_[fails, sought] if simulated else fails
    rarer = min(sought.sum(), (~sought).sum())
    if not real.any():
        answers = [
            f"Nothing fails: {claim} in all {len(real):,} simulations. The chance that {subject} "
            f"breaks is under {_percent(overall['risk_upper'])}."
        ]
    elif real.all():
        answers = [f"Everything fails: {subject} breaks in all {len(real):,} simulations.", limits]
    elif rarer < FEW or overall["risk"] > 0.98:
        side = "failures" if overall["risk"] < 0.5 else "cases that hold"
        answers = [
            f"No box describes the failures: there are too few {side} to tell where they lie. "
            "Raise --samples, or vary the inputs more widely.",
            limits,
        ]
    else:
        answers = [
            "No box describes the failures: they are scattered, or follow a shape that ranges of "
            "single inputs cannot.",
            limits,
        ]
    return answers + _caveats(study, fresh)


def describe_box(study: Study, box: Box) -> str:
    return listed(_side(study, box, column) for column in columns_of(box))


def _of_boxes(study: Study, searches: Sequence[Search], fresh: Tried, subject: str) -> list[str]:
    fails, within = fresh.fails, within_any(searches, fresh.points)
    first, *others = (each.chosen for each in searches if each.chosen)
    whole, answers = measure(within, fails), []
    counts = [[np.sum(side & fails), np.sum(side & ~fails)] for side in (within, ~within)]
    if fisher_exact(counts, "greater").pvalue > 0.05:
        return [
            f"{subject.capitalize()} seems to break most with {describe_box(study, first)}, but "
            f"{len(fails):,} fresh simulations cannot confirm it. Raise --checks."
        ]

    def said(box: Box) -> str:
        if not (there := inside(box, fresh.points)).any():
            return f"cases with {describe_box(study, box)}, where no fresh simulation fell"
        found = measure(there, fails)
        return (
            f"{_percent(found['density'])} of cases with {describe_box(study, box)}; those are "
            f"{_percent(found['coverage'])} of all failures"
        )

    lead = f"{subject.capitalize()} breaks in {said(first)}."
    answers.append(" ".join([lead, *(f"It also breaks in {said(box)}." for box in others)]))
    answers.append(
        f"On {len(fails):,} fresh simulations, the {'boxes hold' if others else 'box holds'} "
        f"{_percent(whole['coverage'])} of the failures ({_range(whole, 'coverage')}), and "
        f"{_percent(whole['density'])} of the cases inside fail ({_range(whole, 'density')})."
    )
    if min(whole["coverage"], whole["density"]) < 0.5:
        answers.append("So no box describes the failures well, and this is only a rough guide.")
    if (~within).any():
        outside = share("risk", fails[~within])
        answers.append(
            f"Outside, {subject} still breaks in {_percent(outside['risk'])} of cases "
            f"({_range(outside, 'risk')})."
            if outside["risk"]
            else f"Outside, none fails, and the chance is under {_percent(outside['risk_upper'])}."
        )
    if len(study.criteria.limits) > 1:
        shares = fresh.broken[within].mean().sort_values(ascending=False)
        each = (f"{study.text.words(name)} in {_percent(x)}" for name, x in shares.items())
        answers.append(f"Inside, the limit is broken by {listed(each)} of cases.")
    return answers


def _caveats(study: Study, fresh: Tried) -> list[str]:
    caveats = []
    if (rising := fresh.rising & ~fresh.fails).any():
        caveats.append(
            f"In {_percent(rising.sum() / np.sum(~fresh.fails))} of the cases that hold, "
            "infections are still rising at the horizon, so those may only look safe."
        )
    if fresh.lost:
        caveats.append(
            f"{fresh.lost:,} simulations gave no result, and are in none of these shares; "
            "they may hide failures."
        )
    return caveats


def _side(study: Study, box: Box, column: int) -> str:
    space = study.space
    name, (low, high) = space.names[column], ends(box, column)
    if name in space.words:
        words = (space.show(name, x) for x in words_in(box, column, space))
        return f"{study.text.words(name)} = {listed(words, 'or')}"
    dated = study.text.start_date and study.text.is_day(name)
    first, last = (
        study.text.show(name, x) if dated and math.isfinite(x) else f"{x:.12g}" for x in (low, high)
    )
    above, below = ("at least", "at most") if stepped(space.inputs[column]) else ("above", "below")
    above, below = ("from", "up to") if dated else (above, below)
    if low == high:
        where = f"= {first}"
    elif math.isfinite(high - low):
        where = f"from {first} to {last}"
    else:
        where = f"{above} {first}" if math.isfinite(low) else f"{below} {last}"
    return f"{study.text.words(name)} {where}"


def _percent(x: float) -> str:
    """Never rounded to none or to all."""
    gap = min(x, 1 - x)
    return f"{x:.{max(0, math.ceil(-math.log10(gap * 50))) if gap > 0 else 0}%}"


def _range(found: Mapping[str, float], name: str) -> str:
    return f"{_percent(found[f'{name}_lower'])} to {_percent(found[f'{name}_upper'])}"
