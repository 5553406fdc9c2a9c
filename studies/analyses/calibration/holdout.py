"""A test of forecasting: fit the earlier reports, and score the prediction of the last ones."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.inference.predictive import coverage, crps, random_walk
from studies.analyses.calibration.fitting import Fit
from studies.analyses.calibration.likelihood import Likelihood
from studies.analyses.calibration.verdict import when
from studies.definition.observations import Observation
from studies.definition.study import Study

log = logging.getLogger("fpsp")


@dataclass(frozen=True)
class Holdout:
    days: float
    cut: float
    fit: Fit  # to the earlier reports, with forecasts of them all

    @classmethod
    def of(cls, study: Study, days: float, checkpoint: Path, seed: int, client: Any) -> "Holdout":
        cut = max(report.ends[-1] for report in study.observations) - days + 1e-9
        earlier = [
            each.rows(each.ends <= cut) for each in study.observations if each.ends[0] <= cut
        ]
        posterior = Fit.of(study, earlier, checkpoint, seed, client).posterior
        forecasts, failures = Likelihood(study, study.observations).forecast(posterior.draws)
        if failures:
            why = next(iter(failures.values()))
            raise InputError(f"{study.source.origin}: some draws fail in the days held out: {why}")
        if not posterior.converged:
            log.warning(f"{study.name}: the fit without the last {days:g} days did not converge.")
        return cls(days, cut, Fit(study, posterior, forecasts))

    @cached_property
    def naive(self) -> dict[str, np.ndarray]:
        """Forecasts [draw, row held out], for each series with rows on both sides of the cut."""
        rng, count = np.random.default_rng(self.fit.posterior.seed), len(self.fit.posterior.draws)
        found = {}
        for report in self.fit.reports:
            if (late := report.ends > self.cut).any() and not late.all():
                scale = _scale(report)
                past = report.ends[~late], (report.values / scale)[~late]
                walk = random_walk(*past, report.ends[late], count, rng) * scale[late]
                found[report.label] = walk if report.values.min() < 0 else walk.clip(0)
        return found

    @cached_property
    def scores(self) -> pd.DataFrame:
        rows = []
        for report, replicates in zip(self.fit.reports, self.fit.replicates, strict=True):
            if (late := report.ends > self.cut).any():
                ours, naive = replicates[:, late], self.naive.get(report.label)
                seen = report.values[late]
                rows.append(
                    {
                        "series": report.label,
                        "rows": len(seen),
                        "coverage_50": coverage(ours, seen, 0.5),
                        "coverage_95": coverage(ours, seen, 0.95),
                        "crps": crps(ours, seen).mean(),
                        "naive_crps": np.nan if naive is None else crps(naive, seen).mean(),
                    }
                )
        return pd.DataFrame(rows)

    @property
    def answers(self) -> list[str]:
        lines = []
        for row in self.scores.itertuples():
            side = "better" if row.crps < row.naive_crps else "no better"
            naive = f", {side} than the {row.naive_crps:.4g} of carrying the last report forward"
            lines.append(
                f"Fitted only up to {when(self.fit.study, round(self.cut, 6))}, the 95% band holds "
                f"{round(row.coverage_95 * row.rows)} of the {row.rows} later reports of "
                f"{row.series}. Its error (CRPS) is {row.crps:.4g}"
                f"{naive * bool(np.isfinite(row.naive_crps))}."
            )
        return lines


def _scale(report: Observation) -> np.ndarray:
    return report.stretch if report.tested is None else report.tested
