"""Several maps in one go: each one's files, the sheet, the report, and what is said of them."""

from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from sensitivity.plots.chart import Chart
from sensitivity.plots.pictures import with_existing
from studies.analyses.maps.analysis import Mapped, map_experiment
from studies.commands.drawing_process import draw, draw_sheet
from studies.experiments.study_experiment import StudyExperiment
from studies.report.page import write_report
from studies.results.writing import illustrate

TABLES = "grid.csv, boundary.csv, safe.csv, samples.csv, summary.json and experiment.json"


def make_maps(
    experiments: Sequence[StudyExperiment], out: Path, formats: Sequence[str], drawing: Executor
) -> dict[str, Any]:
    """Returns the answers, the rows of the closing table, the places of files, and the warnings."""
    maps, pictures = [], []
    for saved in experiments:
        maps.append(map_experiment(saved))
        pictures.append(drawing.submit(draw, maps[-1].chart, saved.folder / "contour", formats))
    places = [f"In each folder: contour.{'/'.join(formats)}, {TABLES}"]
    if len(maps) > 1:
        _draw_sheet([each.chart for each in maps], out / "level_sets", formats, drawing)
        places.append(f"All on one sheet: {out / 'level_sets'}.{'/'.join(formats)}")
    for each, picture in zip(maps, pictures, strict=True):
        illustrate(each, out / each.study.name, formats, [picture.result()])
    sections = [each.section for each in maps]
    places.append(f"Report: {write_report(out, [x.study for x in sections], Mapped.analysis)}")
    answers = [f"{each.study}: {each.answers[0]}" for each in sections]
    return {
        "answers": answers if len(maps) > 1 else sections[0].answers,
        "tables": [] if len(maps) > 1 else sections[0].tables,
        "rows": [*map(_row, experiments, maps)],
        "places": places,
        "warnings": [warning for each in sections for warning in each.warnings],
    }


def _draw_sheet(charts: list[Chart], stem: Path, formats: Sequence[str], drawing: Executor) -> None:
    """The formats are shared with the other process, which has the last map to draw first."""
    *first, last = with_existing(stem, formats)
    others = drawing.submit(draw_sheet, charts, stem, [last] if first else [])
    draw_sheet(charts, stem, first or [last])
    others.result()


def _row(saved: StudyExperiment, mapped: Mapped) -> list[object]:
    row: list[object] = [str(saved.folder), len(saved.experiment.having("done"))]
    if (chances := mapped.section.details.get("chances", {})).get("from") == "simulator":
        return [*row, f"{chances['simulations']:,} simulated directly", *"----"]
    if not (found := mapped.checks):
        return row + ["-"] * 5
    sample = f"{found.count} {found.method.split()[0]}"
    errors = found.typical_error, f"{found.rmse:.2g}"
    return [*row, sample, *errors, f"{found.coverage:.1%}", f"{found.wrong_side:.2%}"]
