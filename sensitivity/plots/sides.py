"""One axis of a map. A stepped one is drawn as bars with gaps between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from sensitivity.plots.chart import Chart, short
from sensitivity.plots.figure import literal
from sensitivity.plots.scales import date_axis, log_scale
from sensitivity.plots.style import SMALL
from sensitivity.space import Steps

BAR = 0.45  # half of a bar's width, as a share of the distance between steps
MOST_BARS = 30  # more would be too thin to see
LETTER, LINE = 0.66 * SMALL / 72, 1.3 * SMALL / 72  # inches, for a tick's label
STEPS = [1, 2, 5, 10]
LONGEST = 16  # letters in a line of one


@dataclass(frozen=True)
class Side:
    """Bars stand evenly spaced, whatever their values."""

    chart: Chart
    index: int  # 0 runs across, and 1 up

    @property
    def name(self) -> str:
        return self.chart.map.axes[self.index].name

    @property
    def ticks(self) -> np.ndarray:
        return self.chart.map.ticks[self.index]

    @property
    def worded(self) -> bool:
        return bool(getattr(self.chart.map.axes[self.index], "words", ()))

    @property
    def dated(self) -> bool:
        return bool(self.chart.start) and self.name in self.chart.days

    @property
    def barred(self) -> bool:
        stepped = isinstance(self.chart.map.axes[self.index], Steps)
        return stepped and (len(self.ticks) <= MOST_BARS or self.worded)

    @property
    def places(self) -> np.ndarray:
        return np.arange(len(self.ticks), dtype=float) if self.barred else self.ticks

    @cached_property
    def edges(self) -> np.ndarray:
        """Where a field is known: at each tick, or at both edges of each bar."""
        return (self.places[:, None] + [-BAR, BAR]).ravel() if self.barred else self.ticks

    @property
    def reach(self) -> np.ndarray:
        """The same for colours. They change in the middle of a gap, where no pixel of it shows."""
        return (self.places[:, None] + [-0.499, 0.499]).ravel() if self.barred else self.ticks

    def place_of(self, value: float) -> float | None:
        """None if it is off the axis. Between bars, it is in proportion to their values."""
        order = self.ticks.argsort()
        if not self.ticks.min() <= value <= self.ticks.max():
            return None
        return float(np.interp(value, self.ticks[order], self.places[order]))

    def labels(self, inches: float) -> tuple[list[str], int, bool]:
        """The bars' labels, one in how many has room, and whether they must stand on end."""
        texts, pitch = [self.chart.show(self.name, x) for x in self.ticks], inches / len(self.ticks)
        letters = int(pitch / LETTER - 0.5)
        if self.index == 0 and self.worded and max(map(len, " ".join(texts).split())) <= letters:
            return [literal(text, letters, 9) for text in texts], 1, False
        if self.index == 0 and not self.worded:
            texts = [text.replace(" ", "\n").replace("\n", " ", 1) for text in texts]
            longest = max(len(line) for text in texts for line in text.split("\n"))
            return texts, int((longest + 0.7) * LETTER / pitch) + 1, False
        width = max(LONGEST, -(-3 * max(map(len, texts)) // (2 * max(int(pitch / LINE), 1))))
        return [literal(text, width, 9) for text in texts], int(LINE / pitch) + 1, self.index == 0

    def room(self, inches: float) -> float:
        """How far its ticks' labels reach from the frame, in inches."""
        if self.barred:
            texts, _, upright = self.labels(inches)
        else:
            texts, upright = ["00 Mmm\n0000"] if self.dated else self._numbers, False
        if self.index == 0 and not upright:
            return LINE * max(text.count("\n") + 1 for text in texts) + self._clearance / 72
        return LETTER * max(len(line) for text in texts for line in text.split("\n"))

    def dress(self, axes: Axes, inches: float) -> None:
        which, axis = (("x", axes.xaxis), ("y", axes.yaxis))[self.index]
        if self.barred:
            texts, every, upright = self.labels(inches)
            axis.set_ticks(self.places[::every], texts[::every], rotation=90 * upright)
        elif self.dated:
            date_axis(axes, self.chart.start, which)
        elif self.chart.map.axes[self.index].log:
            log_scale(axes, which)
        else:
            each = (max(map(len, self._numbers)) + 2) * LETTER if self.index == 0 else 0.3
            axis.set_major_locator(MaxNLocator(int(np.clip(inches / each, 2, 7)), steps=STEPS))
            axis.set_major_formatter(lambda x, _: short(x, 10))
        axis.set_tick_params(pad=2 + self._clearance)
        axes.set(**{f"{which}lim": (self.edges[0], self.edges[-1])})

    @property
    def _clearance(self) -> float:
        """Points by which the labels across stand off, to clear the year at the side."""
        return 8.0 * (
            self.index == 0 and len(self.chart.map.axes) > 1 and Side(self.chart, 1).dated
        )

    @cached_property
    def _numbers(self) -> list[str]:
        """Labels as long as those of a continuous axis will be."""
        low, high = self.ticks[[0, -1]]
        if self.chart.map.axes[self.index].log:
            return [f"{x:.1g}0" for x in np.geomspace(low, high, 20)]
        return [short(x, 10) for x in MaxNLocator(7, steps=STEPS).tick_values(low, high)]
