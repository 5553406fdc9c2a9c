"""The explorer, in real Chromium."""

import re
import shutil
import threading
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

from studies import load, outcomes_of
from studies.explorer.app import make_app, make_server
from tests.browser import MARKUP, PHONE, needs_chromium, opened, spills


@contextmanager
def served(studies):
    server = make_server(studies, Path("results"), 0)
    threading.Thread(target=server.serve_forever).start()
    try:
        yield f"http://127.0.0.1:{server.port}/"
    finally:
        server.shutdown()


@contextmanager
def explorer(studies=()):
    with served(studies) as address, opened(address) as page:
        yield page


def part(page, place, name):
    return page.locator(place).get_by_role("group", name=name, exact=True)


def box(page, name):
    return part(page, "aside", name).get_by_role("textbox")


def choose(page, menu, option):
    page.click(menu)
    page.get_by_role("option", name=option, exact=True).click()


@needs_chromium
def test_sliders_pins_and_downloads(here):
    study = load({"limit": 2, "fixed": {"X": 2}, "labels": {"X": MARKUP, "infected": MARKUP}})
    with explorer([study]) as page:
        peak = part(page, "main", "peak_percent")
        expect(part(page, "main", "R_periodic")).to_contain_text("0.97")
        expect(peak).to_contain_text("Holds: at most 2%")
        expect(part(page, "aside", "X")).to_contain_text(MARKUP)
        expect(page.locator("#curves .y2title")).to_contain_text('"$5"')
        page.click("#pin")
        expect(peak).to_contain_text("Pinned")
        expect(page.locator("#curves .legendtext")).to_have_text(
            ["Lockdown", "Pinned", "Scenario", "Averaged", "Limit"], use_inner_text=False
        )

        assert page.locator("#curves .nsewdrag").last.bounding_box()["width"] > 700

        slider = part(page, "aside", "X").get_by_role("slider")
        slider.hover()
        page.mouse.down()
        page.mouse.move(345, slider.bounding_box()["y"] + 5, steps=3)
        expect(box(page, "X")).to_have_value("7")
        expect(peak).to_contain_text("Broken")  # and the button is still down
        page.mouse.up()
        expect(page.locator("#notes")).to_contain_text("The pinned scenario has X = 2.")

        box(page, "X").fill("9")
        expect(page.locator("#error")).to_contain_text("do not fit in T = 7")
        box(page, "X").fill("5/2")
        expect(peak).to_contain_text("3.878%")
        expect(slider).to_have_value("25")
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as("saved.toml")
        found = outcomes_of(load("saved.toml"))["peak_percent"].item()
        assert found == pytest.approx(3.878097, rel=1e-5)
        with page.expect_download() as download:
            page.locator("#curves .modebar-btn").first.click()
        assert Path(download.value.path()).read_bytes().startswith(b"\x89PNG")

        choose(page, "#study", "sir")
        expect(page.locator("#notes")).to_contain_text("from another study")
        choose(page, "#policy", "Thresholds")
        expect(peak.locator("b")).to_have_text("0.2%")
        box(page, "delay").fill("14")
        expect(peak.locator("b")).to_contain_text("4.9")

        page.set_viewport_size(PHONE)
        expect(page.locator("#curves .nsewdrag").last).to_be_in_viewport()
        expect(box(page, "close_above")).to_be_in_viewport()
        assert not spills(page, "html, aside")


@needs_chromium
def test_a_click_on_a_map_of_release_1_shows_that_case(here, data):
    shutil.copytree(data / "format_1/results/stepped", "results/stepped")
    summary = shutil.copytree("results/stepped", Path("results/unnamed")) / "summary.json"
    summary.write_text(summary.read_text().replace('"sir"', '"own.py:m"'))
    with explorer() as page:
        expect(page.locator("#levels .heatmaplayer image")).to_be_visible()
        expect(page.locator("#levels .xtitle")).to_have_text("Open days per period, X")
        expect(page.locator("#numbers")).to_contain_text("Peak")
        page.locator("#levels").scroll_into_view_if_needed()
        area = page.locator("#levels .nsewdrag").bounding_box()
        at = area["x"] + 0.64 * area["width"], area["y"] + 0.25 * area["height"]
        page.mouse.move(*at, steps=5)
        expect(page.locator("#levels .hovertext")).to_be_visible()  # Plotly has found the cell
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#map-note")).to_contain_text("X = 5, R0 = 2.7")
        expect(box(page, "R0")).to_have_value("2.7")
        study = load(data / "format_1/stepped.toml")
        peak = outcomes_of(study, {"X": 5, "R0": 2.7})["peak_percent"].item()
        expect(part(page, "main", "peak_percent")).to_contain_text(f"{peak:.4g}%")
        expect(page.locator("#numbers")).to_be_in_viewport()
        box(page, "R0").fill("2")
        expect(page.locator("#map-note")).to_be_empty()
        choose(page, "#study", "Saved: unnamed")
        expect(page.locator("#error")).to_contain_text("name its study file")
        expect(page.locator("#numbers")).to_be_empty()
        expect(page.locator("#controls")).to_be_empty()


@needs_chromium
def test_no_number_is_shown_for_other_values(here):
    def study(q):
        return here("s.toml", f"limit = 2\n[fixed]\nq = {q}\n[uncertain]\nd.uniform = [0, 0.01]")

    def expect_peak(**case):
        value = outcomes_of(load("s.toml"), {"d": 0.005, **case})["peak_percent"].item()
        expect(peak).to_have_text(f"{value:.4g}%")
        expect(peak).to_be_visible()

    with explorer([load(study(0.175))]) as page:
        peak, risk = (part(page, "main", name).locator("b") for name in ("peak_percent", "Risk"))
        expect(risk).to_have_text("0%")
        expect(page.locator("#curves .legendtext").nth(1)).to_contain_text("95%")

        held = []  # the first question fails, and the second is never answered

        def lose(route):
            held.append(route)
            if len(held) == 1:
                route.abort()

        page.route(re.compile("_dash-update-component"), lose, times=2)
        box(page, "X").fill("3")
        assert not (peak.is_visible() or risk.is_visible())
        expect(page.locator("#status")).to_be_visible()
        page.click("#pin")
        with page.expect_download() as download:
            page.click("#save")
        assert tomllib.loads(Path(download.value.path()).read_text())["fixed"]["X"] == 3
        expect_peak(X=3)
        assert len(held) == 2
        expect(part(page, "main", "Risk")).to_contain_text("Pinned: 100%")
        expect(page.locator("#status")).to_be_hidden()

        choose(page, "#policy", "Thresholds")
        expect(box(page, "X")).to_have_count(0)
        page.reload()
        expect(page.locator("#policy")).to_contain_text("Thresholds")
        choose(page, "#policy", "Fixed cycle")
        expect(box(page, "X")).to_have_value("3")
        study(0.25)
        expect(box(page, "q")).to_have_value("0.25")
        expect_peak(X=3)

        box(page, "X").fill("")
        expect(box(page, "X")).to_have_attribute("placeholder", "2")
        expect_peak(X=2)
        page.keyboard.press("Tab")
        page.keyboard.press("ArrowLeft")
        expect(box(page, "X")).to_have_value("1.9")
        expect_peak(X=1.9)


def test_it_answers_only_to_its_own_address(here):
    client = make_app([], Path("results")).server.test_client()
    statuses = {"127.0.0.1:8050": 200, "localhost:8050": 200, "other.invalid": 400}
    assert {x: client.get("/", headers={"Host": x}).status_code for x in statuses} == statuses
