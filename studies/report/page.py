"""Gathering every section in a results folder into its report.html."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from filelock import FileLock
from jinja2 import Environment, PackageLoader

from sensitivity.io.files import write_text
from studies.definition.provenance import is_current
from studies.report.story import Part, Story


def write_report(out: Path, studies: Sequence[str], analysis: str) -> Path:
    """This analysis of these studies leads, and what earlier commands left follows."""
    first = [out / study / f".{analysis}.report" for study in studies]
    with FileLock(out / ".report.lock"):
        parts: dict[str, list[Part]] = {}
        for path in dict.fromkeys([*first, *sorted(out.glob("*/.*.report"))]):
            # A damaged one can be made again, so it is no loss.
            with suppress(OSError, ValueError, TypeError, KeyError):
                section = json.loads(path.read_text(encoding="utf-8"))
                current = is_current(section["details"].get("provenance"), path.parent)
                parts.setdefault(path.parent.name, []).append(Part(section, current))
        stories = [Story.of(name, each) for name, each in parts.items()]
        stories.sort(key=lambda story: not story.current)
        pages = Environment(loader=PackageLoader("studies.report", ""), autoescape=True)
        write_text(out / "report.html", pages.get_template("report.html").render(stories=stories))
    return out / "report.html"
