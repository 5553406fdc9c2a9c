"""The answers and the failures that a study's folder holds for the page."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sensitivity.io.files import remove, write_text
from sensitivity.io.text import read_saved
from studies.definition.identity import asked
from studies.definition.provenance import is_current
from studies.definition.study import Study

FAILURES = ".failures"


def section(folder: Path, analysis: str) -> dict[str, Any]:
    return read_saved(folder / f".{analysis}.report")


def stands(
    study: Study, folder: Path, analysis: str, seed: int | None, formats: Sequence[str]
) -> bool:
    """Whether the saved answer is current, is to the study's own question, and has its files."""
    found = section(folder, analysis)
    details = found.get("details", {})
    files = [f"{each['name']}.{x}" for each in found.get("pictures", ()) for x in formats]
    files += [f"{each['name']}.csv" for each in found.get("downloads", ())]
    return (
        is_current(details.get("provenance"), folder, study.source.provenance)
        and details.get("asked") == asked(study)
        and found["title"] == (study.text.title or study.name)
        and details["study"].get("labels") == study.source.document.get("labels")
        and seed in (None, details["seed"])
        and all((folder / name).exists() for name in files)
    )


def keep_failures(study: Study, folder: Path, failed: Mapping[str, str]) -> None:
    if failed:
        record = study.source.provenance.record(folder)
        write_text(folder / FAILURES, json.dumps({"provenance": record, "failed": failed}))
    else:
        remove(folder / FAILURES)


def failures(folder: Path) -> dict[str, str]:
    """Those of the last routine, while the study is as it was then."""
    found = read_saved(folder / FAILURES)
    return dict(found.get("failed", {})) if is_current(found.get("provenance"), folder) else {}
