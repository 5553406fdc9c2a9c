"""With two outcomes to minimize: the front, as a table, a plot and findings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sensitivity.decisions.pareto import Pareto
from sensitivity.plots.figure import Plot
from sensitivity.plots.pareto import plot_front
from studies.analyses.recommendation.search import Searched
from studies.analyses.recommendation.tradeoffs import beside, scale_of
from studies.definition.caveats import RISING, waves
from studies.definition.study import Study
from studies.results import Finding, answer, brief, caveat, check, table

MOST_SHOWN = 40  # rows on the page


@dataclass(frozen=True)
class Front:
    study: Study
    searched: Searched
    pareto: Pareto

    def means(self, name: str) -> np.ndarray:
        trials = self.searched.decision.trials
        return trials.average(trials.outcomes[name])

    def table(self) -> pd.DataFrame:
        """From the least in the first outcome to the least in the second."""
        decision, rows, confirmed = self.searched.decision, self.pareto.rows, self.pareto.confirmed
        names = [*self.study.criteria.aims, *self.study.criteria.limits, RISING]
        columns = {x: self.means(x)[rows] for x in names if x in decision.trials.outcomes}
        columns["risk"] = decision.risks[rows]
        if confirmed:
            columns["risk"] = np.array([confirmed[row].risk for row in rows])
            columns["risk_upper"] = np.array([confirmed[row].upper for row in rows])
        columns["recommended"] = rows == (decision.row(decision.best) if decision.best else -1)
        return beside(self.study, decision.trials.choices[rows], columns)

    def plot(self) -> Plot:
        study, decision = self.study, self.searched.decision
        first, second = study.criteria.aims
        safe = decision.risks <= study.criteria.risk
        safe[list(self.pareto.refused)] = False
        return plot_front(
            (scale_of(study, second), scale_of(study, first)),
            self.means(second),
            self.means(first),
            safe,
            self.pareto.rows,
            lambda row: study.text.policy(decision.trials.choices[row]),
        )

    def findings(self) -> Iterator[Finding]:
        study, trials, rows = self.study, self.searched.decision.trials, self.pareto.rows
        first, second = map(self.means, study.criteria.aims)
        ends = [(trials.choices[row], first[row], second[row]) for row in rows[[0, -1]]]
        yield answer("front", count=len(rows), ends=ends)
        if len(rows) > 1:
            yield from (brief("many_best", count=len(rows)), brief("your_choice"))
        moving = any(waves(study, name) for name in study.criteria.aims)
        if (
            moving
            and RISING in trials.outcomes
            and (rising := self.means(RISING)[rows] > 0.5).any()
        ):
            yield caveat("front_rising", count=int(rising.sum()))
        if self.searched.problem.space.uncertain:
            yield check("front_checked", confirmed=self.pareto.confirmed, whole=self.pareto.whole)
        yield table("front_rows", rows=self.table()[:: 1 + (len(rows) - 1) // MOST_SHOWN])
