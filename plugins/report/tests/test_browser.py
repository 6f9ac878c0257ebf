"""The page in a real browser: make test-browser."""

import io
import itertools
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import shapely
from cfld_report.rounding import Money
from matplotlib.image import imread, imsave

from cfld_core import Grid, Sites
from cfld_files import Section

pytestmark = pytest.mark.browser
PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
DRAWN = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done, 300))))"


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
    """Open a file with the network blocked. Any script error, dialog, refusal or further request fails the test."""
    trouble, contexts = [], []

    def open_page(path, tiles=None, **options):
        contexts.append(browser.new_context(offline=True, **{"viewport": {"width": 1200, "height": 900}} | options))
        page, allowed = contexts[-1].new_page(), (path.as_uri(), *["http://localhost/"] * bool(tiles))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda said: said.type in ("error", "warning") and trouble.append(said.text))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(allowed) or trouble.append(request.url))
        if tiles:
            page.route("http://localhost/**", tiles)
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#scale:not(:empty)")
            page.locator("#frame").scroll_into_view_if_needed()
            page.evaluate(DRAWN)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not trouble


@pytest.fixture(scope="module")
def report(island, tmp_path_factory):
    island.save(path := tmp_path_factory.mktemp("island") / "report.html")
    return path


def where(page, name):
    """A place, on the screen."""
    at = page.evaluate("(name) => cfldMap.onScreen(cfldMap.places.find((one) => one.name === name))", name)
    frame = page.locator("#frame").bounding_box()
    return frame["x"] + at["x"], frame["y"] + at["y"]


def pixels(page):
    page.evaluate(DRAWN)
    return (255 * imread(io.BytesIO(page.locator("#frame").screenshot()))[..., :3]).round()


def count(shown, colour):
    return int((shown == colour).all(axis=2).sum())


def is_drawn_there(page, name, colour):
    (x, y), frame = where(page, name), page.locator("#frame").bounding_box()
    return tuple(pixels(page)[round(y - frame["y"]), round(x - frame["x"])]) == colour


def coloured(page):
    """The pixels of the map in each colour of the legend."""
    swatches = page.locator("#classes i").evaluate_all("(all) => all.map((one) => one.style.background.match(/\\d+/g))")
    shown = pixels(page)
    return [count(shown, tuple(map(int, one))) for one in swatches]


def test_the_wheel_the_buttons_and_a_drag_move_the_map(visit, report):
    page = visit(report)

    def apart():
        page.evaluate(DRAWN)
        return np.subtract(where(page, "Airfield"), where(page, "Ferry Road"))

    first, start, scale = apart(), where(page, "Airfield"), page.inner_text("#scale")
    page.mouse.move(*start)
    page.mouse.wheel(0, -600)
    assert (growth := apart() / first)[0] > 1.4 and growth[1] == pytest.approx(growth[0], rel=0.01)
    page.click("#in")
    assert apart() / first == pytest.approx(2 * growth) and page.inner_text("#scale") != scale
    page.click("#whole")
    page.mouse.move(start[0], start[1] - 150)
    page.mouse.down()
    page.mouse.move(start[0] + 80, start[1] - 110, steps=4)
    page.mouse.up()
    assert apart() == pytest.approx(first) and where(page, "Airfield") == pytest.approx(np.add(start, (80, 40)), abs=1)
    assert is_drawn_there(page, "Airfield", (255, 122, 26))


def test_each_layer_colours_the_zones_as_its_legend_says(visit, report):
    page, seen = visit(report), {}
    for layer, title in (("Today", "today"), ("With the plan", "with the plan"), ("Change", "percentage points")):
        page.get_by_role("button", name=layer, exact=True).click()
        seen[layer] = coloured(page)
        assert title in page.inner_text("#classes") and sum(seen[layer]) > 150_000
    assert min(seen["With the plan"]) > 0 and seen["With the plan"][-1] > 2 * seen["Today"][-1]
    assert "−" in page.inner_text("#classes") and seen["Change"][0] > 0  # where a store closes


def test_picking_a_store_shows_its_figures_and_its_trade_area(visit, report, island):
    page, stores = visit(report), island.priced.stores
    for name, when in (("Airfield", "after"), ("Mill Bridge", "before"), ("Basket 1", "after")):
        page.mouse.click(*where(page, name))
        page.evaluate(DRAWN)
        at = [one.id for one in stores].index(name)
        assert page.inner_text("#picked").startswith(name)
        assert Money.of(island.market)(getattr(stores[at], f"demand_{when}")) in page.inner_text("#picked")
        flows = island.flows(0)
        shares = getattr(flows, when) / island.market.demand[flows.zone]
        expected = flows.zone[(flows.store == at) & (shares >= 0.01)].tolist()
        assert page.evaluate("[...cfldMap.zones.trade.keys()]") == expected
        assert "store's share" in page.inner_text("#classes") and min(coloured(page)[1:4]) > 0
        page.click("#picked button")
        assert page.is_hidden("#picked") and "with the plan" in page.inner_text("#classes")


