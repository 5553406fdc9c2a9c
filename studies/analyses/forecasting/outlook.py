"""From a fit to the quantiles of what will be reported. Nothing here is written or drawn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.inference.predictive import Predictive
from sensitivity.inference.scoring import LEVELS, at
from studies.analyses.calibration import diagnostics
from studies.analyses.calibration.fitting import Fit
from studies.analyses.forecasting.assumed import Assumed
from studies.definition.calendar import date_of
from studies.definition.observations import Observation
from studies.definition.study import Study
from studies.definition.weeks import WEEK, Weekly
from studies.results import Finding, warning

# A forecast is wild if it is so many times the last week, or so many times less.
FIRST_WEEK, ANY_WEEK, UPPER_END = 3, 10, 100
LEAP = 3  # a last week so many times what the weeks before suggest may be a backlog
FEW = 10  # counts, among which any ratio may be chance


@dataclass(frozen=True)
class Outlook:
    fit: Fit
    assumed: Assumed
    ends: np.ndarray  # [horizon]: the day after each week
    draws: Mapping[str, np.ndarray]  # of each series: [draw, horizon]
    failures: Mapping[int, str]  # the draws that are left out, and why

    @classmethod
    def of(cls, study: Study, weeks: int = 4, seed: int = 0) -> Self:
        return cls.after(Fit.of(study, study.observations, seed=seed), weeks, seed)

    @classmethod
    def after(
        cls,
        fit: Fit,
        weeks: int = 4,
        seed: int = 0,
        assumed: Assumed | None = None,
        reference: float | None = None,
        wait: bool = False,
    ) -> Self:
        """The weeks follow the `reference` day, by default the last that is reported.

        With `wait`, what the study plans from today does not begin, as it did not in the past.
        """
        study, rng = fit.study, np.random.default_rng([seed, 1])
        ends = week_ends(study, weeks, reference)
        ahead = [Weekly(seen).ahead(ends) for seen in study.observations]
        rows = [later for later, _, _ in ahead]
        assumed = assumed or Assumed.usual(fit, rows, wait)
        predictives, failures = assumed.predict(fit, rows)
        sound = np.all([np.isfinite(x.expected).all(1) for x in predictives.values()], 0)
        failed = np.flatnonzero(~sound).tolist()
        failures = {draw: failures.get(draw, "it gives no number") for draw in failed}
        if not sound.any():
            raise InputError(
                f"{study.source.origin}: every draw of the forecast fails: {failures[0]}"
            )
        draws = {}
        for later, week, so_far in ahead:
            reports = _replicates(predictives[later], sound, len(later.ends) - len(week), rng)
            sums = reports @ (week[:, None] == np.arange(weeks))
            sums[:, 0] += so_far
            draws[later.label] = sums if np.nanmin(later.values) < 0 else sums.clip(0)
        return cls(fit, assumed, ends, draws, failures)

    @property
    def series(self) -> dict[str, Observation]:
        return {seen.label: seen for seen in self.fit.study.observations}

    @cached_property
    def quantiles(self) -> dict[str, np.ndarray]:
        """Of each series: [horizon, level]. Those of counts are whole numbers."""
        found = {label: np.quantile(x, LEVELS, 0).T for label, x in self.draws.items()}
        return {k: x.round() if self.series[k].counts else x for k, x in found.items()}

    def history(self, label: str) -> np.ndarray:
        """The series' weeks so far, with what truncation still hides of them."""
        weekly = Weekly(self.series[label])
        return weekly.estimated(weekly.past) / self.completeness(label).clip(1e-9)

    def completeness(self, label: str) -> np.ndarray:
        weekly, posterior = Weekly(self.series[label]), self.fit.posterior
        medians = dict(zip(posterior.names, np.median(posterior.draws, 0).tolist(), strict=True))
        return weekly.completeness(weekly.past, self.fit.study.worked_out(medians))

    @property
    def warnings(self) -> list[Finding]:
        return [*self.fit_warnings, *self.own_warnings()]

    @property
    def fit_warnings(self) -> list[Finding]:
        findings = [*diagnostics.verdict(self.fit), *diagnostics.lessons(self.fit, {})]
        return [each for each in findings if each.role == "warning"]

    def own_warnings(self) -> Iterator[Finding]:
        case = self.assumed.title
        for why in [*self.failures.values()][:1]:
            share = len(self.failures) / len(self.fit.posterior.draws)
            yield warning("draws_failed", case=case, share=share, reason=why)
        for label, quantiles in self.quantiles.items():
            history = self.history(label)
            floor = FEW if self.series[label].counts else np.nanmax(np.abs(history)) / FEW or 1
            if wild := _wildness(np.abs(quantiles), abs(history[-1]), floor):
                yield warning("wild", series=label, case=case, last=history[-1], **wild)
            if self.series[label].counts and _leaps(history.clip(0) + floor):
                yield warning("leap", series=label, last=history[-1], before=history[-2])

    def table(
        self, location: str | None = None, targets: Mapping[str, str] | None = None
    ) -> pd.DataFrame:
        """In the hubverse's columns. `targets` renames series, and leaves out one with no name."""
        study, weeks = self.fit.study, len(self.ends)
        names = {label: (targets or {}).get(label, label) for label in self.quantiles}
        parts = [
            {
                "reference_date": last_day(study, self.ends[0] - WEEK),
                "target": name,
                "horizon": np.arange(1, weeks + 1).repeat(len(LEVELS)),
                "target_end_date": np.repeat([last_day(study, x) for x in self.ends], len(LEVELS)),
                "location": location or study.name,
                "output_type": "quantile",
                "output_type_id": np.tile(LEVELS, weeks),
                "value": self.quantiles[label].ravel(),
            }
            for label, name in names.items()
            if name
        ]
        return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def week_ends(study: Study, weeks: int, reference: float | None = None) -> np.ndarray:
    start = (study.today or 0.0) if reference is None else reference + 1
    return start + WEEK * np.arange(1, weeks + 1)


def last_day(study: Study, end: float) -> Any:
    """Of the week with this end: a date as text, or a day's number."""
    start = study.text.start_date
    return str(date_of(start, end - 1)) if start else round(end - 1)


def _replicates(
    predictive: Predictive, sound: np.ndarray, kept: int, rng: np.random.Generator
) -> np.ndarray:
    """[sound draw, new row]. The other draws take a sound one's place while noise is drawn."""
    stand_ins = np.where(sound, np.arange(len(sound)), sound.argmax())
    whole = replace(predictive, expected=predictive.expected[stand_ins])
    return whole.replicate(rng, kept)[sound, kept:]


def _leaps(weeks: np.ndarray) -> bool:
    """Whether the last week is far above the two before it, even had their growth gone on."""
    if len(weeks) < 3:
        return False
    first, second, last = weeks[-3:]
    return bool(last > LEAP * max(first, second**2 / first))


def _wildness(quantiles: np.ndarray, last: float, floor: float) -> dict[str, Any] | None:
    medians, uppers = at(quantiles, 0.5), at(quantiles, 0.975)
    ratios = (medians + floor) / (last + floor)
    most = np.r_[FIRST_WEEK, np.full(len(medians) - 1, ANY_WEEK)]
    for week in np.flatnonzero((ratios > most) | (ratios < 1 / most)):
        return {"part": "median", "horizon": int(week) + 1, "value": medians[week]}
    for week in np.flatnonzero(uppers + floor > UPPER_END * (last + floor)):
        return {"part": "upper", "horizon": int(week) + 1, "value": uppers[week]}
    return None
