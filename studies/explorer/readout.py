"""What the page says of a scenario: its outcomes, its limits, and what to bear in mind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from dash import html

from studies.analyses.caveats import noted
from studies.definition.caveats import cut_short
from studies.definition.criteria import Risk, Verdict
from studies.explorer.controls import label
from studies.explorer.scenario import Scenario
from studies.explorer.start import Start
from studies.results import warning
from studies.results.findings import wording
from studies.simulation.compartmental import SCARCE

VERDICTS = {  # a class, and words
    Verdict.HOLDS: ("holds", "✓ Holds"),
    Verdict.UNDECIDED: ("unsure", "? Undecided"),
    Verdict.BROKEN: ("broken", "✗ Broken"),
    Verdict.FAILED: ("broken", "✗ Failed"),
}


def numbers(now: Scenario, pinned: Scenario | None) -> list[Any]:
    study, tiles = now.study, []
    for name in now.outcomes:
        since = ", after the release" if name in ("peak_percent", "peak_day") else ""
        parts, verdict = [html.Span(label(study, name) + since), html.B(_value(now, name))], ""
        if limit := study.criteria.limits.get(name):
            verdict, words = VERDICTS[verdict_on(now, name)]
            sides = {"at least": limit.above, "at most": limit.below}
            ends = [
                f"{side} {study.text.show(name, x)}"
                for side, x in sides.items()
                if math.isfinite(x)
            ]
            parts.append(html.Em(f"{words}: {' and '.join(ends)}"))
        if pinned and name in pinned.outcomes:
            parts.append(html.Small(f"Pinned: {_value(pinned, name)}"))
        tiles.append(html.Div(parts, className=verdict, role="group", **{"aria-label": name}))
    return tiles


def notes(start: Start, now: Scenario, pinned: Scenario | None) -> list[Any]:
    study, shares = now.study, {name: x.mean() for name, x in now.judged.caveats.items()}
    findings = [warning(x.name) for x in study.criteria.caveats if x.decides and shares[x.name]]
    doubts = [*map(wording(study, "common"), [*findings, *noted(study, shares, "runs")])]
    doubts += [SCARCE, *study.source.warnings] if now.scarce else study.source.warnings
    warnings = [html.P(text, className="warning") for text in doubts]
    return warnings + [html.P(text) for text in _notes(start, now, pinned)]


def verdict_on(now: Scenario, name: str) -> Verdict:
    """As if the limit on this outcome were the only one."""
    judged, criteria = now.judged, now.study.criteria
    doubted = judged.doubted & (name in cut_short(now.study, criteria.limits))
    causes = [judged.verdicts == Verdict.FAILED, judged.broken[name], doubted]
    verdicts = np.select(causes, [Verdict.FAILED, Verdict.BROKEN, Verdict.UNDECIDED])
    return Verdict(int(Risk.of(verdicts).verdict(criteria.risk)))


def _notes(start: Start, now: Scenario, pinned: Scenario | None) -> Iterator[str]:
    study = now.study
    if pinned:
        yield f"The pinned scenario has {', '.join(_differences(now, pinned)) or 'these values'}."
    if study.source.posterior:
        yield (
            "The uncertain inputs start at a central draw of the posterior. The dots are what the "
            "reports imply, once the share that goes unreported is added."
        )
    if start.uncertain:
        yield "This is one value of each uncertain input, so a limit that holds here may yet break."
    if study.random:
        yield f"The curves are one random run, and the numbers are means of {study.replicates}."
    yield "These are scenarios from a model, not forecasts."


def _differences(now: Scenario, pinned: Scenario) -> Iterator[str]:
    old, new = pinned.study, now.study
    if old.control is not new.control:
        yield f"the policy “{old.control.title}”"
    if old.model is not new.model:
        yield f"the model {old.spec.name}"
        return
    before, after = old.known, new.known
    for name in before | after:
        if before.get(name) != after.get(name) and old.uses(name):
            yield (
                f"{name} = {old.text.show(name, before[name])}" if name in before else f"no {name}"
            )


def _value(scenario: Scenario, name: str) -> str:
    study, value = scenario.study, scenario.outcomes[name]
    if not math.isfinite(value):
        return "none"
    return study.text.show(name, value // 1 if study.text.is_day(name) else value)
