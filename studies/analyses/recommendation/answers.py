"""A recommendation in plain words."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from sensitivity.decisions.candidates import listed
from sensitivity.decisions.choice import Confirmation, Decision, alpha_of
from sensitivity.decisions.problem import Problem, Trials
from sensitivity.decisions.tradeoff import Front
from sensitivity.space import Range
from studies.analyses.recommendation.caveats import earlier_wave
from studies.analyses.recommendation.effort import Searched
from studies.analyses.recommendation.stakes import RISING
from studies.analyses.recommendation.wording import Wording

LOOSER = 0.1  # of a limit's level


def policy_answers(words: Wording, searched: Searched, fronts: Sequence[Front]) -> list[str]:
    decision, best = searched.decision, searched.decision.best
    if best is None:
        answers = [*_nothing(words, searched)]
    else:
        wave = earlier_wave(words.study, best)
        answers = [_headline(words, best) + f" But {wave}." * bool(wave)]
        answers += [*_evidence(words, best), *_ends(words, best)]
        answers += _bolder(words, searched.problem, decision, best)
        answers += _looser(words, searched.problem, decision, fronts)
    if searched.method == "Ax":
        answers.append(
            f"Simulations are dear, so only {len(decision.trials.choices)} policies were tried, "
            "and a better one may exist. Raise --runs to go on from these."
        )
    return answers


def _headline(words: Wording, best: Confirmation) -> str:
    study, policy = words.study, words.policy(best.choice) + words.key
    value, lower, upper = best.mean(words.stakes.aim.outcome)
    if not study.criteria.objective:
        if value == 0:
            return f"No policy that opens at all is safe. Only a full lockdown is: {policy}."
        risk = f", at a risk of {best.risk:.1%}" if best.risk >= 0.0005 else ""
        return f"The most open safe policy is {policy}, which opens {words.amount(value)}{risk}."
    extreme = "highest" if study.criteria.objective.maximize else "lowest"
    within = f" within the limit{'s' * (len(study.criteria.limits) > 1)}" * bool(
        study.criteria.limits
    )
    doubt = f" on average (95% interval {words.amount(lower)} to {words.amount(upper)})"
    return (
        f"The best policy{within} is {policy}. There {words.aim} is {extreme}, at "
        f"{words.amount(value)}{doubt * (lower < upper)}."
    )


def _evidence(words: Wording, best: Confirmation) -> Iterator[str]:
    study = words.study
    if not study.criteria.limits:
        yield "The study sets no limit, so nothing constrains this choice."
    elif best.draws == 1:
        kept = [
            f"{study.text.describe_limit(name)}, at {study.text.show(name, best.mean(name)[0])}"
            for name in study.criteria.limits
        ]
        kept += ["infections are not rising at the horizon"] * words.counts_rising
        yield f"In its one simulation, {'; '.join(kept)}."
    else:
        yield (
            f"In {best.draws:,} fresh simulations, the chance that {words.harm} is "
            f"{_chance(best)}, within the accepted {100 * study.criteria.risk:g}%."
        )
        if len(study.criteria.limits) > 1:
            yield f"Limit by limit, {_kept(words, best.fresh)}."


def _kept(words: Wording, one: Trials) -> str:
    study = words.study
    shares = {
        name: limit.holds(one.outcomes[name]).mean()
        for name, limit in study.criteria.limits.items()
    }
    return "; ".join(
        f"{study.text.describe_limit(k)} in {x:.1%} of cases" for k, x in shares.items()
    )


def _chance(found: Confirmation) -> str:
    return (
        f"{found.risk:.2%} ({found.lower:.2%} to {found.upper:.2%}, "
        f"with {found.confidence:.1%} confidence)"
    )


def _ends(words: Wording, best: Confirmation) -> Iterator[str]:
    for axis, x in zip(words.study.space.axes, best.choice, strict=True):
        known = words.study.parameter(axis.name)
        ends = {axis.low, axis.high} - {known.low, known.high}
        if isinstance(axis, Range) and x in ends:
            yield f"{axis.name} is at an end of its range, so a wider range might do better."


def _bolder(
    words: Wording, problem: Problem, decision: Decision, best: Confirmation
) -> Iterator[str]:
    """Among listed policies, the nearest miss."""
    trials = decision.trials
    worth = trials.worth[decision.row(best)]
    better = np.flatnonzero(trials.worth > worth + 1e-9 * abs(worth))
    if len(better) and listed(problem.space) and best.draws > 1:
        row = better[decision.risks[better].argmin()]
        yield (
            f"Of the {'better' if words.study.criteria.objective else 'more open'} policies, "
            "the least risky is "
            f"{words.policy(trials.choices[row])}: {words.amount(problem.sign * trials.worth[row])}"
            f", at a risk of about {decision.risks[row]:.1%}."
        )


def _looser(
    words: Wording, problem: Problem, decision: Decision, fronts: Sequence[Front]
) -> Iterator[str]:
    """For each limit, the best policy if it were a little looser, or else the next one."""
    study, trials = words.study, decision.trials
    for front in fronts:
        name, level, side = front.bound.outcome, front.bound.level, front.bound.side
        what, shown = study.text.words(name), study.text.show(name, level)
        excess = side * (front.levels[front.rows] - level)
        beyond = excess > 1e-9 * abs(level)
        if not beyond.any():
            yield f"Among the policies tried, a looser limit than {shown} on {what} gains nothing."
            continue
        near = np.flatnonzero(beyond & (excess <= LOOSER * abs(level)))
        row = front.rows[near[-1] if len(near) else beyond.argmax()]
        yield (
            f"With the limit on {what} at {study.text.show(name, front.levels[row])} in place of "
            f"{shown}, {words.policy(trials.choices[row])} would give about "
            f"{words.amount(problem.sign * trials.worth[row])}."
        )


def _nothing(words: Wording, searched: Searched) -> Iterator[str]:
    study, decision, problem = words.study, searched.decision, searched.problem
    trials, accepted = decision.trials, f"safe at a risk of {100 * study.criteria.risk:g}%"
    if decision.attempts:
        last = min(decision.attempts, key=lambda attempt: attempt.upper)
        yield (
            f"No policy could be confirmed as {accepted}. The nearest is "
            f"{words.policy(last.choice)}: in {last.draws:,} fresh simulations, the chance that "
            f"{words.harm} is {_chance(last)}."
        )
        needed = math.ceil(math.log(alpha_of(1) / 2) / math.log1p(-study.criteria.risk))
        if searched.method == "Ax" and last.lower <= study.criteria.risk:
            yield (
                f"So few simulations cannot tell. That takes at least {needed:,} in which no limit "
                "breaks, and more if any does."
            )
        return
    row = np.lexsort([problem.danger(trials), decision.risks])[0]
    which = "No policy" if listed(problem.space) and searched.method != "Ax" else "No policy tried"
    policy = words.policy(trials.choices[row])
    if problem.space.uncertain:
        yield (
            f"{which} is {accepted}. The least risky is {policy}, where the chance that "
            f"{words.harm} is about {decision.risks[row]:.1%}."
        )
        if len(study.criteria.limits) > 1:
            yield f"Under it, {_kept(words, trials.only([row]))}."
        return
    found = {name: trials.outcomes[name][row, 0] for name in words.stakes.limits}
    broken = [
        "infections are still rising at the horizon"
        if name == RISING
        else f"{study.text.words(name)} is {study.text.show(name, found[name])}"
        for name, limit in words.stakes.limits.items()
        if not limit.holds(found[name])
    ]
    yield f"{which} is safe. The nearest is {policy}, where {' and '.join(broken)}."
