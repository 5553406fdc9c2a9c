"""A map's colours, in classes that meet at its levels. They darken towards danger."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

from sensitivity.plots.chart import Chart
from sensitivity.plots.figure import fitted
from sensitivity.plots.style import ESTIMATE, LABEL, RISK, SAFE, SMALL

RISKS = 20, 50, 80  # percent
HOLDS, BREAKS = (0.5, 0.22), (0.5, 1.0)  # the depth of colour beside the limit, and far from it


def tint(colour: str, depth: float) -> str:
    """The colour mixed with white, and opaque."""
    red, green, blue = 1 - depth * (1 - np.array(to_rgb(colour)))
    return to_hex((red, green, blue))


@dataclass(frozen=True)
class Shades:
    """Panels with equal ones share a colour bar."""

    meaning: str
    breaks: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[str, ...]  # one more than the breaks

    def draw(self, bar: Axes, inches: float) -> None:
        count = len(self.colours)
        boxes = [[(0, i), (1, i), (1, i + 1), (0, i + 1)] for i in range(count)]
        bar.add_collection(PolyCollection(boxes, facecolors=self.colours, linewidths=0))
        bar.set(xlim=(0, 1), ylim=(0, count), xticks=[])
        every = int(count * 0.13 / inches) + 1
        bar.yaxis.tick_right()
        bar.set_yticks(range(1, count, every), self.labels[::every])
        bar.tick_params(labelsize=SMALL, length=2, pad=1.5)
        bar.spines[:].set_linewidth(0.5)
        place: dict[str, Any] = {"rotation": 90, "va": "center", "ma": "center"}
        beside = bar.annotate(
            fitted(self.meaning, inches),
            (1, 0.5),
            (72 * self.label_width + 7, 0),
            "axes fraction",
            "offset points",
            **place,
        )
        beside.set_fontsize(LABEL)

    @property
    def label_width(self) -> float:
        return max(map(len, self.labels)) * 0.68 * SMALL / 72


def shades_of(chart: Chart) -> Shades | None:
    """None where no one number tells whether the limits hold."""
    region = chart.region if chart.limited else None
    if region and chart.risk is not None:
        accepted = chart.accepted
        risks = [accepted / 5, accepted, *(x for x in RISKS if x > 1.5 * accepted)]
        meaning = chart.risk_label
        return Shades(
            meaning, (*risks,), (*(f"{x:g}%" for x in risks),), _two_sided(risks, accepted)
        )
    if region and [bound.outcome for bound in region.bounds] != [chart.name]:
        return None
    breaks = _breaks(chart)
    if region:
        bound = region.bounds[0]
        colours = _two_sided([bound.sign * x for x in breaks], bound.sign * bound.level)
        colours = colours[:: bound.sign]
    else:
        colours = tuple(tint(ESTIMATE, x) for x in np.linspace(0.08, 0.85, len(breaks) + 1))
    return Shades(chart.estimated, (*breaks,), (*map(chart.level, breaks),), colours)


def _two_sided(breaks: list[float], limit: float) -> tuple[str, ...]:
    safe = sum(x <= limit for x in breaks)
    holds = [tint(SAFE, x) for x in np.linspace(*HOLDS, safe)[::-1]]
    return (*holds, *(tint(RISK, x) for x in np.linspace(*BREAKS, len(breaks) + 1 - safe)))


def _breaks(chart: Chart) -> list[float]:
    """The levels, and round numbers too where those are too few to show the lie of the land."""
    levels, values = sorted(chart.map.levels), chart.map.columns["estimate"]
    low, high = float(values.min()), float(values.max())
    if len(levels) >= 3 or high - low <= 1e-6 * max(abs(low), abs(high)):
        return levels or [low]
    more = [float(x) for x in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]
    apart = (more[1] - more[0]) / 3
    more = [x for x in more if low < x < high and all(abs(x - L) > apart for L in levels)]
    return sorted([*levels, *more])
