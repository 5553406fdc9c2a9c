"""The formulas of [fixed], and the names that any formula may read without giving them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from policies.fpsp import CYCLE
from sensitivity.errors import InputError, within
from studies.definition.fields import Calculation, Derived
from studies.definition.study import Study

TODAY, PI = "today", "pi"


def with_derived(study: Study, words: Mapping[str, str | bool]) -> Study:
    """`words` are what is fixed and is no number. Those that are formulas become numbers."""
    given = {*study.known, *study.varied, *words, TODAY, PI}
    found = {}
    for name, word in words.items():
        if isinstance(word, str) and (formula := _formula(study, word, given)):
            found[name] = formula
    reads = {name: sorted({*each.names} & {*found}) for name, each in found.items()}
    try:
        order = [*TopologicalSorter(reads).static_order()]
    except CycleError as error:
        raise InputError(f"[fixed] goes in a circle: {' → '.join(error.args[1])}") from None
    if found and study.spec.has("words"):
        study = study.with_spec(words={k: x for k, x in words.items() if k not in found})
    fixed = {**study.fixed, **{name: Derived(math.nan, found[name]) for name in order}}
    study = _with_constants(replace(study, fixed=fixed))
    for name in order:
        with within(f"[fixed] {name}"):
            _check(study, found[name], {*words} - {*found})
    typical = {name: Derived(study.known[name], found[name]) for name in order}
    return replace(study, fixed={**study.fixed, **typical})


def _formula(study: Study, word: str, given: set[str]) -> Calculation | None:
    """A function takes words too, so there a formula must be unmistakable."""
    try:
        names = {*(formula := Calculation(word)).names}
    except InputError:
        return None
    bare, known = word.strip() in names, bool(names) and names <= given
    if study.spec.has("words"):
        today = names == {TODAY} and study.observations
        return formula if known and (today or not bare) else None
    return formula if known or not bare else None


def _with_constants(study: Study) -> Study:
    """`today` and `pi` are fixed like any parameter, where they are read and not given."""
    read = {*study.parameters, *study.read_by(study.formulas)}
    own = {*study.fixed, *study.varied, *study.spec.parameters}
    own |= {*study.formulas, *study.spec.measures}
    if TODAY in read - own and study.today is None:
        raise InputError(
            "today is the day after the last report, and there are no [[reports]]; give it under "
            "[fixed]"
        )
    constants = {TODAY: study.today or 0.0, PI: math.pi}
    return replace(
        study, fixed={k: x for k, x in constants.items() if k in read - own} | {**study.fixed}
    )


def _check(study: Study, formula: Calculation, words: set[str]) -> None:
    stated = {*study.fixed, *study.varied}
    for name in formula.names:
        if name in words or name in study.space.words:
            raise InputError(f"reads {name}, which is a word")
        if name not in {*stated, *study.defaults}:
            raise InputError(
                f"is {formula!r}, and {name} has no value; fix or vary it, or give a number"
            )
        if name in {*CYCLE} - stated and study.spec.has("policy") and stated & {"Y", "duty"}:
            raise InputError(f"reads {name}, which follows from the rest of the cycle; use those")
