"""What a forecast takes the policy to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sensitivity.inference.predictive import Predictive
from sensitivity.space import Input, Space, Steps
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.likelihood import Likelihood
from studies.analyses.calibration.past import ALIKE, TRIES
from studies.definition.file.derived import TODAY
from studies.definition.observations import Observation
from studies.definition.study import Study

Predicted = tuple[dict[Observation, Predictive], dict[int, str]]


@dataclass(frozen=True)
class Assumed:
    """Values that override the study's. An axis that has none is at its default."""

    values: Mapping[str, float] = field(default_factory=dict)
    title: str = ""  # of a case that the analyst gave
    postponed: bool = False  # nothing that the study dates from `today` begins

    @classmethod
    def usual(cls, fit: Fit, rows: Sequence[Observation], wait: bool) -> Self:
        """The fixed policy. While there is still a choice, present measures go on if they can."""
        axes = fit.study.space.axes
        middle = cls({axis.name: _middle(fit.study, axis) for axis in axes})
        if wait:
            return middle.waiting(fit, rows)
        if not axes or not (waiting := middle.waiting(fit, rows)).postponed:
            return middle
        ends = [{x.name: end} for x in axes for end in (x.low, x.high)]
        moved = (replace(waiting, values={**waiting.values, **end}) for end in ends)
        return middle if any(each.differs(waiting, fit, rows) for each in moved) else waiting

    def waiting(self, fit: Fit, rows: Sequence[Observation]) -> Self:
        """With plans from `today` put off past these rows, unless that alters the past."""
        study = fit.study
        if TODAY not in study.fixed or TODAY in study.source.document.get("fixed", {}):
            return self
        later = max(each.day_after for each in rows)
        put_off = replace(self, values={**self.values, TODAY: later}, postponed=True)
        return self if put_off.differs(self, fit, study.observations) else put_off

    def differs(self, other: Self, fit: Fit, rows: Sequence[Observation]) -> bool:
        """Whether the two expect anything else of these rows, for some draws."""
        return unlike(*(each.predict(fit, rows, TRIES)[0] for each in (self, other)))

    def predict(self, fit: Fit, rows: Sequence[Observation], draws: int | None = None) -> Predicted:
        """Each walk is drawn on from the fit's last report, alike for every policy."""
        study, points = fit.study, fit.posterior.draws[:draws]
        own = {axis.name: axis for axis in study.space.axes}
        axes = [own.get(name) or Steps(name, (x, x + 1)) for name, x in self.values.items()]
        study = replace(study, space=Space(axes, study.space.uncertain))
        choices = np.tile([*self.values.values()], (len(points), 1))
        return Likelihood(study, rows, fit.likelihood.until).predict(points, choices)


def unlike(one: Mapping[Observation, Predictive], other: Mapping[Observation, Predictive]) -> bool:
    for seen, each in one.items():
        slack = ALIKE * (np.abs(each.expected) + ALIKE * np.nanmax(np.abs(seen.values)))
        if (np.abs(each.expected - other[seen].expected) > slack).any():
            return True
    return False


def _middle(study: Study, axis: Input) -> float:
    """Its default, if it allows that."""
    default = study.defaults.get(axis.name, np.nan)
    allowed = (
        default in axis.values if isinstance(axis, Steps) else axis.low <= default <= axis.high
    )
    return default if allowed else float(axis.quantile(np.array([0.5]))[0])
