"""The report, in real Chromium."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from sensitivity.plots.figure import Plot
from sensitivity.plots.style import COLUMN
from studies import load, outcomes_of
from studies.report.page import write_report
from studies.results import Finding, Result
from studies.results.writing import illustrate, write
from tests.browser import DESK, MARKUP, PHONE, needs_chromium, opened, spills

pytestmark = needs_chromium
OUT = Path("results")


def report():
    return opened((OUT / "report.html").resolve().as_uri())


def assert_opens_with(page, *parts):
    for size in PHONE, DESK:
        page.set_viewport_size(size)
        for part in parts:
            expect(page.locator(part).first).to_be_in_viewport(ratio=0.99)
        page.evaluate("onbeforeprint()")
        assert not spills(page, "html, figure")
        expect(page.locator("details:not([open])")).to_have_count(0)
        page.evaluate("onafterprint()")


def test_a_map_beside_one_of_release_1(fpsp, here, data):
    shutil.copytree(data / "format_1/results/stepped", OUT / "stepped")
    vary = "[vary]\nX = { range = [1, 7], step = 1 }\nq = { range = [0, 1] }"
    here("s.toml", f"title = '{MARKUP}'\nlimit = 2\n{vary}\n[labels]\nsigma2 = '{MARKUP}'")
    fpsp("level_sets s.toml --samples 150 --seed 5 --format svg")
    with report() as page:
        assert_opens_with(page, ".dates", ".question", ".answer", "img")
        new, old = page.locator("article").all()
        expect(page.locator("h1")).to_have_text([MARKUP, "A small stepped map (stepped)"])
        expect(page.locator("img")).to_have_count(2)
        expect(new.locator(".question")).to_contain_text("contact in lockdown (q)")
        expect(new.locator(".answer")).to_contain_text("below 2%")
        for words in (
            "not forecasts",
            "95% band covers",
            "Where it is safe",
            "sigma1 = 0.57",
            f"{MARKUP} = ",
            "fpsp level_sets s.toml --samples 150 --seed 5",
            "torch 2",
        ):
            expect(new).to_contain_text(words)
        expect(old.locator("section")).to_have_attribute("data-current", "false")
        for words in "With seven open days a week", "the surrogate is poor", "days = 150":
            expect(old).to_contain_text(words)

        image = page.locator("img").first
        box = image.bounding_box()
        image.hover(position={"x": 0.5 * box["width"], "y": 0.3 * box["height"]})
        tip = re.match(r"X = (\S+), q = (\S+): ([\d.]+)", page.locator("#tip").inner_text())
        X, q, shown = map(float, tip.groups())
        peak = outcomes_of(load("x_q"), {"X": X, "q": q})["peak_percent"].item()
        assert shown == pytest.approx(peak, rel=0.02)

        page.mouse.down()
        expect(page.locator("#tip")).to_be_hidden()
        image.press("ArrowRight")
        expect(page.locator("#tip")).to_contain_text("X = 1, q = 0:")
        image.press("Escape")
        expect(page.locator("#tip")).to_be_hidden()

        with page.expect_download() as saving:
            page.get_by_role("link", name="safe.csv").click()
        assert pd.read_csv(saving.value.path()).equals(pd.read_csv(OUT / "s/safe.csv"))

        page.emulate_media(color_scheme="dark")
        expect(page.locator("html")).to_have_css("background-color", "rgb(20, 24, 28)")
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 680, "height": 1000})  # A4, within its margins
        expect(page.locator("html")).to_have_css("background-color", "rgb(255, 255, 255)")
        assert image.bounding_box()["width"] == pytest.approx(96 * COLUMN, rel=0.01)


def test_a_study_with_reports_is_told_in_order(here, data):
    study = load(data / "calibration/onsets.toml")
    (OUT / study.name).mkdir(parents=True)

    def add(study, analysis, *pictures, learning=()):
        answers = [f"The answer of {analysis}.", *["Ten words, " * 5] * 12, MARKUP]
        said = {"answer": answers, "warning": [MARKUP], "learning": learning}
        findings = [Finding("note", {"note": x}, role) for role in said for x in said[role]]
        result = type("Made", (Result,), {"analysis": analysis})(
            study=study,
            seed=0,
            findings=findings,
            figures=dict.fromkeys(pictures, lambda: Plot(3, 2)),
        )
        write(result, OUT / study.name)
        illustrate(result, OUT / study.name, [])
        write_report(OUT, [study.name], analysis)

    add(load({"vary": {"X": {"values": [1, 2]}}}, study.name), "indices", "indices")
    add(study, "recommend", "tradeoff", "policy_curves", "information", learning=["Learn q."])
    for analysis in "level_sets", "calibrate", "scenarios":
        add(study, analysis, analysis)
    with report() as page:
        assert_opens_with(page, ".dates", ".card.calibrate", ".card.recommend")
        expect(page.locator(".card.recommend")).to_contain_text("The answer of recommend.")
        expect(page.locator("header img")).to_have_attribute("alt", re.compile("policy_curves"))
        expect(page.locator("h2")).to_have_text(
            [
                *("The data and the fit", "The safe policies", "The recommendation"),
                *("When it fails", "What is worth learning", "What matters most"),
            ]
        )
        *current, outdated = page.locator("section").all()
        assert ["What it assumes" in each.text_content() for each in current] == [1, 0, 0, 0, 0]
        expect(outdated).to_have_attribute("data-current", "false")
        expect(outdated.locator(".answer")).to_have_count(0)
        for each in current:
            expect(each).to_have_attribute("data-current", "true")
            expect(each).to_have_attribute("data-study", "onsets")
        expect(current[4].locator(".warnings")).to_have_text(MARKUP)
        expect(outdated).to_contain_text("What it assumes")
        expect(current[0].locator("details li").last).to_have_text(MARKUP)
        expect(current[4].locator("img")).to_have_attribute("alt", re.compile("information"))
        for link in page.locator("a:not([download])").all():
            expect(page.locator(link.get_attribute("href"))).to_have_count(1)
