"""Long work says how far it is. Nothing is shown unless a program sets a `display`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache

Progress = Callable[[int, int], None]  # told how many are done, and of how many
display: ContextVar[Callable[[str], AbstractContextManager[Progress]]] = ContextVar(
    "display", default=lambda task: nullcontext(lambda done, total: None)
)


def progress(task: str) -> AbstractContextManager[Progress]:
    return display.get()(task)


@contextmanager
def progress_if_any(task: str) -> Iterator[Progress]:
    """For work that may prove to be done already. It shows only once it is told of some."""
    with ExitStack() as stack:
        shown = cache(lambda: stack.enter_context(progress(task)))
        yield lambda done, total: shown()(done, total)
