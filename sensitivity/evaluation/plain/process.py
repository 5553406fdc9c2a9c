"""Where a function runs: here, or in a process whose crash or hang costs only one case."""

import faulthandler
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.util import Finalize
from pathlib import Path
from typing import Any

import numpy as np
import torch

from sensitivity.errors import InputError
from sensitivity.evaluation.plain.calls import Result, Unfit
from sensitivity.evaluation.shipping import make_importable, pack
from sensitivity.experiment.runs import Failure

Task = Callable[[Callable[..., Any], int], Result]  # makes the call of a given number
Answer = Result | Failure | Unfit
PATIENCE = 0.05  # seconds between answers, so that quick calls share a message


class Crash(Failure):
    """The function ended its process, or had to be ended."""


class Here:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def run(self, task: Task, count: int, timeout: float | None = None) -> list[Answer]:
        return [_answer(task, self.function, i) for i in range(count)]


def _answer(task: Task, function: Callable[..., Any], i: int) -> Answer:
    try:
        return task(function, i)
    except Unfit as error:
        return error
    except (Exception, SystemExit) as error:
        return Failure.of(error)


class Apart(Here):
    """The process lives on between calls, so whatever the function caches or compiles is kept."""

    def __init__(self, function: Callable[..., Any], fork: bool) -> None:
        super().__init__(function)
        self.fork, self._lock = fork, threading.Lock()
        self._stop: Finalize | None = None
        self._packed = 0

    def run(self, task: Task, count: int, timeout: float | None = None) -> list[Answer]:
        """After a crash it goes on a case at a time, so a case has to crash twice to fail."""
        answers: list[Answer] = []
        careful = bool(timeout)
        with self._lock:
            while len(answers) < count:
                try:
                    request = task, range(len(answers), count), timeout, careful, Path.cwd()
                    for part in self._ask(request, count - len(answers)):
                        answers += part
                except (EOFError, ConnectionError):
                    failure = self._last_words(timeout)
                    answers += [failure] if careful else []
                    careful = True
                except BaseException:  # such as Ctrl-C, which must not leave it running
                    self.stop()
                    raise
        return answers

    def refresh(self) -> None:
        """Start anew if the function, or anything that it reads, has been changed here."""
        with suppress(InputError):
            if self._packed != (packed := hash(pack(self.function))):
                self._packed = packed
                self.stop()

    def stop(self) -> None:
        if self._stop:
            self._stop()
        self._stop = None

    def _ask(self, request: tuple[Any, ...], count: int) -> Iterator[list[Answer]]:
        if not (self._stop and self._process.is_alive()):
            self._start()
        self._pipe.send(request)
        while count:
            # Programs that it started may hold the pipe open after it has died.
            while not self._pipe.poll(0.1):
                if not (self._process.is_alive() or self._pipe.poll()):
                    raise EOFError
            count -= len(part := self._pipe.recv())
            yield part

    def _start(self) -> None:
        self.stop()
        context: Any = multiprocessing.get_context("fork" if self.fork else "spawn")
        handle, name = tempfile.mkstemp(prefix="fpsp_")
        os.close(handle)
        self._dump, (self._pipe, theirs) = Path(name), context.Pipe()
        function = self.function if self.fork else pack(self.function)
        multiprocessing.current_process().daemon = False  # a Dask worker may not have children
        self._process = context.Process(target=_serve, args=(function, theirs, self._dump))
        self._process.start()
        theirs.close()
        self._stop = Finalize(self, _end, (self._process, self._dump), exitpriority=0)

    def _last_words(self, timeout: float | None) -> Failure:
        self._process.join(1)
        dump, code = self._dump.read_text(errors="replace"), self._process.exitcode or 0
        self.stop()
        if dump.startswith("Timeout"):
            reason = f"it ran past the timeout of {timeout:g} s"
        elif code < 0:
            reason = f"it crashed ({signal.strsignal(-code)}, signal {-code})"
        else:
            reason = f"it crashed, ending its process with status {code}"
        # The frames come innermost first, and from ours on they say nothing about the function.
        threads = [each for each in dump.split("\n\n") if " in _answer" in each]
        return Crash(reason, "".join(threads).split(f'  File "{Path(__file__).parent}')[0].rstrip())


def _end(process: Any, dump: Path) -> None:
    """With every program that it has started."""
    with suppress(AttributeError, OSError):  # Windows has no groups, and the group may be gone
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.join()
    dump.unlink(missing_ok=True)


def _serve(function: Any, pipe: Any, dump: Path) -> None:
    with suppress(AttributeError):
        os.setpgid(0, 0)
    for each in signal.SIGINT, signal.SIGTERM:
        signal.signal(each, signal.SIG_DFL)
    threading.Thread(target=_follow_parent, args=(dump,), daemon=True).start()
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    torch.set_num_threads(1)  # OpenMP's threads do not survive a fork
    torch.default_generator.seed()  # or each new process would draw the same numbers
    np.random.seed()
    function = pickle.loads(function) if isinstance(function, bytes) else function
    make_importable(function)
    with dump.open("w") as file:
        faulthandler.enable(file, all_threads=False)
        while True:
            task, numbers, timeout, careful, folder = pipe.recv()
            os.chdir(folder)
            part, sent = [], time.monotonic()
            for i in numbers:
                if timeout:  # its watchdog needs no GIL, so it also ends a hang in compiled code
                    faulthandler.dump_traceback_later(timeout, file=file, exit=True)
                part.append(_answer(task, function, i))
                faulthandler.cancel_dump_traceback_later()
                if careful or i == numbers[-1] or time.monotonic() > sent + PATIENCE:
                    for stream in filter(None, [sys.stdout, sys.stderr]):
                        stream.flush()
                    pipe.send(part)
                    part, sent = [], time.monotonic()


def _follow_parent(dump: Path) -> None:
    """Outlive no parent, even one that was killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        with suppress(OSError):
            dump.unlink()
        with suppress(AttributeError):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)
