"""The stepper of an ODE: the fused one where it is wanted and can be built, else the eager one."""

import logging
from functools import cache

from models.solvers.loop import Leg, Run, Stepper
from models.solvers.taylor import Taylor
from models.system import System

log = logging.getLogger("fpsp")


class Ode:
    """The engines take the same steps, so one can stand in for the other."""

    def __init__(self, system: System, tolerance: float, *, fused: bool) -> None:
        self.system, self.tolerance = system, tolerance
        self.stepper: Stepper | None = None if fused else Taylor(system, tolerance)

    def __call__(self, run: Run, leg: Leg) -> None:
        if self.stepper:
            self.stepper(run, leg)
            return
        try:
            from models.solvers.fused import Fused  # Numba is slow to import

            self.stepper = Fused(self.system, self.tolerance)
            self.stepper(run, leg)  # its code is compiled here, before any case has moved
        except Exception as error:  # another Numba or LLVM may fail in any way
            _warn_once(str(error).strip().partition("\n")[0] or type(error).__name__)
            self.stepper = Taylor(self.system, self.tolerance)
            self.stepper(run, leg)


@cache
def _warn_once(cause: str) -> None:
    log.warning(f"The fused engine cannot run here ({cause}), so the slower eager one is used.")
