"""How bad input and warnings are reported."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_silent = ContextVar("silent", default=False)
logging.getLogger("fpsp").addFilter(lambda record: not _silent.get())


class InputError(ValueError):
    """The user can mend it. The message names the place, the cause and the fix."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a file or a place in front of the errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


@contextmanager
def recording(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """A list that gains each warning given inside. They are still shown as usual."""
    log, warnings = logging.getLogger("fpsp"), list(earlier)

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and record.getMessage() not in warnings:
            warnings.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)


@contextmanager
def silenced() -> Iterator[None]:
    """For work that would only repeat what has been said. Other threads are still heard."""
    before = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(before)


def cause_of(error: Exception) -> str:
    """For a part of the work that failed, while the rest goes on."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def suggest(name: str, known: Iterable[str]) -> str:
    """The known name that was probably meant, or else all of them."""
    folded = {option.casefold(): option for option in known}
    if close := get_close_matches(name.casefold(), folded, n=1):
        return f"did you mean {folded[close[0]]}?"
    return f"choose from {', '.join(folded.values())}" if folded else "there are none"
