"""The `fpsp` command. Each of its commands is a function, in the module of the same name."""

from importlib import import_module

from studies.commands.console import run
from studies.commands.startup import keep_jax_from_botorch, let_threads_sleep, relax_collector

COMMANDS = (
    *("new", "run", "curves", "calibrate", "forecast", "backtest", "level_sets", "recommend"),
    *("scenarios", "indices", "simulate", "advise", "paper", "explore"),
)


def main(only: str | None = None) -> None:
    let_threads_sleep()
    relax_collector()
    keep_jax_from_botorch()
    names = [only] if only else COMMANDS
    run(*(getattr(import_module(f"studies.commands.{name}"), name) for name in names))
