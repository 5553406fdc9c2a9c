"""Noticing, on resuming, a function that no longer gives the results that were saved."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Runner
from sensitivity.evaluation.agreement import REPEATED, Repeat
from sensitivity.experiment import Experiment
from sensitivity.experiment.resumable import WAYS_FORWARD
from sensitivity.experiment.runs import RULES, paired

log = logging.getLogger("fpsp")

SECONDS, SHARE = 5.0, 0.05  # that it may take, or of the work that is due, whichever is more


@dataclass(frozen=True)
class Replay:
    """Code is known by a digest, but the data files and packages that it reads are not.

    Only the `steady` outcomes are compared, or if there are none, the experiment's own.
    """

    name: str
    function: Function
    runner: Runner
    tolerance: float = 1e-4
    same_seeds: bool = True
    steady: Callable[[str], bool] = lambda outcome: True

    def require_same(self, experiments: Sequence[Experiment], samples: int, renew: bool) -> None:
        """Refuse to go on; or with `renew`, keep the saved runs aside and begin again."""
        experiment = experiments[0]
        due = samples - len(experiment.having("done", "failed"))
        if not (change := self._change(experiment, due)):
            return
        change = f"the simulator's results have changed, though its code has not. {change}"
        if not renew:
            raise InputError(
                f"{experiment.path}: {change}. Restore the data files and packages that it reads. "
                f"Nothing was overwritten; {WAYS_FORWARD}"
            )
        aside, *_ = [each.start_again() for each in experiments]
        log.warning(f"{self.name}: {change}. So all cases run again; the old ones are in {aside}.")

    def _change(self, experiment: Experiment, due: int) -> str:
        header, own = experiment.header, experiment.outcome
        runs = [run for run in experiment.having("done") if run.origin in ("sobol", *RULES)]
        if not runs:
            return ""
        count = (
            int(min(max(SECONDS / header.seconds, SHARE * due), REPEATED)) if header.seconds else 1
        )
        if not count:
            log.info(f"{self.name}: its cases are too slow to check that saved results still hold.")
            return ""
        began = time.monotonic()
        repeat = Repeat(
            self.function,
            experiment.space,
            runs,
            self.runner,
            count,
            self.tolerance,
            same_seeds=self.same_seeds and header.made > 1,
        )
        if len(repeat.again.failures) == len(repeat.runs):
            log.warning(
                f"{self.name}: saved cases fail now ({min(repeat.again.failures.values())}), so it "
                "is not known that the simulator still gives the saved results."
            )
            return ""
        for name in [*filter(self.steady, [own, *paired(repeat.again.extras)])] or [own]:
            if found := repeat.difference(None if name == own else name):
                return f"For {name}, {found}"
        if not header.seconds:  # format 1 did not record it
            header.seconds = max(time.monotonic() - began, 1e-9)
            if header.seconds < SECONDS / 2:
                return self._change(experiment, due)
        return ""
