"""Talking to the person at the terminal: progress, warnings, tables and errors."""

import logging
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

from sensitivity.errors import InputError
from sensitivity.progress import display

log = logging.getLogger("fpsp")


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    return console


class _Messages(logging.Handler):
    """Each message once, however many chunks or analyses give it."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        if (message := prefix + record.getMessage()) not in self.shown:
            self.shown.add(message)
            print(message, file=sys.stderr)


def run(*commands: Callable[..., None]) -> None:
    """Exit with 0 for success, 2 for bad input, and 1 otherwise."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=len(commands) > 1,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        help="Bayesian sensitivity analysis and policy level sets for periodic lockdowns."
        if len(commands) > 1
        else None,
    )
    for command in commands:
        app.command(command.__name__)(command)
    try:
        with _terminal():
            app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        raise SystemExit(f"Error: {cause}. What was saved is whole; run again to go on.") from None


@contextmanager
def _terminal() -> Iterator[None]:
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    log.addHandler(messages := _Messages())
    log.setLevel(logging.INFO)
    log.propagate = False
    shown = display.set(_bar)
    before = {each: signal.signal(each, _stop) for each in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        display.reset(shown)
        log.removeHandler(messages)
        log.propagate = True


def _stop(*_: object) -> None:
    raise SystemExit("Interrupted. What was saved is whole; run again to go on.")


@contextmanager
def _bar(task: str) -> Iterator[Callable[[int, int], None]]:
    """Work that begins inside it is a row of the same display, until that work ends."""
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=_console(stderr=True),
        redirect_stdout=False,
    )

    @contextmanager
    def row(task: str, stays: bool = False) -> Iterator[Callable[[int, int], None]]:
        job = bar.add_task(task, total=None)
        try:
            yield lambda done, total: bar.update(job, completed=done, total=total)
        finally:
            bar.update(job, visible=stays)

    outer = display.set(row)
    try:
        with bar, row(task, stays=True) as report:
            yield report
    finally:
        display.reset(outer)


def show(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False)
    for name in header:
        table.add_column(name, overflow="fold")
    for row in rows:
        table.add_row(*(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row))
    _console(stderr=False).print(table)
