"""What a search for the best policy found."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from policies.fpsp import CYCLE, cycle_of
from sensitivity.decisions.candidates import listed
from sensitivity.decisions.choice import Confirmation, alpha_of
from sensitivity.decisions.problem import Trials
from sensitivity.decisions.tradeoff import Front
from sensitivity.evaluation import Runner
from sensitivity.mapping.grid import spread
from sensitivity.space import Range
from studies.analyses.caveats import Later, noted, of_tables
from studies.analyses.recommendation.problem import judged
from studies.analyses.recommendation.search import Searched
from studies.definition.caveats import cut_short, waves
from studies.definition.criteria import Risk
from studies.definition.study import Study
from studies.results import Finding, answer, brief, caveat, check, warning
from studies.simulation.judging import UNDECIDED

LOOSER = 0.1  # of a limit's level
RIVALS, MATERIAL = 16, 0.1  # other policies that are run past the horizon, and a gain that counts


def policy_findings(
    study: Study, searched: Searched, fronts: Sequence[Front], runner: Runner
) -> Iterator[Finding]:
    problem, decision, trials = searched.problem, searched.decision, searched.decision.trials
    if best := decision.best:
        yield from _best(study, searched, best)
        yield from _past_the_horizon(study, searched, best, runner)
        yield from _alternatives(study, searched, best, fronts)
    else:
        nothing = [*_nothing(study, searched)]
        yield from (*nothing, brief("no_policy"), brief("nearest", **nothing[0].values))
    yield from of_tables(study)
    if searched.method == "Ax":
        yield answer("few_tried", count=len(trials.choices))
    if problem.tally.failed:
        yield warning("failures", **vars(problem.tally))
    if study.criteria.limits and not problem.space.uncertain:
        yield warning("certain")
    whole = listed(study.space) and searched.method == "direct"
    yield check("search", whole=whole, count=len(trials.choices), draws=len(trials.draws))
    if best and best.draws > 1:
        yield check("confirmation", best=best)


def _best(study: Study, searched: Searched, best: Confirmation) -> Iterator[Finding]:
    value, lower, upper = best.mean(searched.problem.aim)
    yield answer("best", policy=best.choice, risk=best.risk, value=value, lower=lower, upper=upper)
    yield brief("plainly", policy=best.choice, cycle=_cycle(study, best.choice))
    yield brief("its_risk", risk=best.risk)
    yield answer("confirmed", found=best, **_tried(study, best.fresh))
    caveats = judged(study, best.fresh).caveats
    holds = ~best.fresh.violated[0]
    shares = {name: best.fresh.average(cases[0] & holds) for name, cases in caveats.items()}
    outcomes = {name: values[0, holds] for name, values in best.fresh.outcomes.items()}
    yield from noted(study, shares, "simulations", outcomes=outcomes)
    for axis, x in zip(study.space.axes, best.choice, strict=True):
        known = study.parameter(axis.name)
        if isinstance(axis, Range) and x in {axis.low, axis.high} - {known.low, known.high}:
            yield answer("at_an_end", name=axis.name)
    utility = searched.decision.trials.expected_utility
    if len(utility) > 1 and np.nanmax(utility) - np.nanmin(utility) <= 1e-11 * np.nanmax(
        abs(utility)
    ):
        yield warning("all_alike")


def _cycle(study: Study, choice: np.ndarray) -> tuple[float, float] | None:
    """X and T, where the choice is of those."""
    given = dict(zip(study.space.names, choice, strict=False))
    if not (study.spec.has("policy") and study.control.cyclic and given.keys() & {*CYCLE}):
        return None
    if {*CYCLE} & {item.name for item in study.space.uncertain}:
        return None
    cycle = cycle_of([{**study.fixed, **given}, study.defaults])
    return float(cycle["X"]), float(cycle["T"])


def _tried(study: Study, one: Trials) -> dict[str, Any]:
    """One policy's risk, each limit's chance of breaking, and the outcomes of its first draw."""
    found = judged(study, one)
    return {
        "policy": one.choices[0],
        "risk": Risk.of(found.verdicts[0], lambda cases: float(one.average(cases))),
        "broken": {name: float(one.average(x[0])) for name, x in found.broken.items()},
        "first": {name: one.outcomes[name][0, 0] for name in found.broken},
    }


def _past_the_horizon(
    study: Study, searched: Searched, best: Confirmation, runner: Runner
) -> Iterator[Finding]:
    criteria, problem, decision = study.criteria, searched.problem, searched.decision
    moves = criteria.objective and waves(study, criteria.objective.outcome)
    if not (moves or cut_short(study, criteria.limits)):
        return
    safe = [
        x for x in decision.trials.ranking(decision.risks) if decision.risks[x] <= criteria.risk
    ]
    rivals = decision.trials.choices[safe][spread(len(safe), RIVALS)] if moves and safe else []
    choices = np.vstack([best.choice, *rivals])
    if not (later := Later.of(study, choices, problem.seed, runner)):
        return
    yield check("run_on", day=later.day, share=later.broken[0])
    if later.broken[0] > criteria.risk:
        yield caveat("later_breach", share=later.broken[0], day=later.day, of="simulations")
    now, utility = best.mean(problem.aim)[0], problem.sign * later.objective
    better = (later.broken <= criteria.risk) & (utility > utility[0] + MATERIAL * abs(utility[0]))
    rival = int(np.where(better, utility, -np.inf).argmax())
    worse = problem.sign * now - utility[0] > abs(now) * (later.stretch - 1)  # than in proportion
    if moves and (better.any() or worse):
        other = (choices[rival], later.objective[rival]) if better.any() else None
        yield caveat("later_objective", day=later.day, value=later.objective[0], better=other)


def _alternatives(
    study: Study, searched: Searched, best: Confirmation, fronts: Sequence[Front]
) -> Iterator[Finding]:
    """The nearest miss, and for each limit the best policy if it were a little looser."""
    problem, decision, trials = searched.problem, searched.decision, searched.decision.trials
    utility, values = trials.expected_utility, problem.sign * trials.expected_utility
    own = utility[decision.row(best)]
    better = np.flatnonzero(utility > own + 1e-9 * abs(own))
    if len(better) and listed(problem.space) and best.draws > 1:
        row = better[least_risky(study, searched, better)]
        yield answer("bolder", value=values[row], **_screened(study, searched, row))
    for front in fronts:
        bound = front.bound
        excess = bound.side * (front.levels[front.rows] - bound.level)
        beyond = (excess > 1e-9 * abs(bound.level)) & np.isin(front.rows, better)
        if not beyond.any():
            yield answer("no_looser", name=bound.outcome, level=bound.level)
            continue
        near = np.flatnonzero(beyond & (excess <= LOOSER * abs(bound.level)))
        row = front.rows[near[-1] if len(near) else beyond.argmax()]
        levels = {"name": bound.outcome, "level": bound.level, "looser": front.levels[row]}
        yield answer("looser", **levels, policy=trials.choices[row], value=values[row])


def _nothing(study: Study, searched: Searched) -> Iterator[Finding]:
    decision, risk = searched.decision, study.criteria.risk
    if not decision.attempts:
        row = least_risky(study, searched, np.arange(len(decision.risks)))
        whole = listed(study.space) and searched.method == "direct"
        yield answer("nothing_safe", whole=whole, **_screened(study, searched, row))
        return
    last = min(decision.attempts, key=lambda attempt: attempt.upper)
    yield answer("unconfirmed", found=last, **_tried(study, last.fresh))
    if searched.method == "Ax" and last.lower <= risk:
        yield answer("too_few", needed=math.ceil(math.log(alpha_of(1) / 2) / math.log1p(-risk)))


def _screened(study: Study, searched: Searched, row: int) -> dict[str, Any]:
    """A search by Ax has too few draws to count a risk, and adds an estimate of what they miss."""
    found = _tried(study, searched.decision.trials.only([row]))
    unseen = max(searched.decision.risks[row] - found["risk"].total, 0)
    return found | {"risk": found["risk"]._replace(broken=found["risk"].broken + round(unseen, 9))}


def least_risky(study: Study, searched: Searched, rows: np.ndarray) -> int:
    """Of those whose risks are alike, the one that breaks its limits least."""
    trials, problem = searched.decision.trials.only(rows), searched.problem
    risk = Risk.of(judged(study, trials).verdicts, trials.average)
    limits = replace(problem, bounds=[x for x in problem.bounds if x.outcome != UNDECIDED])
    margin = limits.danger(trials) - trials.risk
    return int(
        np.lexsort([margin, risk.broken + risk.failed, searched.decision.risks[rows].round(2)])[0]
    )
