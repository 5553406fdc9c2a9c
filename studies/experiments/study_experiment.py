"""A study with its saved experiment: sampling it, fitting it, and checking the fit."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from sensitivity.acquisitions.design import Design
from sensitivity.campaign.running import check_fit, run_due, summary
from sensitivity.campaign.tables import require_results, write_request, write_runs
from sensitivity.errors import InputError, within
from sensitivity.evaluation import Function, Runner
from sensitivity.experiment import Experiment
from sensitivity.experiment.exchange import tell
from sensitivity.experiment.runs import Goal, Run
from sensitivity.io.choosing import Where
from sensitivity.sampling import Use, add_sobol, derive
from sensitivity.surrogate import UNBOUNDED, Surrogate, fit_runs, needed
from sensitivity.surrogate.checks import Checks
from studies.definition.plan import Plan
from studies.definition.requirements import require_outcomes, require_whole_space
from studies.definition.study import Study
from studies.experiments import kept_outcomes, outside_runs
from studies.experiments.same_simulator import require_same_simulator
from studies.simulation.study_function import StudyFunction, runner_for

log = logging.getLogger("fpsp")

RISING = "still_rising"


@dataclass
class StudyExperiment:
    """With no `function`, results come from outside."""

    study: Study
    plan: Plan
    experiment: Experiment
    function: Function | None
    runner: Runner
    marker: Function | None = None  # says which points are still rising, for runs that do not
    _tabulated: bool = False

    @classmethod
    def open(
        cls,
        study: Study,
        folder: Path,
        plan: Plan,
        client: Any = None,
        afresh: bool = False,
        goal: Goal | None = None,
    ) -> "StudyExperiment":
        if study.source.posterior:  # its priors were not judged
            require_whole_space(study)
        path = folder / "experiment.json"
        experiment = kept_outcomes.open_experiment(
            study, path, plan.seed, afresh, goal, "always" if plan.renew else None
        )
        if plan.zero_sem:
            experiment.give_zero_sem()
        function = StudyFunction.of(study, plan.samples, experiment.seed, kept_outcomes.kept(study))
        marker = function if study.spec.has("policy") else None
        own = function if study.spec.has("simulation") else None
        return cls(study, plan, experiment, own, runner_for(study, client), marker)

    @property
    def folder(self) -> Path:
        return self.experiment.path.parent

    def sample(self) -> None:
        """Bring the experiment up to the plan. With no function, only add points to ask for."""
        plan, study, experiment = self.plan, self.study, self.experiment
        if self.function:
            require_same_simulator(study, self._experiments, self.function, self.runner, plan)
        for each in self._experiments if plan.retry_failed else ():
            each.retry_failed(study.asked)
        with within(study.source.origin):
            self._extend()
            if self._fresh:
                add_sobol(self._fresh, int(min(plan.check_count, study.space.size)))
            self._run([*study.asked, *experiment.set_aside], self._extend)
        for each in self._experiments:
            each.save()
        self._tabulated = False

    def _extend(self) -> None:
        plan, levels = self.plan, self.study.focus.levels
        if plan.active and not levels:
            raise InputError("--active places runs near the levels, and it has none; add --levels")
        stop_at, bounds = plan.stop_at and plan.stop_at / 100, self._bounds(self.study.outcome)
        Design(plan.samples, plan.active, levels, plan.rule, stop_at, bounds).extend(
            self.experiment
        )

    def _run(self, outcomes: Sequence[str], extend: Callable[[], None] = lambda: None) -> None:
        if self.function:
            name, samples = self.study.name, self.plan.samples
            run_due(name, self._experiments, self.function, self.runner, outcomes, samples, extend)

    def ask(self, path: Path) -> None:
        """Write the points that are due, with empty columns for an outside simulator to fill."""
        outside_runs.require_told(self.study, self.experiment, path)
        self.function = None
        self.sample()
        kept_outcomes.explain(self.study, self.experiment)
        write_request(self.experiment, outside_runs.wanted(self.study), path)

    def tell(
        self,
        path: Path,
        outcome: str | None = None,
        decimal: str | None = None,
        where: Where = None,
    ) -> None:
        study, experiment = self.study, self.experiment
        source = outside_runs.read_results(study, path, outcome, decimal, where)
        with within(path):
            runs = outside_runs.complete(study, source).runs
            tell(experiment, [run for run in runs if run.state != "pending"])
        experiment.touch(kept_outcomes.derive(study, experiment.runs, study.formulas))
        experiment.save()

    def runs(self, outcome: str | None = None) -> list[Run]:
        """The runs that are done or failed, each with that outcome's state and value."""
        name = outcome or self.study.outcome
        if self.experiment.lacking([name]):
            require_outcomes(self.study, [name])
            if isinstance(own := self.function, StudyFunction):
                self.function = own.giving([name])
            self._run([name])
            self._tabulated = False
        return self.experiment.finished(name)

    def fit(
        self, outcome: str | None = None, *, own_scale: bool = False, judge: bool = True
    ) -> tuple[Surrogate, Checks | None]:
        """Write the runs as tables, fit them, and test the fit on runs that it did not see.

        Without `judge`, a poor fit gets no warning, as when no answer will rest on it.
        """
        study, name = self.study, outcome or self.study.outcome
        runs = self.runs(name)
        if not self._tabulated:
            kept_outcomes.explain(study, self.experiment)
            write_runs(study.name, self.experiment, kept_outcomes.unasked(study))
            self._tabulated = True
        require_results(study.name, self.experiment, name, runs, outside=not self.function)
        done, about = [run for run in runs if run.state == "done"], study.with_outcome(name)
        with within(study.source.origin):
            surrogate = fit_runs(
                self.experiment.space, done, self._bounds(name), own_scale=own_scale
            )
        if len({run.point for run in done}) >= study.space.size:
            log.info(f"{study.name}: the space is complete, so there is nothing to predict.")
            return surrogate, None
        others = self._fresh.finished(name) if self._fresh else []
        checks = check_fit(surrogate, done, others, () if own_scale else about.focus.levels)
        faults = checks.faults if checks else ["there are too few runs to check it"]
        if judge and faults:
            which = "surrogate" if name == study.outcome else f"surrogate of {name}"
            log.warning(f"{study.name}: the {which} is poor: {'; '.join(faults)}. Raise --samples.")
        return surrogate, checks

    def _bounds(self, name: str) -> tuple[float, float]:
        return self.study.outcomes[name].bounds if name in self.study.outcomes else UNBOUNDED

    @property
    def _experiments(self) -> list[Experiment]:
        return [self.experiment, *filter(None, [self._fresh])]

    @cached_property
    def _fresh(self) -> Experiment | None:
        """The checks are an experiment of their own, so they resume too, and are never fitted."""
        study, plan, experiment = self.study, self.plan, self.experiment
        count = max(plan.samples, len(experiment.runs))
        predicts = needed(study.space) <= count < study.space.size
        if not (self.function and plan.check_count and predicts):
            return None
        seed, path = derive(experiment.seed, Use.CHECKS), self.folder / "checks.json"
        # Beside an experiment with no results, they are left over from another one.
        begun = study.observations or any(
            run.state == "done" or run.extras for run in experiment.runs
        )
        afresh = not (begun or experiment.renewed)
        within_bounds = replace(study, space=experiment.space)
        return kept_outcomes.open_experiment(within_bounds, path, seed, afresh, renew="always")

    def summary(self, surrogate: Surrogate, checks: Checks | None) -> dict[str, Any]:
        return summary(self.experiment, surrogate, checks)
