"""What a study must have for each use. Anything less is refused before a case is solved."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence

import numpy as np

from policies.declaration import Fault, Values
from sensitivity.errors import InputError, suggest, within
from studies.definition.observations import EXAMPLE
from studies.definition.outcomes import OUTCOMES
from studies.definition.parameters import INFECTED
from studies.definition.study import Study

log = logging.getLogger("fpsp")

NUMBERS = 1_000_000  # cases times parameters that are checked at once


def require_map(study: Study) -> None:
    if not study.space.axes:
        raise InputError(
            f"{study.source.origin}: a map needs at least one axis; add one under [vary]"
        )
    require_whole_space(study)


def require_inputs(study: Study) -> None:
    if not len(study.space):
        raise InputError(
            f"{study.source.origin}: nothing varies; add inputs under [vary] or [uncertain]"
        )
    require_whole_space(study)


def has_choice(study: Study) -> bool:
    """With no objective, a function's axes must say how open it is."""
    names = {axis.name for axis in study.space.axes}
    if study.spec.has("policy") or study.criteria.objective:
        return bool(names)
    return bool(names & {"X", "Y", "duty"})


def require_choice(study: Study) -> None:
    with within(study.source.origin):
        if not has_choice(study):
            raise InputError("there is nothing to choose from; put the choices under [vary]")
        require_arguments(study, study.space.names)


def require_reports(study: Study, holdout: float | None = None) -> None:
    if study.source.posterior:
        raise InputError(
            f"{study.source.origin}: is calibrated already; give the study as it was loaded"
        )
    if not study.observations:
        raise InputError(f"{study.source.origin}: has nothing to calibrate to; add {EXAMPLE}")
    span = max(x.ends[-1] for x in study.observations) - min(x.ends[0] for x in study.observations)
    if holdout is not None and not 0 < holdout <= span:
        raise InputError(
            f"--holdout is {holdout:g}, and the reports span {span:g} days; give a number above 0 "
            "that leaves some to fit"
        )


def require_outcomes(study: Study, names: Iterable[str]) -> None:
    """What a function returns is known only once it is called."""
    for name in () if study.spec.has("own outcomes") else names:
        if name not in study.outcomes:
            why = (
                "does not apply to this model, policy, phases, events or season"
                if name in OUTCOMES
                else "is unknown"
            )
            hint = suggest(name, study.outcomes)
            raise InputError(f"the outcome {name} {why}; {hint}")


def faults(
    study: Study,
    given: Mapping[str, np.ndarray],
    count: int,
    overrides: Mapping[str, np.ndarray] = {},
) -> tuple[np.ndarray, Callable[[int], str]]:
    """Which of `count` cases cannot be simulated, and a way to ask why."""
    if len(groups := study.options.groups({**given, **overrides})) > 1:
        return _by_group(study, groups, given, overrides)
    size = max(NUMBERS // max(len(study.parameters), 1), 1)

    def rules(first: int, last: int) -> list[Fault]:
        parts = ({name: x[first:last] for name, x in each.items()} for each in (given, overrides))
        return _rules(study, last - first, *parts)

    def reason(case: int) -> str:
        message, shown = next(rule[1:] for rule in rules(case, case + 1) if rule[0][0])
        return message.format_map({name: values[0] for name, values in shown.items()})

    broken = np.zeros(count, bool)
    for first in range(0, count, size):
        for where, _, _ in rules(first, min(first + size, count)):
            broken[first : first + size] |= where
    return broken, reason


def _by_group(
    study: Study, groups: Sequence[np.ndarray], given: Values, overrides: Values
) -> tuple[np.ndarray, Callable[[int], str]]:
    def among(rows: np.ndarray) -> tuple[np.ndarray, Callable[[int], str]]:
        own, above = ({name: x[rows] for name, x in each.items()} for each in (given, overrides))
        return faults(study, own, len(rows), above)

    broken = np.concatenate([among(rows)[0] for rows in groups])
    return broken[np.concatenate(groups).argsort()], lambda case: among(np.array([case]))[1](0)


def _rules(study: Study, count: int, given: Values, overrides: Values) -> list[Fault]:
    rules: list[Fault] = []
    stated = {**given, **overrides}
    found = study.worked_out(stated)
    for name, x in (
        {name: np.zeros(count) + found[name] for name in study.derived} | stated
    ).items():
        known = study.parameter(name)
        message = f"{_escaped(name)} is {{x:g}}; {known.advice}"
        rules.append((~(known.allows(x) & np.isfinite(x)), message, {"x": x}))
    if study.spec.has("compartments"):
        with np.errstate(all="ignore"):
            values = study.values(given, np.zeros(count), overrides)
            rules += values.faults()
            rules += study.spec.faults(values.named)
    return rules


def require_whole_space(study: Study) -> None:
    """Refuse a study in which some combination of the inputs cannot be simulated.

    Reports leave only a part of the priors, so a study with them is judged once it is calibrated.
    """
    space = study.space
    with within(study.source.origin):
        require_arguments(study, space.names)
    if study.observations and not study.source.posterior:
        return
    # Each rule joins a few inputs and is monotone in them, so random corners find any breach.
    points = space.corners(4096)
    broken, reason = faults(study, dict(zip(space.names, points.T, strict=True)), len(points))
    if broken.any():
        raise InputError(f"{study.source.origin}: {reason(int(broken.argmax()))}")


def require_cases(study: Study, given: Collection[str]) -> None:
    """Refuse columns that are not parameters, or that leave some parameter without a value."""
    for name in given:
        if not study.uses(name):
            log.warning(f'{name} has no effect under policy = "{study.compartmental.policy}".')
    cycle = {"X", "T", "Y", "duty"}
    covered = {*given, *(cycle if len(cycle & {*given}) > 1 else ())}
    for drift in study.drifts.values():
        if drift.future in {*study.space.names} - covered:
            log.warning(
                f"The cases give no {drift.future}, so each draws its own path. To compare "
                "policies, give them the same values of it."
            )
        covered.add(drift.future)
        if all(drift.on(day) in given for day in drift.fitted):
            covered.add(drift.latest)
    for name in study.space.names:
        if name not in covered and study.parameter(name).default is None and name != "R0":
            raise InputError(
                f"{study.source.origin} varies {name}, and the cases give no value for it"
            )
        if name not in covered:
            log.warning(
                f"{study.source.origin} varies {name}, and the cases leave it at its default."
            )
    require_arguments(study, given)


def require_arguments(study: Study, given: Iterable[str]) -> None:
    known, stated = {*given, *study.known, *study.spec.words}, {*given, *study.fixed}
    for name in sorted(stated & replaced_seeds(study, stated)):
        raise InputError(f"{INFECTED} and {name} both say who is infected on day 0; keep one")
    for name in study.spec.lacking(study.named):
        if name not in known and name in study.named:
            raise InputError(f"{name} is named and has no value; fix it or vary it")
        if name not in known:
            raise InputError(f"{study.spec.name} needs {name}; fix it or vary it")


def replaced_seeds(study: Study, stated: Collection[str]) -> set[str]:
    """The parameters whose place `initial_infected` takes, if it is `stated`."""
    if (
        INFECTED not in stated
        or not study.spec.has("compartments")
        or INFECTED in study.model.values
    ):
        return set()
    model = study.model
    sums = (name for name, parts in model.sums.items() if {*parts} <= {*model.infected})
    return {f"initial_{name}" for name in (*model.infected, *sums)} & {*model.values}


def _escaped(name: str) -> str:
    return name.replace("{", "{{").replace("}", "}}")
