"""Evaluating a function on Dask distributed."""

import logging
import multiprocessing
import pickle
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from sensitivity.errors import InputError
from sensitivity.evaluation.chunks import Function, Pace, Parts, Results, timed
from sensitivity.evaluation.shipping import pack
from sensitivity.lazy import distributed

log = logging.getLogger("fpsp")

PATIENCE = 5.0  # seconds; a worker that crashed is back sooner

Message = tuple[int, str]  # a level of logging, and the text


@contextmanager
def connect(workers: int | None = None, scheduler: str | None = None) -> Iterator[Any]:
    """A Dask client: of a new cluster of `workers` processes on loopback, or of `scheduler`."""
    if not (workers or scheduler):
        yield None
        return
    if workers and scheduler:
        raise InputError("--workers starts a cluster and --scheduler joins one; give only one")
    if not find_spec("distributed"):
        raise InputError("--workers and --scheduler need Dask: pip install '.[dask]'")
    with ExitStack() as stack:
        cluster = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={
                    "dashboard": False,
                    "dashboard_address": "127.0.0.1:0",
                    "allowed_failures": 0,  # Cluster retries, in ever smaller chunks
                },
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = distributed.Client(cluster, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        yield stack.enter_context(client)


@dataclass
class Cluster:
    """A Runner on a Dask client. `size` is the first chunk's."""

    client: Any
    size: int = 1

    def __call__(self, function: Function, points: np.ndarray) -> Iterator[tuple[int, Results]]:
        """A worker's death fails all its chunks, so they are halved until one case is alone."""
        payload = pack(function)
        finished: SimpleQueue[Any] = SimpleQueue()
        chunks: dict[Any, range] = {}
        halves: list[range] = []
        suspects: list[range] = []
        first, pace, said = 0, Pace(self.size), set()

        def submit(rows: range) -> None:
            future = self.client.submit(_work, payload, points[rows], pure=False)
            chunks[future] = rows
            future.add_done_callback(finished.put)

        while first < len(points) or chunks or halves or suspects:
            workers = max(sum(self.client.nthreads().values()), 1)
            while (halves or first < len(points)) and len(chunks) < 2 * workers:
                # Chunks shrink towards the end, so that the workers finish together.
                size = min(pace.size, max((len(points) - first) // (3 * workers), self.size))
                rows = halves.pop() if halves else range(first, min(first + size, len(points)))
                first = max(first, rows.stop)
                submit(rows)
            if alone := not chunks:
                submit(suspects.pop())
            rows = chunks.pop(future := self._next(finished))
            try:
                (parts, *seconds), messages = future.result()
            except distributed.KilledWorker:
                if alone:
                    failures = {0: "it crashed its worker, again and again"}
                    yield rows.start, Results(np.full(1, np.nan), failures=failures)
                elif middle := len(rows) // 2:
                    halves += [rows[middle:], rows[:middle]]
                else:
                    suspects.append(rows)
                continue
            for message in messages:
                if message not in said:
                    said.add(message)
                    log.log(*message)
            pace.note(len(rows), *seconds)
            yield from ((rows.start + offset, results) for offset, results in parts)

    def _next(self, finished: SimpleQueue[Any]) -> Any:
        """A queued job may bring workers in hours, so their lack is no error. But it is said."""
        idle = False
        while True:
            with suppress(Empty):
                return finished.get(timeout=PATIENCE)
            was_idle, idle = idle, not self.client.nthreads()
            if idle and not was_idle:
                log.warning(
                    f"The Dask scheduler at {self.client.scheduler.address} has no worker, so the "
                    "simulations wait for one. Check its jobs, or press Ctrl-C to stop."
                )


def _work(payload: bytes, points: np.ndarray) -> tuple[tuple[Parts, float, float], list[Message]]:
    """With what was logged meanwhile, which nobody would read on a worker."""
    messages: list[Message] = []
    thread = threading.get_ident()

    def keep(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            messages.append((record.levelno, record.getMessage()))
        return record.thread != thread

    multiprocessing.current_process().daemon = False  # so that a simulator may start processes
    if multiprocessing.parent_process():
        log.setLevel(logging.INFO)
    log.addFilter(keep)
    try:
        return timed(_unpack(payload), points), messages
    finally:
        log.removeFilter(keep)


_unpack = lru_cache(maxsize=4)(pickle.loads)
