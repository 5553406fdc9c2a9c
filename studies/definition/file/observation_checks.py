"""What well-formed [[reports]] may still get wrong, given the rest of the study."""

import logging

import numpy as np

from sensitivity.errors import InputError, within
from studies.definition.fields import names_in, value_of
from studies.definition.observations import KEYS, SETTINGS, Observation
from studies.definition.requirements import require_arguments
from studies.definition.study import Study

log = logging.getLogger("fpsp")


def with_random_future(study: Study) -> Study:
    """Reports are fitted by the ODE, so under "jump" chance begins where they end."""
    if not (study.observations and _jumps(study)):
        return study
    log.warning(
        f"{study.source.origin}: the reports are fitted by the ODE, and each random run starts "
        f"from its draw's state on day {study.today:g}, in whole persons. That is an "
        "approximation, which leaves out chance in the past."
    )
    return study.with_spec(random_from=study.today)


def _jumps(study: Study) -> bool:
    return study.spec.has("solver") and study.compartmental.dynamics == "jump"


def check_observations(study: Study, policy_stated: bool) -> None:
    fitted = study.with_spec(dynamics="ode") if _jumps(study) else study
    for observation in study.observations:
        with within(f"[[reports]] {observation.label}"):
            if cause := fitted.randomness:
                hint = '; use dynamics = "jump"' if cause.startswith("dynamics") else ""
                raise InputError(
                    f"a simulation with {cause} is stochastic, and cannot be calibrated{hint}"
                )
            study.spec.check_observable(observation.key, observation.sources)
            _check_settings(study, observation)
            _check_days(study, observation)
            if study.spec.has("compartments"):
                _check_size(study, observation)
    if not study.observations:
        return
    if not study.space.uncertain:
        raise InputError("[[reports]] have nothing to inform; put priors under [uncertain]")
    require_arguments(study, [*study.space.names, "day"])
    if study.spec.has("policy"):
        _question_defaults(study, policy_stated)


def _question_defaults(study: Study, policy_stated: bool) -> None:
    """The paper's lockdown and cycle are defaults, and would pass unseen into anyone's past."""
    last, stated = max(x.ends[-1] for x in study.observations), {*study.fixed, *study.space.names}
    known = study.known | {x.name: x.median for x in study.space.inputs}
    origin = study.source.origin
    begin, release = known.get("lockdown_day", last), known["release_day"]
    if not stated & {"lockdown_day", "release_day"} and begin < min(release, last):
        log.warning(
            f"{origin}: the fit assumes the default lockdown, from day {begin:g} to day "
            f"{release:g}. Set lockdown_day and release_day; both 0 means none."
        )
    chosen = policy_stated or stated & {*study.control.parameters}
    if study.control.cyclic and not chosen and release < last:
        log.warning(
            f"{origin}: the fit assumes the default cycle of lockdowns from day {release:g}. "
            'If there was none, set policy = "constant", or release_day after the reports.'
        )


def _check_settings(study: Study, observation: Observation) -> None:
    priors = {item.name for item in study.space.uncertain}
    known = {name: x for name, x in study.known.items() if name not in study.space.names}
    entries = [(KEYS.get(key, key), x) for key, x in observation.settings.items()]
    entries += [(key, x) for key, each in observation.delays.items() for x in each.entries.values()]
    for key, entry in entries:
        for name in sorted({*names_in(entry)} - priors - {*known}):
            raise InputError(f'{key} = "{entry}" needs {name} under [uncertain] or [fixed]')
    for key, delay in observation.delays.items():
        for fault in delay.at(known).faults():
            raise InputError(f"{key}: {fault}")
    for name in {*observation.weekdays} & {*study.parameters}:
        raise InputError(f"a weekday's factor needs the name {name}; give the reports a label")
    for name, setting in observation.settings.items():
        if priors & {*names_in(setting)}:
            continue
        key, value = KEYS.get(name, name), value_of(setting, known)
        if key == "autocorrelation":
            if not abs(value) < 1:
                raise InputError(f"{key} is {value:g}; give a number between -1 and 1")
            continue
        if not SETTINGS[name].allows(value) or (value == 0 and key != "overdispersion"):
            raise InputError(f"{key} is {value:g}; give a number above 0")
        if key == "fraction" and value > 1 and observation.counts:
            raise InputError(f"fraction is {value:g}; give a share of at most 1, not a percentage")
        if key == "tested" and (most := observation.values.max()) > value:
            raise InputError(f"a row has {most:g} of {value:g} tested; raise tested")


def _check_days(study: Study, observation: Observation) -> None:
    by_day = observation.distorted or observation.settings["ascertainment"] in study.drifts
    times = np.stack([observation.starts, observation.ends]).round(9)
    needed = observation.delay or observation.weekdays or (by_day and np.ptp(times, 0).any())
    if needed and (broken := (times % 1).any(0)).any():
        raise InputError(
            f"{observation.when(int(broken.argmax()))} does not cover whole days, which a delay, "
            "weekdays, truncation and a drifting fraction need"
        )


def _check_size(study: Study, observation: Observation) -> None:
    most = study.known | {item.name: item.high for item in study.space.inputs}
    population, row = most["population"], observation.values.argmax()
    value, day = observation.values[row], observation.ends[row]
    ceiling = population * max(value_of(observation.settings["ascertainment"], most), 1)
    # Noise of another kind may carry a value past the population, but not far.
    if observation.noise != "binomial" and value > ceiling * (1 if observation.counts else 2):
        raise InputError(
            f"has {value:,.10g} on day {day:g}, which is more than the population of "
            f"{population:,.10g}; set population under [fixed], or mend the file"
        )
