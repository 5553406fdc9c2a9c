"""A study with its saved experiment: sampling it, fitting it, and checking the fit."""

import logging
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from sensitivity.checks import Checks, check, cross_check
from sensitivity.design import Design
from sensitivity.errors import InputError, within
from sensitivity.evaluation import Function, Runner, run_pending
from sensitivity.exchange import read_source, runs_table, tell, unmatched
from sensitivity.experiment import Experiment
from sensitivity.runs import Run
from sensitivity.sampling import Use, add_sobol, derive
from sensitivity.surrogate import Surrogate, fit_experiment
from sensitivity.tables import write_table
from studies.console import progress
from studies.functions import StudyFunction, runner_for
from studies.plan import Plan
from studies.study import Study

log = logging.getLogger("fpsp")

RISING = "still_rising"
NAMED_FAILURES = 5


@dataclass
class Bench:
    """With no `function`, results come from outside."""

    study: Study
    plan: Plan
    experiment: Experiment
    function: Function | None
    runner: Runner
    marker: Function | None = None  # says which points are still rising, for runs that do not

    @classmethod
    def open(
        cls, study: Study, folder: Path, plan: Plan, runner: Runner | None = None, afresh: bool = False
    ) -> "Bench":
        extras = [RISING] if study.declared and study.outcome.startswith("peak_") else []
        experiment = Experiment(
            folder / "experiment.json",
            study.space,
            study.outcome,
            extras=extras,
            identity=study.identity,
            seed=plan.seed,
            afresh=afresh,
        )
        function = StudyFunction.of(study, plan.samples, experiment.seed, extras)
        runner, marker = runner or runner_for(study), function if extras else None
        return cls(study, plan, experiment, None if study.external else function, runner, marker)

    @property
    def folder(self) -> Path:
        return self.experiment.path.parent

    def sample(self) -> None:
        """Bring the experiment up to the plan. Without a function, only add the points to ask for."""
        plan, study, experiment = self.plan, self.study, self.experiment
        stop_at = plan.stop_at and plan.stop_at / 100
        design = Design(plan.samples, plan.active, study.levels, plan.rule, stop_at, study.measure.bounds)
        if plan.retry_failed:
            experiment.retry_failed()
        with within(study.origin):
            if design.extend(experiment) and self.function:
                with progress(f"{study.name}: simulating") as report:
                    while experiment.having("pending"):
                        before = len(experiment.having("done", "failed"))
                        total = max(int(min(plan.samples, study.space.size)), len(experiment.counted))
                        run_pending(experiment, self.function, self.runner, lambda n, _, before=before, total=total: report(before + n, total))  # type: ignore[misc]
                        design.extend(experiment)
        experiment.save()

    def ask(self, path: Path) -> None:
        """Write the points that are due, with an empty column for an outside simulator to fill."""
        if path.exists():
            told = read_source(path, self.study.outcome, space=self.study.space).runs
            if unmatched(self.experiment, [run for run in told if run.state == "done"]):
                raise InputError(f"{path}: holds results that would be lost; hand them in with --tell")
        self.function = None
        self.sample()
        pending = self.experiment.having("pending")
        if not pending:
            log.info("No more points are due. Raise --samples, or leave out --ask to draw the map.")
            return
        write_table(path, runs_table(self.experiment, pending))
        log.info(f"Wrote {len(pending)} points to {path}. Fill in {self.study.outcome}, and use --tell.")

    def tell(self, path: Path, outcome: str | None = None, decimal: str | None = None) -> None:
        study = self.study
        source = read_source(path, outcome, prefer=study.outcome, space=study.space, decimal=decimal)
        with within(path):
            tell(self.experiment, [run for run in source.over(study.space).runs if run.state != "pending"])
        self.experiment.save()

    def fit(self, *, own_scale: bool = False) -> tuple[Surrogate, Checks | None]:
        """Write the runs as tables, fit them, and test the fit on runs that it did not see."""
        study, experiment = self.study, self.experiment
        self._write_runs()
        done, failed = experiment.having("done"), experiment.having("failed")
        if not (done or failed or self.function):
            raise InputError(f"{study.origin}: has no results yet; use --ask, and then --tell")
        if failed and not done:
            raise InputError(f"{study.origin}: every simulation failed: {failed[0].reason}")
        with within(study.origin):
            surrogate = fit_experiment(experiment, study.measure.bounds, own_scale=own_scale)
        if len({run.point for run in done}) >= study.space.size:
            log.info(f"{study.name}: the space is complete, so there is nothing to predict.")
            return surrogate, None
        levels = () if own_scale else study.levels
        seen = set() if study.random else {run.point for run in done}
        fresh = [run for run in self._fresh_runs() if run.point not in seen]
        checks = check(surrogate, fresh, levels) if fresh else cross_check(surrogate, done, levels)
        if faults := (checks.faults if checks else ["there are too few runs to check it"]):
            log.warning(f"{study.name}: the surrogate is poor: {'; '.join(faults)}. Raise --samples.")
        return surrogate, checks

    def _fresh_runs(self) -> list[Run]:
        """They are an experiment of their own, so they resume too, and are never fitted."""
        if not (self.function and self.plan.check_count):
            return []
        study, path = self.study, self.folder / "checks.json"
        options: dict[str, Any] = {"identity": study.identity, "seed": derive(self.experiment.seed, Use.CHECKS)}
        try:
            checks = Experiment(path, study.space, study.outcome, **options)
        except InputError as error:
            raise InputError(f"{error}; this file holds only the checks, and may be deleted") from None
        if self.plan.retry_failed:
            checks.retry_failed()
        add_sobol(checks, int(min(self.plan.check_count, study.space.size)))
        run_pending(checks, self.function, self.runner)
        return checks.having("done")

    def _write_runs(self) -> None:
        experiment, name = self.experiment, self.study.name
        runs, failed = experiment.having("done", "failed"), experiment.having("failed")
        table = runs_table(experiment, runs)
        if any(run.sem > 0 for run in runs):
            table[f"{experiment.outcome}_sem"] = [run.sem for run in runs]
        write_table(self.folder / "samples.csv", table)
        path = self.folder / "failures.csv"
        if not failed:
            path.unlink(missing_ok=True)
        else:
            reasons = pd.Series([run.reason for run in failed], name="reason")
            write_table(path, pd.concat([runs_table(experiment, failed).iloc[:, :-1], reasons], axis=1))
            named = (f"{experiment.space.describe(r.point)} ({r.reason})" for r in failed[:NAMED_FAILURES])
            log.warning(
                f"{name}: {len(failed)} of {len(runs)} simulations failed and are left out, so "
                f"results near them are guesses: {'; '.join(named)}. {path.name} lists all, and "
                "--retry-failed tries them again."
            )
        for state in "pending", "abandoned":
            if left := experiment.having(state):
                log.warning(f"{name}: {len(left)} runs are {state}, and are left out.")

    def summary(self, surrogate: Surrogate, checks: Checks | None) -> dict[str, Any]:
        states = Counter(run.state for run in self.experiment.runs)
        return {
            "samples": states["done"],
            **{state: states[state] for state in ("failed", "pending", "abandoned")},
            "origins": dict(Counter(run.origin for run in self.experiment.runs)),
            "surrogate": surrogate.description,
            "checks": checks and asdict(checks),
        }
