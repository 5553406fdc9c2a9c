"""The explorer's page. assets/controls.js fills in its boxes and menus."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import dcc, html

from studies.explorer.controls import OTHERS, Control
from studies.explorer.graphs import EMPTY

BUSY: dict[str, Any] = {"aria-busy": "true"}


def page() -> Any:
    controls = [
        html.H1("fpsp explorer"),
        _choice("study", "Study or model"),
        _choice("policy", "Policy"),
        html.Div(id="controls"),
    ]
    tools = [
        html.Button("Pin to compare", id="pin"),
        html.Button("Unpin", id="unpin", hidden=True),
        html.Button("Reset", id="reset"),
        html.Button("Download as a study file", id="save"),
        dcc.Checklist(["Logarithmic scale"], [], id="log"),
    ]
    saved = [
        _choice("map", "Saved map: click on it to see that case"),
        html.P(id="map-key"),
        _graph("levels"),
        html.P(id="map-note", role="status"),
    ]
    results = [
        html.P("Working…", id="status", role="status"),
        html.Div(tools, id="tools"),
        html.P(id="refusal", role="alert"),
        html.P(id="error", role="alert"),
        html.Div(id="numbers"),
        _graph("curves"),
        html.Div(id="notes"),
        html.Div(saved, id="saved", hidden=True),
    ]
    unseen = [dcc.Download(id="file"), dcc.Store(id="asked"), dcc.Store(id="answered")]
    return html.Div([html.Aside(controls), html.Main(results, **BUSY), *unseen], id="page")


def options(titles: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": words} for value, words in titles.items()]


def fields(groups: Mapping[str, Sequence[Control]]) -> list[Any]:
    return [
        html.Details([html.Summary(heading), *map(_field, controls)], open=heading != OTHERS)
        for heading, controls in groups.items()
        if controls
    ]


def _field(control: Control) -> Any:
    """The slider counts the stops, so that steps, dates and logarithmic ranges are all alike."""
    box, slider = ({"part": part, "name": control.name} for part in ("box", "slider"))
    parts = [
        html.Label([html.Span(control.label), dcc.Input(id=box, type="text", autoComplete="off")]),
        html.Label([html.Span(control.label), dcc.Input(id=slider, type="range", min=0, step=1)]),
    ]
    return html.Div(parts, className="field", role="group", **{"aria-label": control.name})


def _choice(name: str, meaning: str) -> Any:
    menu = dcc.Dropdown([], id=name, clearable=False, searchable=False)
    label: dict[str, Any] = {"aria-label": meaning}
    return html.Div([html.Span(meaning), menu], className="choice", role="group", **label)


def _graph(name: str) -> Any:
    config = {
        "displaylogo": False,
        "displayModeBar": True,
        "modeBarButtons": [["toImage", "resetScale2d"]],
        "toImageButtonOptions": {"filename": name, "scale": 2},
    }
    graph = dcc.Graph(id=name, figure=EMPTY, config=config, responsive=True)
    return html.Div(graph, id=f"{name}-frame")
