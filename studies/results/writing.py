"""The one writer of results."""

import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from sensitivity.errors import recording
from sensitivity.io.files import remove, write_json, write_text
from sensitivity.io.tables import write_table
from sensitivity.plots import FORMATS
from sensitivity.plots.pictures import draw
from studies.definition.study import Study
from studies.results.findings import warning, wording
from studies.results.result import Result

log = logging.getLogger("fpsp")

POSTERIOR = "posterior.csv"
AnyResult = TypeVar("AnyResult", bound=Result)


def recorded(study: Study, folder: Path, analyse: Callable[[], AnyResult]) -> AnyResult:
    """Analyse, and write the result with every warning given on the way. Hold the folder's lock."""
    with recording(study.source.warnings) as notes:
        result = analyse()
    say = wording(result.study, result.analysis)
    for each in result.findings:
        if each.role == "warning":
            log.warning(f"{study.name}: {say(each)}")
    findings = [*(warning("note", note=note) for note in notes), *result.findings]
    write(result := replace(result, findings=findings), folder)
    return result


def write(result: Result, folder: Path) -> None:
    """The tables, and last the summary, which vouches for them."""
    for name in {*result.replaces} - {*result.tables, *result.figures}:
        for suffix in "csv", *FORMATS:
            remove(folder / f"{name}.{suffix}")
    for name, table in result.tables.items():
        write_table(folder / f"{name}.csv", table)
    for name, write_file in result.files.items():
        write_file(folder / name)
    study, section = result.study, result.section
    rests_on = [POSTERIOR] if study.observations else []
    if not study.spec.has("simulation"):
        rests_on.append("samples.csv")
    section.details["provenance"] = study.source.provenance.record(folder, rests_on)
    study.source.provenance.claim(folder)
    if result.summary:
        write_json(folder / result.summary, section.summary)


def illustrate(
    result: Result, folder: Path, formats: Sequence[str], drawn: Sequence[Mapping[str, Any]] = ()
) -> None:
    """Draw the figures, unless they are `drawn`, and leave the answer there for the report."""
    figures = result.figures.items()
    pictures = drawn or [draw(figure, folder / name, formats) for name, figure in figures]
    section = asdict(result.section) | {"pictures": pictures}
    write_text(folder / f".{result.analysis}.report", json.dumps(section))
