"""The one writer of results."""

import base64
import gzip
import json
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from sensitivity.errors import recording
from sensitivity.io.files import remove, write_json, write_text
from sensitivity.io.tables import write_table
from sensitivity.io.text import read_saved
from sensitivity.plots import FORMATS
from sensitivity.plots.pictures import draw
from studies.definition.calendar import date_of
from studies.definition.study import Study
from studies.results.findings import answer, warning, wording
from studies.results.result import Result

log = logging.getLogger("fpsp")

POSTERIOR = "posterior.csv"
LARGEST_PLAIN, LARGEST = 500_000, 8_000_000  # bytes: a table on the page is packed, or left out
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
    if study.observations and not any(each.acts for each in study.drifts.values()):
        findings.append(answer("assumes_no_change"))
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
    rests_on = [POSTERIOR] if study.observations and result.on_posterior else []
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
    section, before = (
        asdict(result.section),
        read_saved(path := folder / f".{result.analysis}.report"),
    )
    section |= {"pictures": pictures, "made": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"}
    names = {*result.tables, *(each["name"] for each in before.get("downloads", ()))}
    files = (folder / f"{name}.csv" for name in sorted(names))
    section["downloads"] = [_download(file) for file in files if file.exists()]
    if result.study.observations:
        section |= _with_the_last_reports(result.study, before)
    write_text(path, json.dumps(section))


def _download(file: Path) -> dict[str, str]:
    """A table as the page holds it, so that it can be sent alone."""
    if (size := file.stat().st_size) > LARGEST:
        return {"name": file.stem, "file": file.name, "data": ""}
    content, packed = file.read_bytes(), size > LARGEST_PLAIN
    data = base64.b64encode(gzip.compress(content, 1, mtime=0) if packed else content).decode()
    return {"name": file.stem, "file": f"{file.name}.gz" if packed else file.name, "data": data}


def _with_the_last_reports(study: Study, before: Mapping[str, Any]) -> dict[str, Any]:
    """The reports, and what the same analysis said of the ones before them."""
    rows = {
        each.label: {each.when(i): x for i, x in enumerate(each.values.tolist())}
        for each in study.observations
    }
    last = max(
        x.ends[-1] - 1e-6 if x.ends[-1] > x.starts[-1] else x.ends[-1] for x in study.observations
    )
    until = date_of(start, last) if (start := study.text.start_date) else f"day {last // 1:g}"
    previous = before.get("previous")
    if before.get("reports") and before["reports"]["rows"] != rows:
        previous = {key: before.get(key) for key in ("reports", "brief")}
    return {"reports": {"until": str(until), "rows": rows}, "previous": previous}
