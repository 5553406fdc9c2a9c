"""What a well-formed study file may still get wrong."""

import logging
import re
from collections.abc import Collection, Mapping

from sensitivity.errors import InputError, suggest, within
from sensitivity.space import Distribution
from studies.definition.file.schema import StudyFile
from studies.definition.outcomes import OUTCOMES, tiers
from studies.definition.outcomes.effective import RT
from studies.definition.requirements import require_outcomes
from studies.definition.study import Study

log = logging.getLogger("fpsp")

RESERVED = re.compile(
    "estimate|lower|upper|level|curve|piece|risk|reason|failed|p_below_.*|below_.*"
    "|(p_)?within_limits.*|earlier_peak"
)


def check_parameters(study: Study, words: Mapping[str, str | bool]) -> None:
    """`words` are what is fixed, and is no number."""
    numeric = not study.spec.has("words")
    for name, word in words.items():
        if name in StudyFile.model_fields and (numeric or name not in study.parameters):
            raise InputError(f"[fixed] {name} is a setting; move it above the first [section]")
        with within("[fixed]"):
            study.parameter(name)
        if numeric or name in study.named:
            raise InputError(
                f'[fixed] {name} is {word!r}; give a number, such as 0.25 or "2/7", or a formula'
            )
    for name, value in study.fixed.items():
        with within("[fixed]"):
            varies = study.sources([name]) & study.varied  # so it is judged case by case
            if not ((known := study.parameter(name)).allows(value) or varies):
                raise InputError(f"{name} is {value:g}; {known.advice}")
        if not study.uses(name):
            log.warning(f"{study.source.origin}: [fixed] {_no_effect(study, name)}.")
    for item in study.space.inputs:
        with within("[vary]" if item in study.space.axes else "[uncertain]"):
            name, known = item.name, study.parameter(item.name)
            if name in study.options.axes:
                known = study.options.parameters[name]
            if name in (*study.fixed, *words) or study.space.names.count(name) > 1:
                raise InputError(f"{name} also stands in another section; keep one")
            if name in study.asked or RESERVED.fullmatch(name):
                raise InputError(f"{name} is the name of a column in the results; rename it")
            worded = name in study.space.words and name not in study.options.axes
            if worded and (numeric or name in study.named):
                raise InputError(f"{name} takes numbers, not words")
            if not study.uses(name):
                raise InputError(_no_effect(study, name))
            if meant := study.spec.has("policy") and study.control.axes.get(name):
                if meant in (*study.fixed, *study.space.names):
                    raise InputError(f"{name} stands for {meant} under this policy; keep one")
                meaning = study.parameter(meant).meaning
                log.warning(f"{study.source.origin}: {name} is only the {meaning}.")
            for end, value, bound in ("min", item.low, known.low), ("max", item.high, known.high):
                if not known.allows(value):
                    fix = (
                        f"add {end} = {bound:g}" if isinstance(item, Distribution) else known.advice
                    )
                    raise InputError(f"{name} reaches {value:g}, which is not possible; {fix}")


def _no_effect(study: Study, name: str) -> str:
    reason = f'{name} has no effect under policy = "{study.compartmental.policy}"'
    return f"{reason}; use {meant}" if (meant := study.control.axes.get(name)) else reason


def _check_agents(study: Study) -> None:
    model = study.model
    for flow in model.flows:
        if model.states_in(flow) or None in (flow.source, flow.target):
            why = (
                "has a formula of the state or the time" if model.states_in(flow) else "has one end"
            )
            raise InputError(
                f'{flow.name} {why}, which agents cannot follow; use dynamics = "jump"'
            )
    if model.not_people:
        raise InputError(
            'agents are all people, so there can be no not_people; use dynamics = "jump"'
        )


def check_settings(study: Study, dated: Collection[str]) -> None:
    """`dated` are the names that were given dates."""
    if study.spec.has("solver") and study.compartmental.dynamics == "agents":
        _check_agents(study)
    built_in = {*OUTCOMES} - {RT}
    if study.spec.tiers:
        built_in |= {*tiers.outcomes(len(study.spec.tiers))}
    for group, names in study.focus.groups.items():
        for name in names:
            if name not in study.space.names:
                hint = suggest(name, study.space.names)
                raise InputError(f"[groups] {group}: {name} does not vary; {hint}")
    for name in (*study.spec.measures, *study.formulas):
        taken = name in study.parameters or (
            name in built_in and not study.spec.has("own outcomes")
        )
        if taken or RESERVED.fullmatch(name) or not name.strip():
            raise InputError(f"[outcomes] {name} is a name that is already in use; rename it")
    for name in dated:
        if not study.text.is_day(name):
            raise InputError(f"{name} is given as a date, and is not a day; give a number")
    for name, formula in study.formulas.items():
        known = {*study.parameters, *study.outcomes}
        if unknown := sorted(formula.names - known):
            with within(f"[outcomes] {name}"):
                require_outcomes(study, {*unknown} & {*OUTCOMES})
                hint = suggest(unknown[0], known)
                raise InputError(f"{unknown[0]} is no parameter or outcome; {hint}")
    require_outcomes(study, [*study.asked, *study.focus.overlay])
    tables = (getattr(item, "table", None) or "" for item in study.space.uncertain)
    if study.randomness.startswith("dynamics") and any(
        table.endswith("posterior.csv") for table in tables
    ):
        log.warning(
            f"{study.source.origin}: with {study.randomness}, each run starts again on day 0, and "
            "knows nothing of the reports behind posterior.csv. Runs that die out count as safe, "
            "so a risk may be far too low."
        )
    if study.focus.overlay and (study.space.uncertain or study.control.reacts):
        raise InputError("overlay needs a fixed cycle and no [uncertain] inputs; remove it")
