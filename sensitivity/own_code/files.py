"""Knowing a file by its contents, and which others some code may read. Nothing is run."""

import ast
import hashlib
from contextlib import suppress
from pathlib import Path

from sensitivity.own_code.loading import essence

LARGE = 1 << 26  # bytes: a larger file goes by its size and its time
UNREADABLE = OSError, ValueError, SyntaxError, RecursionError


def file_digest(path: Path) -> str:
    """Empty if there is no such file. Comments and layout are no part of code."""
    with suppress(*UNREADABLE):
        if path.is_file():
            return hashlib.sha256(_content(path)).hexdigest()[:16]
    return ""


def _content(path: Path) -> bytes:
    if (status := path.stat()).st_size > LARGE:
        return f"{status.st_size} {status.st_mtime_ns}".encode()
    content = path.read_bytes()
    with suppress(*UNREADABLE):
        return essence(ast.parse(content)).encode() if path.suffix == ".py" else content
    return content


def mentioned(source: Path) -> tuple[list[Path], list[str]]:
    """The files and packages beside some code that it imports, and the words in it."""
    modules, words = [], []
    with suppress(*UNREADABLE):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules += [getattr(node, "module", None) or each.name for each in node.names]
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                words.append(node.value)
    tops = {source.parent / name.partition(".")[0] for name in modules} - {source.parent / "models"}
    files = [file for top in sorted(tops) for file in (top.with_suffix(".py"), *top.rglob("*.py"))]
    return [file for file in files if file.is_file()], words
