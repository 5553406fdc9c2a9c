"""A saved map as a Plotly figure. Its axes count the ticks, so a click names a cell of the grid."""

import numpy as np

from sensitivity.plots import style
from studies.explorer.graphs import LAYOUT, Graph, axis, listed, text
from studies.explorer.saved import SavedMap

MOST_LABELS = 12
STALE = (
    "Out of date: the study, its data, its code or its posterior has changed since this map was "
    "made, so nothing on it is called safe. Run fpsp level_sets again."
)
PALE = "#F7F7F7"


def map_graph(saved: SavedMap) -> Graph:
    axes = {
        f"{letter}axis": _axis(saved, name) for letter, name in zip("xy", saved.ticks, strict=False)
    }
    across, up = saved.shown.shape
    tips = [[text(saved.describe(i, j)) for i in range(across)] for j in range(up)]
    if len(axes) == 1:
        colours = np.select([saved.safe, saved.undecided], [style.SAFE, style.CAVEAT], style.OTHER)
        line = {"y": listed(saved.shown[:, 0]), "text": tips[0], "hoverinfo": "text"}
        line |= {"mode": "lines+markers", "line": {"color": style.ESTIMATE}}
        data = [line | {"marker": {"color": colours[:, 0].tolist(), "size": 8}}]
        return {"data": data, "layout": LAYOUT | axes | {"yaxis": axis(saved.meaning, 40)}}
    heat = {"type": "heatmap", "text": tips, "hoverinfo": "text", **_colours(saved)}
    heat |= {"xgap": 2 * (across < 30), "ygap": 2 * (up < 30)}
    outlines = [
        _outline("Undecided", saved.undecided, style.CAVEAT),
        _outline("Safe", saved.safe, style.SAFE),
    ]
    data = [heat, *(each for each in outlines if each["x"])]
    return {"data": data, "layout": LAYOUT | axes | {"showlegend": True}}


def key_of(saved: SavedMap) -> str:
    """What the map calls safe, and what it holds still."""
    said = []
    if not saved.current:
        said += [STALE]
    elif (study := saved.study) and study.criteria.limits:
        limits = " and ".join(map(study.text.describe_limit, study.criteria.limits))
        but = ", but for the accepted risk" if saved.chances else ""
        said += [f"It is safe (green) where {limits}, beyond doubt{but}."]
    if saved.held:
        held = ", ".join(f"{name} = {saved.show(name, x)}" for name, x in saved.held.items())
        said += [f"This is the slice at {held}."]
    return " ".join(said)


def _colours(saved: SavedMap) -> Graph:
    """They darken towards danger. Levels that span decades get a logarithmic scale."""
    values, levels = saved.shown, saved.levels
    bar: Graph = {"title": {"text": text(saved.meaning, 44), "side": "right"}, "thickness": 14}
    limit = saved.study and saved.study.criteria.limits.get(saved.outcome)
    scale = {
        "colorscale": [[0, PALE], [1, style.RISK]],
        "reversescale": saved.chances or bool(limit and np.isinf(limit.below)),
    }
    if saved.chances:
        scale |= {"zmin": 0, "zmax": 100}
    elif levels and (least := min(levels)) > 0 and np.nanmax(values) > 10 * least:
        values = np.log10(values.clip(min=least / 3))
        ticks = sorted(
            {*levels, *(10.0 ** np.arange(np.ceil(np.nanmin(values)), np.nanmax(values)))}
        )
        bar |= {"tickvals": np.log10(ticks).tolist(), "ticktext": [f"{x:,.10g}" for x in ticks]}
    return scale | {"z": [*map(listed, values.T)], "colorbar": bar}


def _outline(name: str, inside: np.ndarray, colour: str) -> Graph:
    """The cells' sides that lie between the inside and the outside."""
    x: list[float | None] = []
    y: list[float | None] = []
    for i, j in np.argwhere(np.diff(inside, axis=0, prepend=False, append=False)) - 0.5:
        x, y = [*x, i, i, None], [*y, j, j + 1, None]
    for i, j in np.argwhere(np.diff(inside, axis=1, prepend=False, append=False)) - 0.5:
        x, y = [*x, i, i + 1, None], [*y, j, j, None]
    line = {"color": colour, "width": 3}
    return {"name": name, "x": x, "y": y, "mode": "lines", "line": line, "hoverinfo": "skip"}


def _axis(saved: SavedMap, name: str) -> Graph:
    ticks = saved.ticks[name]
    places = list(
        range(0, len(ticks), 1 if len(ticks) <= MOST_LABELS else -(-(len(ticks) - 1) // 5))
    )
    return axis(saved.label(name), 44) | {
        "tickvals": places,
        "ticktext": [text(saved.show(name, ticks[i]).partition(" (day ")[0], 20) for i in places],
        "range": [-0.55, len(ticks) - 0.45],
        "showgrid": False,
    }
