"""What any answer on safety must be read with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from policies.declaration import MAX_DAYS
from sensitivity.evaluation import Runner, evaluate
from sensitivity.proportions import fewest_rows
from sensitivity.sampling import Use, derive, uniform
from sensitivity.space import Space, Steps, pair
from studies.definition.caveats import CLIMBING, cut_short
from studies.definition.criteria import Criteria, Verdict
from studies.definition.study import Study
from studies.results import Finding, caveat, check, warning
from studies.simulation.judging import with_chance
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import StudyFunction

NOTABLE = 0.01  # a share of cases
DRAWS, SECONDS = 256, 20.0  # at most, to look past the horizon


def noted(study: Study, shares: Mapping[str, Any], of: str, **more: Any) -> Iterator[Finding]:
    """The caveats that decide nothing, by the share `of` something safe to which each applies."""
    if study.drifts_on and study.criteria.limits:
        yield caveat("up_to_the_horizon")
    rising = check if study.drifts_on else warning  # under drift, the headline has said it
    for each in study.criteria.caveats:
        share, note = float(shares.get(each.name, 0)), rising if each.name == CLIMBING else caveat
        if not each.decides and share >= min(NOTABLE, study.criteria.risk):
            yield note(each.name, share=share, of=of, **more)


def of_tables(study: Study) -> Iterator[Finding]:
    """How far tables of draws limit what can be said of a risk."""
    rows, needed = study.space.effective_rows, fewest_rows(study.criteria.risk)
    tables = {x.table for x in study.space.uncertain if isinstance(x, Steps) and x.table}
    if study.criteria.limits and rows < np.inf:
        yield (caveat if rows < needed else check)("table_error", rows=rows, needed=needed)
    elif study.criteria.limits and tables:
        yield check("whole_table", names=sorted(tables))


@dataclass(frozen=True)
class Later:
    """Some policies, run on well past the horizon."""

    day: float
    stretch: float  # that day over the horizon
    broken: np.ndarray  # [policy]: the chance of breaking a limit that was cut short
    objective: np.ndarray  # [policy]: its mean

    @classmethod
    def of(cls, study: Study, choices: np.ndarray, seed: int, runner: Runner) -> "Later | None":
        """None where nothing could change, or it would take too long to see.

        Any drift is held, since a walk that goes on for long enough overturns every policy.
        """
        study = study.held()
        limits, objective = cut_short(study, study.criteria.limits), study.criteria.objective
        if not study.spec.has("policy"):
            return None
        days = study.highest["days"]
        day, names = min(max(3 * days, days + 730), MAX_DAYS), study.space.names
        longer = replace(study.one_run(), fixed={**study.fixed, "days": day})
        longer = replace(longer, options=study.options.without("days"))
        unknown = Space(uncertain=with_chance(study).uncertain)
        most = int(SECONDS / simulator_for(longer).seconds(len(choices)))
        count = min(DRAWS, most) if len(unknown) else min(1, most)
        if not count or day == days:
            return None
        draws = unknown.quantiles(uniform(len(unknown), count, derive(seed, Use.DRAWS)))
        points = pair(choices, draws)
        points[:, [i for i, name in enumerate(names) if name == "days"]] = day
        goal = objective.outcome if objective else study.outcome
        function = StudyFunction.of(longer, len(points), seed, [*limits, goal])
        found = evaluate(function, points, runner)
        outcomes = {study.outcome: found.values, **found.extras}
        judged = Criteria(limits).judge(outcomes, np.isnan(found.values))
        broken = judged.verdicts == Verdict.BROKEN
        means = np.ma.masked_invalid(outcomes[goal].reshape(-1, count)).mean(1).filled(np.nan)
        return cls(day, day / max(days, 1), broken.reshape(-1, count).mean(1), means)
