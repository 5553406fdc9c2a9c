"""Knowing, without importing torch, that a command would only write again what is there."""

import hashlib
import json
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sensitivity.io.files import write_text
from studies.commands.clashes import PACKAGES
from studies.definition.study import Study

HOME = Path(__file__).resolve().parents[2]
NAME = ".level_sets.stamp"


@dataclass(frozen=True)
class Stamp:
    """A digest of all that the results come from, and of the results as they were left."""

    studies: Sequence[Study]
    out: Path
    options: object

    @property
    def applies(self) -> bool:
        """An analyst's own code may read any file, and reports are files too."""
        return not any(
            "the model's code" in s.source.identity or s.observations for s in self.studies
        )

    def recall(self) -> dict[str, Any] | None:
        """What the command said, if nothing has changed since."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(self._path.read_text(encoding="utf-8"))
            if self.applies and (saved["causes"], saved["results"]) == (self.causes, self._results):
                return saved["said"]
        return None

    def keep(self, said: dict[str, Any]) -> None:
        if self.applies:
            saved = {"causes": self.causes, "results": self._results, "said": said}
            write_text(self._path, json.dumps(saved))

    @cached_property
    def causes(self) -> str:
        """Installing or removing a library changes the time of its folder on the path."""
        asked = [(study.name, study.source) for study in self.studies]
        code = (path for name in ("studies", *PACKAGES) for path in (HOME / name).rglob("*.*"))
        libraries = [Path(each) for each in sys.path if each.endswith("-packages")]
        installed = [(path, path.stat().st_mtime_ns) for path in libraries if path.exists()]
        source = _digest(path for path in code if "__pycache__" not in path.parts)
        causes = asked, self.options, str(self.out), sys.version, installed, source
        return hashlib.sha256(repr(causes).encode()).hexdigest()

    @property
    def _path(self) -> Path:
        return self.out / self.studies[0].name / NAME

    @property
    def _results(self) -> str:
        folders = [self.out / study.name for study in self.studies]
        paths = [path for folder in folders for path in folder.iterdir()]
        paths += [self.out / "report.html", *self.out.glob("level_sets.*")]
        return _digest(path for path in paths if path.name not in (NAME, ".lock"))


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        if path.is_file():
            with path.open("rb") as file:
                digest.update(path.name.encode(errors="replace"))
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
