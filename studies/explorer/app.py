"""The explorer's server. The page asks one kind of question, which holds all that it has chosen."""

import logging
import socket
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, no_update
from werkzeug import serving

from sensitivity.errors import InputError
from studies.definition.study import Study
from studies.explorer import graphs, layout, readout
from studies.explorer.download import study_file
from studies.explorer.library import Library
from studies.explorer.map_graph import key_of, map_graph

log = logging.getLogger("fpsp")

HOST = "127.0.0.1"
Parts = dict[str, Any]  # by the id of an element of the page, or the name that its script reads
SHOWN = {
    **dict.fromkeys(["controls", "error", "numbers", "notes", "map-key"], "children"),
    **dict.fromkeys(["study", "policy", "map"], "options"),
    **dict.fromkeys(["curves", "levels"], "figure"),
    "curves-frame": "style",
    "saved": "hidden",
    "file": "data",
}


def make_server(studies: Sequence[Study], folder: Path, port: int) -> serving.BaseWSGIServer:
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with socket.create_server((HOST, port)) as listening:
        app = make_app(studies, folder)
        return serving.make_server(HOST, port, app.server, threaded=True, fd=listening.fileno())


def make_app(studies: Sequence[Study], folder: Path) -> Dash:
    library, turn = Library(studies, folder), threading.Lock()  # the solver shares its work
    app = Dash(__name__, title="fpsp explorer", update_title=None, serve_locally=True)
    app.server.config["TRUSTED_HOSTS"] = [HOST, "localhost"]  # other sites cannot reach it by DNS
    app.layout = layout.page()
    for function, inputs in {
        "choose": [Input(name, "value") for name in ("study", "policy", "map", "log")],
        "pick": [Input("levels", "clickData")],
        "receive": [Input("answered", "data")],
    }.items():
        app.clientside_callback(ClientsideFunction("explorer", function), *inputs)

    @app.server.get("/pulse")
    def pulse() -> Parts:
        """From this the page learns that files have changed, or that its question is lost."""
        return {"working": turn.locked(), "version": library.version()}

    outputs = [Output(*each) for each in (("answered", "data"), *SHOWN.items())]

    @app.callback(*outputs, Input("asked", "data"), prevent_initial_call=True)
    def answer(asked: Mapping[str, Any]) -> list[Any]:
        with turn:
            parts: Parts = {"serial": asked["serial"], "version": library.refresh()}
            for add in _results, _saved_map, _download:
                add(parts, library, asked)
        shown = [parts.pop(name, no_update) for name in SHOWN]
        return [parts, *shown]

    return app


def _results(parts: Parts, library: Library, asked: Mapping[str, Any]) -> None:
    """The controls come first, so that they are there to mend a scenario that cannot be run."""
    parts |= {"error": "", "numbers": [], "notes": [], "curves": graphs.EMPTY}
    wanted = asked["now"] | {"study": asked["now"]["study"] or next(iter(library.titles))}
    parts |= {"chosen": {"study": wanted["study"]}, "boxes": {}, "form": "", "controls": []}
    try:
        start, groups = library.controls(wanted)
        parts["chosen"]["policy"] = start.study.compartmental.policy
        parts["policy"] = layout.options(start.policies)
        parts["boxes"] = {x.name: vars(x) for controls in groups.values() for x in controls}
        parts["form"] = repr({k: [(x.name, x.label) for x in xs] for k, xs in groups.items()})
        parts["controls"] = no_update if parts["form"] == asked["form"] else layout.fields(groups)
        now, pinned, remark = library.scenario(wanted)[1], None, ""
        if asked["pinned"]:
            pinned, remark = _pinned(library, wanted, asked["pinned"])
        parts["curves"] = graphs.curves(now, pinned, asked["log"])
        parts["curves-frame"] = {"--panels": len(now.panels)}
        parts["notes"] = readout.notes(start, now, remark)
        parts["numbers"] = readout.numbers(now, pinned)
    except Exception as error:
        parts["error"] = _reason(error)
    parts["study"] = layout.options(library.titles)


def _pinned(library: Library, wanted: Mapping[str, Any], pin: Mapping[str, Any]) -> tuple[Any, str]:
    try:
        pinned = library.scenario(pin)[1]
    except InputError as error:
        return None, f"The pinned scenario cannot be run: {error}."
    other = "" if pin["study"] == wanted["study"] else library.titles[pin["study"]]
    return pinned, readout.compared(library.scenario(wanted)[1], pinned, other)


def _saved_map(parts: Parts, library: Library, asked: Mapping[str, Any]) -> None:
    maps = library.maps
    name = asked["map"] if asked["map"] in maps else next(iter(maps), None)
    parts |= {"map": layout.options({each: each for each in maps}), "saved": not maps}
    parts["chosen"]["map"], parts["drawn"] = name, f"{name} {parts['version']}"
    if not name or parts["drawn"] == asked["drawn"]:
        return
    parts |= {"levels": graphs.EMPTY, "map-key": "", "cells": {}}
    try:
        saved = library.map(name)
        parts |= {"levels": map_graph(saved), "map-key": key_of(saved)}
        parts["cells"] = {"study": f"map {name}", "axes": library.cells(name)}
    except Exception as error:
        parts["cells"] = {"refusal": _reason(error)}
        if parts["levels"] is graphs.EMPTY:
            parts["map-key"] = parts["cells"]["refusal"]


def _download(parts: Parts, library: Library, asked: Mapping[str, Any]) -> None:
    if asked["save"]:
        try:
            start, now = library.scenario(asked["save"])
            name = f"{now.study.name}_scenario.toml"
            parts["file"] = dcc.send_string(study_file(start, now), name)
        except Exception as error:
            parts["refusal"] = f"Nothing was downloaded: {_reason(error)}."


def _reason(error: Exception) -> str:
    """Whatever goes wrong, the page is answered, or it would ask again and again."""
    if not isinstance(error, InputError):
        log.error("The explorer failed.", exc_info=error)
    return str(error) or repr(error)