def test_a_rejected_site_says_how_near_it_came(visit, report, island):
    page, (first, second, *_) = visit(report), island.misses
    page.mouse.click(*where(page, second.site))
    page.wait_for_selector("#picked h3")
    assert f"{second.how}, lowers the profit by {Money.of(island.market)(second.loss)}" in page.inner_text("#picked")
    page.locator("#rejected tbody tr").first.click()
    assert page.inner_text("#picked").startswith(first.site) and "the nearest miss" in page.inner_text("#picked")


def test_users_text_stays_text_in_tips_labels_and_panels(visit, render, hostile):
    def alone(market):
        return replace(market, sites=Sites([1, 1, 1], coordinates=[(20, 20), (80, 80), (80, 20)], ids=market.sites.ids))

    page = visit(render("html", change=alone))
    page.mouse.move(*where(page, hostile), steps=2)
    page.wait_for_selector("#tip:visible")
    assert page.inner_text("#tip").startswith(f"{hostile}\nNew store\nLevel: L5")
    page.select_option("#find", label=hostile)
    assert page.locator("#picked bdi").inner_text() == hostile == page.inner_text(".title")
    assert hostile[:27] + "…" in page.locator("#labels text").all_text_contents()
    page.evaluate("cfldMap.describe({ x: 0, y: 0 }, cfldMap.data.zones[0], 'Zone', cfldMap.zones.facts(0), '')")
    assert page.locator("#picked bdi").inner_text() == hostile and not page.locator("img[src=x]").count()


@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_labels_neither_vanish_nor_collide(visit, render, device):
    names = [f"Shopping centre {number}" for number in range(14)]
    sites = Sites([1] * 14, coordinates=np.random.default_rng(0).normal(50, 2, (14, 2)), ids=names)
    page = visit(
        render("html", change=lambda one: replace(one, sites=sites), plan=dict.fromkeys(names, "L1")), **device
    )
    for _ in range(2):
        boxes = page.locator("#labels text").evaluate_all(
            "(all) => all.map((one) => one.getBBox()).map((b) => [b.x, b.y, b.x + b.width, b.y + b.height])"
        )
        assert len(boxes) == 14
        assert not any(
            a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for a, b in itertools.combinations(boxes, 2)
        )
        page.click("#in")
        page.evaluate(DRAWN)


def overflowing(page):
    return page.evaluate("""() => [...document.querySelectorAll("main th, main td, main dd, main img")].filter(
        (one) => one.offsetParent
            && (one.getBoundingClientRect().right > innerWidth || one.scrollWidth > one.clientWidth + 1)
    ).map((one) => one.textContent)""")


@pytest.fixture
def wide(island, tmp_path):
    """With long words, figures in the billions, and a table of many columns."""
    grid = Grid(
        "g", ["Donaudampfschifffahrtsgesellschaft"] * 7, [["x" * 90, *[-1.23e9] * 6]], kinds=["text", *["amount"] * 6]
    )
    replace(island, market=replace(island.market, currency="EUR"), sections=[Section(title="More", grids=[grid])]).save(
        tmp_path / "wide.html"
    )
    return tmp_path / "wide.html"


