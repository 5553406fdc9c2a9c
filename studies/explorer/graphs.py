"""A scenario's curves, as a Plotly figure."""

import math
import textwrap
from collections.abc import Iterator
from datetime import date
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.plots import style
from studies.explorer.scenario import Panel, Scenario

Graph = dict[str, Any]
LAYOUT = {
    "margin": {"l": 50, "r": 30, "t": 30, "b": 40},
    "font": {"family": "system-ui, sans-serif", "size": 11, "color": "#1c2329"},
    "plot_bgcolor": "rgba(0,0,0,0)",
    "modebar": {"orientation": "v"},
    "legend": {"orientation": "h", "traceorder": "normal", "y": 1.01, "yanchor": "bottom"},
}
EMPTY: Graph = {"data": [], "layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}
LINES = {
    "Scenario": {"color": style.ESTIMATE, "width": 2},
    "Pinned": {"color": style.OTHER, "width": 2},
    "Averaged": {"color": style.DATA, "width": 1.2, "dash": "dot"},
    "Limit": {"color": style.LIMIT, "width": 2, "dash": "dash"},
    "Level": {"color": style.DATA, "width": 1, "dash": "longdashdot"},
}
BANDS = {"95% of draws": (0, 3, f"{style.BAND}73"), "Half of them": (1, 2, f"{style.BAND}CC")}
GAP, MOST_SHADED, DECADES = 0.04, 2000, 6


def text(words: str, width: int = 1000) -> str:
    """Users' words as Plotly shows them. It knows no &quot;, and breaks no lines."""
    return "<br>".join(escape(line, quote=False) for line in textwrap.wrap(words, width))


def axis(title: str, width: int) -> Graph:
    return {
        "title": {"text": text(title, width), "font": {"size": 11}},
        "zeroline": False,
        "automargin": True,
    }


def curves(now: Scenario, pinned: Scenario | None, log: bool) -> Graph:
    """Panels share the time axis. The first y axis spans them all, and holds the lockdowns."""
    start, count = now.study.text.start_date, len(now.panels)
    layout = LAYOUT | {
        "xaxis": axis("Date" if start else "Day", 40)
        | {"showgrid": False, "range": _when(start, now.days[[0, -1]]), "anchor": f"y{count + 1}"},
        "yaxis": {"range": [0, 1], "visible": False, "fixedrange": True},
        "uirevision": f"{now.study.name} {log} {now.days[-1]}",
    }
    data = [*_lockdowns(now)] if len(now.closed) <= MOST_SHADED else []
    for i, panel in enumerate(now.panels):
        traces = [trace | {"yaxis": f"y{i + 2}"} for trace in _traces(now, panel, pinned)]
        top: Any = max(max(filter(None, trace["y"]), default=0) for trace in traces)
        least = max(min((y for y in panel.values if y > 0), default=0), top / 10**DECADES)
        scale: Graph = {"rangemode": "tozero", "exponentformat": "none", "separatethousands": True}
        if log and top > 0:
            scale |= {"type": "log", "range": np.log10([least / 2, 2 * top]).tolist(), "dtick": 1}
        domain = [1 - (i + 1) / count + GAP * (i + 1 < count), 1 - i / count]
        width = 44 if count == 1 else 22
        layout[f"yaxis{i + 2}"] = axis(panel.quantity.label, width) | scale | {"domain": domain}
        data += traces
    last = {trace["name"]: trace for trace in data}  # of a band, that which is filled
    for trace in data:
        trace |= {"legendgroup": trace["name"], "showlegend": last[trace["name"]] is trace}
        trace["legendrank"] = [*last].index(trace["name"])
    return {"data": data, "layout": layout}


def _traces(now: Scenario, panel: Panel, pinned: Scenario | None) -> Iterator[Graph]:
    start = now.study.text.start_date
    for name, (low, high, colour) in BANDS.items() if panel.bands is not None else ():
        for side, fill in (low, "none"), (high, "tonexty"):
            edge = _curve("Scenario", start, now, panel.bands[side])  # type: ignore[index]
            yield edge | {"name": name, "line": {"width": 0}, "fill": fill, "fillcolor": colour}
    for other in pinned.panels if pinned else ():
        if pinned and other.quantity.label == panel.quantity.label:
            yield _curve(
                "Pinned", start and (pinned.study.text.start_date or start), pinned, other.values
            )
    yield _curve("Scenario", start, now, panel.values)
    if panel.averaged is not None:
        yield _curve("Averaged", start, now, panel.averaged)
    for name, lines in ("Limit", panel.quantity.limits), ("Level", panel.quantity.levels):
        for level, *days in lines:
            yield _line(name, [level, level]) | {"x": _when(start, days)}
    if (mark := panel.quantity.mark) is not None:
        yield _line("Level", [mark, mark]) | {"x": _when(start, now.days[[0, -1]])}
    if seen := panel.quantity.seen:
        points = {"mode": "markers", "marker": {"color": style.DATA, "size": 4}}
        yield points | {"name": "Reports", "x": _when(start, seen[0]), "y": seen[1].tolist()}


def _curve(name: str, start: date | None, scenario: Scenario, values: np.ndarray) -> Graph:
    step = scenario.days[1] * (86_400_000 if start else 1)  # dates count milliseconds
    return _line(name, values) | {"x0": _when(start, [0])[0], "dx": step}


def _line(name: str, values: Any) -> Graph:
    line = LINES[name] | {"simplify": False}
    return {"name": name, "mode": "lines", "line": line, "y": listed(values)}


def listed(values: Any) -> list[float | None]:
    return [float(f"{x:.6g}") if math.isfinite(x) else None for x in values]


def _lockdowns(now: Scenario) -> Iterator[Graph]:
    """The more one cuts contact, the darker it is."""
    cuts = now.closed[:, 2].round(2)
    for cut in np.unique(cuts):
        spans = now.closed[cuts == cut, :2]
        yield {
            "name": "Lockdown",
            "mode": "none",
            "x": _when(now.study.text.start_date, spans.repeat(2)),
            "y": [0, 1, 1, 0] * len(spans),
            "fill": "toself",
            "fillcolor": f"rgba(0,0,0,{0.15 * cut:.4f})",
            "hoverinfo": "skip",
        }


def _when(start: date | None, days: ArrayLike) -> list[Any]:
    if not start:
        return np.asarray(days, float).tolist()
    seconds = (np.asarray(days, float) * 86_400).round().astype("timedelta64[s]")
    return (np.datetime64(start) + seconds).astype(str).tolist()
