"""The chance that bounds hold, in a form that can be interpolated between points of a map.

A chance may go from 0 to 1 within a hair's breadth, but the quantiles of the margin by which the
bounds are broken change only as fast as the outcomes do. So each point keeps those, as a summary
[event, channel]. An event is some bounds, and it holds where its margin is at most 0.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sensitivity.levels import Bound

Event = tuple[Bound, ...]
Values = Mapping[str, np.ndarray]  # by outcome, NaN where a case failed
Band = Callable[[str, np.ndarray], tuple[np.ndarray, np.ndarray]]  # an outcome's lower and upper

SHARES = np.sin(np.linspace(0, np.pi / 2, 257)) ** 2  # closer together in the tails
MEDIAN = len(SHARES) // 2
# After the quantiles: how far a surrogate's doubt could raise and lower them, and what the
# quantiles miss of the counted chance.
WORSE, BETTER, REST = range(len(SHARES), len(SHARES) + 3)
PROBES = 12  # the draws nearest to a bound, whose doubt stands for that of all
FAILED = 10.0  # the margin of a failed case


@dataclass(frozen=True)
class Ruler:
    """Puts an outcome on a scale on which it is smooth, and spreads by about 1."""

    floor: float  # of a logarithm; 0 for none
    spread: float
    whole: bool

    @classmethod
    def of(cls, values: np.ndarray, levels: Sequence[float]) -> "Ruler":
        values = np.append(values[np.isfinite(values)], levels or [])
        least = values.min(initial=np.inf)
        floor = least / 1e3 if 0 < 20 * least < values.max(initial=0) else 0.0
        warped = cls(floor, 1, False).to(values)
        size = np.abs(warped).max(initial=0) or 1  # squares of extreme values would overflow
        spread = float((warped / size).std() * size) if len(values) else 0
        return cls(floor, spread or size, not (values[: len(values) - len(levels)] % 1).any())

    def to(self, values: np.ndarray | float) -> np.ndarray:
        warped = np.log(np.maximum(values, self.floor)) if self.floor else np.asarray(values)
        return warped / self.spread

    def back(self, z: np.ndarray) -> np.ndarray:
        return np.exp(z * self.spread) if self.floor else z * self.spread


@dataclass(frozen=True)
class Summariser:
    """The first row of a summary is the outcome itself, and the events follow."""

    outcome: str
    events: Sequence[Event]
    rulers: Mapping[str, Ruler]
    band: Band | None
    weights: np.ndarray | None = None  # of the draws, unless they are equally likely

    def __call__(self, values: Values, points: np.ndarray) -> np.ndarray:
        """[point, row, channel], from values [point, draw] and points [point, draw, input]."""
        z = {name: ruler.to(values[name]) for name, ruler in self.rulers.items()}
        rows = [self._row(z, points, event) for event in ((), *self.events)]
        return np.stack(rows, 1)

    def _margin(self, z: Values, event: Event) -> np.ndarray:
        parts = [b.sign * (z[b.outcome] - self.rulers[b.outcome].to(b.edge)) for b in event]
        return np.nan_to_num(np.max(parts or [z[self.outcome]], 0), nan=FAILED)

    def _row(self, z: Values, points: np.ndarray, event: Event) -> np.ndarray:
        margin = self._margin(z, event)
        count, chance = margin.shape[1], np.average(margin <= 0, 1, self.weights)
        row = np.zeros((len(margin), REST + 1))
        if event and not self.band and all(self.rulers[b.outcome].whole for b in event):
            # The quantiles of whole numbers jump, so a normal margin of that chance stands in.
            shift = ndtri(chance.clip(1e-6, 1 - 1e-6))
            row[:, :WORSE] = ndtri(SHARES.clip(1e-5, 1 - 1e-5)) - shift[:, None]
        else:
            row[:, :WORSE] = self._quantiles(margin)
        if self.band:
            away = np.abs(margin if event else margin - row[:, MEDIAN, None])
            near = np.argpartition(away, min(PROBES, count) - 1)[:, :PROBES]
            probes = np.take_along_axis(points, near[..., None], 1)
            ends = self._ends(self.band, probes, event) - np.take_along_axis(margin, near, 1)
            row[:, WORSE], row[:, BETTER] = np.abs(ends).mean(-1)
        row[:, REST] = chance - share_below(row, 0.0)
        return row

    def _quantiles(self, margin: np.ndarray) -> np.ndarray:
        if self.weights is not None:
            return np.quantile(margin, SHARES, 1, method="inverted_cdf", weights=self.weights).T
        count = margin.shape[1]
        return np.sort(margin)[:, (SHARES * count).astype(int).clip(max=count - 1)]

    def _ends(self, band: Band, probes: np.ndarray, event: Event) -> np.ndarray:
        """The worst and the best margin that the band allows."""
        worst, best = [], []
        for bound in event or [None]:
            name = bound.outcome if bound else self.outcome
            ends = self.rulers[name].to(np.array(band(name, probes.reshape(-1, probes.shape[-1]))))
            margins = np.sort([self._margin({name: z}, (bound,) if bound else ()) for z in ends], 0)
            best.append(margins[0])
            worst.append(margins[1])
        return np.reshape([np.max(worst, 0), np.max(best, 0)], (2, *probes.shape[:2]))


def share_below(rows: np.ndarray, margin: np.ndarray | float) -> np.ndarray:
    """The chance of a margin of at most this, by the quantiles."""
    quantiles, at = rows[..., :WORSE], np.asarray(margin)[..., None]
    count = np.count_nonzero(quantiles <= at, axis=-1)
    i = count.clip(1, WORSE - 1)
    low, high = (np.take_along_axis(quantiles, j[..., None], -1)[..., 0] for j in (i - 1, i))
    part = ((at[..., 0] - low) / np.maximum(high - low, 1e-200)).clip(0, 1)
    between = SHARES[i - 1] + part * (SHARES[i] - SHARES[i - 1])
    return np.where(count == 0, 0.0, np.where(count == WORSE, 1.0, between))


def chances(rows: np.ndarray, error: np.ndarray) -> np.ndarray:
    """[estimate, lower, upper], where the quantiles may be off by `error`."""
    shifts = -rows[..., WORSE].clip(0) - error, rows[..., BETTER].clip(0) + error
    found = np.array([share_below(rows, shift) for shift in (0.0, *shifts)])
    return (found + rows[..., REST] * (found % 1 > 0)).clip(0, 1).round(12)
