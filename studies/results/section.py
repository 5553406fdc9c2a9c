"""A result in words, as the terminal, the summary and the report give it."""

import platform
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from sensitivity.experiment.ax_json import FORMAT
from studies.definition.identity import asked
from studies.definition.study import Study
from studies.results.findings import Finding, Role, assumptions, wording
from studies.results.portrait import portrait
from studies.results.tables import readable

LIBRARIES = "fpsp", "torch", "ax-platform", "botorch", "gpytorch", "numba", "numpy", "scipy"


@dataclass
class Section:
    """Plain data. Those of earlier releases are read too, so a new field needs a default."""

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
    learning: list[str] = field(default_factory=list)
    model: dict[str, Any] = field(default_factory=dict)  # its diagram and its equations
    brief: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        study: Study,
        analysis: str,
        seed: int,
        findings: Sequence[Finding],
        details: Mapping[str, Any],
    ) -> "Section":
        say = wording(study, analysis)

        def said(role: Role) -> list[str]:
            return [say(each) for each in findings if each.role == role]

        headline, *answers = said("answer")
        shown = [readable(study, each.values["rows"]) for each in findings if each.role == "table"]
        record = {
            "format_version": FORMAT,
            "study": study.source.document,
            "outcome": study.outcome,
            "axes": [axis.name for axis in study.space.axes],
            "medians": {item.name: item.median for item in study.space.uncertain},
            "asked": asked(study),
            "seed": seed,
            "command": _command(analysis),
            "versions": _versions(),
        }
        return cls(
            study=study.name,
            title=study.text.title or study.name,
            analysis=analysis,
            question=say(Finding("question", {}, "answer")),
            answers=[" ".join([headline, *said("caveat")]), *answers],
            brief=said("brief") and said("brief") + said("caveat"),
            learning=said("learning"),
            warnings=said("warning"),
            checks=said("check"),
            assumptions=assumptions(study),
            model=portrait(study),
            tables=[{"caption": x, **rows} for x, rows in zip(said("table"), shown, strict=True)],
            details={**record, **details},
        )

    @property
    def summary(self) -> dict[str, Any]:
        answers = self.answers + self.learning
        return {"name": self.study, "answers": answers, **self.details, "warnings": self.warnings}


def _command(analysis: str) -> str | None:
    program, *arguments = sys.argv or [""]
    start = {"fpsp": ["fpsp"], analysis: ["fpsp", analysis]}.get(Path(program).stem)
    return shlex.join([*start, *arguments]) if start else None


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found
