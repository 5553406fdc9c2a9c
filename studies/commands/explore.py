"""fpsp explore"""

import errno
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sensitivity.errors import InputError
from studies.definition.file.loading import load


def explore(
    places: Annotated[
        list[str] | None,
        Argument(
            metavar="[STUDY|DIR]...",
            help="Studies to start from, and a results folder. Default: ./results, if it is there.",
        ),
    ] = None,
    results: Annotated[
        Path | None, Option("--results", "--out", metavar="DIR", help="A results folder.")
    ] = None,
    port: Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")] = 8050,
) -> None:
    """Serve a page, on this computer only, for trying policies."""
    folders = [Path(place) for place in places or () if Path(place).is_dir()] + [
        *filter(None, [results])
    ]
    studies = [load(place) for place in places or () if not Path(place).is_dir()]
    for study in studies:
        study.require("compartments")
    if len(folders) > 1 or not all(folder.is_dir() for folder in folders):
        raise InputError("name one results folder, which exists")
    if not find_spec("dash"):
        raise InputError("the explorer needs Dash: pip install '.[explore]'")

    from studies.explorer.app import make_server

    try:
        server = make_server(studies, folders[0] if folders else Path("results"), port)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); choose another with --port"
        ) from None
    print(f"The explorer is at http://127.0.0.1:{server.port}/ (Ctrl-C stops it)", flush=True)
    try:
        server.serve_forever()
    except SystemExit:  # Ctrl-C is the way to stop it, and no failure
        return
