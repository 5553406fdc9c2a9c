"""Gathering every section in a results folder into its report.html."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from filelock import FileLock
from jinja2 import Environment, PackageLoader

from sensitivity.io.files import write_text
from sensitivity.io.text import read_saved
from studies.definition.provenance import is_current
from studies.report.saved import failures
from studies.report.story import Part, Story

NEEDED = {"analysis", "answers", "assumptions", "details", "pictures", "title", "warnings"}


def write_report(out: Path, studies: Sequence[str], analysis: str) -> Path:
    """This analysis of these studies leads, and what earlier commands left follows."""
    first = [out / study / f".{analysis}.report" for study in studies]
    with FileLock(out / ".report.lock"):
        parts: dict[str, list[Part]] = {study: [] for study in studies}
        for path in dict.fromkeys([*first, *sorted(out.glob("*/.*.report"))]):
            if (section := read_saved(path)).keys() >= NEEDED:
                current = is_current(section["details"].get("provenance"), path.parent)
                parts.setdefault(path.parent.name, []).append(Part(section, current))
        stories = [Story.of(name, each, failures(out / name)) for name, each in parts.items()]
        stories.sort(key=lambda story: not (story.current or story.failed))
        pages = Environment(loader=PackageLoader("studies.report", ""), autoescape=True)
        made = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}"
        write_text(
            out / "report.html",
            pages.get_template("report.html").render(stories=stories, made=made),
        )
    return out / "report.html"
