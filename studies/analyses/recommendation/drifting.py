"""What else is open to one whose policies are unsafe because transmission drifts on."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from policies.fpsp import CYCLE
from sensitivity.decisions.choice import Confirmation
from sensitivity.errors import InputError
from sensitivity.evaluation import evaluate
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space, Steps, pair
from studies.analyses.recommendation.findings import least_risky
from studies.analyses.recommendation.problem import Choice
from studies.analyses.recommendation.search import Search, Searched
from studies.definition.caveats import cut_short
from studies.definition.fields import Calculation, Derived
from studies.definition.requirements import require_outcomes
from studies.definition.study import Study
from studies.results import Finding, answer
from studies.simulation.judging import Unsafe, with_chance
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE

DRAWS, SCREENING, CONFIRMING = 4096, 512, 4000
DELAY = 7.0  # days by which reports are late, unless the study says
REACTIONS: dict[str, dict[str, tuple[float, ...]]] = {  # the values that are tried
    "outer_loop": {"alpha_x": (0.05, 0.1, 0.2, 0.4), "X_start": (0.0, 1.0, 2.0, 3.0)},
    "threshold": {"close_above": tuple(m * 10.0**e for e in range(-3, 1) for m in (1, 2, 5))},
}


def under_drift(study: Study, search: Search, searched: Searched) -> Iterator[Finding]:
    if not (study.drifts_on and study.criteria.limits and searched.method == "direct"):
        return
    best, search = searched.decision.best, replace(search, seed=searched.problem.seed)
    choices = searched.decision.trials.choices
    choice = best.choice if best else choices[least_risky(study, searched, np.arange(len(choices)))]
    only_closed = best and not study.criteria.objective and best.mean(searched.problem.aim)[0] == 0
    if not best and (lasts := _lasting(study, choice, search)):
        yield answer("safe_for", policy=choice, **lasts)
    if not best or only_closed:
        held, aim = _best(study.held(), search)
        lasts = _lasting(study, held.choice, search) if held else None
        value = held.mean(aim)[0] if held else None
        yield answer("if_held", policy=held.choice if held else None, value=value, lasts=lasts)
    if not study.control.reacts:
        found = [*_reactions(study, choice, search)]
        yield from found
        if not (found or best):
            yield answer("not_compared")


def _lasting(study: Study, choice: np.ndarray, search: Search) -> dict[str, object] | None:
    """For how many whole weeks, from today or the release, the limits hold at the accepted risk.

    A limit that only time can meet, such as a least number of open days, is left out.
    """
    limits = {k: x for k, x in study.criteria.limits.items() if math.isfinite(x.below)}
    limits |= cut_short(study, study.criteria.limits)
    seed, space = search.seed or 0, with_chance(study)
    unknown = Space(uncertain=space.uncertain)
    draws = unknown.quantiles(uniform(len(unknown), DRAWS, derive(seed, Use.DRAWS)))
    points = pair(choice[None], draws)
    values = study.worked_out(dict(zip(space.names, points.T, strict=True)))
    first = max(study.today or 0, np.max(values["release_day"]))
    weeks = math.ceil((np.min(values["days"]) - first) / 7)
    if not limits or weeks < 1 or "release_below" in values:
        return None

    def too_risky(week: int) -> bool:
        day = min(first + 7 * week, np.min(values["days"]))
        shorter = replace(study, fixed={**study.fixed, "days": day}).with_limits(limits)
        cases = np.where(np.array(space.names) == "days", day, points)
        unsafe = evaluate(Unsafe.of(shorter, 6 * DRAWS, seed), cases, search.runner).values
        return bool(np.mean(unsafe != 0) > study.criteria.risk)

    safe = bisect_left(range(1, weeks + 1), True, key=too_risky)
    return None if safe == weeks else {"weeks": safe, "first": first, "limits": [*limits]}


def _reactions(study: Study, choice: np.ndarray, search: Search) -> Iterator[Finding]:
    """Rules that follow the reports, in place of a fixed cycle that has not yet begun."""
    given = dict(zip(study.space.names, choice.tolist(), strict=False))
    values = study.worked_out(given)
    stated = {*study.fixed, *study.space.names}
    own_cycles = any(name.partition("_")[0] in CYCLE and "_" in name for name in stated)
    begun = values["release_day"] < (study.today or 0)
    if not study.control.cyclic or own_cycles or begun or study.space.words:
        return
    with np.errstate(all="ignore"):
        period = float(study.values(given, 0.0).inputs[0]["T"])
    fixed = {"delay": DELAY, **study.fixed, **given, "T": period}
    for policy in REACTIONS:
        with suppress(InputError):  # as where the model has taken a name that the rule needs
            other = _reacting(study, policy, fixed)
            require_outcomes(other, other.criteria.limits)
            cases = Space(other.space.axes).size * SCREENING + CONFIRMING
            if simulator_for(other.one_run()).seconds(int(cases)) <= PATIENCE:
                best, aim = _best(other, search)
                shown = {"rule": policy, "delay": fixed["delay"], "policy": None}
                if best:
                    shown["policy"] = dict(zip(other.space.names, best.choice, strict=False))
                    shown |= {"value": best.mean(aim)[0], "risk": best.risk}
                yield answer("reacting", **shown)


def _reacting(study: Study, policy: str, fixed: Mapping[str, float]) -> Study:
    tried = REACTIONS[policy]
    if {*tried, "delay", "open_below"} & {*study.model.parameters}:
        raise InputError("the rule's names are taken")
    space = Space([Steps(*each) for each in tried.items()], study.space.uncertain)
    other = replace(study, space=space).with_spec(policy=policy)
    fixed = {k: x for k, x in fixed.items() if other.uses(k) and k not in space.names}
    if policy == "threshold":
        fixed["open_below"] = Derived(math.nan, Calculation("close_above / 2"))
    return replace(other, fixed=fixed)


def _best(study: Study, search: Search) -> tuple[Confirmation | None, str]:
    """The confirmed best policy of another study, and the outcome that it is best in."""
    searched = replace(search, choice=Choice(study)).run(SCREENING, None)
    return searched.decision.best, searched.problem.aim
