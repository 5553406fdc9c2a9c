"""A chance map from the simulator itself, where that is cheap."""

from dataclasses import replace

import numpy as np

from sensitivity.decisions.problem import Tally
from sensitivity.evaluation import evaluate
from sensitivity.levels import Bound
from sensitivity.mapping.chances import Sampler, chance_map, least_budget
from studies.analyses.maps.verdicts import UNDECIDED, UNSAFE, JudgedMap, by_chances, flags_of
from studies.experiments.study_experiment import StudyExperiment
from studies.simulation.judging import Unsafe, judge
from studies.simulation.kinds import simulator_for

# Seconds. The solver's cost is reckoned on the high side, and a function's is timed.
SOLVER, FUNCTION = 160, 20
MOST_CASES = 1 << 24
NONE = 1e-5  # a chance that only stands for one of 0


def direct_budget(sampled: StudyExperiment) -> int:
    """How many cases may be simulated for the chances; 0 if that is too few to do without a fit."""
    study = sampled.study
    if study.random or not (study.space.uncertain and study.spec.has("simulation")):
        return 0
    cases = (SOLVER if study.spec.has("solver") else FUNCTION) / simulator_for(study).seconds(1)
    budget = min(2 ** int(np.log2(max(cases, 1))), MOST_CASES)
    if study.drifts_on:  # a surrogate would miss what a path does about its trend
        budget = max(budget, least_budget(study.space))
    return budget if sampled.function and budget >= least_budget(study.space) else 0


def simulated_map(
    sampled: StudyExperiment, bounds: list[Bound], budget: int, tally: Tally
) -> JudgedMap:
    study, seed, criteria = sampled.study, sampled.experiment.seed, sampled.study.criteria
    function = Unsafe.of(study, budget, seed)

    def values(points: np.ndarray) -> dict[str, np.ndarray]:
        found = evaluate(function, points, sampled.runner)
        tally.simulated += len(points)
        tally.failed += len(found.failures)
        tally.reason = tally.reason or next(iter(found.failures.values()), "")
        flags = flags_of(study, judge(study, points, found.extras, np.isnan(found.values)))
        names = [study.outcome, *criteria.limits]
        outcomes = {name: found.extras.get(name, found.values) for name in names}
        return outcomes | {name: 1.0 * flag for name, flag in flags.items()}

    nothing = np.zeros((0, len(study.space)))
    flags = [*flags_of(study, judge(study, nothing, {}, np.zeros(0, bool)))]
    found, unflagged = chance_map(
        study.space,
        Sampler(values, budget),
        study.outcome,
        study.focus.levels,
        bounds,
        flags=flags,
        decisive=[UNSAFE] if any(each.decides for each in criteria.caveats) else [],
        risk=criteria.risk,
        seed=seed,
    )
    shares = {name: 1 - chance[0] for name, chance in unflagged.items()}
    safe = unflagged[UNSAFE]
    # The margins to the limits give their chance more exactly than a count of cases does.
    if found.region and (within := found.region.chance) is not None:
        safe = np.where(shares[UNDECIDED] > NONE, np.minimum(safe, within), within)
    found = replace(found, method={**found.method, "simulations": tally.simulated})
    return by_chances(study, found, shares, safe)
