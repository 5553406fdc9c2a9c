"""A series of reports by the week, as forecast hubs take it.

A week goes by its `end`, the first day after it, as `today` does for the last week reported.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensitivity.io.windows import NEAR
from studies.definition.observations import Observation

WEEK = 7
COMPLETE = 0.98  # the share of a week's count that truncation must have let through


@dataclass(frozen=True)
class Weekly:
    """Arrivals are summed over each week. A stock is taken on the week's last day."""

    seen: Observation

    @property
    def summed(self) -> bool:
        """A function's daily results are arrivals, unless their noise is that of a stock."""
        seen = self.seen
        if seen.spacing or seen.kind == "prevalence":
            return bool(seen.spacing)
        daily = len(seen.days) > 1 and np.diff(seen.days).min() == 1
        return daily and seen.noise != "binomial" and "autocorrelation" not in seen.settings

    @property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's first day and end. An instant stands for its day."""
        seen = self.seen
        if seen.spacing:
            return seen.starts, seen.ends
        return seen.ends + self._shift - 1, seen.ends + self._shift

    @property
    def _shift(self) -> float:
        return self.seen.day_after - self.seen.ends[-1]

    @property
    def past(self) -> np.ndarray:
        """The ends of its own weeks, up to the last row."""
        starts, ends = self.spans
        count = (ends[-1] - starts[0] + NEAR) // WEEK if self.summed else np.ptp(ends) // WEEK + 1
        return ends[-1] - WEEK * np.arange(max(count, 1))[::-1]

    def reported(self, ends: np.ndarray, tested: float | None = None) -> np.ndarray:
        """NaN unless the rows make up just that week. Positives are among so many `tested`."""
        (first, last), values = self.spans, self._values(tested)
        days = WEEK if self.summed else 1
        inside = (first > ends[:, None] - days - NEAR) & (last < ends[:, None] + NEAR)
        return np.where(np.isclose(inside @ (last - first), days), inside @ values, np.nan)

    def estimated(self, ends: np.ndarray) -> np.ndarray:
        """As `reported`, but a week that is partly known goes by that part."""
        (first, last), values = self.spans, self._values(None)
        shared = (np.minimum(last, ends[:, None]) - np.maximum(first, ends[:, None] - WEEK)).clip(0)
        known = shared.sum(1) > NEAR
        if not self.summed:
            return np.where(known, values[last.searchsorted(ends + NEAR) - 1], np.nan)
        return shared @ (values / (last - first)) * WEEK / np.where(known, shared.sum(1), np.nan)

    def completeness(self, ends: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """The share of each week that truncation has let through, for these parameters."""
        seen = self.seen
        if not seen.truncation or seen.as_of is None:
            return np.ones(len(ends))
        days = ends[:, None] - np.arange(1, WEEK + 1 if self.summed else 2)
        shares = seen.truncation.lag(values).cdf(seen.as_of[-1] - days.ravel())
        return np.reshape(shares, days.shape).mean(1)

    def ahead(self, ends: np.ndarray) -> tuple[Observation, np.ndarray, float]:
        """The series with rows of its usual length for these weeks, and each new row's week.

        Last comes what is reported already of the first week, for which there are no new rows.
        """
        seen, (first, last) = self.seen, self.spans
        starts, stops, so_far = ends - 1, ends, 0.0
        if self.summed:
            parts = max(round(WEEK / (seen.spacing or 1)), 1)
            inner = np.linspace(-WEEK, 0, parts + 1)
            edges = np.unique(ends[:, None] + (inner.round() if parts <= WEEK else inner))
            inside = first > edges[0] - NEAR
            whole = np.isclose((last - first)[inside].sum(), last[-1] - edges[0])
            if inside.any() and whole and not seen.truncation:
                edges = np.r_[last[-1], edges[edges > last[-1] + NEAR]]
                so_far = float(seen.values[inside].sum())
            starts, stops = edges[:-1], edges[1:]
        weeks = ends.searchsorted(stops - NEAR)
        if not seen.spacing:
            starts = stops = stops - self._shift
        kept = seen.rows(np.arange(max(seen.ends.searchsorted(stops[0] - NEAR), 1)))
        return kept.extended(starts, stops), weeks, so_far

    def _values(self, tested: float | None) -> np.ndarray:
        seen = self.seen
        if seen.tested is None:
            return seen.values
        return seen.values / seen.tested * (tested or seen.tested[-1])
