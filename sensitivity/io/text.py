"""Reading text, however it was saved."""

import codecs
import gzip
import io
import json
import logging
import os
import re
import zlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError
from sensitivity.io.code_pages import NAMES, code_page

log = logging.getLogger("fpsp")

MAX_BYTES = 500_000_000
MAX_NESTING = 100
FENCED = re.compile(r"```\w*(\n.*\n)```\s*", re.DOTALL)  # as copied from Markdown
MARKS = {  # UTF-32's marks begin with UTF-16's, so they come first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """A file's contents, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("is a damaged or unfinished gzip file; fetch it again") from None
    if too_large or len(data) > limit:
        raise InputError(f"is over the limit of {limit / 1e6:g} MB; is it the right file?")
    return data


def decode(data: bytes, path: Path, expected: Collection[str] = ()) -> str:
    """Text with plain line ends, from Unicode or a code page, which `expected` words may show."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:400].count(0) > len(data[:400]) / 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"is not valid {encoding.upper()}; save it as UTF-8") from None
        if b"\0" in data.rstrip(b"\0"):
            raise InputError("is not a text file; save it as UTF-8 text") from None
        encoding = code_page(data, expected)
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
        line = data.count(b"\n", 0, error.start) + 1
        log.warning(
            f"{path}: line {line} is not UTF-8, and the file is read as {NAMES[encoding]}. Numbers "
            "are not affected; if letters look wrong, save it as UTF-8."
        )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"is not a text file, as line {line} has a NUL character; save it as text")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    fenced = FENCED.fullmatch(text)
    return fenced[1] if fenced else text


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


def looks_like_json(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(400).translate(None, b"\0\xef\xbb\xbf\xff\xfe").lstrip()[:1] == b"{"
    return False


def read_saved(path: Path) -> dict[str, Any]:
    """A JSON object that can be made again, and so is simply empty if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}
