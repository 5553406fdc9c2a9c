"""The manual: its examples run, its links lead somewhere, and its reference is up to date.

A block with a title is a file, and a second one of that title adds to it. Blocks of sh and python
are run. A picture named STUDY-PLOT.png is one that they draw, and FPSP_REDRAW=1 renews it.
"""

import json
import os
import re
from pathlib import Path

import pytest

from docs import generate
from policies import POLICIES

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
TUTORIAL = "docs/tutorial.md"
BLOCK = r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$'
STEP = re.compile(rf"{BLOCK}|images/(\w+)-(\w+)\.png", re.DOTALL | re.MULTILINE)


def follow(page, fpsp):
    """Does what the page says, and yields each command once it has run."""
    names = {}
    for language, title, text, study, plot in STEP.findall(PAGES[page]):
        if title:
            with Path(title).open("a", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for command in text.splitlines():
                assert "Traceback" not in fpsp(command.removeprefix("fpsp ")).err
                yield command
        elif plot:
            drawn = Path("results", study, f"{plot}.png").read_bytes()
            if os.environ.get("FPSP_REDRAW"):
                (ROOT / f"docs/images/{study}-{plot}.png").write_bytes(drawn)


def saved(name):
    return json.loads(Path("results", name).read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    "page", [x for x in PAGES if x != TUTORIAL and re.search("```(sh|python)", PAGES[x])]
)
def test_examples_run(fpsp, page):
    list(follow(page, fpsp))


def test_the_tutorial_goes_through_three_weeks(fpsp):
    weeks = []
    for command in follow(TUTORIAL, fpsp):
        if command == "fpsp run town.toml":
            weeks.append(saved("town/calibration.json")["rt_today"])
            report = Path("results/report.html").read_text(encoding="utf-8")
            assert 'data-current="true"' in report
            assert 'data-current="false"' not in report
    assert [each["date"] for each in weeks] == ["2025-02-03", "2025-02-10", "2025-02-17"]
    assert [each["median"] for each in weeks] == pytest.approx([1.15, 1.3, 1.4], abs=0.06)
    assert weeks[0]["lower"] < 1.25 < weeks[0]["upper"]  # as it was simulated
    assert weeks[2]["lower"] < 1.6 < weeks[2]["upper"]
    assert saved("plan/recommendation.json")["policy"] == {"X": 2}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists()
        heading = f"# {anchor.replace('-', ' ')}\n"
        assert not anchor or heading in path.read_text(encoding="utf-8").lower().replace("-", " ")


def test_the_readme_leads_to_every_page():
    assert [x for x in PAGES if f"({x})" not in PAGES["README.md"]] == ["README.md"]


@pytest.mark.parametrize("path", generate.PAGES, ids=lambda path: path.name)
def test_the_reference_is_up_to_date(path):
    page = path.read_text(encoding="utf-8")
    assert page == generate.filled(page), "run python -m docs.generate"


def test_the_reference_has_every_section_and_policy():
    places = {*generate.PLACE.findall("".join(PAGES.values()))}
    assert {("keys", name) for name in generate.sections()} <= places
    assert {("parameters", name) for name in POLICIES} <= places
