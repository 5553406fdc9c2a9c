"""A resumable experiment, kept as a snapshot that plain Ax opens.

The saved document is amended and never rebuilt, so whatever an analyst adds to it in Ax stays.
"""

import json
import logging
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sensitivity.errors import InputError, within
from sensitivity.experiment.ax_json import data, fields, goals, search_space, snapshot, trials
from sensitivity.experiment.ax_json.reading import read_runs
from sensitivity.experiment.header import Header
from sensitivity.experiment.runs import MAX_RUNS, Goal, Run, State, on_the_axes
from sensitivity.experiment.shelf import shelve, shelved
from sensitivity.experiment.stale_draws import joint_draws, part_by_draws
from sensitivity.io.files import write_text
from sensitivity.io.text import read_json
from sensitivity.space import Space

log = logging.getLogger("fpsp")

# Ax's Client needs a trial for each run. More runs than its models can fit go in batches, which
# are a tenth of the size.
SINGLE_TRIALS = 2500
WAYS_FORWARD = "choose another folder with --out, or move this one away to start afresh"

Renew = Literal["never", "priors", "always"]


class Experiment:
    """Resumes `path`, unless `afresh`. `identity` is whatever else decides the values.

    `extras` are the function's other outcomes, and `definitions` say what any of them means.
    Those that are `unlisted` are kept out of Ax's sight, since it fits a model to every metric.
    With `drifting`, tables of joint draws may change: runs at other draws are kept as `earlier`.

    A file with other settings is refused, or by `renew` moved aside: always, or only if the priors
    differ. One that was moved aside with the wanted settings then comes back.
    """

    def __init__(
        self,
        path: Path,
        space: Space,
        outcome: str = "outcome",
        *,
        extras: Sequence[str] = (),
        unlisted: Collection[str] = (),
        definitions: Mapping[str, str] = {},
        goal: Goal | None = None,
        identity: Mapping[str, Any] | None = None,
        seed: int | None = None,
        afresh: bool = False,
        drifting: bool = False,
        renew: Renew = "never",
    ) -> None:
        self.path, self.space, self.outcome = Path(path), space, outcome
        self.runs: list[Run] = []
        self.earlier: list[Run] = []
        self.set_aside: dict[str, str] = {}  # just now: the new name of each outcome's old values
        self.renewed: Path | None = None  # just now: where the file with other settings went
        self._zero_sem = False
        self._goal = goal or Goal([{outcome: -1.0}])
        self._changed: set[int] = set()
        self._unlisted = unlisted
        self._listed: dict[str, bool] = {}
        self._document = snapshot.new_snapshot(self.path.parent.name, space)
        meanings = dict.fromkeys([outcome, *extras], "") | {**definitions}
        self.header = Header.of(
            space, identity or {}, outcome=outcome, seed=seed or 0, definitions=meanings
        )
        if self.path.exists() and not afresh:
            try:
                with within(self.path), fields.well_formed():
                    self._resume(read_json(self.path), seed is None, drifting, renew)
            except InputError as error:
                raise InputError(f"{error}. Nothing was overwritten; {WAYS_FORWARD}") from None

    @property
    def seed(self) -> int:
        return self.header.seed

    def having(self, *states: State) -> list[Run]:
        return [run for run in self.runs if run.state in states]

    @property
    def counted(self) -> list[Run]:
        """The runs that count towards a wanted number of samples."""
        return self.having("done", "pending", "failed")

    def lacking(self, outcomes: Iterable[str]) -> list[Run]:
        """The runs that were simulated, and have no result for one of these."""
        wanted = {*outcomes} - {self.outcome}
        return [run for run in self.having("done") if not wanted <= run.extras.keys()]

    def due(self, outcomes: Iterable[str] = ()) -> list[Run]:
        return self.having("pending") + self.lacking(outcomes)

    def finished(self, outcome: str) -> list[Run]:
        """The runs that are done or failed in an outcome, each with that outcome's value."""
        runs = self.runs if outcome == self.outcome else [run.about(outcome) for run in self.runs]
        return [run for run in runs if run.state in ("done", "failed")]

    def add(self, points: Iterable[Sequence[float]], origin: str) -> None:
        """Add points that wait to be evaluated."""
        self.adopt(Run(tuple(map(float, point)), origin=origin) for point in points)

    def adopt(self, runs: Iterable[Run]) -> None:
        """Add copies of runs, finished or not, as new trials."""
        runs, known = list(runs), self.earlier + self.runs
        if len(known) + len(runs) > MAX_RUNS:
            raise InputError(f"an experiment holds at most {MAX_RUNS:,} runs")
        names = {run.point: run.arm for run in known}  # in Ax a point has one name
        first = max(map(int, self._body["trials"]), default=-1) + 1
        for index, batch in enumerate(trials.batches(runs, SINGLE_TRIALS - len(known)), first):
            for i, run in enumerate(batch):
                arm = names.setdefault(run.point, f"{index}_{i}")
                batch[i] = replace(run, trial=index, arm=arm, extras={**run.extras})
            self._body["trials"][str(index)] = trials.new_trial(self.space, batch)
            self.runs += batch
            self._changed.add(index)

    def touch(self, runs: Iterable[Run]) -> None:
        """Note that these runs have changed since the last save."""
        self._changed.update(run.trial for run in runs)

    def retry_failed(self, outcomes: Sequence[str] = ()) -> None:
        """Failed runs wait again, and those with no number for one of `outcomes` now lack it."""
        for run in self.runs:
            for name in outcomes:
                if not math.isfinite(run.extras.get(name, 0)):
                    run.drop(name)
                    self.touch([run])
        for run in self.having("failed"):
            run.state, run.reason = "pending", ""
            self.touch([run])

    def give_zero_sem(self) -> None:
        """From now on, Ax sees a standard error of 0 for exact outcomes, in place of none."""
        self._zero_sem = True
        self.touch(self.runs)
        stated = trials.survey(self.earlier + self.runs, self.outcome, zero_sem=True)
        if unknown := [name for name in stated if not stated[name]]:
            log.warning(
                f"{self.path}: Ax is given no standard errors for {', '.join(unknown)}, since "
                "some runs came without one."
            )

    def start_again(self) -> Path | None:
        """Move the file aside, and wait for a result at each of its points. Returns its path."""
        aside, runs = shelve(self.path) if self.path.exists() else None, self.counted
        self._document = snapshot.new_snapshot(self.path.parent.name, self.space)
        self.header = replace(self.header, goal=None, made=fields.FORMAT)
        self.runs, self.earlier = [], []
        self.adopt(Run(run.point, origin=run.origin) for run in runs)
        return aside

    def save(self) -> None:
        if not self._changed:
            return
        header, body, everything = self.header, self._body, self.earlier + self.runs
        noisy = trials.survey(everything, self.outcome, self._zero_sem)
        tracked = {*data.declared_metrics(body), *map(header.metric, self._goal.outcomes)}
        listed = {
            name: noisy.get(name, False)
            for name in [self.outcome, *self._goal.outcomes, *noisy]
            if header.metric(name) in tracked
            or header.earlier.get(name, name) not in self._unlisted
        }
        for index, runs in trials.by_trial(everything).items():
            if index in self._changed or listed != self._listed:
                trials.write_runs(body, runs, self.outcome, header.metrics, listed)
        if (goal := self._ax_goal()) != header.goal:
            body["optimization_config"] = header.goal = goal
        snapshot.track(body, map(header.metric, listed))
        snapshot.provide_strategy(self._document, len(self.having("done")))
        body["properties"][fields.OURS] = header.write()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_text(self.path, json.dumps(self._document, check_circular=False))
        self._changed, self._listed = set(), listed

    @property
    def _body(self) -> dict[str, Any]:
        return self._document["experiment"]

    def _resume(
        self, document: dict[str, Any], any_seed: bool, drifting: bool, renew: Renew
    ) -> None:
        body, wanted, space = document["experiment"], self.header, self.space
        saved, draws = Header.read(body), joint_draws(space) if drifting else {}
        if changes := saved.changes(wanted, any_seed, draws):
            other_priors = saved.priors(draws) != wanted.priors(draws)
            if renew == "always" or (renew == "priors" and other_priors):
                wanted.seed = saved.seed if any_seed else wanted.seed
                if self._renew(changes, draws):
                    self._resume(read_json(self.path), any_seed, drifting, "never")
                return
            # Our own points with nothing but failures are no loss: the cause may just be mended.
            if trials.only_our_failures(body):
                return
            raise InputError(f"was made with other settings ({'; '.join(changes)}). Restore them")
        if added := {p["name"] for p in body["search_space"]["parameters"]} - {*saved.order}:
            raise InputError(f"has gained the parameter {min(added)}; open it with --from")
        self._document, self.header, self._zero_sem = document, saved, data.has_zero_sem(body)
        self._take_over(wanted)
        self.runs, self.earlier = part_by_draws(self.runs, space, draws)

    def _renew(self, changes: Sequence[str], free: Collection[str]) -> bool:
        """Move the file aside. Returns whether an earlier one has come back in its place."""
        back = shelved(self.path, lambda saved: not saved.changes(self.header, False, free))
        self.renewed = shelve(self.path)
        log.info(f"The saved runs move to {self.renewed}, since {'; '.join(changes)}.")
        if back:
            back.rename(self.path)
            log.info(f"Those of {back} have these settings, and are used again.")
        return back is not None

    def _take_over(self, wanted: Header) -> None:
        """Read the runs, and bring the document up to date with what is now wanted of them."""
        body, header, before = self._body, self.header, deepcopy(self.header)
        old_format = fields.header(body)["format"] < fields.FORMAT
        if old_format and goals.read_goal(body, header.metrics.values()) != header.least:
            header.goal = self._ax_goal()  # so that the one that the analyst set in Ax stays
        if moves := header.redefine(wanted.definitions):
            data.rename_metrics(
                body, {header.metric(a): header.metric(b) for a, b in moves.items()}
            )
        self.space = search_space.update_space(body, self.space, header.inputs != wanted.inputs)
        header.outcome, header.inputs = wanted.outcome, wanted.inputs
        names = {metric: name for name, metric in header.metrics.items()}
        self.runs = on_the_axes(read_runs(body, self.space, self.outcome, names), self.space)
        held = {name for run in self.runs for name in run.extras}
        self.set_aside = {
            a: b for a, b in moves.items() if header.earlier.get(b) == a and b in held
        }
        if old_format and len(self.runs) <= SINGLE_TRIALS:
            for runs in trials.by_trial(self.runs).values():
                trials.split_batch(body, self.space, runs)
        if old_format or header != before or header.goal != self._ax_goal():
            self.touch(self.runs)
        from_ax = {int(i) for i, trial in body["trials"].items() if not trials.is_current(trial)}
        self.touch(run for run in self.having("done") if run.trial in from_ax)

    def _ax_goal(self) -> dict[str, Any]:
        return goals.write_goal(
            self._goal.renamed({x: self.header.metric(x) for x in self._goal.outcomes})
        )


def arrays(runs: Sequence[Run], dimension: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points [run, input], values and standard errors."""
    points = np.array([run.point for run in runs]).reshape(len(runs), dimension)
    return points, np.array([run.value for run in runs]), np.array([run.sem for run in runs])
