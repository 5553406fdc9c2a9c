"""A chance map from the simulator itself, where that is cheap."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from sensitivity.evaluation import evaluate
from sensitivity.levels import Bound, LevelMap
from sensitivity.mapping.chances import Sampler, chance_map, least_budget
from studies.analyses.maps.marks import HIDDEN, RISING, Flags
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.kinds import simulator_for
from studies.simulation.study_function import StudyFunction

log = logging.getLogger("fpsp")

# Seconds. A declared model's cost is reckoned on the high side, and a function's is timed.
DECLARED, FUNCTION = 160, 20
MOST_CASES = 1 << 24


def direct_budget(sampled: StudyExperiment) -> int:
    """How many cases may be simulated for the chances; 0 if that is too few to do without a fit."""
    study = sampled.study
    if (
        not (study.space.uncertain and sampled.function)
        or study.random
        or not study.spec.has("simulation")
    ):
        return 0
    cases = (DECLARED if study.spec.has("solver") else FUNCTION) / simulator_for(study).seconds(1)
    budget = min(2 ** int(np.log2(max(cases, 1))), MOST_CASES)
    return budget if budget >= least_budget(study.space) else 0


def simulated_chances(sampled: StudyExperiment, bounds: list[Bound], budget: int) -> LevelMap:
    study, seed, flags = sampled.study, sampled.experiment.seed, Flags.of(sampled)
    cases = _Cases(sampled, flags, StudyFunction.of(study, budget, seed, flags.outcomes))
    names = [HIDDEN + name for name in flags.names] + [RISING] * (RISING in flags.names)
    found, shares = chance_map(
        study.space,
        Sampler(cases, budget),
        study.outcome,
        study.focus.levels,
        bounds,
        flags=names,
        risk=study.criteria.risk,
        seed=seed,
    )
    if cases.failed:
        log.warning(
            f"{study.name}: {cases.failed:,} of the {cases.count:,} simulations for the chances "
            f"failed ({cases.reason}), and count as breaking every limit."
        )
    method = {**found.method, "simulations": cases.count}
    return replace(found, marks=flags.marks(found, shares), method=method)


@dataclass
class _Cases:
    sampled: StudyExperiment
    flags: Flags
    function: StudyFunction
    count: int = 0
    failed: int = 0
    reason: str = ""

    def __call__(self, points: np.ndarray) -> dict[str, np.ndarray]:
        results = evaluate(self.function, points, self.sampled.runner)
        self.count, self.failed = self.count + len(points), self.failed + len(results.failures)
        self.reason = self.reason or next(iter(results.failures.values()), "")
        found = {**results.extras, self.sampled.study.outcome: results.values}
        unknown = np.full(len(points), np.nan)
        found = {name: found.get(name, unknown) for name in self.flags.outcomes}
        return found | {name: 1.0 * flag for name, flag in self.flags.read(found).items()}
