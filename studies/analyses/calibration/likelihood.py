"""How likely a study's reports are, for each draw of its unknowns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Results
from sensitivity.inference import Walk, Weekdays
from sensitivity.inference.observation import OBSERVATION_MODELS, with_outliers
from sensitivity.inference.predictive import Predictive
from sensitivity.space import Space, pair
from studies.analyses.calibration.reporting import Reporting
from studies.definition.fields import value_of
from studies.definition.observations import SIZES, Observation
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.drift import walks
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Batch, Series
from studies.simulation.trajectories import series_of

NUMBERS = 2_000_000  # draws times days that are held at once


class Likelihood:
    """Points are [draw, name]: the uncertain inputs, the steps of each walk, and weekday factors.

    The steps are those before `until`, which is the day after these observations unless it is
    given, and later ones are drawn. The axes are held at one choice: see past.py.
    """

    def __init__(
        self, study: Study, observations: Sequence[Observation], until: float | None = None
    ) -> None:
        self.study, self.observations = study, observations
        self.until = max(each.day_after for each in observations) if until is None else until
        weekdays = [Weekdays(each.weekdays) for each in study.observations if each.weekdays]
        self.joint: list[Walk | Weekdays] = [*walks(study, self.until), *weekdays]
        self.names = [x.name for x in study.space.uncertain]
        self.names += [name for each in self.joint for name in each.names]
        self.reportings = [Reporting(study, each) for each in observations]
        self._days = np.unique(np.concatenate([each.times for each in self.reportings]))
        self._series = [Series(each.sources, each.kind == "incidence") for each in observations]
        self._own = study.report_only | {name for each in weekdays for name in each.names}
        whole = study.spec.has("compartments")
        self._simulator = simulator_for(study.with_spec(dynamics="ode") if whole else study)

    def __call__(self, points: Tensor) -> Results:
        return self._evaluate(np.asarray(points), False)

    def residuals(self, points: Tensor) -> Results:
        return self._evaluate(np.asarray(points), True)

    def _evaluate(self, points: np.ndarray, with_residuals: bool) -> Results:
        rows = sum(len(each.values) for each in self.observations)
        count = max(NUMBERS // max(rows, len(self._days)), 1)
        values = np.empty(len(points))
        extras = {"residuals": np.empty((len(points), rows))} if with_residuals else {}
        failures: dict[int, str] = {}
        for first in range(0, len(points), count):
            found, reasons = self.predict(points[part := slice(first, first + count)])
            values[part] = sum(x.log_density().sum(1) for x in found.values())
            if with_residuals:
                residuals = [each.residuals(each.observed) for each in found.values()]
                extras["residuals"][part] = np.hstack(residuals)
            failures |= {first + case: why for case, why in reasons.items()}
        return Results(values, extras=extras, failures=failures)

    @property
    def noise(self) -> list[str]:
        """The priors that only set how widely the rows scatter."""
        sizes = {x.settings.get(key) for x in self.observations for key in ("overdispersion", "sd")}
        return [name for name in self.names if name in sizes and name in self._own]

    @property
    def memory(self) -> dict[str, str]:
        """For each of those that goes with an uncertain autocorrelation, the name of that."""
        pairs = (
            (x.settings.get("sd"), x.settings.get("autocorrelation")) for x in self.observations
        )
        return {str(sd): str(rho) for sd, rho in pairs if sd in self.noise and rho in self.names}

    def predict(
        self, points: np.ndarray, choices: np.ndarray | None = None
    ) -> tuple[dict[Observation, Predictive], dict[int, str]]:
        """Each series; and why draws failed, which are NaN. `choices` is [draw, axis]."""
        batch = self.simulate(points, self._series, self._days, choices)
        values, found = self.values(points, choices), {}
        for each, path in zip(self.reportings, batch.series, strict=True):
            path = np.broadcast_to(path, (len(points), len(self._days)))
            with np.errstate(all="ignore"):
                expected = each.expected(path[:, self._days.searchsorted(each.times)], values)
                found[each.seen] = self._observe(each.seen, expected, values)
        return found, batch.failures

    def simulate(
        self,
        points: np.ndarray,
        series: Sequence[Series],
        times: np.ndarray,
        choices: np.ndarray | None = None,
    ) -> Batch:
        given = self._given(points, choices)
        inputs = {name: x for name, x in given.items() if name not in self._own}
        return series_of(self._simulator, inputs, series, times)

    def values(self, points: np.ndarray, choices: np.ndarray | None = None) -> dict[str, Any]:
        """Of every parameter: a number, or [draw, 1]."""
        given = self._given(points, choices)
        return self.study.worked_out({name: x[:, None] for name, x in given.items()})

    def _given(self, points: np.ndarray, choices: np.ndarray | None) -> dict[str, np.ndarray]:
        whole = pair(self._choice, points) if choices is None else np.hstack([choices, points])
        names = [*(axis.name for axis in self.study.space.axes), *self.names]
        return dict(zip(names, np.ascontiguousarray(whole.T), strict=True))

    def _observe(
        self, seen: Observation, expected: np.ndarray, values: Mapping[str, Any]
    ) -> Predictive:
        settings = {key: value_of(entry, values) for key, entry in seen.settings.items()}
        size: Any = settings.get(SIZES[seen.noise] or "", seen.tested)
        if seen.noise == "binomial":  # a plain function gives the share itself
            size = np.round(size)
            whole = values["population"] if self.study.spec.has("compartments") else 1
            expected = expected * size / whole
        exposure, memory = seen.stretch if seen.tested is None else seen.tested, None
        if "autocorrelation" in settings:
            memory = settings["autocorrelation"] ** np.diff(seen.ends, prepend=-np.inf)
        model = with_outliers(OBSERVATION_MODELS[seen.noise], seen.outliers)
        return Predictive(model, seen.values, expected, size, exposure, memory)

    @cached_property
    def _choice(self) -> np.ndarray:
        """[1, axis]: of some choices, the one that the most draws allow."""
        space, rng = self.study.space, np.random.default_rng(0)
        choices, draws = (
            Space(uncertain=part).quantiles(rng.random((32, len(part))))
            for part in (space.axes, space.uncertain)
        )
        points = pair(choices, draws)
        broken, _ = faults(self.study, dict(zip(space.names, points.T, strict=True)), len(points))
        return choices[[broken.reshape(len(choices), -1).sum(1).argmin()]]
