"""The report and the explorer, in real Firefox."""

from pathlib import Path

import pytest
from marionette_driver import Wait
from marionette_driver.keys import Keys

from studies import load, outcomes_of
from tests.browser import MARKUP, firefox, needs_firefox
from tests.studies.explorer.test_app import served

pytestmark = needs_firefox


@pytest.fixture(scope="module")
def browser():
    with firefox() as driver:
        yield driver


def find(browser, selector):
    return browser.find_element("css selector", selector)


def test_the_report_gives_its_values_by_keyboard(browser, fpsp, here):
    here("s.toml", f"title = '{MARKUP}'\nlimit = 2\n[vary]\nX.values = [1, 2, 3]")
    fpsp("level_sets s.toml --samples 3")
    browser.navigate(Path("results/report.html").resolve().as_uri())
    assert find(browser, "h1").text == MARKUP
    image = find(browser, "img")
    assert image.get_property("naturalWidth") > 0
    browser.execute_script("arguments[0].focus()", [image])
    peak = outcomes_of(load("s.toml"), {"X": 3})["peak_percent"].item()

    def last_tip(_):
        image.send_keys(Keys.ARROW_RIGHT)
        return (text := find(browser, "#tip").text).startswith("X = 3") and text

    assert Wait(browser, 30).until(last_tip).startswith(f"X = 3: {peak:.4g}%")


def test_the_explorer_answers_and_keeps_its_scenario(browser, here):
    study = load({"limit": 2, "vary": {"X": {"values": [1, 2, 3]}}})

    def wait_for(X):
        peak = outcomes_of(study, {"X": X})["peak_percent"].item()
        read = "return document.querySelector('[aria-busy=false] #numbers b')?.textContent"
        Wait(browser, 60).until(lambda _: browser.execute_script(read) == f"{peak:.4g}%")

    with served([study]) as address:
        browser.navigate(address)
        wait_for(X=2)
        find(browser, "[aria-label=X] [type=range]").send_keys(Keys.ARROW_RIGHT)
        wait_for(X=3)
        browser.refresh()
        wait_for(X=3)
        assert find(browser, "[aria-label=X] [type=text]").get_property("value") == "3"
        assert find(browser, "#curves .js-line").rect["width"] > 300
