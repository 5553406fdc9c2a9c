"""A stepper that is deterministic up to a day, and from then on moves whole persons at random."""

import torch
from torch import Tensor

from models.solvers.loop import Leg, Run, Stepper
from models.system import System


class Handover:
    """Cases wait at the `day` until all have come. Each state is then rounded, keeping its mean."""

    def __init__(
        self, system: System, seeds: Tensor, before: Stepper, day: float, after: Stepper
    ) -> None:
        self.system, self.seeds = system, seeds
        self.before, self.day, self.after = before, day, after
        self.handed = False

    def __call__(self, run: Run, leg: Leg) -> None:
        if not self.handed:
            until = leg.until.clamp(max=self.day)
            if (run.t < until).any():
                self.before(run, leg._replace(until=until))
                return
            run.x, self.handed = self._whole(run.x).where(run.t == self.day, run.x), True
        self.after(run, leg)

    def _whole(self, x: Tensor) -> Tensor:
        system, size = self.system, self.system.layout.size
        whole = system.whole(x[:size] * system.population, self.seeds) / system.population
        found = torch.cat([whole, x[size:]])
        for state, tracer in system.auxiliary.tracers.items():  # it is a part of its state
            found[tracer] = found[tracer].minimum(whole[state])
        return found
