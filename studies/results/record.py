"""What a study's backtest holds against every answer that is built on its fit."""

import logging
from pathlib import Path

from sensitivity.io.text import read_saved
from studies.definition.provenance import is_current
from studies.definition.study import Study

log = logging.getLogger("fpsp")

RECORD = "backtest.json"


def with_record(study: Study, folder: Path) -> Study:
    """With the doubts of the backtest in its folder as warnings, if that is current."""
    saved = read_saved(folder / RECORD)
    if not is_current(saved.get("provenance"), folder, study.source.provenance):
        return study
    for doubt in (doubts := saved.get("doubts", ())):
        log.warning(f"{study.name}: {doubt}")
    return study.with_source(warnings=(*study.source.warnings, *doubts))
