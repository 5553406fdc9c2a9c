"""How likely a study's reports are, for each draw of its uncertain inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Results
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.inference.predictive import Predictive
from sensitivity.space import Space, pair
from studies.analyses.calibration.expected import expected_of
from studies.definition.fields import value_of
from studies.definition.observations import SIZES, Observation
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Simulator

NUMBERS = 2_000_000  # draws times rows that are held at once


@dataclass(frozen=True)
class Forecast(Predictive):
    report: Observation = field(kw_only=True)


@dataclass(frozen=True)
class Likelihood:
    """Points are [draw, uncertain input]. The axes are held at one choice: see past.py."""

    study: Study
    reports: Sequence[Observation]

    def __call__(self, points: Tensor) -> Results:
        count = max(NUMBERS // sum(len(report.values) for report in self.reports), 1)
        values = np.empty(len(points))
        failures: dict[int, str] = {}
        for first in range(0, len(points), count):
            forecasts, reasons = self.forecast(np.asarray(points)[first : first + count])
            values[first : first + count] = sum(each.log_density().sum(1) for each in forecasts)
            failures |= {first + case: why for case, why in reasons.items()}
        return Results(values, failures=failures)

    def forecast(
        self, points: np.ndarray, choices: np.ndarray | None = None
    ) -> tuple[list[Forecast], dict[int, str]]:
        """For each report; and why draws failed, which are NaN. `choices` is [draw, axis]."""
        study = self.study
        whole = pair(self._choice, points) if choices is None else np.hstack([choices, points])
        given = dict(zip(study.space.names, np.ascontiguousarray(whole.T), strict=True))
        inputs = {k: x for k, x in given.items() if k not in self._own}
        found, failures = expected_of(self._simulator, self.reports, inputs)
        values = study.known | {k: x[:, None] for k, x in given.items()}
        forecasts = [
            self._observed(report, np.broadcast_to(each, (len(points), each.shape[1])), values)
            for report, each in zip(self.reports, found, strict=True)
        ]
        return forecasts, failures

    def _observed(
        self, report: Observation, true: np.ndarray, values: Mapping[str, Any]
    ) -> Forecast:
        settings = {key: value_of(entry, values) for key, entry in report.settings.items()}
        size: Any = settings.get(SIZES[report.noise] or "", report.tested)
        expected = true * settings["ascertainment"]
        if report.noise == "binomial":  # a plain function gives the share itself
            size = np.round(size)
            whole = values["population"] if self.study.spec.has("compartments") else 1
            expected = expected * size / whole
        model = OBSERVATION_MODELS[report.noise]
        return Forecast(model, report.values, expected, size, report=report)

    @cached_property
    def _simulator(self) -> Simulator:
        return simulator_for(self.study)

    @cached_property
    def _own(self) -> set[str]:
        return self.study.report_only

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
