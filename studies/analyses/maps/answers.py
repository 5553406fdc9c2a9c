"""A map in plain words. They never call safe a place where infections are still rising."""

import numpy as np

from sensitivity.levels import LevelMap, Region, in_slice
from studies.analyses.findings.words import listed
from studies.analyses.maps import marks
from studies.analyses.maps.phrases import Ruled
from studies.analyses.maps.shapes import Shape
from studies.definition.study import Study

RISING = "infections are still rising at the horizon"
EARLIER = "a wave before the release breaks the limit"
MOST_ROWS = 8


def map_answers(study: Study, found: LevelMap) -> list[str]:
    """The answer, and then its details."""
    sides = [Ruled(study, *each) for each in zip(found.axes, found.ticks, strict=True)]
    answers = _safe(study, found, found.region, sides) if found.region else []
    if study.outcome not in study.criteria.limits:
        answers.insert(0, _range(study, found, sides))
    if study.random:
        answers.append(
            f"This is about the mean of {study.replicates} random runs, not any one of them. "
            "A single run may do worse; recommend gives the chance of that."
        )
    return answers


def _safe(study: Study, found: LevelMap, region: Region, sides: list[Ruled]) -> list[str]:
    within = in_slice(region.within, found.middle)
    rising, earlier = (
        within & in_slice(found.marks.get(name, ~region.within), found.middle)
        for name in (marks.RISING, marks.EARLIER)
    )
    clear, claim = within & ~rising, _claim(study, found)
    held = listed(side.at(i) for side, i in zip(sides[2:], found.middle, strict=True))
    details: list[str] = []
    if not clear.any():
        first = f"nowhere on the map is it beyond doubt that {claim}."
    elif len(sides) == 1:
        first = f"{claim} {sides[0].where(clear, sides[0].plain)}."
    elif clear.all():
        first = f"{claim} everywhere on the map."
    else:
        shape = _shape(found, sides, clear)
        first = shape.trimmed.headline(claim)
        if shape.trimmed.under is not None and not shape.other.stepped:
            details.append(shape.trimmed.boundary())
            if shape.trimmed.inside.sum() < 0.97 * clear.sum():
                details.append("The map shows some safe places beyond it.")
        else:
            details += _rows(shape)
    first = f"At {held}, {first}" if held else _sentence(study, first)
    if rising.any() and not clear.any():
        first += f" Where it looks safe, {RISING}."
    if (earlier := earlier & clear).any():
        first += f" But {EARLIER} in places {_extent(sides, earlier)}."
    if rising.any() and clear.any():
        details.append(f"These bounds leave out what only looks safe, where {RISING}.")
    if len(limits := [study.text.describe_limit(name) for name in study.criteria.limits]) > 1:
        details.append(f"The limits are that {listed(limits, 'and that')}.")
    if region.bounds[1:] and clear.any():
        details.append(_binding(region, found, sides))
    return [first, *details]


def _claim(study: Study, found: LevelMap) -> str:
    limits = [study.text.describe_limit(name) for name in study.criteria.limits]
    claim = limits[0] if len(limits) == 1 else "all limits hold"
    claim += " on average" * study.random
    return claim + (f" with a chance of {100 * found.chance:g}% or more" if found.chance else "")


def _sentence(study: Study, text: str) -> str:
    """An outcome's own name keeps its case."""
    return text if text.split()[0] in study.outcomes else text[0].upper() + text[1:]


def _shape(found: LevelMap, sides: list[Ruled], inside: np.ndarray) -> Shape:
    """Read along a continuous axis, or else the one along which it has a single boundary."""
    shape = Shape(sides[1], sides[0], inside)
    shape = shape if found.along == 1 else shape.turned
    if shape.along.stepped != shape.other.stepped:
        return shape

    def merit(each: Shape) -> tuple[bool, bool, float, int]:
        kept = round(each.trimmed.inside.sum() / inside.sum(), 1)
        return each.trimmed.under is not None, not each.along.worded, kept, len(each.along.ticks)

    return max(shape, shape.turned, key=merit)


def _rows(shape: Shape) -> list[str]:
    """Where it is safe, for some values of the other axis."""
    along, rows = shape.along, np.arange(len(shape.inside))
    if not shape.other.stepped:
        some = np.flatnonzero(shape.inside.any(1))
        rows = some[(np.array([0.1, 0.5, 0.9]) * len(some)).astype(int)]
    rows = rows[np.linspace(0, len(rows) - 1, MOST_ROWS).round().astype(int)]
    said: dict[str, list[int]] = {}
    for row in np.unique(rows).tolist():
        inside = shape.inside[row]
        text = (
            f"that holds {along.where(inside)}"
            if inside.any()
            else f"no {along.name} is surely safe"
        )
        said.setdefault(text, []).append(row)
    return [f"With {shape.other.setting(at)}, {text}." for text, at in said.items()]


def _extent(sides: list[Ruled], where: np.ndarray) -> str:
    if where.ndim == 1:
        return f"where {sides[0].name} is {sides[0].among(where, inwards=False)}"
    return Shape(sides[1], sides[0], where).extent()


def _binding(region: Region, found: LevelMap, sides: list[Ruled]) -> str:
    """Which limit is the one that breaks, just outside the region."""
    inside, binding = (in_slice(x, found.middle) for x in (region.margin < 0, region.binding))
    beside = np.zeros_like(inside)
    for axis in range(inside.ndim):
        change = np.diff(inside, axis=axis)
        for ends in (0, 1), (1, 0):
            beside |= np.pad(change, [ends if i == axis else (0, 0) for i in range(inside.ndim)])
    parts, idle = [], []
    for i, bound in enumerate(region.bounds):
        words = sides[0].study.text.words(bound.outcome)
        both = sum(other.outcome == bound.outcome for other in region.bounds) > 1
        name = f"the {('lower ' if bound.above else 'upper ') * both}limit on {words}"
        if (edge := beside & ~inside & (binding == i)).any():
            parts.append(f"{name} {_extent(sides, edge)}")
        else:
            idle.append(name)
    if not parts:
        return "No limit binds on this map."
    return f"The edge is set by {'; and by '.join(parts)}." + (
        f" It is nowhere set by {listed(idle, 'or')}." if idle else ""
    )


def _range(study: Study, found: LevelMap, sides: list[Ruled]) -> str:
    """Of an outcome that has no limit of its own."""
    values = found.columns["estimate"]
    values = values.round(3 - int(np.log10(np.ptp(values) or 1e-9) // 1)) + 0.0

    def at(flat: np.intp) -> str:
        cell = np.unravel_index(flat, values.shape)
        place = listed([side.at(int(i)) for side, i in zip(sides, cell, strict=True)])
        return f"{study.text.show(study.outcome, values[cell])}, at {place}"

    what = (
        f"the median of {study.text.words(study.outcome)}"
        if found.chance
        else study.text.words(study.outcome)
    )
    text = _sentence(study, f"{what} runs from {at(values.argmin())}, to {at(values.argmax())}.")
    if not found.region:
        return f"{text} No limit is set, so nothing is called safe."
    safe = values[found.region.within & ~found.marks.get(marks.RISING, np.False_)]
    if not len(safe):
        return text
    low, high = (study.text.show(study.outcome, x) for x in (safe.min(), safe.max()))
    return f"{text} Within the limits it runs from {low} to {high}."
