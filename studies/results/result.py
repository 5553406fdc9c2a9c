"""An analysis's tables, figures and findings, as data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from sensitivity.plots.figure import Plot
from studies.definition.study import Study
from studies.results.findings import Finding
from studies.results.section import Section


@dataclass(frozen=True, kw_only=True)
class Result:
    """Tables and figures go by the names of their files."""

    analysis: ClassVar[str]  # the name of its command, and of its template
    summary: ClassVar[str] = ""  # the file that holds its answers and details, if it has one
    on_posterior: ClassVar[bool] = True  # whether it rests on that of a study with reports

    study: Study  # with its posterior and its options, and so its provenance
    seed: int
    findings: Sequence[Finding]
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    figures: Mapping[str, Callable[[], Plot]] = field(default_factory=dict)
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)  # of other kinds
    details: Mapping[str, Any] = field(default_factory=dict)
    replaces: Sequence[str] = ()  # tables and figures that are out of date unless it has them

    @cached_property
    def plots(self) -> dict[str, Plot]:
        return {name: draw() for name, draw in self.figures.items()}

    @cached_property
    def section(self) -> Section:
        return Section.of(self.study, self.analysis, self.seed, self.findings, self.details)

    def found(self, kind: str) -> Mapping[str, Any] | None:
        """The values of the first finding of a kind."""
        return next((each.values for each in self.findings if each.kind == kind), None)
