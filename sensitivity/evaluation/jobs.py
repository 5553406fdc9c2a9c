"""A few long jobs side by side, in threads or on Dask. One that fails does not stop the others."""

import multiprocessing
import pickle
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from typing import Any, TypeVar

import torch

from sensitivity.errors import silenced
from sensitivity.evaluation.shipping import pack
from sensitivity.lazy import distributed
from sensitivity.progress import display

Found = TypeVar("Found")
Finished = Generator[tuple[int, Found | Exception], None, None]  # a job's place, and its result


def in_threads(jobs: Sequence[Callable[[], Found]], threads: int) -> Finished[Found]:
    """As they finish. If the caller stops, so does each job, when it next tells its progress."""
    if min(threads, len(jobs)) < 2:
        yield from enumerate(map(_attempt, jobs))
        return
    stopped, before = threading.Event(), torch.get_num_threads()

    def go_on(done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError

    def begin() -> None:
        torch.set_num_threads(1)
        display.set(lambda task: nullcontext(go_on))

    pool = ThreadPoolExecutor(threads, initializer=begin)
    try:
        places = {pool.submit(_attempt, job): place for place, job in enumerate(jobs)}
        yield from ((places[each], each.result()) for each in as_completed(places))
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(before)


def on_cluster(jobs: Sequence[Callable[[], Found]], client: Any) -> Finished[Found]:
    """A worker's death fails all the jobs that it held, so each is tried again alone."""
    payloads, suspects = [*map(pack, jobs)], []
    places = {client.submit(_work, x, pure=False): place for place, x in enumerate(payloads)}
    try:
        for future in distributed.as_completed(places, loop=client.loop):
            found = _attempt(future.result)
            if isinstance(found, distributed.KilledWorker):
                suspects.append(places[future])
            else:
                yield places[future], found
    finally:
        client.cancel([*places])
    for place in suspects:
        yield place, _attempt(client.submit(_work, payloads[place], pure=False).result)


def _attempt(job: Callable[[], Found]) -> Found | Exception:
    try:
        with silenced():
            return job()
    except Exception as error:
        return error


def _work(payload: bytes) -> Any:
    multiprocessing.current_process().daemon = False  # so that a simulator may start processes
    with silenced():
        return pickle.loads(payload)()
