"""The areas that a map points out, whether it has one axis or two."""

from typing import NamedTuple

import numpy as np
from matplotlib.patches import Patch

from sensitivity.plots.chart import Chart
from sensitivity.plots.shades import BREAKS, HOLDS, tint
from sensitivity.plots.style import BAND, CAVEAT, LIMIT, OTHER, RISK, SAFE

MARK = tint(CAVEAT, 0.8), "//////"
MARKS = {
    "failed": (tint(OTHER, 0.6), "xxxxx"),
    "earlier_peak": (tint(LIMIT, 0.4), "....."),
    "single_run": (tint(RISK, 0.3), "-----"),
}
SEEN = 0.01
OVERLAY = "#000000"


class Area(NamedTuple):
    label: str
    where: np.ndarray
    colour: str
    hatch: str | None = None
    seen_from: float = 0.0  # the share of a panel below which the limit's line hides it

    @property
    def patch(self) -> Patch:
        style = {"edgecolor": "#333333", "linewidth": 0, "hatch_linewidth": 0.4}
        return Patch(facecolor=self.colour, hatch=self.hatch, **style)  # type: ignore[arg-type]


def safe_area(chart: Chart) -> list[Area]:
    if not (region := chart.region):
        return []
    risk = f", at a risk of {chart.accepted:g}% or less" if chart.map.chance else ""
    what = "all limits hold" if region.bounds[1:] else chart.limits[0]
    return [Area(f"Safe: {what}{risk}", region.within, tint(SAFE, HOLDS[0]))]


def broken_areas(chart: Chart) -> list[Area]:
    """For each bound, where it is the one that is most broken."""
    if not (region := chart.region):
        return []
    depths = np.linspace(BREAKS[0], 0.85, len(region.bounds))
    return [
        Area(
            chart.labels.get(f"not_{bound.name}", f"Not {chart.limits[i]}"),
            (region.margin > 0) & (region.binding == i),
            tint(RISK, depths[i]),
        )
        for i, bound in enumerate(region.bounds)
    ]


def veil(chart: Chart) -> list[Area]:
    """Over an outcome's own colours, where the limits on others do not hold."""
    region = chart.region
    return [Area("Outside the limits", region.margin > 0, "#FFFFFF00", "xxx")] if region else []


def doubtful_areas(chart: Chart) -> list[Area]:
    """What is neither safe nor unsafe beyond doubt, and what only looks safe."""
    found, region = chart.map, chart.region
    areas = []
    if region and (chart.limited or len(found.axes) == 1):
        unsure = (region.possible | (region.margin < 0)) & ~region.within
        unsure &= ~np.any([np.zeros_like(unsure), *found.marks.values()], 0)
        areas.append(Area("Too close to call", unsure, BAND, "|||||", SEEN))
    for name, where in found.marks.items():
        areas.append(Area(chart.label(name), where, *MARKS.get(name, MARK)))
    return areas
