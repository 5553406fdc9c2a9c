"""A study that the user named, as its files are now."""

import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from studies.definition.file.loading import load
from studies.definition.provenance import is_current
from studies.definition.study import Study
from studies.explorer.start import Start
from studies.results.writing import POSTERIOR

RETRY = 5  # seconds between tries of a study that cannot be read, whose files are then unknown


class Followed:
    def __init__(self, study: Study, out: Path) -> None:
        self.study, self._out, self._broken = study, out, False
        self._start, provenance = Start.of(study, out), study.source.provenance
        self._seen = self.stamp if is_current(provenance.record(out), out, provenance) else None

    @property
    def stamp(self) -> Any:
        """It changes with the study file, its data, its code and its saved posterior."""
        return [*self._files(), time.monotonic() // RETRY] if self._broken else self._files()

    def _files(self) -> list[tuple[str, int, int]]:
        if not (source := self.study.source).path:
            return []
        home, names = source.provenance.home, [*source.provenance.files, *source.provenance.named]
        posterior = self._out / self.study.name / POSTERIOR
        return stamps([source.path, posterior, *(home / name for name in names)])

    def start(self) -> Start:
        if self.study.source.path and (files := self._files()) != self._seen:
            self._seen, self._broken = None, True
            self.study = load(self.study.source.origin, self.study.name)
            with TemporaryDirectory() as spare:  # a fit in the folder itself would lock it
                with suppress(OSError):
                    shutil.copytree(self._out / self.study.name, Path(spare, self.study.name))
                self._start = Start.of(self.study, Path(spare))
            self._seen, self._broken = files, False
        return self._start


def stamps(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    found = []
    for path in paths:
        with suppress(OSError):
            found.append((str(path), (status := path.stat()).st_mtime_ns, status.st_size))
    return found
