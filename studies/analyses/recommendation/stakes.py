"""What a study counts as merit, and as harm."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models import Transfer
from models.declaration import Rate
from policies.fpsp import cycle_of
from sensitivity.decisions.problem import Bound, Problem
from sensitivity.evaluation import Results
from sensitivity.space import Space, pair
from studies.definition.criteria import Limit, Objective
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.limits import with_chance

OPEN, DUTY = "open_fraction", "duty_cycle"
RISING, OVERALL = "still_rising", "overall_peak_percent"
# What the rest of an unfinished wave would add to.
UNFINISHED = {"peak_percent", OVERALL, "deaths_percent", "final_percent", "ever_infected_percent"}


@dataclass(frozen=True)
class Stakes:
    study: Study

    @property
    def aim(self) -> Objective:
        return self.study.criteria.objective or Objective(OPEN, maximize=True)

    @cached_property
    def limits(self) -> Mapping[str, Limit]:
        """The study's, and one on rising at the horizon where that may hide a breach."""
        study = self.study
        capped = study.read_by(
            k for k, limit in study.criteria.limits.items() if limit.below < math.inf
        )
        peaks = {
            k for k, m in study.spec.measures.items() if (m.kind, m.until_day) == ("peak", "days")
        }
        if study.spec.has("policy") and capped & (UNFINISHED | peaks) and not self._recurs:
            return {RISING: Limit(below=0.5), **study.criteria.limits}
        return study.criteria.limits

    @property
    def outcomes(self) -> list[str]:
        """To simulate: those that decide, and those that may call for a warning."""
        study = self.study
        names = [*study.criteria.limits, *([] if self._by_cycle else [self.aim.outcome])]
        if study.spec.has("policy"):
            names += [RISING, *[DUTY] * self._by_cycle, *[OVERALL] * ("peak_percent" in names)]
        return list(dict.fromkeys(names))

    def problem(self, run: Callable[[np.ndarray], Results], seed: int) -> Problem:
        """`run` gives where `limits` break, with the `outcomes`."""
        declared = self.study.spec.has("policy")

        def with_openness(points: np.ndarray) -> Results:
            found = run(points)
            duty = found.extras[DUTY] if declared else self._duty(points)
            return replace(found, extras=found.extras | {OPEN: duty})

        bounds = [
            Bound(name, level, side)
            for name, limit in self.limits.items()
            for level, side in ((limit.below, 1), (limit.above, -1))
            if math.isfinite(level)
        ]
        return Problem(
            run=with_openness if self._by_cycle else run,
            space=with_chance(self.study),
            aim=self.aim.outcome,
            maximize=self.aim.maximize,
            bounds=bounds,
            risk=self.study.criteria.risk,
            keep=self.outcomes,
            possible=lambda choices: ~self.impossible(choices)[0],
            seed=seed,
        )

    def impossible(self, choices: np.ndarray) -> tuple[np.ndarray, str]:
        """Which choices cannot be simulated for some draw, such as X > T, and one reason."""
        study = self.study
        unknown = Space(uncertain=study.space.uncertain)
        points = pair(choices, unknown.corners(16 if len(unknown) else 1))
        faulty, why = faults(
            study, dict(zip(study.space.names, points.T, strict=True)), len(points)
        )
        reason = why(int(faulty.argmax())) if faulty.any() else ""
        rules = {"the axes' constraints do not allow it": study.space.allows(points)}
        if self._by_cycle and not study.spec.has("policy"):
            rules["X does not fit in T"] = self._duty(points) <= 1 + 1e-9
        for broken, holds in rules.items():
            faulty, reason = faulty | ~holds, reason or broken * (not holds.all())
        return np.any(faulty.reshape(len(choices), -1), axis=1), reason

    @cached_property
    def _by_cycle(self) -> bool:
        """A fixed cycle is as open as X / T, so that a part period at the horizon favours none."""
        study = self.study
        if study.criteria.objective or OPEN in study.criteria.limits:
            return False
        if not study.spec.has("policy"):
            return True
        return study.control.cyclic and not (study.control.reacts or study.phases)

    def _duty(self, points: np.ndarray) -> np.ndarray:
        """X / T, going by the names of a plain function's parameters."""
        study = self.study
        given = dict(zip(study.space.names, points.T, strict=False))
        with np.errstate(all="ignore"):
            cycle = cycle_of([{**study.defaults, **study.fixed, **given}, {"T": 7}])
            return np.broadcast_to(cycle["X"] / cycle["T"], len(points))

    @property
    def _recurs(self) -> bool:
        """With seasons or imports, infections rise again under any policy."""
        infected = self.study.model.infected
        return self._on("season") or any(
            isinstance(flow, Transfer)
            and flow.target in infected
            and flow.source not in infected
            and self._on(flow.persons)
            for flow in self.study.model.flows
        )

    def _on(self, rate: Rate) -> bool:
        """Whether a rate may be above 0."""
        study = self.study
        known = study.known
        changed = {name.split("_from_day_")[0] for name in known if "_from_day_" in name}
        expr = study.model.expr(rate)
        if any(k not in known or k in (*changed, *study.space.names) for k in expr.names):
            return True
        return bool(expr(known))
