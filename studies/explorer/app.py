"""The explorer's server, and what each control does."""

import json
import logging
import socket
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dash import (
    ALL,
    MATCH,
    ClientsideFunction,
    Dash,
    Input,
    Output,
    State,
    ctx,
    dcc,
    no_update,
    set_props,
)
from werkzeug import serving

from sensitivity.errors import InputError
from studies.definition.study import Study
from studies.explorer import graphs, layout, readout
from studies.explorer.controls import controls_of
from studies.explorer.download import study_file
from studies.explorer.library import Library
from studies.explorer.map_graph import key_of, map_graph

log = logging.getLogger("fpsp")

HOST = "127.0.0.1"
BOXES = {"part": "box", "name": ALL}


def make_server(studies: Sequence[Study], folder: Path, port: int) -> serving.BaseWSGIServer:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with socket.create_server((HOST, port)) as listening:
        app = make_app(studies, folder)
        return serving.make_server(HOST, port, app.server, threaded=True, fd=listening.fileno())


def make_app(studies: Sequence[Study], folder: Path) -> Dash:
    library = Library(studies, folder)
    app = Dash(__name__, title="fpsp explorer", update_title=None, serve_locally=True)
    app.server.config["TRUSTED_HOSTS"] = [HOST, "localhost"]  # other sites cannot reach it by DNS
    app.layout = layout.page(library.titles, list(library.maps))
    for connect in _controls, _results, _maps:
        connect(app, library)
    return app


def _controls(app: Dash, library: Library) -> None:
    box, slider, stops = ({"part": part, "name": MATCH} for part in ("box", "slider", "stops"))
    app.clientside_callback(
        ClientsideFunction("explorer", "link"),
        [Output(slider, "value"), Output(box, "value")],
        [Input(slider, "value"), Input(box, "value"), State(stops, "data")],
    )
    app.clientside_callback(
        ClientsideFunction("explorer", "ask"),
        Input(BOXES, "value"),
        *(Input("chosen", "data"), Input("pinned", "data"), Input("log", "value")),
        *(Input("answered", "data"), State(BOXES, "id"), State("asked", "data")),
    )

    app.clientside_callback(ClientsideFunction("explorer", "top"), Input("chosen", "data"))

    @app.callback(
        *(Output("controls", "children"), Output("chosen", "data")),
        *(Output("study", "value"), Output("policy", "value"), Output("map-note", "children")),
        *(Input("study", "value"), Input("policy", "value"), Input("reset", "n_clicks")),
        *(Input("levels", "clickData"), State("map", "value"), State("answered", "data")),
    )
    def arrange(key: str, policy: str, _: int, click: Any, name: str, answered: str) -> Any:
        note, shown = "", json.loads(answered or "{}").get("now", {})
        try:
            if ctx.triggered_id == "levels":
                saved, at = library.map(name), click["points"][0]
                note = saved.describe(at["x"], at["y"]) + ". "
                key, start = library.at(name, at["x"], at["y"])
                note += "The curves above are for this case."
            elif ctx.triggered_id == "policy":
                start = library.switched(shown, key, policy)
            else:
                start = library.start(key)
        except InputError as error:
            refusal = f"{note}It cannot be run here: {error}."
            if ctx.triggered_id == "levels":
                return *[no_update] * 4, refusal
            set_props("refusal", {"children": refusal})
            return no_update, no_update, shown.get("study", no_update), no_update, ""
        set_props("refusal", {"children": ""})
        policy = start.study.compartmental.policy
        return (
            layout.fields(controls_of(start)),
            {"study": key, "policy": policy},
            key,
            policy,
            note,
        )


def _results(app: Dash, library: Library) -> None:
    @app.callback(
        *(Output("answered", "data"), Output("error", "children")),
        *(Output("curves", "figure"), Output("curves-frame", "style")),
        *(Output("numbers", "children"), Output("notes", "children")),
        Input("asked", "data"),
        prevent_initial_call=True,
    )
    def redraw(asked: str) -> Any:
        try:
            wanted = json.loads(asked)
            start, now = library.scenario(wanted["now"])
            pinned = wanted["pinned"] and library.scenario(wanted["pinned"])[1]
            figure = graphs.curves(now, pinned, wanted["log"])
            words = readout.numbers(now, pinned), readout.notes(start, now, pinned)
        except Exception as error:  # the page asks nothing more until it is answered
            if not isinstance(error, InputError):
                log.exception("The explorer failed.")
            return asked, str(error) or repr(error), graphs.EMPTY, no_update, [], []
        return asked, "", figure, {"--panels": len(now.panels)}, *words

    @app.callback(
        *(Output("pinned", "data"), Output("unpin", "hidden")),
        *(Input("pin", "n_clicks"), Input("unpin", "n_clicks")),
        *(State("answered", "data"), State("error", "children")),
        prevent_initial_call=True,
    )
    def pin(_: int, __: int, answered: str, error: str) -> Any:
        if ctx.triggered_id == "unpin":
            return None, True
        return no_update if error or not answered else (json.loads(answered)["now"], False)

    @app.callback(
        *(Output("file", "data"), Output("refusal", "children")),
        *(Input("save", "n_clicks"), State("answered", "data")),
        prevent_initial_call=True,
    )
    def download(_: int, answered: str) -> Any:
        if not answered:
            return no_update
        try:
            start, now = library.scenario(json.loads(answered)["now"])
            text = study_file(start, now.study)
        except InputError as error:
            return no_update, f"Nothing was downloaded: {error}."
        return dcc.send_string(text, f"{now.study.name}_scenario.toml"), ""


def _maps(app: Dash, library: Library) -> None:
    @app.callback(Output("levels", "figure"), Output("map-key", "children"), Input("map", "value"))
    def show(name: str) -> Any:
        try:
            saved = library.map(name)
        except InputError as error:
            return graphs.EMPTY, str(error)
        return map_graph(saved), key_of(saved)
