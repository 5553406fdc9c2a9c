"""How hard to search: the simulator itself where that is cheap, and through Ax where it is not."""

import logging
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import torch

from sensitivity.decisions.candidates import distinct, first_choices, listed, spread_choices
from sensitivity.decisions.choice import Decision, decide, sharpened
from sensitivity.decisions.guided import guided, usual_runs
from sensitivity.decisions.pareto import Pareto, confirmed_front, efficient, first_of, widened
from sensitivity.decisions.problem import Problem
from sensitivity.decisions.saved import Saved
from sensitivity.decisions.search import search
from sensitivity.errors import InputError
from sensitivity.evaluation import Runner, evaluate
from sensitivity.progress import Progress
from studies.analyses.recommendation.problem import Choice
from studies.definition.plan import DRAWS, Plan
from studies.experiments import kept_outcomes
from studies.experiments.same_simulator import require_same_simulator
from studies.simulation.judging import Unsafe, with_chance
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import PATIENCE
from studies.simulation.study_function import StudyFunction

log = logging.getLogger("fpsp")

SAVED = "search.json"
FEWEST_DRAWS = 128


@dataclass(frozen=True)
class Searched:
    problem: Problem
    decision: Decision
    method: str  # "direct" or "Ax"
    spare: int = 0  # further simulations that would hardly be noticed
    pareto: Pareto | None = None  # with two aims


@dataclass
class Search:
    choice: Choice
    folder: Path
    seed: int | None  # None is that of a saved search, or 0
    runner: Runner
    report: Progress | None = None
    done: int = 0

    def run(self, draws: int | None, runs: int | None) -> Searched:
        """Given `draws`, the search is direct, and given `runs`, by Ax."""
        resumed = (self.folder / SAVED).exists() and not draws
        found = None if runs or resumed else self._directly(draws, self.seed or 0)
        return found or self._by_ax(runs or usual_runs(with_chance(self.choice.study)))

    def _directly(self, stated_draws: int | None, seed: int) -> Searched | None:
        study = self.choice.study
        space = with_chance(study)
        uncertain, axes = bool(space.uncertain), len(space.axes)
        cost = max(simulator_for(study.one_run()).seconds(1), 1e-6)
        # In large steps, so that how long a function happened to take seldom changes the answer.
        budget = 4 ** max(int(math.log(PATIENCE / cost, 4)), 0)
        # A risk takes thousands of draws however it is found, so it is worth a longer wait.
        longest = PATIENCE * (10 if uncertain else 1) / cost
        confirm = max(4000, math.ceil(60 / study.criteria.risk)) if uncertain else 1
        if listed(study.space):
            first = self._possible(first_choices(space, 0, seed))
            most = len(first)
            draws = DRAWS if most * DRAWS + confirm <= longest else FEWEST_DRAWS
        else:
            enough = 2 ** math.ceil(math.log2(max(25 / study.criteria.risk, DRAWS)))
            draws = stated_draws or int(np.clip(budget // 2048, FEWEST_DRAWS, enough))
            most = int(np.clip(budget // (draws if uncertain else 1), 200 * axes, 3000 * axes))
            first = self._possible(first_choices(space, min(most // 2, 2048), seed))
        draws = (stated_draws or draws) if uncertain else 1
        if most * draws + confirm > longest and not stated_draws:
            return None
        cases = most * draws // (1 if listed(space) else 2)  # a search often ends early
        unsafe = Unsafe.of(study, cases, seed, self.choice.outcomes)
        problem = self.choice.problem(
            lambda x: evaluate(unsafe, x, self.runner, self._advance), seed
        )
        second = self.choice.objective.second
        trials = search(problem, first, draws, (len(first) + most) // 2 if second else most)
        decision = pareto = None
        if second:
            trials = widened(problem, trials, second, most // 2)
            pareto = confirmed_front(problem, trials, second, confirm, max(budget // confirm, 8))
            decision = first_of(problem, trials, pareto, confirm)
        decision = decision or decide(
            problem, trials, confirm, int(np.clip(budget // 8, confirm, 16 * confirm))
        )
        if pareto and decision.best and not len(pareto.rows):  # it passed on more draws than theirs
            row = decision.row(decision.best)
            pareto = Pareto(np.array([row]), {row: decision.best}, whole=False)
        spare = max(budget // 64, min(budget // 4, 8192), trials.violated.size // 2)
        return Searched(problem, sharpened(problem, decision), "direct", spare, pareto)

    def _by_ax(self, runs: int) -> Searched:
        study = self.choice.study
        single = replace(study.one_run(), space=with_chance(study))
        experiment = kept_outcomes.open_experiment(
            single, self.folder / SAVED, self.seed, renew="always"
        )
        seed = experiment.seed
        extras = [name for name in self.choice.outcomes if name != study.outcome]
        if not experiment.having("done"):
            experiment.retry_failed()
        function = StudyFunction.of(study.one_run(), runs, seed, kept_outcomes.kept(study))
        require_same_simulator(
            single, [experiment], function, self.runner, Plan(samples=0, renew=True)
        )
        saved = Saved(function, extras, experiment, self.runner, self._advance)
        problem = self.choice.problem(lambda x: Unsafe(study, saved)(torch.tensor(x)), seed)
        spare = self._possible(spread_choices(study.space, 1024, seed))
        axes = len(study.space.axes)
        known = distinct(np.reshape([run.point[:axes] for run in experiment.runs], (-1, axes)))
        log.info(f"{study.name}: searching with Ax, from {runs:,} runs, which {SAVED} keeps.")
        decision, pareto = guided(problem, spare, known, runs), None
        if second := self.choice.objective.second:
            safe = decision.risks <= problem.risk
            safe[[decision.row(x) for x in decision.attempts if x is not decision.best]] = False
            pareto = Pareto(efficient(decision.trials, second, safe), {})
        return Searched(problem, decision, "Ax", pareto=pareto)

    def _advance(self, done: int, total: int) -> None:
        if self.report:
            self.report(self.done + done, self.done + total)
        if done == total:
            self.done += total

    def _possible(self, choices: np.ndarray) -> np.ndarray:
        broken, reason = self.choice.impossible(choices)
        if broken.all():
            raise InputError(reason)
        if broken.any():
            log.info(f"Left out impossible policies, such as: {reason}.")
        return choices[~broken]
