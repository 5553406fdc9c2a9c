import logging
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from hypothesis import settings

from studies.commands import drawing_process
from studies.commands.main import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=15, database=None)
settings.load_profile("quick")
torch.set_num_threads(1)  # the tests already run on every core


@pytest.fixture(autouse=True)
def warnings_only():
    """A command lowers the logger's level, which would outlast its test."""
    logging.getLogger("fpsp").setLevel(logging.NOTSET)


@pytest.fixture
def data():
    return Path(__file__).with_name("data")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder, as a function that writes a file in it."""
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return Path(name)

    return write


@pytest.fixture
def fpsp(here, capsys, monkeypatch):
    """Runs the fpsp command in this process, and checks its exit status."""
    monkeypatch.setattr(drawing_process, "CORES", 1)

    def run(*arguments, status=0):
        words = [
            word
            for each in arguments
            for word in (each.split() if isinstance(each, str) else [str(each)])
        ]
        monkeypatch.setattr(sys, "argv", ["fpsp", *words])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        code = stop.value.code
        assert (1 if isinstance(code, str) else code) == status, err
        return SimpleNamespace(out=out, err=err + (code if isinstance(code, str) else ""))

    return run
