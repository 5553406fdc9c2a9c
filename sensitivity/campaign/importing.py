"""Taking a file's runs into a folder that may already hold an experiment."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sensitivity.errors import InputError
from sensitivity.evaluation import Function, Runner
from sensitivity.evaluation.agreement import Repeat
from sensitivity.experiment import Experiment, ax_json
from sensitivity.experiment.exchange import beyond
from sensitivity.experiment.resumable import WAYS_FORWARD
from sensitivity.experiment.runs import Source, paired

log = logging.getLogger("fpsp")


def saved_source(path: Path) -> Source | None:
    """The experiment there, if it can be read. Opening it will report any fault."""
    try:
        return ax_json.read_source(path) if path.exists() else None
    except InputError:
        return None


def read_as_before(read: Callable[..., Source], saved: Source | None, folder: Path) -> Source:
    """Release 1 chose a table's inputs otherwise, and its folders keep the ones they have."""
    if not (saved and saved.header.get("made", saved.header.get("format")) == 1):
        return read()
    source = read(space=saved.space)
    if {*source.space.names} != {*saved.space.names}:
        return source
    with suppress(InputError):
        if {*(names := read().space.names)} != {*saved.space.names}:
            log.warning(
                f"{folder} keeps the inputs that release 1 took from the table: "
                f"{', '.join(saved.space.names)}. With a new --out they are {', '.join(names)}."
            )
    fixed = {k.removeprefix("[fixed] "): x for k, x in saved.header["identity"].items()}
    return replace(source, fixed=source.fixed or fixed)


def require_earlier_imports(experiment: Experiment, source: Source) -> None:
    """Refuse a file that no longer holds what was imported from it."""
    imported = [run for run in experiment.having("done") if run.origin == "imported"]
    if lost := beyond(imported, source.runs):
        raise InputError(
            f"no longer holds the run at {source.space.describe(lost[0].point)} as "
            f"{experiment.path.parent} has it, so the two are not mixed; {WAYS_FORWARD}"
        )


def confirm(function: Function, runner: Runner, source: Source, ours: Mapping[str, str]) -> None:
    """Refuse a file whose outcome is not the function's, and rename any other that is not.

    `ours` holds the definition of each of the function's outcomes.
    """
    repeat = Repeat(function, source.space, source.runs, runner, rounding=1e-10)
    found = repeat.difference()
    for i, reason in list(repeat.again.failures.items())[:1]:
        found = found or f"at {source.space.describe(repeat.runs[i].point)} it fails ({reason})"
    if found:
        raise InputError(
            f"is not from the same function: {found}. Mend the study's fixed values, or leave out "
            "the study and --samples to plot the file's own data"
        )
    theirs = source.header.get("definitions")
    for name in dict.fromkeys(name for run in source.runs for name in paired(run.extras)):
        redefined = theirs is not None and theirs.get(name, "") != ours.get(name, "")
        untried = name in ours and name not in repeat.again.extras
        if (name in ours and (redefined or untried)) or repeat.difference(name):
            log.warning(
                f"The file's {name} may not be the study's, so it is kept as {name}_imported."
            )
            for run in source.runs:
                if name in run.extras:
                    run.keep({f"{name}_imported": paired(run.extras)[name]})
                    run.drop(name)
