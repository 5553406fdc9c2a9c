"""How each analysis's command ends: its plots, the report, and the answer in the terminal."""

from collections.abc import Sequence
from pathlib import Path

from studies.commands.console import show
from studies.report.page import write_report
from studies.results import Result
from studies.results.writing import illustrate


def publish(result: Result, out: Path, formats: Sequence[str], tables: bool = False) -> None:
    section, folder = result.section, out / result.study.name
    illustrate(result, folder, formats)
    report = write_report(out, [result.study.name], result.analysis)
    # The study's own warnings came long before, and the answer may be read without them.
    notes = [f"Note: {warning}" for warning in result.study.source.warnings]
    print(*section.answers, *section.learning, *section.checks, *notes, "", sep="\n")
    for table in section.tables if tables else ():
        print(table["caption"])
        show(table["columns"], table["rows"])
    print(f"Tables and plots: {folder}\nReport: {report}")
