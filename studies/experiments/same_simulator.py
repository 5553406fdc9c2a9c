"""Noticing, on resuming, a model of the analyst's own that no longer gives the saved results."""

from collections.abc import Sequence
from dataclasses import replace

from sensitivity.campaign.replay import Replay
from sensitivity.evaluation import Function, Runner
from sensitivity.evaluation.agreement import AGREEMENT
from sensitivity.experiment import Experiment
from studies.definition.plan import Plan
from studies.definition.study import Study


def require_same_simulator(
    study: Study, experiments: Sequence[Experiment], function: Function, runner: Runner, plan: Plan
) -> None:
    if "the model's code" not in study.source.identity:
        return
    replay = Replay(study.name, function, runner)
    if study.spec.has("solver"):  # days and flags may jump with its last digits
        replay = replace(
            replay,
            tolerance=max(AGREEMENT, 20 * study.compartmental.tolerance),
            same_seeds=False,
            steady=lambda name: name.endswith("_percent") or name in study.spec.measures,
        )
    mended = plan.retry_failed and experiments[0].having("failed")
    replay.require_same(experiments, plan.samples, bool(plan.renew or mended or study.observations))
