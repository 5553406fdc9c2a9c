"""Boxes and arrows, laid out in columns from left to right (Sugiyama, Tagawa and Toda, 1981)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean
from typing import Any

from models.graphs import reached

HEIGHT, ROW, MARGIN, STUB, LETTER, SMALL_LETTER = 32, 60, 32, 24, 9, 6.8  # pixels
SWEEPS = 4

Link = tuple[str | None, str | None]  # a missing end is the world outside
Node = str | tuple[Link, int]  # a box, or where an arrow passes through a column


def diagram(names: Sequence[str], arrows: Mapping[Link, str]) -> dict[str, Any]:
    """Its size, each box's centre, and each arrow's SVG path with the place of its label."""
    inner = [(a, b) for a, b in arrows if a and b]
    column = _columns(names, inner)
    routes: dict[Link, list[Node]] = {}
    for start, end in inner:
        passed = range(column[start], column[end], 1 if column[start] < column[end] else -1)[1:]
        routes[start, end] = [start, *(((start, end), place) for place in passed), end]
    columns: list[list[Node]] = [[] for _ in range(max(column.values()) + 1)]
    for node in [*names, *(node for route in routes.values() for node in route[1:-1])]:
        columns[column[node] if isinstance(node, str) else node[1]].append(node)
    row = _rows(columns, [pair for route in routes.values() for pair in pairwise(route)])
    width = max(HEIGHT + 12, 16 + LETTER * max(map(len, names)))
    pitch = width + max(64, 50 + SMALL_LETTER * max(len(arrows[each]) for each in arrows))
    outer = [len(label) for link, label in arrows.items() if None in link]
    height = ROW + 1.5 * STUB if outer else ROW
    left = 18 + max(SMALL_LETTER * max(outer, default=0), width / 2)
    top = MARGIN + HEIGHT / 2 - height * min(row.values())
    at = {x: (left + pitch * i, top + height * row[x]) for i, xs in enumerate(columns) for x in xs}
    paths = []
    for a, b in arrows:
        if a and b:
            shift = (7 if column[a] > column[b] else -7) if (b, a) in arrows else 0
            paths.append(_path([at[node] for node in routes[a, b]], width, shift))
        else:
            paths.append(_stub(*at[a or b or ""], leaves=bool(a)))
    return {
        "width": round(2 * left + pitch * (len(columns) - 1)),
        "height": round(top + height * max(row.values()) + HEIGHT / 2 + MARGIN),
        "box": [width, HEIGHT],
        "centres": [at[name] for name in names],
        "paths": paths,
    }


def _columns(names: Sequence[str], links: Sequence[tuple[str, str]]) -> dict[str, int]:
    """Each box lies right of all that lead to it, but for links that would close a ring."""
    onward: list[tuple[str, str]] = []
    for a, b in sorted(links, key=lambda link: names.index(link[0]) > names.index(link[1])):
        if a not in reached([b], onward):
            onward.append((a, b))
    before = {name: [a for a, b in onward if b == name] for name in names}
    column: dict[str, int] = {}
    for name in TopologicalSorter(before).static_order():
        column[name] = max((column[each] + 1 for each in before[name]), default=0)
    return column


def _rows(columns: list[list[Node]], links: Sequence[tuple[Node, Node]]) -> dict[Node, float]:
    """Columns are sorted by the mean row of their neighbours, and the tidiest sweep is kept."""
    row = {x: i - (len(nodes) - 1) / 2 for nodes in columns for i, x in enumerate(nodes)}
    neighbours = defaultdict(list)
    for a, b in links:
        neighbours[a].append(b)
        neighbours[b].append(a)
    tried = [row]
    for order in [columns, columns[::-1]] * SWEEPS:
        for last, nodes in pairwise(order):
            near = {
                x: fmean([row[y] for y in neighbours[x] if y in last] or [row[x]]) for x in nodes
            }
            nodes.sort(key=near.__getitem__)
            row = row | {x: i - (len(nodes) - 1) / 2 for i, x in enumerate(nodes)}
        tried.append(row)
    return min(tried, key=lambda row: sum((row[a] - row[b]) ** 2 for a, b in links))


def _path(points: list[tuple[float, float]], width: float, shift: float) -> dict[str, Any]:
    """It leaves and meets a box's side, nearer the corner that it turns to."""
    half = width / 2 if points[0][0] < points[1][0] else -width / 2
    spans = []
    for i, ((x0, y0), (x1, y1)) in enumerate(pairwise(points)):
        lean = max(min((y1 - y0) / 6, 9), -9)
        start = y0 + lean if i == 0 else y0
        end = y1 - lean if i == len(points) - 2 else y1
        spans.append((x0 + half, start + shift, x1 - half, end + shift))
    curves = (
        f"{x0:g},{y0:g} C{(x0 + x1) / 2:g},{y0:g} {(x0 + x1) / 2:g},{y1:g} {x1:g},{y1:g}"
        for x0, y0, x1, y1 in spans
    )
    x0, y0, x1, y1 = spans[0]
    x, y = (points[1][0], y1) if len(spans) > 1 else ((x0 + x1) / 2, (y0 + y1) / 2)
    return {"path": "M" + " L".join(curves), "x": x, "y": y + (13 if shift > 0 else -5)}


def _stub(x: float, y: float, *, leaves: bool) -> dict[str, Any]:
    """Births come in from above, and deaths go out below."""
    start = y + HEIGHT / 2 if leaves else y - HEIGHT / 2 - STUB
    x += 8 if leaves else -8
    label = {"x": x + 6, "anchor": "start"} if leaves else {"x": x - 6, "anchor": "end"}
    return {"path": f"M{x:g},{start:g} v{STUB}", "y": start + STUB / 2 + 3, **label}
