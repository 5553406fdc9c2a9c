"""Compiled code runs whatever state its cache is in. Each call of `start` is like a new process."""

import importlib
import sys
import tempfile
from pathlib import Path

import pytest
from numba.core import caching

from models.solvers import compiling

OUTER = """
from models.solvers.compiling import compiled
from parts.constants import FACTOR
from parts.code.inner import inner

@compiled
def outer(x):
    return FACTOR * inner(x)
"""
INNER = """
from models.solvers.compiling import helper

@helper
def inner(x):
    return {} * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "parts/code").mkdir(parents=True)
    files = {"code/outer": OUTER, "code/inner": INNER.format(2), "constants": "FACTOR = 1"}
    for name, text in (files | {"__init__": "", "code/__init__": ""}).items():
        (tmp_path / f"parts/{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(caching.config, "CACHE_DIR", "")

    def run():
        """The answer, and whether its code came from the cache."""
        compiling._digest.cache_clear()
        outer = importlib.import_module("parts.code.outer").outer
        answer = outer(1.0)
        for name in [name for name in sys.modules if name.split(".")[0] == "parts"]:
            del sys.modules[name]
        return answer, bool(outer.stats.cache_hits)

    return run


def forbid_writing(monkeypatch):
    """Permissions would not stop a test that runs as root."""

    def refuse(*_, **__):
        raise PermissionError

    def hang(*_, **__):
        pytest.fail("on Windows, this goes on trying an unwritable folder")

    monkeypatch.setattr(Path, "touch", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", hang)


def test_with_no_folder_to_write_in(start, monkeypatch, tmp_path):
    forbid_writing(monkeypatch)
    assert start() == (2, False)
    assert not list(tmp_path.rglob("*.nb?"))


def test_with_a_cache_that_has_become_read_only(start, monkeypatch):
    assert [start(), start()] == [(2, False), (2, True)]
    forbid_writing(monkeypatch)
    assert start()[0] == 2


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_an_emptied_file_is_replaced(start, tmp_path, kind):
    start()
    next(tmp_path.rglob(f"*.{kind}")).write_bytes(b"")
    assert [start(), start()] == [(2, False), (2, True)]


def test_a_change_in_another_file_is_noticed(start, tmp_path):
    start()
    (tmp_path / "parts/code/inner.py").write_text(INNER.format(3))
    assert start() == (3, False)
    (tmp_path / "parts/constants.py").write_text("FACTOR = 10")
    assert start() == (30, False)


def test_a_disk_that_fills_after_the_index_is_saved_brings_back_no_old_code(
    start, tmp_path, monkeypatch
):
    def full(*_):
        raise OSError("No space left on device")

    start()
    (tmp_path / "parts/code/outer.py").write_text(OUTER.replace("FACTOR *", "5 *"))
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", full)
        assert start() == (10, False)
    assert [start(), start()] == [(10, False), (10, True)]
