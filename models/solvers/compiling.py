"""Numba's cache of compiled code, made safe to rely on.

This reaches into Numba's private classes, which is why pyproject.toml puts a ceiling on it.
"""

import hashlib
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import __version__, njit
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile

# Compiled code allocates nothing, so it need not count references, which would double its time.
OPTIONS = {"error_model": "numpy", "_nrt": False}

# For what only compiled code calls, and is cached with it.
helper = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)


def compiled(function: Callable[..., Any], *, allocates: bool = False) -> Callable[..., Any]:
    """Runs without the GIL. Where no folder can be written to, each process compiles it anew."""
    dispatcher = njit(nogil=True, no_cfunc_wrapper=True, **OPTIONS | {"_nrt": allocates})(function)
    with suppress(RuntimeError):
        dispatcher._cache = _Cache(function)
    return dispatcher


def _require_writable(locator: Any) -> None:
    """With one try. On Windows, Numba's `TemporaryFile` goes on trying a folder that refuses it."""
    folder = Path(locator.get_cache_path())
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / uuid.uuid4().hex
    probe.touch(exist_ok=False)
    probe.unlink()


class _Folders(CompileResultCacheImpl):
    _locator_classes = tuple(
        type(each.__name__, (each,), {"ensure_cache_path": _require_writable})
        for each in CompileResultCacheImpl._locator_classes
    )


class _Files(IndexDataCacheFile):
    """Numba saves its index before the code, so after a failed save it points to older code.

    Each file of code therefore says what it was compiled from.
    """

    def save(self, key: Any, code: Any) -> None:
        super().save(key, ((key, self._source_stamp), code))

    def load(self, key: Any) -> Any:
        origin, code = super().load(key) or (None, None)
        return code if origin == (key, self._source_stamp) else None


class _Cache(FunctionCache):
    _impl_class = _Folders

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = __version__, _digest(Path(function.__code__.co_filename).parent)
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged file, as a power cut leaves, may fail in any way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(*arguments)


@cache
def _digest(folder: Path) -> str:
    """Of the whole package: Numba notices no change in the helpers and constants of other files."""
    if (folder.parent / "__init__.py").exists():
        return _digest(folder.parent)
    sources = sorted(folder.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
