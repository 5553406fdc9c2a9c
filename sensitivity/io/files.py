"""Writing so that a crash leaves the old file whole."""

import json
import math
import os
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError
from sensitivity.io import drafts
from sensitivity.lazy import filelock

WAITS = 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1, 2  # seconds, for a program to let go of a file


def is_stream(path: Path) -> bool:
    """Whether it is a pipe or a device, which can be written to but must not be replaced."""
    named = path.as_posix().startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/"))
    return named or (path.exists() and not (path.is_file() or path.is_dir()))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Write to the path given back; it takes the place of `path` once it is whole and on disk.

    A link is followed, and the file keeps its permissions. A stream is given back as it is.
    """
    try:
        if is_stream(path):
            yield path
            return
        target = Path(os.path.realpath(path))
        old = target.stat() if os.path.lexists(target) else None
        drafts.sweep(target.parent)
        with drafts.drafted(target, 0o600 if old else 0o666) as (draft, _):
            yield draft
            drafts.sync(draft)
            if old:
                _inherit(draft, old)
            _put_in_place(draft, target)
        with suppress(OSError):  # Windows and some file systems cannot sync a folder
            drafts.sync(target.parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error


def _inherit(draft: Path, old: os.stat_result) -> None:
    """As much of the old file's owner and permissions as the system allows."""
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        _patiently(lambda: draft.replace(target), target)
    except PermissionError as error:
        if not drafts.WINDOWS:
            raise
        kept = draft.replace(target.with_stem(f"{target.stem}.new"))
        raise OSError(
            error.errno, f"{error.strerror} (the new one is kept as {kept.name})"
        ) from None


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    _patiently(lambda: path.unlink(missing_ok=True), path)


def _patiently(change: Callable[[], object], path: Path) -> None:
    """Windows refuses while a spreadsheet, a virus scanner or a reader has the file open."""
    for wait in (*WAITS, None):
        try:
            change()
            return
        except PermissionError as error:
            if not drafts.WINDOWS:
                raise
            if wait is None:
                cause = "is read-only or open in another program; close it there"
                raise PermissionError(error.errno, cause, str(path)) from None
            time.sleep(wait)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    """For people and strict parsers: indented, with null for what is not a finite number."""

    def number(text: str) -> float | None:
        return float(text) if math.isfinite(float(text)) else None

    plain = json.loads(json.dumps(value), parse_constant=number)
    write_text(path, json.dumps(plain, indent=2, ensure_ascii=False) + "\n")


def make_folder(folder: Path) -> bool:
    """Require a folder that can be written to, and say whether files in it can be locked."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile, which on Windows tries 2³¹ names in a folder that it may not write to.
        with drafts.drafted(folder / "probe") as (_, lockable):
            return lockable or drafts.WINDOWS
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write to this folder ({error.strerror}); choose another with --out"
        ) from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock if this process dies."""
    # Where a network file system has no locks, a file that exists stands for one.
    soft = None if make_folder(folder) else folder / ".in_use"
    try:
        lock = (
            filelock.SoftFileLock(soft) if soft else filelock.FileLock(folder / ".lock")
        ).acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another run is using this folder; wait for it, or choose another with --out"
            + (f". If that run was killed, delete {soft}" if soft else "")
        ) from None
    with lock:
        drafts.sweep(folder)
        yield
