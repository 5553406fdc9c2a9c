"""The explorer's two graphs, as Plotly figures."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np

from sensitivity.plots.figure import COLOURS
from studies.explorer.saved import SavedMap
from studies.explorer.scenario import Curves

Graph = dict[str, Any]
LAYOUT = {
    "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
    "font": {"family": "system-ui, sans-serif"},
}
EMPTY: Graph = {"data": [], "layout": {"xaxis": {"visible": False}, "yaxis": {"visible": False}}}


def epidemic(curves: Curves, limit: float) -> Graph:
    days = curves.days.tolist()
    lockdown = {
        "line": {"shape": "hv", "width": 0},
        "fill": "tozeroy",
        "fillcolor": "rgba(120,130,140,0.16)",
        "yaxis": "y2",
        "hoverinfo": "skip",
    }
    data = [
        _line("Lockdown", days, (curves.closed * 1).tolist()) | lockdown,
        _line("Infected", days, curves.infected.tolist(), color=COLOURS[0]),
        _line("Limit", [0, days[-1]], [limit, limit], color=COLOURS[1], width=1),
    ]
    if curves.average:
        data.append(
            _line(
                "Averaged system",
                *(x.tolist() for x in curves.average),
                color="black",
                dash="dash",
                width=1.2,
            )
        )
    return {
        "data": data,
        "layout": LAYOUT
        | {
            "xaxis": _axis("Day") | {"showgrid": False},
            "yaxis": _axis("Infected (% of population)") | {"rangemode": "tozero"},
            "yaxis2": {"overlaying": "y", "range": [0, 1], "visible": False},
            "legend": {"orientation": "h", "y": 1.1},
        },
    }


def level_map(saved: SavedMap) -> Graph:
    """Colours are a heat map, so that a click lands on a point of the grid."""
    outcome = "Chance below the limit" if saved.chances else saved.summary["outcome"]
    if len(saved.axes) == 1:
        line = _line(
            escape(outcome), saved.grid[saved.axes[0]].tolist(), saved.grid["shown"].tolist()
        )
        return {
            "data": [line],
            "layout": LAYOUT | {"xaxis": _axis(saved.axes[0]), "yaxis": _axis(outcome)},
        }
    table = saved.grid.pivot(index=saved.axes[1], columns=saved.axes[0], values="shown")
    values, levels = table.to_numpy(), [] if saved.chances else saved.summary["levels"]
    log = bool(levels) and min(*levels, values.min()) > 0
    colours = np.log10(values.clip(min=min(min(levels) / 10, values.max()))) if log else values
    ticks = (
        {"tickvals": np.log10(levels).tolist(), "ticktext": [f"{x:g}" for x in levels]}
        if log
        else {}
    )
    plane = {"x": table.columns.tolist(), "y": table.index.tolist()}
    heat = plane | {
        "type": "heatmap",
        "z": colours.tolist(),
        "customdata": values.tolist(),
        "colorscale": "Viridis",
        "reversescale": saved.chances,
        "xgap": 3 * (table.shape[1] < 60),
        "ygap": 3 * (table.shape[0] < 60),
        "colorbar": {"title": {"text": escape(outcome), "side": "right"}, **ticks},
        "hovertemplate": "%{x:.4g}, %{y:.4g}: %{customdata:.4g}<extra></extra>",
    }
    style = {
        "type": "contour",
        "showscale": False,
        "hoverinfo": "skip",
        "showlegend": False,
        "line": {"color": "white", "width": 1.2},
    }
    lines = [
        plane
        | style
        | {
            "z": values.tolist(),
            "contours": {
                "start": level,
                "end": level,
                "size": 1,
                "coloring": "none",
                "showlabels": True,
            },
        }
        for level in ([saved.summary["limit"]] if levels else [])
    ]
    return {
        "data": [heat, *lines],
        "layout": LAYOUT
        | {"xaxis": _axis(saved.axes[0], plane["x"]), "yaxis": _axis(saved.axes[1], plane["y"])},
    }


def _line(name: str, x: list[float], y: list[float], **line: Any) -> Graph:
    return {"type": "scatter", "mode": "lines", "name": name, "x": x, "y": y, "line": line}


def _axis(title: str, values: Sequence[float] = ()) -> Graph:
    steps = {"tickvals": values} if 0 < len(values) <= 15 else {}
    return {"title": {"text": escape(title)}, "zeroline": False, **steps}
