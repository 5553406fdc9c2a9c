"""One two-dimensional panel of a map: its areas, its curves, and their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from sensitivity.plots.figure import literal
from sensitivity.plots.sides import BAR, LETTER, LINE, Side
from sensitivity.plots.style import SMALL

DOT = 0.02  # inches between the points by which a curve keeps labels off itself
BOX = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none"}


class Plane:
    """Fields are [first axis, second axis]. Nothing shows in the gaps between bars."""

    def __init__(self, axes: Axes, x: Side, y: Side, size: tuple[float, float]) -> None:
        self.axes, self.x, self.y, self.size = axes, x, y, np.array(size)
        self.cells = x.barred and y.barred
        self._curves: list[tuple[str, np.ndarray]] = []
        for side, frame in (x, axes.get_xaxis_transform()), (y, axes.get_yaxis_transform()):
            side.dress(axes, size[side.index])
            if side.barred:
                gap = np.array([(BAR, 0), (1 - BAR, 0), (1 - BAR, 1), (BAR, 1)])
                gaps = [
                    (gap + np.array([i, 0]))[:, :: 1 - 2 * side.index] for i in side.places[:-1]
                ]
                style: dict[str, Any] = {"color": "white", "linewidths": 0.3, "zorder": 2.3}
                axes.add_collection(PolyCollection(gaps, transform=frame, **style), autolim=False)

    def fill(self, field: np.ndarray, breaks: Sequence[float], colours: Sequence[str]) -> None:
        ends = [-np.finfo(float).max, *breaks, np.finfo(float).max]
        self.axes.contourf(self.x.reach, self.y.reach, self._spread(field), ends, colors=colours)

    def cover(self, where: np.ndarray, colour: str, hatch: str | None = None) -> None:
        if where.any():
            field = self._spread(where * 1.0)
            options: dict[str, Any] = {"colors": colour, "hatches": [hatch]}
            area = self.axes.contourf(self.x.reach, self.y.reach, field, [0.5, 2], **options)
            area.set(edgecolor="#333333", linewidth=0, hatch_linewidth=0.4)

    def curve(
        self, field: np.ndarray, label: str, only: np.ndarray | None = None, **style: Any
    ) -> bool:
        """Where the field is zero, beside the points that are `only`. Says if there is any."""
        z = self._spread(np.where(field < 0, -1.0, 1.0) if self.cells else field)
        if only is not None:
            z = np.ma.masked_where(~self._widened(only), z)
        found = contour_generator(self.x.edges, self.y.edges, z).lines(0)
        lines = [part for line in found for part in self._on_bars(np.asarray(line))]
        if not lines:
            return False
        order = 2.4 if self.cells else 2.2  # between cells, the whole curve runs in the gaps
        if style.get("linewidth", 0) > 1:  # a white casing sets it off from any colour
            casing = LineCollection(lines, colors="white", lw=style["linewidth"] + 1, zorder=order)
            self.axes.add_collection(casing, autolim=False)
        self.axes.add_collection(LineCollection(lines, zorder=order, **style), autolim=False)
        self._curves.append((label, np.concatenate([self._dots(line) for line in lines])))
        return True

    def label_curves(self) -> None:
        """A label breaks its own curve, where it hides no other. With no room it is left out."""
        taken: list[tuple[np.ndarray, np.ndarray]] = []
        for text, own in self._curves:
            half = np.array([len(text) * LETTER + 0.04, LINE + 0.02]) / 2
            spots = self._spots(own)
            others = np.vstack([[-9, -9], *(dots for _, dots in self._curves if dots is not own)])
            room = (np.abs(spots[:, None] - others) - half).max(2).min(1)
            frame = (np.minimum(spots, self.size - spots) - half).min(1)
            for centre, reach in taken:
                room = np.minimum(room, (np.abs(spots - centre) - half - reach).max(1))
            room = np.minimum(room, frame)
            # A label that is nearly as wide as its bar would leave nothing of the curve.
            fits = not self.x.barred or half[0] < 0.8 * BAR * self.size[0] / len(self.x.ticks)
            if text and fits and not self.cells and room.max() > 0:
                best = spots[(room.clip(max=0.08) + 0.01 * frame * (room > 0)).argmax()]
                taken.append((best, half))
                self._write(best, literal(text), bbox=BOX)

    def label_cells(self, texts: np.ndarray, dark: np.ndarray) -> None:
        """Write in every cell, if all the texts fit."""
        pitch = self.size / texts.shape
        if pitch[0] * 0.9 > LETTER * max(map(len, texts.ravel())) and pitch[1] > LINE:
            for cell, text in np.ndenumerate(texts):
                colour = "white" if dark[cell] else "black"
                self._write(self._inches(np.array(cell, float)), str(text), color=colour)

    def _write(self, inches: np.ndarray, text: str, **style: Any) -> None:
        x, y = inches / self.size
        style |= {"ha": "center", "va": "center_baseline", "transform": self.axes.transAxes}
        self.axes.text(x, y, text, fontsize=SMALL, zorder=4, **style)

    def _on_bars(self, line: np.ndarray) -> list[np.ndarray]:
        """The pieces of a line that do not lie in a gap."""
        if self.x.barred == self.y.barred:
            return [line] if len(line) > 1 else []
        across = line[:, int(self.y.barred)]
        middles = (across[1:] + across[:-1]) / 2
        in_gap = np.abs(middles - middles.round()) > BAR / 2
        return [part for part in np.split(line, np.flatnonzero(in_gap) + 1) if len(part) > 1]

    def _inches(self, points: np.ndarray) -> np.ndarray:
        return (self.axes.transScale + self.axes.transLimits).transform(points) * self.size

    def _dots(self, line: np.ndarray) -> np.ndarray:
        at = self._inches(line)
        length = np.append(0, np.hypot(*np.diff(at, axis=0).T).cumsum())
        along = np.linspace(0, length[-1], int(length[-1] / DOT) // 2 * 2 + 3)
        return np.stack([np.interp(along, length, x) for x in at.T], 1)

    def _spots(self, dots: np.ndarray) -> np.ndarray:
        """Where a label may go: at the middle of a bar, if there are bars."""
        for side in self.x, self.y:
            if side.barred and not self.cells:
                middles = (side.places - side.edges[0]) / np.ptp(side.edges) * self.size[side.index]
                dots = dots[np.abs(dots[:, side.index, None] - middles).min(1) < DOT]
        return dots[:: len(dots) // 100 + 1]

    def _spread(self, field: np.ndarray) -> np.ndarray:
        return field.repeat(1 + self.x.barred, 0).repeat(1 + self.y.barred, 1).T

    def _widened(self, where: np.ndarray) -> np.ndarray:
        """With its neighbours, but not those on another bar, whose curves are their own."""
        field = self._spread(where)
        for axis, side in (1, self.x), (0, self.y):
            if self.cells or not side.barred:
                places = np.arange(field.shape[axis])
                field = np.any([field.take(places + i, axis, mode="clip") for i in (-1, 0, 1)], 0)
        return field
