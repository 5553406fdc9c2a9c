"""Drawing maps in a second process, while the first simulates and fits the next study."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from studies.commands.startup import relax_collector

if TYPE_CHECKING:
    from sensitivity.plots.chart import Chart

CORES = os.cpu_count() or 1
_ONE_AT_A_TIME = threading.Lock()  # with one core a thread draws, and matplotlib is not thread-safe


@contextmanager
def drawing_process() -> Iterator[Executor]:
    pool: Executor = ThreadPoolExecutor(1)
    if CORES > 1:
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)
        pool.submit(_warm_up)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def draw(chart: "Chart", stem: Path, formats: Sequence[str]) -> dict[str, Any]:
    from sensitivity.plots import maps, pictures

    with _ONE_AT_A_TIME:
        return pictures.draw(lambda: maps.plot_map(chart), stem, formats)


def draw_sheet(charts: Sequence["Chart"], stem: Path, formats: Sequence[str]) -> None:
    from sensitivity.plots.maps import plot_sheet

    if formats:
        with _ONE_AT_A_TIME:
            plot_sheet(charts).save(stem, formats)


def _warm_up() -> None:
    import sensitivity.plots.maps
    import sensitivity.plots.pictures

    plot = sensitivity.plots.figure.Plot(1, 1)
    plot.subplots()
    for suffix in "png", "pdf", "svg":
        plot.image(suffix)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    relax_collector()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
