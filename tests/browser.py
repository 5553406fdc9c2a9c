"""Pages in real Chromium, and in Firefox."""

import os
import shutil
import socket
from contextlib import contextmanager

import pytest
from marionette_driver.marionette import Marionette
from playwright.sync_api import expect, sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FIREFOX = shutil.which("firefox-esr")
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
DESK, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 844}
MARKUP = '<img src=x onerror=alert(1)></script> & "$5"'

needs_chromium = pytest.mark.skipif(
    not CHROMIUM and not os.environ.get("FPSP_REQUIRE_BROWSER"),
    reason="no chromium on PATH, so the report and the explorer were not tried in a browser",
)
needs_firefox = pytest.mark.skipif(
    not FIREFOX and not os.environ.get("FPSP_REQUIRE_BROWSER"),
    reason="no firefox-esr on PATH, so the report and the explorer were not tried in Firefox",
)
expect.set_options(timeout=30_000)


@contextmanager
def opened(address):
    """A page that may ask for nothing outside `address`, and must raise no error."""
    faults = []

    def only_ours(route):
        if route.request.url.startswith(address):
            return route.continue_()
        faults.append(route.request.url)
        return route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM or "chromium", args=QUIET)
        page = browser.new_page(viewport=DESK)
        page.route("**/*", only_ours)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.on(
            "response",
            lambda response: response.ok or response.status == 304 or faults.append(response.url),
        )
        page.goto(address)
        yield page
    assert not faults, faults


@contextmanager
def firefox():
    """Playwright drives only its own build, so Debian's goes by Mozilla's Marionette."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    driver = Marionette(bin=FIREFOX or "firefox-esr", headless=True, port=port, gecko_log="-")
    try:
        driver.start_session()
        driver.timeout.implicit = 30
        yield driver
    finally:
        driver.quit(in_app=False, clean=True)
        driver.cleanup()


def spills(page, selector="html"):
    """Whether something is wider than its place, and so scrolls sideways or is cut."""
    return page.eval_on_selector_all(
        selector, "all => all.some(x => x.scrollWidth > x.clientWidth)"
    )
