"""Reading text however it was saved, and writing so that a crash leaves the old file whole."""

import codecs
import json
import logging
import math
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sensitivity.errors import InputError

log = logging.getLogger("fpsp")

MAX_BYTES = 500_000_000
MAX_NESTING = 100
MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if too_large or len(data) > limit:
        raise InputError(f"is over the limit of {limit / 1e6:g} MB; is it the right file?")
    return data


def decode(data: bytes, path: Path) -> str:
    """Text with plain line ends, from UTF-8, -16 or -32, or else from Windows-1252."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"is not valid {encoding.upper()}; save it as UTF-8") from None
        text = data.decode("utf-8", errors="replace")
        if 2 * text.count("\ufffd") >= len(text) - len(text.encode("ascii", errors="ignore")):
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
            encoding = "Windows-1252"
        line = data.count(b"\n", 0, error.start) + 1
        if "\0" not in text.rstrip("\0"):
            log.warning(
                f"{path}: line {line} is not UTF-8, and the file is read as {encoding}. Numbers "
                "are not affected; if letters look wrong, save it as UTF-8."
            )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file; save it as UTF-8 text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> Any:
    try:
        value = json.loads(decode(read_bytes(path), path))
    except json.JSONDecodeError as error:
        raise InputError(f"is not whole JSON (line {error.lineno}: {error.msg})") from None
    except RecursionError:
        raise InputError(f"is nested more than {MAX_NESTING} deep") from None
    layer = [value]
    for _ in range(MAX_NESTING):
        inside = (
            item.values() if isinstance(item, dict) else item for item in layer if _nests(item)
        )
        if not (layer := [item for items in inside for item in items if _nests(item)]):
            return value
    raise InputError(f"is nested more than {MAX_NESTING} deep")


def _nests(item: Any) -> bool:
    return isinstance(item, dict | list)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the path given back; it takes the place of `path` once it is whole and on disk."""
    draft = path.with_name(f".{path.name}.part")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    """For people and strict parsers: indented, with null for what is not a finite number."""

    def number(text: str) -> float | None:
        return float(text) if math.isfinite(float(text)) else None

    plain = json.loads(json.dumps(value), parse_constant=number)
    write_text(path, json.dumps(plain, indent=2, ensure_ascii=False) + "\n")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write to this folder ({error.strerror}); choose another with --out"
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock if this process dies."""
    make_folder(folder)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another run is using this folder; wait for it, or choose another with --out"
        ) from None
    with lock:
        yield
