"""What an answer rests on, and whether all that is still as it was.

Files go by digests of their contents. Nothing here runs code, so it is safe on any folder.
Whether runs may be reused, and whether a column means the same, is in identity.py.
"""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os.path import isfile, relpath
from pathlib import Path
from typing import Any

from sensitivity.io.files import write_text
from sensitivity.io.text import read_json
from sensitivity.own_code.files import UNREADABLE, file_digest, mentioned

OWNER = ".study"  # in a folder of results: which study last wrote to it
COSMETIC = "title", "labels"
ARGUMENTS = "fixed", "vary"  # a word there is for a function, which may read that file or write it


@dataclass(frozen=True)
class Provenance:
    """Files are named from `home`, so that a project may be moved or copied."""

    home: Path = Path()
    file: str = ""  # the study file, if there is one
    study: str = ""  # its digest
    files: Mapping[str, str] = field(default_factory=dict)  # data and code
    named: Mapping[str, str] = field(default_factory=dict)  # that the model's own code may read

    @classmethod
    def of(cls, path: Path | None, document: Mapping[str, Any], code: str = "") -> "Provenance":
        """`code` is the digest of a model that was handed over in Python."""
        home = (path.parent if path else Path()).resolve()
        plain = {key: value for key, value in document.items() if key not in COSMETIC}
        certain = {key: value for key, value in plain.items() if key not in ARGUMENTS}
        files, words = _existing(_words(certain), [home]), [*_words(plain)]
        for source in (each for each in files if each.suffix == ".py"):
            imported, constants = mentioned(source)
            files += [each for each in imported if each not in files]
            words += constants
        named = {*_existing(words, [home, Path(), *(x.parent for x in files)])} - {*files}
        file = path.name if path and path.is_file() else ""
        study = _study_digest(home / file) if file else _hash([plain, code])
        return cls(home, file, study, _digests(files, home), _digests(sorted(named), home))

    def reading(self, path: Path) -> "Provenance":
        return replace(self, files={**self.files, **_digests([path], self.home)})

    def record(self, folder: Path, results: Sequence[str] = ()) -> dict[str, Any]:
        """For an answer in `folder`, which also rests on these `results` there.

        A file that the model's code has changed in the meantime is its output, such as a log.
        """
        read = {name: x for name, x in self.named.items() if file_digest(self.home / name) == x}
        saved = {name: file_digest(folder / name) for name in results}
        return {"study": self.study, "files": {**self.files, **read}, "results": saved}

    def claim(self, folder: Path) -> None:
        """From now on the folder's answers are held against this study."""
        owner = {"home": _from(folder, self.home), "file": self.file, "study": self.study}
        write_text(folder / OWNER, json.dumps(owner))


def is_current(record: Any, folder: Path, against: Provenance | None = None) -> bool:
    """Whether all in an answer's `record` is unchanged, by default for the folder's own study."""
    with suppress(*UNREADABLE, KeyError, TypeError, AttributeError):
        if not against:
            owner = read_json(folder / OWNER)
            against = Provenance(folder / owner["home"], owner["file"], owner["study"])
        home, file = against.home, against.file
        return (
            record["study"] == (_study_digest(home / file) if file else against.study)
            and all(file_digest(home / name) == x for name, x in record["files"].items())
            and all(file_digest(folder / name) == x for name, x in record["results"].items())
        )
    return False


def _study_digest(path: Path) -> str:
    """Comments, layout and captions are no part of a study."""
    with suppress(*UNREADABLE):
        if path.is_file():
            document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
            return _hash({key: document[key] for key in sorted({*document} - {*COSMETIC})})
    return file_digest(path)


def _words(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield from (value.strip(), value.strip().rpartition(":")[0])  # as in "model.py:name"
    elif isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _words(each)


def _existing(words: Any, folders: Sequence[Path]) -> list[Path]:
    paths = dict.fromkeys(folder.resolve() / word for word in words for folder in folders)
    return [path for path in paths if isfile(path)]  # noqa: PTH113 (is_file fails on long words)


def _digests(paths: Sequence[Path], home: Path) -> dict[str, str]:
    return {_from(home, path): file_digest(path) for path in paths}


def _from(folder: Path, path: Path) -> str:
    try:
        return Path(relpath(path.absolute(), folder.resolve())).as_posix()
    except ValueError:  # on another drive, under Windows
        return str(path.absolute())


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]
