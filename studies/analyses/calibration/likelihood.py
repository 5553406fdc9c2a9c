"""How likely a study's reports are, for each draw of its uncertain inputs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from sensitivity.evaluation import Results
from sensitivity.inference.observation import OBSERVATION_MODELS
from sensitivity.inference.predictive import Predictive
from sensitivity.space import Space, pair
from studies.definition.fields import value_of
from studies.definition.observations import SIZES, Observation
from studies.definition.requirements import faults
from studies.definition.study import Study
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import Series
from studies.simulation.trajectories import series_of

NUMBERS = 2_000_000  # draws times rows that are held at once


class Likelihood:
    """Points are [draw, uncertain input]. The axes are held at one choice: see past.py."""

    def __init__(self, study: Study, observations: Sequence[Observation]) -> None:
        self.study, self.observations = study, observations
        self._days = np.unique(np.concatenate([[x.starts, x.ends] for x in observations], 1))
        self._series = [Series(each.sources, each.kind == "incidence") for each in observations]
        self._simulator, self._own = simulator_for(study), study.report_only

    def __call__(self, points: Tensor) -> Results:
        count = max(NUMBERS // sum(len(each.values) for each in self.observations), 1)
        values = np.empty(len(points))
        failures: dict[int, str] = {}
        for first in range(0, len(points), count):
            found, reasons = self.predict(np.asarray(points)[first : first + count])
            values[first : first + count] = sum(x.log_density().sum(1) for x in found.values())
            failures |= {first + case: why for case, why in reasons.items()}
        return Results(values, failures=failures)

    def predict(
        self, points: np.ndarray, choices: np.ndarray | None = None
    ) -> tuple[dict[Observation, Predictive], dict[int, str]]:
        """Each series; and why draws failed, which are NaN. `choices` is [draw, axis]."""
        whole = pair(self._choice, points) if choices is None else np.hstack([choices, points])
        given = dict(zip(self.study.space.names, np.ascontiguousarray(whole.T), strict=True))
        inputs = {name: x for name, x in given.items() if name not in self._own}
        batch = series_of(self._simulator, inputs, self._series, self._days)
        values = self.study.known | {name: x[:, None] for name, x in given.items()}
        paths = (np.broadcast_to(x, (len(points), len(self._days))) for x in batch.series)
        pairs = zip(self.observations, paths, strict=True)
        return {each: self._observe(each, path, values) for each, path in pairs}, batch.failures

    def _observe(
        self, seen: Observation, path: np.ndarray, values: Mapping[str, Any]
    ) -> Predictive:
        true = path[:, self._days.searchsorted(seen.ends)]
        if seen.kind == "incidence":
            true -= path[:, self._days.searchsorted(seen.starts)]
        settings = {key: value_of(entry, values) for key, entry in seen.settings.items()}
        expected = (true if seen.kind == "expected" else true.clip(0)) * settings["ascertainment"]
        size: Any = settings.get(SIZES[seen.noise] or "", seen.tested)
        if seen.noise == "binomial":  # a plain function gives the share itself
            size = np.round(size)
            whole = values["population"] if self.study.spec.has("compartments") else 1
            expected = expected * size / whole
        exposure = seen.stretch if seen.tested is None else seen.tested
        return Predictive(OBSERVATION_MODELS[seen.noise], seen.values, expected, size, exposure)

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
