"""What in a study has no effect, and why. It is warned of if stated, and is no assumption."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from models import Infection
from models.declaration import Rate, Renamed, needs
from policies.fpsp import CYCLE
from studies.definition.outcomes import reproduction
from studies.definition.parameters import CHANGE, SHARED
from studies.definition.study import Study

log = logging.getLogger("fpsp")

Reasons = Iterator[tuple[str, str]]  # a name, and the rest of "it has no effect ..."


def warn_of_idle(study: Study, stated: set[str]) -> None:
    """`stated` are the settings that the file gives."""
    given = {*study.fixed, *study.space.names}
    reasons = [each for each in _settings(study) if each[0] in stated]
    reasons += [each for each in idle_parameters(study).items() if each[0] in given]
    known = {*given, *study.parameters, *study.outcomes, *study.focus.groups}
    known |= {*study.model.sums} if study.spec.has("compartments") else set()
    reasons += [
        (f"[labels] {name}", "since nothing has that name") for name in {*study.text.labels} - known
    ]
    for name, reason in [*reasons, *_phases(study), *_stages(study)]:
        log.warning(f"{study.source.origin}: {name} has no effect {reason}.")


def idle_parameters(study: Study) -> dict[str, str]:
    """Those that the policy could use, and that nothing in this study gives a part."""
    if not (study.spec.has("compartments") and (values := _extremes(study))):
        return {}
    found = dict([*_timeline(study, values), *_overridden(study), *_rates(study, values)])
    return {k: why for k, why in found.items() if k not in study.named and study.uses(k)}


def _settings(study: Study) -> Reasons:
    yield from study.spec.idle_settings()
    if study.spec.has("solver") and not study.random:
        yield "replicates", "since nothing in the simulation is random"
    if not (study.space.uncertain or study.random):
        yield "risk", "since nothing is under [uncertain]"


def _extremes(study: Study) -> Any:
    """The study's values at the corners of its space, if it has all that they need."""
    if {*study.named} - {*study.fixed, *study.space.names, *study.defaults}:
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
    closes = study.control.cyclic or study.control.reacts
    stated = {*study.fixed, *study.space.names}
    for ends in [[""], *study.model.suffixes]:
        for end in ends:
            if not first:
                yield f"q_first{end}", "since there is no first lockdown"
            if not closes and not (first and not stated & {f"q_first{end}", "q_first"}):
                yield f"q{end}", "since no lockdown uses it"
            given = stated & {f"beta{end}", "beta" * (not end)} - {*study.model.parameters}
            if given and study.uses(min(given)):
                yield f"d{end}", f"since {min(given)} sets the contact after the release"
    if not values.season[0].any() and "season_peak_day" not in study.model.parameters:
        yield "season_peak_day", "without season"


def _overridden(study: Study) -> Reasons:
    stated, model = {*study.fixed, *study.space.names}, study.model
    present = stated | {*study.defaults}
    for name in SHARED:
        if name not in CYCLE[1::2] and all(
            any(name + end in present for end in ends) for ends in model.suffixes
        ):
            yield name, "since every input has its own"
    followers: dict[str, list[str]] = {}
    for name, rate in model.follows.items():
        followers.setdefault(needs(rate)[0], []).append(name)
    for name, parts in followers.items():
        if {*parts} <= stated:
            yield name, "since every stratum has its own"
    cycle = stated & {*CYCLE}
    if "X" not in stated and cycle & {"Y", "duty"}:
        yield "X", "since it follows from the rest of the cycle"
    if "T" not in stated and len(cycle) > 1:
        yield "T", "since it follows from the rest of the cycle"


def _rates(study: Study, values: Any) -> Reasons:
    model = getattr(study.model, "base", study.model)
    contact = [r for f in model.flows if isinstance(f, Infection) for r in f.rates.values()]
    others = [r for f in model.flows if not isinstance(f, Infection) for r in f.rates.values()]
    read = {name for rate in (*others, *model.shares.values()) for name in needs(rate)}
    for name in {*model.parameters} - read - {name for rate in contact for name in needs(rate)}:
        yield name, "since no flow reads it"
    changed = {name for changes in values.changes.values() for name in changes}
    own = {name.rpartition("_")[0] for name in values.layers[1] if name in study.model.follows}
    only = contact[0] if all(rate == contact[0] for rate in contact) else None
    if isinstance(only, str) and "R0" in values.values and only not in read | changed | own:
        yield only, "since R0 sets the transmission"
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


def note_immunity(study: Study, outcomes: Iterable[str], given: Iterable[str] = ()) -> None:
    """Say so if reproduction numbers among `outcomes` may not be for a susceptible population."""
    if not (
        study.spec.has("compartments")
        and (numbers := sorted(study.read_by(outcomes) & {*reproduction.OUTCOMES}))
    ):
        return
    model, values = study.model, study.known
    changing = [CHANGE.fullmatch(name) for name in (*study.fixed, *study.space.names, *given)]
    varying = {*study.space.names, *given, *(change[1] for change in changing if change)}

    def acts(rate: Rate) -> bool:
        if isinstance(rate, Renamed):
            return acts(rate.names[rate.rate] if isinstance(rate.rate, str) else rate.rate)
        if not isinstance(rate, str):
            return rate != 0
        follows = rate not in values and rate in model.follows
        return rate in varying or (acts(model.follows[rate]) if follows else values[rate] != 0)

    spared = {*model.compartments} - {*model.infected}
    causes = [f"initial_{c}" for c in sorted(spared - {*model.shares}) if acts(f"initial_{c}")]
    causes += [
        f"the flow {flow.source} → {flow.target}"
        for flow in model.flows
        if flow.source in model.shares and flow.target in spared and acts(*flow.rates.values())
    ]
    if causes:
        log.warning(
            f"{' and '.join(numbers)}: because of {causes[0]}, this is for the disease-free "
            "state that the model settles to, and not for a wholly susceptible population as R0 is."
        )
