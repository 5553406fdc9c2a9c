"""What a study file asks: its own outcomes, its criteria, and what it maps."""

import math
from graphlib import CycleError, TopologicalSorter

from models import Model
from sensitivity.errors import InputError, within
from studies.definition.criteria import Criteria, Limit, Objective
from studies.definition.file.schema import StudyFile
from studies.definition.focus import Focus
from studies.definition.followed import measure_of
from studies.definition.formula import Formula
from studies.definition.measures import Measure


def own_outcomes(
    file: StudyFile, model: Model | None
) -> tuple[dict[str, Measure], dict[str, Formula]]:
    """The measures, and the formulas, each after those that it reads."""
    measures, formulas = {}, {}
    for name, entry in file.outcomes.items():
        with within(f"[outcomes] {name}"):
            if entry.kind == "formula":
                formulas[name] = Formula(entry.formula or "")
            elif model:
                measures[name] = measure_of(
                    entry, model, {*file.fixed, *file.vary, *file.uncertain}
                )
            else:
                raise InputError(
                    f"{entry.kind} needs a declared model; return it from the function"
                )
    reads = {name: sorted(each.names & {*formulas}) for name, each in formulas.items()}
    try:
        return measures, {name: formulas[name] for name in TopologicalSorter(reads).static_order()}
    except CycleError as error:
        raise InputError(f"[outcomes] go in a circle: {' → '.join(error.args[1])}") from None


def question_of(file: StudyFile, has_peak: bool) -> tuple[Criteria, Focus]:
    """Resolve `limit`, `levels` and [limits]. If the model `has_peak`, a bare limit is on that."""
    given, limits = file.model_fields_set, {}
    for name, ends in file.limits.items():
        with within(f"[limits] {name}"):
            limits[name] = Limit(ends.below, ends.above)
    if file.minimize and file.maximize:
        raise InputError("has both minimize and maximize; keep one, or join them in a formula")
    goal, *others = file.minimize or [file.maximize or ""]
    if goal in others:
        raise InputError(f"minimize lists {goal} twice; name two different outcomes, or one")
    outcome, single = file.outcome, file.limit is not None
    if "outcome" not in given and not (has_peak and single):
        outcome = next(iter(limits), goal or outcome)
    binding = not limits and (single or not goal)
    if file.limit is not None:
        if outcome in limits:
            raise InputError(f"limit and [limits] are both about {outcome}; keep one")
        limits = {outcome: Limit(below=file.limit)} | limits
    own = limits[outcome].levels if outcome in limits else []
    usual = "levels" in given or not (file.limits or goal or outcome in file.outcomes)
    levels = sorted({*own, *(file.levels if usual else ())})
    limit = next(iter(own or levels), math.nan)
    if binding and levels:
        limits = {outcome: Limit(below=limit)}
    objective = Objective(goal, bool(file.maximize), *others) if goal else None
    criteria = Criteria(limits, objective, file.risk, bool(given & {"limit", "limits", "levels"}))
    named = bool(given & {"outcome", "limits", "minimize", "maximize"})
    return criteria, Focus(outcome, tuple(levels), limit, binding, named, file.overlay, file.groups)
