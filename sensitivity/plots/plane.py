"""One two-dimensional panel of a map. A stepped axis is drawn as bars with gaps between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colorizer import Colorizer

from sensitivity.plots.figure import HALO, log_scale
from sensitivity.space import Axis, Steps

BAR = 0.42  # half of a bar's width, as a share of the distance between steps
STRETCH = np.array([0.45, 1])  # a label is wider than it is tall
MOST_BARS = 60  # more would be too thin to see


@dataclass(frozen=True)
class Side:
    """One axis of the panel. Steps stand evenly spaced, whatever their values."""

    axis: Axis
    ticks: np.ndarray

    @property
    def barred(self) -> bool:
        return isinstance(self.axis, Steps) and len(self.ticks) <= MOST_BARS

    @property
    def places(self) -> np.ndarray:
        return np.arange(len(self.ticks), dtype=float) if self.barred else self.ticks

    @cached_property
    def edges(self) -> np.ndarray:
        """Where a field is known: at each tick, or at both edges of each bar."""
        return (self.places[:, None] + [-BAR, BAR]).ravel() if self.barred else self.ticks

    def dress(self, axes: Axes, which: str) -> None:
        if self.barred:
            every = -(-len(self.ticks) // 15)
            axis = axes.xaxis if which == "x" else axes.yaxis
            axis.set_ticks(self.places[::every], [f"{x:.4g}" for x in self.ticks[::every]])
        elif self.axis.log:
            log_scale(axes, which)
        axes.set(**{f"{which}lim": (self.edges[0], self.edges[-1])})


class Plane:
    """Fields are [first axis, second axis]."""

    def __init__(self, axes: Axes, x: Side, y: Side) -> None:
        self.axes, self.x, self.y = axes, x, y
        self._curves: list[tuple[str, str, np.ndarray]] = []
        for side, which, span in (x, "x", axes.axvspan), (y, "y", axes.axhspan):
            for left, right in pairwise(side.places if side.barred else ()):
                span(left + BAR, right - BAR, color="white", linewidth=0, zorder=2.5)
            side.dress(axes, which)

    def fill(self, field: np.ndarray, colours: Colorizer) -> None:
        x, y = self.x.places, self.y.places
        self.axes.pcolormesh(x, y, field.T, shading="nearest", colorizer=colours, rasterized=True)

    def shade(self, field: np.ndarray, low: float, high: float, **style: Any) -> Any:
        """The region where the field lies between two values."""
        return self.axes.contourf(
            self.x.edges, self.y.edges, self._spread(field), [low, high], **style
        )

    def hatch(self, where: np.ndarray, pattern: str, colour: str) -> None:
        if where.any():
            region = self.shade(where * 1.0, 0.5, 2, colors="none", hatches=[pattern], zorder=2)
            region.set(edgecolor=colour, linewidth=0, hatch_linewidth=0.9)

    def curve(
        self, field: np.ndarray, label: str, colour: str = "black", dashes: Any = "-"
    ) -> None:
        """Where the field is zero. Between two bars it is only a thread, to lead the eye."""
        found = contour_generator(self.x.edges, self.y.edges, self._spread(field)).lines(0)
        if not (lines := [np.asarray(line) for line in found]):
            return
        both = self.x.barred and self.y.barred  # then the whole curve runs in the gaps
        thread = [(0.35, 2.6)] * (dashes == "-" and self.x.barred != self.y.barred)
        for width, order in [(1.3, 2.6 if both else 2.2), *thread]:
            self.axes.add_collection(
                LineCollection(lines, colors=colour, lw=width, linestyles=dashes, zorder=order),
                autolim=False,
            )
        middles = np.concatenate([(line[1:] + line[:-1]) / 2 for line in lines])
        for i, side in enumerate((self.x, self.y)):
            on_bar = np.abs(middles[:, i] - middles[:, i].round()) < 0.1
            middles = middles[on_bar] if side.barred and on_bar.any() else middles
        middles = middles[:: len(middles) // 100 + 1]
        self._curves.append((label, colour, middles))

    def label_curves(self) -> None:
        """Each label goes on a bar, where it is clearest of the frame, other curves and labels."""
        to_frame = self.axes.transData + self.axes.transAxes.inverted()
        places = [to_frame.transform(spots) for *_, spots in self._curves]
        taken = np.full((1, 2), 9.0)
        for (text, colour, spots), at in zip(self._curves, places, strict=True):
            others = np.vstack([taken, *(each for each in places if each is not at)])
            curves, labels = (_distance(at, points) for points in (others, taken))
            frame = np.minimum(at, 1 - at).min(1)
            room = np.minimum.reduce([curves, labels / 2, frame]).clip(max=0.05)
            room += 0.02 * np.minimum(frame, labels)
            taken, (x, y) = np.vstack([taken, at[room.argmax()]]), spots[room.argmax()]
            style: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": HALO}
            self.axes.text(x, y, text, fontsize=8, color=colour, zorder=4, **style)

    def _spread(self, field: np.ndarray) -> np.ndarray:
        return field.repeat(1 + self.x.barred, 0).repeat(1 + self.y.barred, 1).T


def _distance(spots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """From each spot to the nearest of the points."""
    return np.abs((spots[:, None] - points) * STRETCH).max(2).min(1)
