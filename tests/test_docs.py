"""The manual's examples. A block with a title is a file; sh and python blocks are run.

A picture named STUDY-PLOT.png is one that they draw, and FPSP_REDRAW=1 brings it up to date.
"""

import os
import re
from pathlib import Path

import pytest

from studies.definition.file.schema import StudyFile
from studies.definition.outcomes import OUTCOMES
from studies.definition.parameters import SHARED

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [name for name, path in PAGES.items() if re.search("```(sh|python)", path.read_text())]
)
def test_examples_run(fpsp, here, page):
    names = {}
    for language, title, text in BLOCK.findall(PAGES[page].read_text()):
        if title:
            here(title, text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            assert "Traceback" not in fpsp(text.removeprefix("fpsp ")).err
    for image, study, name in re.findall(r"(images/(\w+)-(\w+)\.png)", PAGES[page].read_text()):
        drawn = Path("results", study, f"{name}.png").read_bytes()
        if os.environ.get("FPSP_REDRAW"):
            (ROOT / "docs" / image).write_bytes(drawn)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower()


def test_every_setting_parameter_and_outcome_is_described():
    text = PAGES["study-files.md"].read_text()
    names = [*StudyFile.model_fields, *SHARED, *OUTCOMES]
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", text)] == []
