"""What in a study has no effect, and why. It is warned of if stated, and is no assumption."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from models import Infection
from policies.fpsp import CYCLE
from studies.definition.parameters import CHANGE, SHARED, timeline_name
from studies.definition.requirements import replaced_seeds
from studies.definition.study import Study

log = logging.getLogger("fpsp")

Reasons = Iterator[tuple[str, str]]  # a name, and the rest of "it has no effect ..."


def warn_of_idle(study: Study, stated: set[str]) -> None:
    """`stated` are the settings that the file gives."""
    given = {*study.fixed, *study.varied}
    reasons = [each for each in _settings(study) if each[0] in stated]
    reasons += [each for each in idle_parameters(study).items() if each[0] in given]
    known = {*given, *study.parameters, *study.outcomes, *study.focus.groups}
    known |= {each.label for each in study.observations}
    known |= {*study.model.sums} if study.spec.has("compartments") else set()
    reasons += [
        (f"[labels] {name}", "since nothing has that name") for name in {*study.text.labels} - known
    ]
    if "offset" in study.named and study.spec.has("policy") and study.control.cyclic:
        reasons.append(("offset", "on the cycle, since a phase or an outcome names it"))
    for name, reason in [*reasons, *_phases(study), *_stages(study)]:
        log.warning(f"{study.source.origin}: {name} has no effect {reason}.")


def idle_parameters(study: Study) -> dict[str, str]:
    """Those that the policy could use, and that nothing in this study gives a part."""
    if not (study.spec.has("compartments") and (values := _extremes(study))):
        return {}
    shared = [*_timeline(study, values), *_policy(study)]
    found = {own: why for name, why in shared if (own := timeline_name(study.model, name))}
    replaced = replaced_seeds(study, {*study.fixed, *study.space.names})
    found |= dict.fromkeys(sorted(replaced), "since initial_infected takes its place")
    found |= dict([*_strata(study), *_rates(study, values)])
    return {k: why for k, why in found.items() if k not in study.named and study.uses(k)}


def _settings(study: Study) -> Reasons:
    yield from study.spec.idle_settings()
    if study.spec.has("solver") and not study.random:
        yield "replicates", "since nothing in the simulation is random"
    if not (study.space.uncertain or study.random):
        yield "risk", "since nothing is under [uncertain]"


def _extremes(study: Study) -> Any:
    """The study's values at the corners of its space, if it has all that they need."""
    if {*study.named} - {*study.fixed, *study.varied, *study.defaults}:
        return None
    points = study.space.corners(64 if len(study.space) else 1)
    with np.errstate(all="ignore"):
        return study.values(
            dict(zip(study.space.names, points.T, strict=True)), np.zeros(len(points))
        )


def _timeline(study: Study, values: Any) -> Reasons:
    first = (
        "release_below" in values.values or (values["lockdown_day"] < values["release_day"]).any()
    )
    stated = {*study.fixed, *study.varied}
    for ends in [[""], *study.model.suffixes]:
        for end in ends:
            if not first:
                yield f"q_first{end}", "since there is no first lockdown"
            if not study.control.closes and not (
                first and not stated & {f"q_first{end}", "q_first"}
            ):
                yield f"q{end}", "since no lockdown uses it"
            if (beta := f"beta{end}") in stated - {*study.model.parameters} and study.uses(beta):
                yield f"d{end}", f"since {beta} sets the contact after the release"
    if not values.season[0].any():
        yield "season_peak_day", "without season"


def _policy(study: Study) -> Reasons:
    stated, model = {*study.fixed, *study.varied}, study.model
    present = stated | {*study.defaults}
    for name in SHARED:
        if name not in CYCLE[1::2] and all(
            any(name + end in present for end in ends) for ends in model.suffixes
        ):
            yield name, "since every input has its own"
    cycle = stated & {*CYCLE}
    if "X" not in stated and cycle & {"Y", "duty"}:
        yield "X", "since it follows from the rest of the cycle"
    if "T" not in stated and len(cycle) > 1:
        yield "T", "since it follows from the rest of the cycle"


def _strata(study: Study) -> Reasons:
    followers: dict[str, list[str]] = {}
    for name, rate in study.model.follows.items():
        followers.setdefault(rate.names[0], []).append(name)
    for name, parts in followers.items():
        if {*parts} <= {*study.fixed, *study.varied}:
            yield name, "since every stratum has its own"


def _rates(study: Study, values: Any) -> Reasons:
    model = getattr(study.model, "base", study.model)
    infections = [flow for flow in model.flows if isinstance(flow, Infection)]
    contact = [rate for flow in infections for rate in flow.by.values()]
    read = model.reads(*(flow for flow in model.flows if flow not in infections))
    read |= {name for share in model.shares.values() for name in share.names}
    for name in {*model.parameters} - read - model.reads(*infections):
        yield name, "since no flow reads it"
    changed = {name for changes in values.changes.values() for name in changes}
    own = {name.rpartition("_")[0] for name in values.layers[1] if name in study.model.follows}
    only = contact[0] if contact and all(rate == contact[0] for rate in contact) else None
    is_name = isinstance(only, str) and only in model.parameters
    if is_name and "R0" in values.values and only not in read | changed | own:
        yield str(only), "since R0 sets the transmission"
    for name in values.values:
        if (change := CHANGE.fullmatch(name)) and float(change[2]) > values["days"].max():
            yield name, "since it comes after the horizon"


def _phases(study: Study) -> Reasons:
    if not (study.phases and (values := _extremes(study))):
        return
    named, days = values.named, values["days"]
    spans = [tuple(day + 0 * days for day in phase.span(named)) for phase in study.phases]
    for i, (phase, (start, end)) in enumerate(zip(study.phases, spans, strict=True)):
        if (end >= start).any() and not (np.minimum(end, days) > np.maximum(start, 0)).any():
            yield f"phase {i + 1}", "since it covers no time from day 0 to the horizon"
        for j, (first, last) in enumerate(spans[i + 1 :], i + 1):
            inputs = zip(phase.beta, study.phases[j].beta, strict=True)
            if ((first <= start) & (end <= last)).all() and all(
                a is None or b is not None for a, b in inputs
            ):
                yield f"phase {i + 1}", f"since phase {j + 1} overrides all of it"
                break


def _stages(study: Study) -> Reasons:
    if study.spec.has("compartments"):
        model = getattr(study.model, "base", study.model)
        for name in {*model.stages} - {flow.source for flow in model.flows}:
            yield f"[stages] {name}", "since nobody leaves it"
