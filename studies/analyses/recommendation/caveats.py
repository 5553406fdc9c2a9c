"""What a recommendation should be read with."""

from collections.abc import Iterator

import numpy as np

from sensitivity.decisions.candidates import listed
from sensitivity.decisions.choice import Confirmation
from studies.analyses.recommendation.effort import Searched
from studies.analyses.recommendation.stakes import OVERALL, RISING
from studies.analyses.recommendation.wording import Wording
from studies.definition.study import Study

NOTABLE = 0.01  # a share of the fresh simulations


def caveats(words: Wording, searched: Searched) -> Iterator[str]:
    study, tally, best = words.study, searched.problem.tally, searched.decision.best
    if tally.failed:
        yield (
            f"{tally.failed:,} of {tally.simulated:,} simulations failed, and count as unsafe: "
            f"{tally.reason}"
        )
    if not best:
        return
    worth = searched.decision.trials.worth
    if len(worth) > 1 and np.nanmax(worth) - np.nanmin(worth) <= 1e-11 * np.nanmax(abs(worth)):
        yield (
            f"Every policy is alike in {words.aim}, so this is just the least risky one. "
            "Say what is better with minimize or maximize."
        )
    if wave := earlier_wave(study, best):
        yield (
            f"The peak counts only from the release, and {wave}. To count that wave, put the "
            f"limit on {OVERALL}."
        )
    if study.spec.has("policy") and RISING not in words.stakes.limits:
        rising = best.fresh.outcomes[RISING][0] > 0
        if rising.mean() > study.criteria.risk:
            yield (
                f"Under this policy, infections are still rising at the horizon{_often(rising)}, "
                "and what comes later is not counted. Raise days to see it."
            )


def checks(words: Wording, searched: Searched) -> Iterator[str]:
    """How the answer was found, and so how far to trust it."""
    decision = searched.decision
    count, draws = decision.trials.harm.shape
    same = f", each on the same {draws:,} draws of what is uncertain" * (draws > 1)
    if listed(words.study.space) and searched.method == "direct":
        yield f"All {count:,} possible policies were simulated{same}."
    else:
        yield f"A search simulated {count:,} policies{same}. It may miss a very narrow optimum."
    if decision.best and draws > 1:
        yield (
            f"The recommended policy was then tried on {decision.best.draws:,} fresh draws, so its "
            "intervals owe nothing to the luck of the search. They allow for the stated "
            "uncertainty only, and take the model to be right."
        )


def earlier_wave(study: Study, best: Confirmation) -> str:
    """Empty, unless the peak keeps its limit only because the worst came before the release."""
    if not (study.spec.has("policy") and (limit := study.criteria.limits.get("peak_percent"))):
        return ""
    overall, later = (best.fresh.outcomes[name][0] for name in (OVERALL, "peak_percent"))
    earlier = (overall > limit.below) & limit.holds(later)
    if earlier.mean() < min(NOTABLE, study.criteria.risk):
        return ""
    most = f"{'up to ' * (best.draws > 1)}{overall[earlier].max():.3g}%"
    return (
        f"a wave before the release breaks the limit{_often(earlier)}, with {most} infected at once"
    )


def _often(cases: np.ndarray) -> str:
    return f" in {cases.mean():.0%} of simulations" * (len(cases) > 1)
