"""What well-formed [[reports]] may still get wrong, given the rest of the study."""

import logging

from sensitivity.errors import InputError, within
from studies.definition.reports import SETTINGS, Report
from studies.definition.requirements import require_arguments
from studies.definition.study import Study

log = logging.getLogger("fpsp")


def check_reports(study: Study, policy_stated: bool) -> None:
    for report in study.observations:
        with within(f"[[reports]] {report.label}"):
            if cause := study.randomness:
                raise InputError(
                    f"a simulation with {cause} is stochastic, and cannot be calibrated"
                )
            study.spec.check_observable(report.kind, report.sources)
            _check_settings(study, report)
            if study.spec.has("compartments"):
                _check_size(study, report)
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


def _check_settings(study: Study, report: Report) -> None:
    priors, known = {item.name for item in study.space.uncertain}, study.known
    for key, setting in report.settings.items():
        if setting in priors:
            continue
        value = known.get(setting) if isinstance(setting, str) else setting
        if value is None or setting in study.space.names:
            raise InputError(f'{key} = "{setting}" needs {setting} under [uncertain] or [fixed]')
        if not SETTINGS[key].allows(value) or (value == 0 and key != "overdispersion"):
            raise InputError(f"{key} is {value:g}; give a number above 0")
        if key == "fraction" and value > 1 and report.counts:
            raise InputError(f"fraction is {value:g}; give a share of at most 1, not a percentage")
        if key == "tested" and report.values.max() > value:
            raise InputError(f"a row has {report.values.max():g} of {value:g} tested; raise tested")


def _check_size(study: Study, report: Report) -> None:
    def most(name: float | str) -> float:
        ranges = {item.name: item.high for item in study.space.inputs}
        return {**study.defaults, **study.fixed, **ranges}[name] if isinstance(name, str) else name

    population, row = most("population"), report.values.argmax()
    ceiling = population * max(most(report.settings["fraction"]), 1)
    # Noise of another kind may carry a value past the population, but not far.
    if report.noise != "binomial" and report.values[row] > ceiling * (1 if report.counts else 2):
        raise InputError(
            f"has {report.values[row]:,.10g} on day {report.ends[row]:g}, which is more than the "
            f"population of {population:,.10g}; set population under [fixed], or mend the file"
        )
