"""The simulator for each kind of model."""

import math
from collections.abc import Callable
from typing import Literal

from models.solvers.save_at import Table
from policies.declaration import Values
from sensitivity.errors import InputError
from studies.definition.specs.compartmental import Compartmental
from studies.definition.specs.external import External
from studies.definition.specs.function import Function
from studies.definition.study import Study
from studies.simulation.compartmental import CompartmentalSimulator
from studies.simulation.function import FunctionSimulator
from studies.simulation.simulator import Batch, Cases, Request, Simulator

Engine = Literal["auto", "eager", "fused"]


class ExternalSimulator(Simulator):
    def seconds(self, count: int) -> float:
        return math.inf

    def _run_once(self, cases: Cases, request: Request, table: Table) -> tuple[Batch, Values]:
        self.study.require("simulation")
        raise AssertionError("an external model cannot be run")


SIMULATORS: dict[type, Callable[[Study], Simulator]] = {
    Compartmental: CompartmentalSimulator,
    Function: FunctionSimulator,
    External: ExternalSimulator,
}


def simulator_for(study: Study, cases: float = math.inf, engine: str = "auto") -> Simulator:
    """For a job of so many `cases` in all, or by default for calls of which no end is known.

    The engine follows from that alone, so results do not depend on how the job is cut up.
    """
    if engine not in ("auto", "eager", "fused"):
        raise InputError(f"the engine is {engine!r}; choose from auto, eager, fused")
    simulator = SIMULATORS[type(study.spec)](study)
    simulator.choose_engine(cases, engine)
    return simulator
