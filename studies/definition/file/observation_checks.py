"""What well-formed [[reports]] may still get wrong, given the rest of the study."""

import logging

from sensitivity.errors import InputError, within
from studies.definition.observations import KEYS, SETTINGS, Observation
from studies.definition.requirements import require_arguments
from studies.definition.study import Study

log = logging.getLogger("fpsp")


def check_observations(study: Study, policy_stated: bool) -> None:
    for observation in study.observations:
        with within(f"[[reports]] {observation.label}"):
            if cause := study.randomness:
                raise InputError(
                    f"a simulation with {cause} is stochastic, and cannot be calibrated"
                )
            study.spec.check_observable(observation.key, observation.sources)
            _check_settings(study, observation)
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
    priors, known = {item.name for item in study.space.uncertain}, study.known
    for name, setting in observation.settings.items():
        key = KEYS.get(name, name)
        if setting in priors:
            continue
        value = known.get(setting) if isinstance(setting, str) else setting
        if value is None or setting in study.space.names:
            raise InputError(f'{key} = "{setting}" needs {setting} under [uncertain] or [fixed]')
        if not SETTINGS[name].allows(value) or (value == 0 and key != "overdispersion"):
            raise InputError(f"{key} is {value:g}; give a number above 0")
        if key == "fraction" and value > 1 and observation.counts:
            raise InputError(f"fraction is {value:g}; give a share of at most 1, not a percentage")
        if key == "tested" and (most := observation.values.max()) > value:
            raise InputError(f"a row has {most:g} of {value:g} tested; raise tested")


def _check_size(study: Study, observation: Observation) -> None:
    def most(name: float | str) -> float:
        ranges = {item.name: item.high for item in study.space.inputs}
        return {**study.defaults, **study.fixed, **ranges}[name] if isinstance(name, str) else name

    population, row = most("population"), observation.values.argmax()
    value, day = observation.values[row], observation.ends[row]
    ceiling = population * max(most(observation.settings["ascertainment"]), 1)
    # Noise of another kind may carry a value past the population, but not far.
    if observation.noise != "binomial" and value > ceiling * (1 if observation.counts else 2):
        raise InputError(
            f"has {value:,.10g} on day {day:g}, which is more than the population of "
            f"{population:,.10g}; set population under [fixed], or mend the file"
        )
