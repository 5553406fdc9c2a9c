"""How bad input and warnings are reported."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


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
    """For work that would only repeat what has been said."""
    log = logging.getLogger("fpsp")

    def drop(record: logging.LogRecord) -> bool:
        return False

    log.filters.insert(0, drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


def suggest(name: str, known: Iterable[str]) -> str:
    """The known name that was probably meant, or else all of them."""
    folded = {option.casefold(): option for option in known}
    if close := get_close_matches(name.casefold(), folded, n=1):
        return f"did you mean {folded[close[0]]}?"
    return f"choose from {', '.join(folded.values())}" if folded else "there are none"
