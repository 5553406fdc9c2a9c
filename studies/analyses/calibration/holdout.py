"""A test of forecasting: fit the earlier reports, and score the prediction of the last ones."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sensitivity.inference.predictive import Forecast
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.reporting import Reporting
from studies.definition.observations import Observation
from studies.definition.study import Study


@dataclass(frozen=True)
class Holdout:
    days: float
    fit: Fit  # to the earlier reports, with predictions of them all
    forecasts: dict[Observation, Forecast]  # of the series that have later rows

    @classmethod
    def of(cls, study: Study, days: float, checkpoint: Path, seed: int, client: Any) -> Self:
        cut = max(each.ends[-1] for each in study.observations) - days + 1e-9
        earlier = [x.rows(x.ends <= cut) for x in study.observations if x.ends[0] <= cut]
        fit, rng = Fit.of(study, earlier, checkpoint, seed, client), np.random.default_rng(seed)
        fit, forecasts = replace(fit, predictives=fit.predict(study.observations)), {}
        for seen, each in fit.predictives.items():
            if (known := int((seen.ends <= cut).sum())) == len(seen.ends):
                continue
            replicates = fit.replicates[seen]
            if each.memory is not None:
                replicates[:, known:] = each.replicate(rng, known)[:, known:]
            # The naive forecast is not to lose for want of knowing the weekdays or the truncation.
            exposure = each.exposure * Reporting(study, seen).completeness(fit.values)
            forecasts[seen] = Forecast.of(
                replace(each, exposure=exposure), replicates, seen.ends, cut, rng
            )
        return cls(days, fit, forecasts)

    @property
    def record(self) -> dict[str, Any]:
        """As the summary keeps it, for as long as the study and its data are the same."""
        scores = [{"series": seen.label, **each.scores} for seen, each in self.forecasts.items()]
        return {"days": self.days, "converged": self.fit.posterior.converged, "scores": scores}
