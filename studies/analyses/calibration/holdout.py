"""A test of forecasting: fit the earlier reports, and score the prediction of the last ones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from sensitivity.errors import InputError
from sensitivity.inference.predictive import Forecast
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.likelihood import Likelihood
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
        posterior = Fit.of(study, earlier, checkpoint, seed, client).posterior
        predictives, failures = Likelihood(study, study.observations).predict(posterior.draws)
        for why in failures.values():
            raise InputError(f"{study.source.origin}: some draws fail in the days held out: {why}")
        fit, rng = Fit(study, posterior, predictives), np.random.default_rng(seed)
        forecasts = {
            seen: Forecast.of(each, fit.replicates[seen], seen.ends, cut, rng)
            for seen, each in predictives.items()
            if seen.ends[-1] > cut
        }
        return cls(days, fit, forecasts)

    @property
    def record(self) -> dict[str, Any]:
        """As the summary keeps it, for as long as the study and its data are the same."""
        scores = [{"series": seen.label, **each.scores} for seen, each in self.forecasts.items()]
        return {"days": self.days, "converged": self.fit.posterior.converged, "scores": scores}
