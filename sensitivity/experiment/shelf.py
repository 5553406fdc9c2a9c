"""Files that are kept beside an experiment's own, since their runs cannot be mixed with it."""

import glob
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.experiment.ax_json.fields import well_formed
from sensitivity.experiment.header import Header
from sensitivity.io.text import read_json


def shelve(path: Path) -> Path:
    """Move a file aside, whole."""
    names = (path.with_stem(f"{path.stem}_earlier_{i}") for i in count(1))
    return path.rename(next(name for name in names if not name.exists()))


def shelved(path: Path, suits: Callable[[Header], bool]) -> Path | None:
    """Of the files that were moved aside and whose settings suit, the one last written."""
    files = path.parent.glob(f"{glob.escape(path.stem)}_earlier_[0-9]*{path.suffix}")
    for file in sorted(files, key=lambda each: each.stat().st_mtime_ns, reverse=True):
        with suppress(InputError), well_formed():
            if suits(Header.read(read_json(file)["experiment"])):
                return file
    return None
