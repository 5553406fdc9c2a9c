"""The formulas that a batch of cases follows over time, for its outcomes and its curves."""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

from models.expr import Expr
from models.solvers.history import Course, History, readings_in
from models.system import System
from policies.declaration import Values
from studies.definition.followed import Followed
from studies.definition.measures import Measure
from studies.definition.specs.compartmental import Compartmental


class Following:
    """The ODE's solver finds most peaks and totals as it goes. The rest are read off a history."""

    def __init__(
        self, spec: Compartmental, asked: Iterable[Measure], curves: Sequence[Expr]
    ) -> None:
        random = spec.dynamics != "ode"
        # A history ends a random stream each day, so it is kept whatever is asked.
        measures = [
            x for x in (spec.measures.values() if random else asked) if isinstance(x, Followed)
        ]
        self.in_solver = [each for each in measures if not (random or each.looks_back)]
        later = [*curves, *(each.formula for each in measures if each not in self.in_solver)]
        self._recorded = list(dict.fromkeys(x for each in later for x in readings_in(each)))
        self.readings = [*self._recorded, *(each.formula for each in self.in_solver)]
        self.totals = [each.formula for each in self.in_solver if each.kind == "total"]
        self.peaks = [each for each in self.in_solver if each.kind == "peak"]
        self.history: History | None = None

    def gauges(self, system: System) -> tuple[list[int], History | None]:
        """The readings whose peaks are wanted, and a new history."""
        place = system.auxiliary.readings.index
        if self._recorded:
            self.history = History([*map(place, self._recorded)])
            beta = system.zeros.new_ones(len(system.layout.inputs), len(system.zeros))
            first = system.read(system.zeros, system.initial, beta)[self.history.readings]
            self.history.add(system.zeros[None], first[None, None])  # for a case that takes no step
        return [place(each.formula) for each in self.peaks], self.history

    def course(self, formula: Expr, system: System, values: Values) -> Course:
        assert self.history
        return Course(formula, self.history, system.auxiliary.readings, values)

    def value(
        self, measure: Followed, days: list[Tensor], system: System, values: Values
    ) -> Tensor:
        """Of one that is not in the solver, from the first of the `days` to the last."""
        course = self.course(measure.formula, system, values)
        if measure.kind == "peak":
            return course.peak(*days)
        return course.integral(torch.stack(days, 1))[:, 1]