def test_on_a_phone_nothing_is_cut_off_and_a_tap_picks(visit, wide, island):
    page = visit(wide, **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360 and not overflowing(page)
    x, y = where(page, "Chapel Green")
    page.touchscreen.tap(x, y)
    page.wait_for_selector("#picked h3:has-text('Chapel Green')")
    page.tap("#picked button")
    page.locator("#frame").scroll_into_view_if_needed()
    page.evaluate("cfldMap.marks.forEach((one) => { one.visible = false; })")
    page.evaluate(DRAWN)  # Any sooner, it would be a double tap.
    page.touchscreen.tap(*where(page, "Airfield"))
    page.wait_for_selector("#picked h3:has-text('Zone')")
    zones, sites = island.market.zones, island.market.sites
    (zone,) = np.flatnonzero(
        shapely.contains_xy(shapely.from_wkb(zones.shapes), *sites.coordinates[sites.ids.index("Airfield")])
    )
    assert page.inner_text("#picked bdi") == zones.ids[zone]
    assert f"{island.priced.zone_share_after[zone]:.1%}" in page.inner_text("#picked")


def test_print_and_a_reader_without_scripts_get_still_maps(visit, wide):
    page = visit(wide, viewport={"width": 672, "height": 1000})  # A4, less its margins
    assert page.is_hidden(".still") and not overflowing(page)
    page.set_viewport_size({"width": 720, "height": 1000})  # the narrowest with whole rows
    assert not overflowing(page)
    page.set_viewport_size({"width": 672, "height": 1000})
    page.emulate_media(media="print")
    assert page.is_hidden(".live") and not overflowing(page) and page.pdf().startswith(b"%PDF")
    assert page.locator(".still img").evaluate_all("(all) => all.map((one) => one.offsetHeight > 400)") == [True, True]
    plain = visit(wide, java_script_enabled=False)
    assert plain.is_visible(".still") and plain.is_hidden(".live")


def test_twenty_thousand_zones_draw_and_switch(visit, render):
    page = visit(render("html", zones=20_000))
    before = coloured(page)
    page.get_by_role("button", name="Today").click()
    assert sum(before) > 100_000 and coloured(page)[0] > before[0]


def test_a_base_map_is_fetched_only_on_request_and_credited(visit, island, tmp_path, hostile):
    tile, asked = io.BytesIO(), []
    imsave(tile, np.full((256, 256, 3), (0, 255, 0), np.uint8))

    def serve(route):
        asked.append(route.request.url.split("/")[-3:])
        route.fulfill(body=tile.getvalue(), content_type="image/png", headers={"Access-Control-Allow-Origin": "*"})

    replace(island, base_map="http://localhost/{z}/{x}/{y}", base_map_credit=hostile).save(tmp_path / "r.html")
    page = visit(tmp_path / "r.html", tiles=serve)
    page.wait_for_timeout(500)
    assert count(pixels(page), (0, 255, 0)) > 10_000 and page.inner_text("#credit") == hostile
    assert any(int(z) > 8 and int(x) == int((180 - 31) / 360 * 2 ** int(z)) for z, x, _ in asked)  # at 31° west


def test_the_map_follows_two_fingers(visit, report):
    page = visit(report, **PHONE)
    (x, y), fingers = where(page, "Airfield"), page.context.new_cdp_session(page)

    def touch(kind, reach, down=0):
        points = [{"id": at, "x": x + side * reach, "y": y + down} for at, side in enumerate((-1, 1))]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points if reach else []})
        page.evaluate(DRAWN)
        return np.subtract([where(page, "Airfield"), where(page, "Ferry Road")], (x, y + down))

    for _ in range(2):
        touch("touchStart", 12)
        first = touch("touchMove", 20)
        for reach, down in ((40, 0), (60, 30), (50, 10), (10, 0), (20, 0)):
            assert touch("touchMove", reach, down) == pytest.approx(first * reach / 20, abs=0.1)
        assert touch("touchEnd", 0) == pytest.approx(first, abs=0.1)
    assert page.evaluate("visualViewport.scale") == 1 and page.is_hidden("#picked")


def to_top_left(page, name):
    page.evaluate(
        """(name) => {
            const { x, y } = cfldMap.places.find((one) => one.name === name), { unit, size } = cfldMap;
            cfldMap.look(x + (size[0] / 2 - 60) * unit, y - (size[1] / 2 - 60) * unit, unit);
        }""",
        name,
    )
    page.evaluate(DRAWN)


def test_the_card_keeps_clear_of_its_zone(visit, report):
    page = visit(report)
    page.evaluate("cfldMap.marks.forEach((one) => { one.visible = false; })")
    to_top_left(page, "Airfield")
    page.mouse.click(*where(page, "Airfield"))
    page.wait_for_selector("#picked h3:has-text('Zone')")
    page.evaluate(DRAWN)
    assert page.locator("#picked").bounding_box()["x"] > where(page, "Airfield")[0] + 100


def test_a_store_behind_the_card_lends_its_label_to_no_other(visit, render):
    sites = Sites([1, 1], coordinates=[(10, 90), (90, 10)], ids=["West", "East"])
    page = visit(render("html", change=lambda one: replace(one, sites=sites), plan={"West": "L1", "East": "L1"}))
    page.mouse.click(*where(page, "East"))
    to_top_left(page, "West")
    assert page.locator("#labels text").all_text_contents() == ["East"]
    assert page.inner_text("#crowded") == "Decisions behind the card: 1."
    page.click("#picked button")
    page.evaluate(DRAWN)
    assert page.locator("#labels text").count() == 2 and not page.inner_text("#crowded")
