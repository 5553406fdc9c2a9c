"""What a judged map says."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sensitivity.evaluation import Runner
from sensitivity.levels import LevelMap, Region, in_slice
from sensitivity.mapping.draws import TOLERANCE
from sensitivity.mapping.grid import spread
from sensitivity.mapping.ranges import Span, spans
from sensitivity.space import Steps, product
from studies.analyses.caveats import Later, noted, of_tables
from studies.analyses.maps.verdicts import JudgedMap
from studies.definition.caveats import CLIMBING, cut_short
from studies.definition.criteria import Risk, Verdict
from studies.definition.study import Study
from studies.results import Finding, answer, caveat, check, table, warning

RUN_ON = 32  # safe points that are followed past the horizon


def map_findings(study: Study, judged: JudgedMap, seed: int, runner: Runner) -> Iterator[Finding]:
    found, verdicts = judged.map, judged.verdicts(study)
    safe = None if verdicts is None else verdicts == Verdict.HOLDS
    if study.outcome not in study.criteria.limits:
        yield _range(found, safe)
    if safe is not None and found.region:
        yield from _safe(study, judged, safe)
        shares = {name: where[safe].mean() for name, where in judged.caveats.items() if safe.any()}
        if safe.any():
            yield from noted(study, shares, "the safe set")
        yield from of_tables(study)
        if found.region.bounds[1:] and safe.any():
            yield answer("binding", bounds=_binding(found.region))
        if safe.any() and cut_short(study, study.criteria.limits) and shares.get(CLIMBING):
            yield from _past_the_horizon(study, product(found.ticks)[safe.ravel()], seed, runner)
    if study.random:
        yield answer("means", single=judged.risk is not None and study.spec.has("simulation"))


def method_findings(found: LevelMap) -> Iterator[Finding]:
    """How the chances were found, with a warning for each way in which that falls short."""
    for axis, ticks in zip(found.axes[:2], found.ticks, strict=False):
        if isinstance(axis, Steps) and len(ticks) < len(axis.values):
            yield warning("thinned", name=axis.name, kept=len(ticks), steps=len(axis.values))
    if found.method["sampling_error"] > 2 * TOLERANCE:
        yield warning("few_draws", **found.method)
    yield check("chances", **found.method)


def _safe(study: Study, judged: JudgedMap, safe: np.ndarray) -> Iterator[Finding]:
    found, shown = judged.map, in_slice(safe, judged.map.middle)
    names, ranges = [axis.name for axis in found.axes], spans(found, safe)
    along, other = names[found.along], names[1 - found.along] if names[1:] else None
    held = {
        name: found.ticks[2 + i][at]
        for i, (name, at) in enumerate(zip(names[2:], found.middle, strict=True))
    }
    if study.text.is_date(along):
        ranges = [_whole_days(span) for span in ranges]
    chance = bool(judged.risk)
    yield answer(
        "safe_set",
        share=shown.mean(),
        spans=ranges,
        along=along,
        other=other,
        held=held,
        chance=chance,
    )
    if other and ranges and not shown.all():
        rows = [
            [
                study.text.show(name, x or 0)
                for name, x in zip((other, along, along), span, strict=True)
            ]
            for span in ranges
        ]
        yield table(
            "safe_ranges", rows=pd.DataFrame(rows, columns=[other, f"{along}_min", f"{along}_max"])
        )
    assert found.region
    seems_safe = found.region.within & ~safe
    if share := in_slice(seems_safe, found.middle).mean():
        where = {"along": along, "spans": [] if other else spans(found, seems_safe)}
        yield answer("only_seems_safe", share=share, risk=_worst(judged, seems_safe), **where)


def _worst(judged: JudgedMap, where: np.ndarray) -> Risk | None:
    """The greatest risk in some part of a chance map."""
    if not (risk := judged.risk):
        return None
    place = np.where(where, risk.total, -1).argmax()
    return Risk(*(float(part.flat[place]) for part in risk))


def _whole_days(span: Span) -> Span:
    low, high = float(np.ceil(span.low - 1e-9)), float(np.floor(span.high + 1e-9))
    return span._replace(low=low, high=high) if low <= high else span


def _binding(region: Region) -> list[tuple[str, bool]]:
    """The bounds that are the most broken somewhere just outside the region."""
    inside, beside = region.margin < 0, np.zeros(region.margin.shape, bool)
    for axis in range(min(inside.ndim, 2)):
        beside |= np.diff(inside, axis=axis, prepend=False) | np.diff(
            inside, axis=axis, append=False
        )
    rows = np.unique(region.binding[beside & ~inside])
    return [(region.bounds[i].outcome, region.bounds[i].above) for i in rows]


def _range(found: LevelMap, safe: np.ndarray | None) -> Finding:
    """Of an outcome that has no limit of its own."""
    values = found.columns["estimate"]
    values = values.round(3 - int(np.log10(np.ptp(values) or 1e-9) // 1)) + 0.0
    names, points = [axis.name for axis in found.axes], product(found.ticks)
    least, most = (
        dict(zip(names, points[i], strict=True)) for i in (values.argmin(), values.argmax())
    )
    within = (values[safe].min(), values[safe].max()) if safe is not None and safe.any() else None
    ends = {"low": values.min(), "high": values.max(), "least": least, "most": most}
    return answer("outcome_range", **ends, within=within)


def _past_the_horizon(
    study: Study, safe: np.ndarray, seed: int, runner: Runner
) -> Iterator[Finding]:
    later = Later.of(study, safe[spread(len(safe), RUN_ON)], seed, runner)
    if later and (share := (later.broken > study.criteria.risk).mean()):
        yield caveat("later_breach", share=share, day=later.day, of="the safe set")
