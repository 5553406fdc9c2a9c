"""Reading [drift], given the rest of the study."""

import logging
from dataclasses import replace

from sensitivity.errors import InputError, suggest, within
from sensitivity.space import Distribution, Space
from studies.definition.drift import SETTINGS, Drift, DriftEntry
from studies.definition.file.schema import StudyFile
from studies.definition.parameters import CHANGE
from studies.definition.study import Study

log = logging.getLogger("fpsp")

MAX_STEPS = 2000
FRACTION = "fraction"


def with_drift(study: Study, file: StudyFile) -> Study:
    """Without reports, each walk's future is an uncertain input from the start."""
    drifts = {}
    for key, entry in file.drift.items():
        with within(f"[drift] {key}"):
            name = key
            if key == FRACTION and key not in study.parameters:
                study, name = _with_named_fraction(study)
            if name in drifts:
                raise InputError(f"{name} drifts already; keep one")
            drifts[name] = drift = _drift(study, name, entry)
            _check(study, drift)
    study = replace(study, drifts=drifts)
    return study if study.observations else with_futures(study)


def with_futures(study: Study) -> Study:
    space = study.space
    futures = [Distribution(each.future, "normal", (0.0, 1.0)) for each in study.drifts_on]
    if not futures:
        return study
    return replace(study, space=Space(space.axes, [*space.uncertain, *futures], space.constraints))


def _with_named_fraction(study: Study) -> tuple[Study, str]:
    """`fraction` means the one that the reports have, though it be a number."""
    found = {each.settings["ascertainment"] for each in study.observations}
    if len(found) != 1:
        raise InputError(
            'needs reports with one fraction; or write fraction = "NAME", and let NAME drift'
        )
    if isinstance(value := found.pop(), str):
        return study, value
    named = [
        replace(each, settings={**each.settings, "ascertainment": FRACTION})
        for each in study.observations
    ]
    fixed = {**study.fixed, FRACTION: value}
    return replace(study, observations=tuple(named), fixed=fixed), FRACTION


def _drift(study: Study, name: str, entry: DriftEntry) -> Drift:
    rates = []
    if study.spec.has("compartments"):
        rates = ["R0", *sorted(study.model.reads(*study.model.flows) - {"population"})]
        rates += [x for x in study.model.parameters if _leads_to(study, x, rates)]
    shares = [each.settings["ascertainment"] for each in study.observations]
    if name not in (*rates, *shares):
        hint = suggest(name, [*rates, *(x for x in shares if isinstance(x, str)), FRACTION])
        raise InputError(
            f"cannot drift; R0, a declared model's rate and a report's fraction can: {hint}"
        )
    changes = filter(None, map(CHANGE.fullmatch, [*study.fixed, *study.space.names]))
    most = study.worked_out({item.name: item.high for item in study.space.inputs})
    moves = (most.get(entry.sd) if isinstance(entry.sd, str) else entry.sd) != 0
    return Drift(
        name=name,
        every=entry.every,
        sd=entry.sd,
        half_life=entry.half_life,
        held=entry.ahead == "hold",
        acts=name in rates,
        today=(study.today or 0.0) if moves else 0.0,
        horizon=most["days"] if name in rates and moves else 0.0,
        stated=sorted(float(change[2]) for change in changes if change[1] == name),
    )


def _leads_to(study: Study, name: str, rates: list[str]) -> bool:
    """Whether the rates of some strata follow it."""
    return any(name in rate.names and own in rates for own, rate in study.model.follows.items())


def _check(study: Study, drift: Drift) -> None:
    given = {*study.known, *study.space.names}
    for key, kind in SETTINGS.items():
        value = getattr(drift, key)
        if isinstance(value, str) and value not in given:
            raise InputError(f'{key} = "{value}" needs {value} under [uncertain] or [fixed]')
        if not isinstance(value, str) and value != float("inf") and not kind.allows(value):
            raise InputError(f"{key} is {value:g}; {kind.advice}")
    for name in {drift.future, drift.latest} & {*study.parameters, *given, *study.outcomes}:
        raise InputError(f"its path needs the name {name}; rename what has it")
    if (steps := max(drift.horizon, drift.today) // drift.every) > MAX_STEPS:
        raise InputError(f"takes {steps:,.0f} steps, and the limit is {MAX_STEPS:,}; raise every")
    if drift.fitted and drift.name not in given:
        raise InputError(f"needs its first value; put {drift.name} under [uncertain] or [fixed]")
    if drift.held and not study.observations:
        raise InputError('ahead = "hold" stops it at the last report, and there is none; remove it')
    if drift.held:
        log.warning(
            f'{study.source.origin}: with ahead = "hold", {drift.name} is held at its last fitted '
            "value. Projections and risks allow for no further drift, so they are too sure."
        )
    if not (drift.fitted or drift.ahead):
        log.warning(f"{study.source.origin}: {drift.name} takes no step that has an effect.")
