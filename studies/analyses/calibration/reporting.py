"""From the model's path to what each row expects: the fraction, the delay, weekdays, truncation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.inference.delays import delayed
from studies.definition.fields import value_of
from studies.definition.observations import Observation
from studies.definition.study import Study
from studies.simulation.drift import course


class Reporting:
    """Of one series. `values` are numbers or [draw, 1], and the path is [draw, time]."""

    def __init__(self, study: Study, seen: Observation) -> None:
        self.study, self.seen, self._fraction = study, seen, seen.settings["ascertainment"]
        self._drifts = self._fraction in study.drifts
        self.by_day = seen.distorted or self._drifts
        self.times = np.union1d(seen.starts, seen.ends)  # at which the path is needed
        if self.by_day:
            # A row is made of cells: its days, or its one instant.
            counts = (seen.ends - seen.starts).round().astype(int).clip(1)
            self._firsts, rows = counts.cumsum() - counts, np.arange(len(counts)).repeat(counts)
            self._cells = seen.starts.round(9)[rows] + np.arange(len(rows)) - self._firsts[rows]
            self._dates = np.where(seen.starts < seen.ends, np.nan, seen.days)[rows]
            self._dates = np.where(np.isnan(self._dates), self._cells, self._dates)
            self._as_of = None if seen.as_of is None else seen.as_of[rows]
            self._days = np.arange(self._cells[-1] + 1) if seen.delay else self._cells
            self.times = np.union1d(self._days, self._days + (seen.kind == "incidence"))

    def expected(self, path: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """[draw, row]."""
        seen = self.seen
        if not self.by_day:
            return self._true(path, seen.starts, seen.ends) * value_of(self._fraction, values)
        ends = self._days + (seen.kind == "incidence")
        cells = self._true(path, self._days, ends) * self._fractions(values, len(path))
        if seen.delay:
            cells = delayed(cells, seen.delay.lag(values))[:, self._cells.astype(int)]
        return self._by_row(cells * self._factors(values))

    def completeness(self, values: Mapping[str, Any]) -> np.ndarray:
        """[row]: what weekdays and truncation leave of a steady series, at the median."""
        return self._usual(self._factors(values)) if self.by_day else np.ones(len(self.seen.ends))

    def fractions(self, values: Mapping[str, Any], draws: int, lag: float) -> np.ndarray:
        """[row]: the median fraction, so many days before each row."""
        found = np.broadcast_to(self._fractions(values, draws), (draws, len(self._days)))
        return self._usual(np.interp(self._cells - lag, self._days, np.median(found, 0)))

    def _true(self, path: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        true = path[:, self.times.searchsorted(ends)]
        if self.seen.kind == "incidence":
            true -= path[:, self.times.searchsorted(starts)]
        return true if self.seen.kind == "expected" else true.clip(0)

    def _fractions(self, values: Mapping[str, Any], draws: int) -> Any:
        if not self._drifts:
            return value_of(self._fraction, values)
        return course(self.study, str(self._fraction), values, self._days, np.arange(draws))

    def _factors(self, values: Mapping[str, Any]) -> np.ndarray:
        seen, factors = self.seen, np.ones(len(self._cells))
        if seen.weekdays:
            table = np.hstack([values[name] for name in seen.weekdays])
            factors = table[:, self._dates.astype(int) % 7]
        if seen.truncation:
            factors = factors * seen.truncation.lag(values).cdf(self._as_of - self._dates)
        return factors

    def _by_row(self, cells: np.ndarray) -> np.ndarray:
        single = len(self._firsts) == len(self._cells)
        return cells if single else np.add.reduceat(cells, self._firsts, -1)

    def _usual(self, cells: np.ndarray) -> np.ndarray:
        rows = self._by_row(np.median(np.atleast_2d(cells), 0))
        return rows / np.diff(self._firsts, append=len(self._cells))
