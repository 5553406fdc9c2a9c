"""Cutting cases into chunks, and sharing them among threads."""

import math
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import torch

Found = TypeVar("Found")
WORTH_A_THREAD = 1000  # cases


def in_chunks(
    work: Callable[[slice], Found], count: int, size: int, threaded: bool
) -> Iterator[tuple[slice, Found]]:
    """The work on each chunk, in order. If `threaded`, each of torch's threads takes whole ones."""
    threads = min(torch.get_num_threads(), os.cpu_count() or 1) if threaded else 1
    chunks = max(math.ceil(count / size), min(count // WORTH_A_THREAD, threads), 1)
    chunks = math.ceil(chunks / threads) * threads if chunks > 1 else 1  # so that none is left over
    size = max(math.ceil(count / chunks), 1)
    parts = [slice(first, first + size) for first in range(0, count, size)]
    if threads == 1 or len(parts) < 2:
        yield from zip(parts, map(work, parts), strict=True)
        return
    before = torch.get_num_threads()
    pool = ThreadPoolExecutor(threads, initializer=torch.set_num_threads, initargs=(1,))
    try:
        yield from zip(parts, pool.map(work, parts), strict=True)
    finally:
        pool.shutdown(cancel_futures=True)
        torch.set_num_threads(before)
