"""What one analysis of one study has to say, as plain data."""

import json
import platform
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import pandas as pd

from sensitivity.experiment.ax_json import FORMAT
from sensitivity.io.files import write_text
from studies.analyses.findings.assumptions import assumptions
from studies.analyses.findings.pictures import save_picture
from studies.analyses.findings.questions import question
from studies.analyses.findings.tables import readable
from studies.definition.study import Study

LIBRARIES = "fpsp", "torch", "ax-platform", "botorch", "gpytorch", "numpy", "scipy"


@dataclass
class Section:
    study: str
    title: str
    analysis: str
    answers: list[str]
    warnings: list[str]
    assumptions: dict[str, str]
    details: dict[str, Any]  # the rest of the summary
    checks: list[str] = field(default_factory=list)
    tables: list[dict[str, Any]] = field(default_factory=list)
    pictures: list[dict[str, Any]] = field(default_factory=list)
    question: str = ""
    learning: list[str] = field(default_factory=list)  # answers on what is worth finding out

    @classmethod
    def of(
        cls,
        study: Study,
        analysis: str,
        seed: int,
        answers: list[str],
        warnings: list[str],
        details: Mapping[str, Any],
    ) -> "Section":
        record = {
            "format_version": FORMAT,
            "study": study.source.document,
            "outcome": study.outcome,
            "axes": [axis.name for axis in study.space.axes],
            "medians": {item.name: item.median for item in study.space.uncertain},
            "seed": seed,
            "command": _command(analysis),
            "versions": _versions(),
        }
        title = study.text.title or study.name
        return cls(
            study.name,
            title,
            analysis,
            answers,
            warnings,
            assumptions(study),
            record | {**details},
            question=question(study, analysis),
        )

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "name": self.study,
            "answers": self.answers + self.learning,
            **self.details,
            "warnings": self.warnings,
        }

    def keep(self, out: Path, plots: Mapping[str, Any] = {}, formats: Sequence[str] = ()) -> Path:
        """Write the plots to the study's folder, and leave this there for the report."""
        folder = out / self.study
        self.pictures += [
            save_picture(plot, folder / name, formats) for name, plot in plots.items()
        ]
        write_text(path := folder / f".{self.analysis}.report", json.dumps(asdict(self)))
        return path

    def describe_surrogate(self, fit: Mapping[str, object], checks: object, of: str = "") -> None:
        made = "Gaussian process with a {kernel} kernel, on a {scale} scale, from {points} runs."
        self.checks.append(f"{f'For {of}, a' if of else 'A'} {made.format_map(fit)}")
        self.checks += [f"Checked {checks}."] if checks else []

    def add_table(self, study: Study, caption: str, table: pd.DataFrame) -> None:
        columns, rows = readable(study, table)
        self.tables.append({"caption": caption, "columns": columns, "rows": rows})


def _command(analysis: str) -> str | None:
    program, *arguments = sys.argv or [""]
    if Path(program).stem not in ("fpsp", analysis):
        return None
    return shlex.join(["fpsp", *([analysis] if Path(program).stem == analysis else []), *arguments])


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
