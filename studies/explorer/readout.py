"""What the page says of a scenario: its outcomes, its limits, and what to bear in mind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html

from studies.analyses.caveats import noted, of_tables
from studies.definition.caveats import cut_short
from studies.definition.criteria import Risk, Verdict
from studies.explorer.controls import label
from studies.explorer.scenario import Scenario
from studies.explorer.spread import Spread
from studies.explorer.start import Start
from studies.results import warning
from studies.results.findings import briefly, percent, wording
from studies.simulation.compartmental import SCARCE

VERDICTS = {  # a class, and words
    Verdict.HOLDS: ("holds", "✓ Holds"),
    Verdict.UNDECIDED: ("unsure", "? Undecided"),
    Verdict.BROKEN: ("broken", "✗ Broken"),
    Verdict.FAILED: ("broken", "✗ Failed"),
}


def numbers(now: Scenario, pinned: Scenario | None) -> list[Any]:
    study, spread = now.study, now.spread
    tiles = [_risk(spread, pinned)] if spread and study.criteria.limits else []
    for name in now.outcomes:
        since = ", after the release" if name in ("peak_percent", "peak_day") else ""
        parts, kind = [html.Span(label(study, name) + since), html.B(_value(now, name))], ""
        if spread and (ends := spread.interval(name)) is not None:
            low, high = (_value(now, name, x) for x in ends)
            parts.append(html.Small(f"95% of draws: {low} to {high}"))
        if limit := study.criteria.limits.get(name):
            kind, words = VERDICTS[verdict_on(now, name)]
            sides = {"at least": limit.above, "at most": limit.below}
            levels = [
                f"{k} {study.text.show(name, x)}" for k, x in sides.items() if math.isfinite(x)
            ]
            words = f"{words}: {' and '.join(levels)}"
            if spread:  # only the risk says whether it is safe
                kind, share = kind.replace("holds", "kept"), spread.chance(now.judged.broken[name])
                words = f"Its limit, {' and '.join(levels)}, breaks in {percent(share)} of draws"
            parts.append(html.Em(words))
        if pinned and name in pinned.outcomes:
            parts.append(html.Small(f"Pinned: {_value(pinned, name)}"))
        tiles.append(_tile(name, parts, kind))
    return tiles


def _risk(spread: Spread, pinned: Scenario | None) -> Any:
    """As in `recommend`, it is safe only if the whole of the risk's interval is accepted."""
    study, found, accepted = spread.study, spread.found, spread.study.criteria.risk
    kind, words = VERDICTS[Verdict(int(spread.risk.verdict(accepted)))][0], "✗ Too high"
    if found.upper <= accepted:
        kind, words = "holds", "✓ Safe"
    elif found.lower <= accepted:
        kind, words = "unsure", "? Too close to call"
    causes = wording(study, "common")(warning("parts", risk=spread.risk))
    parts = [
        html.Span("Risk: broken, undecided or failed"),
        html.B(percent(found.risk)),
        html.Em(f"{words}: {percent(accepted, 3)} is accepted"),
    ]
    if causes:
        parts.append(html.Small(f"It is {causes.removeprefix(', ')}"))
    if found.lower < found.upper:
        ends = f"{percent(found.lower)} to {percent(found.upper)}"
        parts.append(html.Small(f"{ends}, with {found.confidence:.1%} confidence"))
    if pinned and pinned.spread:
        parts.append(html.Small(f"Pinned: {percent(pinned.spread.found.risk)}"))
    return _tile("Risk", parts, kind)


def _tile(name: str, parts: list[Any], kind: str) -> Any:
    return html.Div(parts, className=kind, role="group", **{"aria-label": name})


def verdict_on(now: Scenario, name: str) -> Verdict:
    """As if the limit on this outcome were the only one."""
    judged, criteria = now.judged, now.study.criteria
    doubted = judged.doubted & (name in cut_short(now.study, criteria.limits))
    causes = [judged.verdicts == Verdict.FAILED, judged.broken[name], doubted]
    verdicts = np.select(causes, [Verdict.FAILED, Verdict.BROKEN, Verdict.UNDECIDED])
    return Verdict(int(Risk.of(verdicts, now.chance).verdict(criteria.risk)))


def notes(start: Start, now: Scenario, remark: str = "") -> list[Any]:
    study, shares = now.study, {name: now.chance(x) for name, x in now.judged.caveats.items()}
    undecided = now.chance(now.judged.verdicts == Verdict.UNDECIDED)
    findings = [warning(x.name) for x in study.criteria.caveats if x.decides and undecided]
    findings += noted(study, shares, "draws")
    if now.spread:
        findings += [each for each in of_tables(now.spread.study) if each.role == "caveat"]
    doubts = [*map(wording(study, "common"), findings), *study.source.warnings]
    if now.scarce:
        doubts.append(SCARCE)
    warnings = [html.P(text, className="warning") for text in doubts]
    return warnings + [html.P(text) for text in (remark, *_notes(start, now)) if text]


def _notes(start: Start, now: Scenario) -> Iterator[str]:
    study, drawn = now.study, now.spread.study.space.names if now.spread else []
    if now.spread and drawn:
        yield (
            "The line and the large numbers are for the values in the boxes. The risk and the "
            f"bands are over {now.spread.found.draws:,} draws of {briefly(drawn)}"
            + (", from the posterior." if study.source.posterior else ".")
        )
    if held := [name for name in start.uncertain if name in study.fixed and name not in drawn]:
        yield f"Nothing here allows for the doubt in {briefly(held)}, held at one value."
    if study.source.posterior:
        yield "The dots are what the reports imply, once the share that goes unreported is added."
    if study.random:
        yield (
            f"The line is one random run, and the large numbers are means of {study.replicates}. "
            "The risk and the bands are of single runs."
        )
    yield "These are scenarios from a model, not forecasts."


def compared(now: Scenario, pinned: Scenario, other: str) -> str:
    """`other` is the title of the pinned scenario's study, if that is not the one on screen."""
    differences = ", ".join(_differences(now, pinned))
    if not other:
        return f"The pinned scenario has {differences or 'these values'}."
    more = f", and has {differences}" if differences else ""
    return f"The pinned scenario is from another study, “{other}”{more}."


def _differences(now: Scenario, pinned: Scenario) -> Iterator[str]:
    old, new = pinned.study, now.study
    if old.control is not new.control:
        yield f"the policy “{old.control.title}”"
    if old.spec.name != new.spec.name:
        yield f"the model {old.spec.name}"
        return
    before, after = old.known, new.known
    drawn, drawn_now = ({*x.spread.study.space.names} if x.spread else set() for x in (pinned, now))
    for name in filter(lambda x: x not in old.parameters or old.uses(x), before | after):
        if name in drawn - drawn_now:
            yield f"{name} uncertain"
        elif name not in before:
            yield f"no {name}"
        elif before[name] != after.get(name) or name in drawn_now - drawn:
            yield f"{name} = {old.text.show(name, before[name])}"
    for name, limit in old.criteria.limits.items():
        if limit != new.criteria.limits.get(name):
            yield f"the limit that {old.text.describe_limit(name)}"


def _value(scenario: Scenario, name: str, value: float | None = None) -> str:
    study, value = scenario.study, scenario.outcomes[name] if value is None else value
    if not math.isfinite(value):
        return "none"
    return study.text.show(name, value // 1 if study.text.is_day(name) else value)
