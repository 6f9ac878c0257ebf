"""The page in a real browser: make test-browser."""

import os
import shutil

import pytest

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
    path = os.environ.get("CFLD_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    assert path, "Install Chromium, or name a Chromium-based browser in CFLD_BROWSER."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a file offline. Any script error, dialog or further request fails the test."""
    trouble = []

    def open_page(path, **options):
        page = browser.new_context(offline=True, **options).new_page()
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    assert not trouble


def test_hovering_shows_details_as_text(visit, render, hostile):
    page = visit(render("html"))
    assert page.locator("#plan td").first.inner_text() == hostile
    page.locator('use[href="#new"]').first.hover()
    assert page.locator("#tip").inner_text().startswith(f"{hostile}\nNew store\nLevel L5")
    page.locator("h1").hover()
    assert page.locator("#tip").is_hidden()


def test_on_a_phone_nothing_overflows_and_a_tap_shows_details(visit, render):
    page = visit(render("html"), viewport={"width": 360, "height": 700}, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.locator('use[href="#own"]').tap()
    assert "Ours" in page.locator("#tip").inner_text()


def test_ten_thousand_zones_draw_and_print(visit, render):
    page = visit(render("html", zones=10_000))
    assert page.locator("#map circle").count() == 10_000
    page.emulate_media(media="print")
    assert page.locator("#map").is_visible() and page.locator(".screen").is_hidden()
    assert page.pdf().startswith(b"%PDF")
