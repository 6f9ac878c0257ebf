"""The page in a real browser: make test-browser."""

import io
import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely
from cfld_report.map.labels import MOST_LABELS, LabelLayout, Request, label_rules
from cfld_report.rounding import Money
from helpers import ROOT, browser_path
from matplotlib.image import imread, imsave

from cfld_core import Grid, Sites, Stores, Zones, read_market, solve
from cfld_files import Briefing, Section

pytestmark = pytest.mark.browser
DEVICES = {
    "laptop": {"viewport": {"width": 1280, "height": 720}},
    "phone": {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True},
    "mail": {"java_script_enabled": False},
}
DRAWN = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"
ORANGE = (255, 122, 26)  # of a new store


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path(), args=["--disable-smooth-scrolling"])


@pytest.fixture(scope="module")
def tabs(browser):
    """One offline tab for each device, shared by all tests, and a list of all that goes wrong in them."""
    pages = {device: browser.new_context(offline=True, **options).new_page() for device, options in DEVICES.items()}
    trouble = []
    for page in pages.values():
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("console", lambda said: said.type in ("error", "warning") and trouble.append(said.text))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    return pages, trouble


@pytest.fixture
def visit(tabs):
    """Open a file, scrolled to its map. Any script error, dialog, refusal or further request fails the test."""
    pages, trouble = tabs

    def open_page(path, device="laptop", *, at_top=False):
        page = pages[device]
        page.goto("about:blank")
        if device != "mail":
            page.emulate_media(media="null")
            page.set_viewport_size(DEVICES[device]["viewport"])
        page.goto(path.as_uri())
        if device != "mail" and not at_top:
            page.evaluate("document.querySelector('.controls').scrollIntoView()")
            page.evaluate(DRAWN)
        return page

    trouble.clear()
    yield open_page
    assert not trouble


@pytest.fixture(scope="module")
def report(island, tmp_path_factory):
    """The island, with a section of long words, figures in the billions, and a table of many columns."""
    kinds = ["text", *["amount"] * 6]
    grid = Grid("g", ["Donaudampfschifffahrtsgesellschaft"] * 7, [["x" * 90, *[-1.23e9] * 6]], kinds=kinds)
    path = tmp_path_factory.mktemp("island") / "report.html"
    replace(island, sections=[Section(title="More", grids=[grid])]).save(path)
    return path


def where(page, name):
    """A place, on the screen."""
    script = "(name) => cfldMap.view.toScreen(cfldMap.places.all.find((place) => place.name === name))"
    point = page.evaluate(script, name)
    frame = page.locator("#frame").bounding_box()
    return frame["x"] + point["x"], frame["y"] + point["y"]


def zoom(page):
    return page.evaluate("cfldMap.view.resolutionFor(cfldMap.data.wholeBox) / cfldMap.view.resolution")


def pixels(page):
    page.evaluate(DRAWN)
    shot = page.screenshot(clip=page.locator("#frame").bounding_box())
    return (255 * imread(io.BytesIO(shot))[..., :3]).round()


def count(shown, colour):
    return int((shown == colour).all(axis=2).sum())


def colour_at(page, name):
    x, y = where(page, name)
    frame = page.locator("#frame").bounding_box()
    return tuple(pixels(page)[round(y - frame["y"]), round(x - frame["x"])])


def coloured(page):
    """The pixels of the map in each colour of the legend."""
    swatches = page.locator("#classes i").evaluate_all("(all) => all.map((i) => i.style.background.match(/\\d+/g))")
    shown = pixels(page)
    return [count(shown, tuple(map(int, swatch))) for swatch in swatches]


def is_on_screen(page, selector):
    box, screen = page.locator(selector).bounding_box(), page.viewport_size
    fits_across = box["x"] >= 0 and box["x"] + box["width"] <= screen["width"]
    return fits_across and box["y"] >= -1 and box["y"] + box["height"] <= screen["height"] + 1


def focused(page):
    return page.evaluate("document.activeElement.id || document.activeElement.textContent.trim()")


def hide_places(page):
    page.evaluate("document.querySelectorAll('[data-symbol]').forEach((box) => box.click())")


def overflowing(page):
    return page.evaluate("""() => [...document.querySelectorAll("main th, main td, main dd, main img")].filter(
        (cell) => cell.offsetParent
            && (cell.getBoundingClientRect().right > innerWidth || cell.scrollWidth > cell.clientWidth + 1)
    ).map((cell) => cell.textContent)""")


@pytest.mark.parametrize("device", ["laptop", "phone"])
def test_the_first_screen_names_every_decision_with_its_cost_and_gain(visit, report, device):
    page = visit(report, device, at_top=True)
    assert is_on_screen(page, "h1") and is_on_screen(page, "#decisions table")
    rows = [" ".join(text.split()) for text in page.locator("#decisions tbody tr").all_inner_texts()]
    assert rows[0] == "Open Pilot's Row superstore 1,660,000 +525,000" and len(rows) == 5
    assert rows[-1] == "Close Mill Bridge −420,000 +242,000"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth") and not overflowing(page)


def test_the_first_screen_of_a_business_case_has_each_investment_and_payback(visit, tmp_path):
    market = read_market(ROOT / "examples" / "skerry-estate")
    Briefing(market, solve(market)).save(tmp_path / "case.html")
    for device in ("laptop", "phone"):
        page = visit(tmp_path / "case.html", device, at_top=True)
        assert is_on_screen(page, "#decisions table") and not overflowing(page)
        assert "pays back in 2.8 years" in page.inner_text("#decisions p")
        first_row = " ".join(page.locator("#decisions tbody tr").first.inner_text().split())
        assert first_row.startswith("Open Pilot's Row superstore, in place of Old Quay 4,450,000")
        assert first_row.endswith("2.9 years")
    page = visit(tmp_path / "case.html")
    page.set_viewport_size({"width": 672, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    assert not overflowing(page)


def test_the_plain_wheel_scrolls_the_page_and_with_ctrl_it_zooms(visit, report):
    page = visit(report)
    start = where(page, "Airfield")
    page.mouse.move(*start)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -300)
    page.wait_for_function("() => cfldMap.view.resolution < 0.7 * cfldMap.view.coarsestResolution")
    page.keyboard.up("Control")
    assert where(page, "Airfield") == pytest.approx(start, abs=1)

    zoomed, scrolled = zoom(page), page.evaluate("scrollY")
    page.mouse.wheel(0, 100)
    page.wait_for_function("(before) => scrollY > before", arg=scrolled)
    page.wait_for_selector("#hint:has-text('Ctrl')", state="attached")
    assert zoom(page) == zoomed


def test_the_buttons_and_a_drag_move_the_map_within_bounds(visit, report):
    page = visit(report)
    start, scale = where(page, "Airfield"), page.inner_text("#scale")
    page.click("#in")
    page.evaluate(DRAWN)
    assert zoom(page) == pytest.approx(2) and page.inner_text("#scale") != scale
    for button, limit in (("in", pytest.approx(60, abs=20)), ("out", pytest.approx(1))):
        page.evaluate(f"for (let i = 0; i < 40; i++) document.getElementById('{button}').click()")
        page.evaluate(DRAWN)
        assert zoom(page) == limit and page.get_attribute(f"#{button}", "aria-disabled") == "true"

    page.evaluate("cfldMap.view.panBy(1e6, 0)")
    assert sum(coloured(page)) > 20_000
    page.click("#whole")
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + 80, start[1] + 40, steps=4)
    page.mouse.up()
    assert where(page, "Airfield") == pytest.approx(np.add(start, (80, 40)), abs=1)
    assert colour_at(page, "Airfield") == ORANGE and page.is_hidden("#picked")


def test_zooming_in_keeps_to_the_picked_store(visit, report):
    page = visit(report)
    page.mouse.click(*where(page, "Pilot's Row"))
    for _ in range(4):
        page.click("#in")
    assert zoom(page) == pytest.approx(16) and colour_at(page, "Pilot's Row") == ORANGE


def test_each_layer_colours_the_zones_as_its_legend_says(visit, report):
    page, seen = visit(report), {}
    for layer, title in (("Today", "today"), ("With the plan", "with the plan"), ("Change", "percentage points")):
        page.get_by_role("button", name=layer, exact=True).click()
        seen[layer] = coloured(page)
        assert title in page.inner_text("#classes") and sum(seen[layer]) > 150_000
    assert min(seen["With the plan"]) > 0 and seen["With the plan"][-1] > 2 * seen["Today"][-1]
    assert "−" in page.inner_text("#classes") and seen["Change"][0] > 0  # where a store closes


def test_zones_drawn_as_pixels_have_the_colours_that_they_have_as_shapes(visit, report):
    agreement = visit(report).evaluate("""() => {
        const [asPixels, asShapes] = [1, 1000].map((pixelsEach) => {
            const canvas = document.createElement("canvas");
            cfldMap.zones.draw(canvas, cfldMap.view, cfldMap.colouring, pixelsEach);
            return new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer);
        });
        const plain = new Set([0, ...cfldMap.colouring.legend.colours.map(pixelOf)]);  // so not on a border
        const compared = [...asShapes.keys()].filter((pixel) => plain.has(asShapes[pixel]));
        const differing = compared.filter((pixel) => asPixels[pixel] !== asShapes[pixel]);
        return [compared.length / asShapes.length, differing.length];
    }""")
    assert agreement[0] > 0.9 and agreement[1] == 0


def test_a_picked_store_shows_its_trade_area_and_a_closed_one_that_of_today(visit, report, island):
    page, stores, flows = visit(report), island.priced.stores, island.flows(0)
    for name, when in (("Airfield", "after"), ("Mill Bridge", "before"), ("Basket 1", "after")):
        page.mouse.click(*where(page, name))
        index = [store.id for store in stores].index(name)
        card = page.inner_text("#picked")
        assert card.startswith(name) and Money.of(island.market)(getattr(stores[index], f"demand_{when}")) in card
        shares = getattr(flows, when) / island.market.demand[flows.zone]
        expected = flows.zone[(flows.store == index) & (shares >= 0.01)].tolist()
        assert page.evaluate("[...cfldMap.colouring.tradeShares.keys()]") == expected and min(coloured(page)[1:4]) > 0
        period = "today" if when == "before" else "with the plan"
        assert page.inner_text("#classes strong") == f"The store's share of each zone {period}"
        assert ("Today's trade area" in card) == (when == "before")
        page.click("#picked button")
        assert page.is_hidden("#picked") and "Your share of each zone with the plan" in page.inner_text("#classes")


def test_a_rejected_site_says_how_near_it_came(visit, report, island):
    page, (first, second, *_) = visit(report), island.misses
    page.mouse.click(*where(page, second.site))
    assert f"({second.how}) lowers the profit by {Money.of(island.market)(second.loss)}" in page.inner_text("#picked")
    page.locator("#rejected tbody td").first.click()
    assert page.inner_text("#picked").startswith(first.site) and "the nearest miss" in page.inner_text("#picked")
    assert is_on_screen(page, "#frame")


def test_every_rejected_site_can_be_found(visit, render):
    names = [f"Münster {number}" for number in range(70)]
    sites = Sites(100 + np.arange(70), coordinates=np.random.default_rng(0).uniform(0, 100, (70, 2)), ids=names)
    page = visit(render("html", change=lambda market: replace(market, sites=sites), plan={names[0]: "L1"}))
    shown = page.locator("#rejected tbody tr:visible")
    assert shown.count() == 12
    page.focus("#rejected .tools button")
    page.keyboard.press("Enter")
    assert shown.count() == 69 and focused(page) == "Show the first 12"
    last = shown.last.locator("bdi").inner_text()
    page.keyboard.press("Enter")
    page.fill("#rejected input", last.replace("Mü", "mu"))
    shown.get_by_role("button", name=last, exact=True).click()
    assert page.inner_text("#picked bdi") == last and "no. 69 among" in page.inner_text("#picked")
    page.emulate_media(media="print")
    assert shown.count() == 50 and "The first 50 of 69" in page.inner_text("#rejected")


def test_tab_goes_down_the_page_in_the_order_in_which_it_is_shown(visit, report):
    page = visit(report, at_top=True)
    stops = []
    for _ in range(28):
        page.keyboard.press("Tab")
        top = page.evaluate("document.activeElement.closest('section').getBoundingClientRect().top + scrollY")
        stops.append((round(top), focused(page)))
    assert [top for top, _ in stops] == sorted(top for top, _ in stops) and len({top for top, _ in stops}) >= 3
    names = [name for _, name in stops]
    assert names[0] == "Pilot's Row"
    assert names[5:13] == ["Today", "With the plan", "Change", "find", "surface", "in", "out", "whole"]


def test_a_row_is_picked_by_keyboard_and_the_focus_comes_back_to_it(visit, report):
    page = visit(report)
    for table, closing_keys in (("#rejected", ["Escape"]), ("#plan", ["Tab", "Enter"]), ("#affected", ["Escape"])):
        button = page.locator(f"{table} .pick").last
        button.focus()
        page.keyboard.press("Enter")
        assert page.inner_text("#picked bdi") == button.inner_text() and focused(page) == "picked"
        assert is_on_screen(page, "#picked")
        for key in closing_keys:
            page.keyboard.press(key)
        assert page.is_hidden("#picked") and button.evaluate("(button) => button === document.activeElement")


def test_the_keyboard_moves_the_map_and_picks_from_it(visit, report):
    page = visit(report)
    page.focus("#surface")
    page.keyboard.press("+")
    start = where(page, "Airfield")
    for key in ("ArrowRight", "ArrowDown"):
        page.keyboard.press(key)
    assert zoom(page) == pytest.approx(2) and where(page, "Airfield") == pytest.approx(np.subtract(start, 80))
    page.keyboard.press("Home")
    page.keyboard.press("Enter")
    assert zoom(page) == pytest.approx(1) and page.is_visible("#picked")
    page.keyboard.press("Escape")
    assert page.is_hidden("#picked") and focused(page) == "surface"
    page.keyboard.press("Enter")
    page.focus("#picked button")
    page.keyboard.press("Enter")
    assert page.is_hidden("#picked") and focused(page) == "surface"


def test_users_text_stays_text_in_tips_labels_and_cards(visit, render, hostile):
    def alone(market):
        return replace(market, sites=Sites([1, 1, 1], coordinates=[(20, 20), (80, 80), (80, 20)], ids=market.sites.ids))

    page = visit(render("html", change=alone))
    page.mouse.move(*where(page, hostile), steps=2)
    assert page.inner_text("#tip").startswith(f"{hostile}\nNew store\nLevel: L5")
    page.select_option("#find", label=hostile)
    page.evaluate(DRAWN)
    assert page.inner_text("#picked bdi") == hostile == page.inner_text(".title")
    assert hostile[:27] + "…" in page.locator("#labels text").all_text_contents()
    assert page.evaluate("cfldMap.data.zones.names[0]") == hostile and not page.locator("img[src=x]").count()


def test_labels_neither_vanish_nor_collide_nor_look_alike(visit, render):
    names = [f"Shopping centre by the ring road, unit {number}" for number in range(14)]
    sites = Sites([1] * 14, coordinates=np.random.default_rng(0).normal(50, 2, (14, 2)), ids=names)
    path = render("html", change=lambda market: replace(market, sites=sites), plan=dict.fromkeys(names, "L1"))
    for device in ("laptop", "phone"):
        page = visit(path, device)
        labels = page.locator("#labels text")
        for _ in range(2):
            corners = "(all) => all.map((t) => t.getBBox()).map((b) => [b.x, b.y, b.x + b.width, b.y + b.height])"
            boxes = [shapely.box(*box) for box in labels.evaluate_all(corners)]
            assert len(set(labels.all_text_contents())) == 14
            assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
            page.click("#in")
            page.evaluate(DRAWN)


@pytest.mark.parametrize("decisions", [30, 200])
def test_the_page_and_the_pictures_place_labels_alike(visit, report, decisions):
    points, others = np.random.default_rng(0).normal(300, 60, (2, decisions, 2))
    expected = LabelLayout((600, 600), 17, 9, points, others).place_all([Request(x, y, 90, 24) for x, y in points])
    script = """([rules, points, others, most]) => {
        const requests = points.map(([x, y]) => ({ x, y, nameWidth: 90, numberWidth: 24 }));
        const layout = new LabelLayout(rules, {
            frame: { width: 600, height: 600 }, clearance: 9, decisions: requests, obstacles: [],
            otherPlaces: others.map(([x, y]) => ({ x, y })),
        });
        return layout.placeAll(requests, most).map((label) => label && [label.x, label.y]);
    }"""
    placed = visit(report).evaluate(script, [label_rules(), points.tolist(), others.tolist(), MOST_LABELS])
    assert placed == [label and pytest.approx([label.x, label.y]) for label in expected]


def test_on_a_phone_the_map_its_card_and_its_legends_share_the_screen(visit, report):
    page = visit(report, "phone")
    assert all(is_on_screen(page, part) for part in (".layers", "#frame", "#classes", ".symbols"))
    page.evaluate("scrollBy(0, -250)")
    page.touchscreen.tap(*where(page, "Chapel Green"))
    page.wait_for_selector("#picked h3:has-text('Chapel Green')")
    assert all(is_on_screen(page, part) for part in ("#frame", "#picked", "#classes", ".symbols"))
    for width, height in ((320, 568), (700, 340)):
        page.set_viewport_size({"width": width, "height": height})
        page.select_option("#find", label="Mill Bridge")
        page.select_option("#find", label="Airfield")
        assert all(is_on_screen(page, part) for part in ("#frame", "#picked", "#classes"))
        assert colour_at(page, "Airfield") == ORANGE


def test_a_tap_on_a_zone_gives_its_figures(visit, report, island):
    page = visit(report, "phone")
    hide_places(page)
    page.touchscreen.tap(*where(page, "Airfield"))
    page.wait_for_selector("#picked h3:has-text('Zone')")
    zones, sites = island.market.zones, island.market.sites
    airfield = sites.coordinates[sites.ids.index("Airfield")]
    (zone,) = np.flatnonzero(shapely.contains_xy(shapely.from_wkb(zones.shapes), *airfield))
    assert page.inner_text("#picked bdi") == zones.ids[zone]
    assert f"{island.priced.zone_share_after[zone]:.1%}" in page.inner_text("#picked")


def test_the_map_follows_two_fingers_and_one_finger_scrolls_the_page(visit, report):
    page = visit(report, "phone")
    x, y = where(page, "Airfield")
    screen = page.context.new_cdp_session(page)

    def touch(kind, *points):
        fingers = [{"id": number, "x": x + right, "y": y + down} for number, (right, down) in enumerate(points)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        page.evaluate(DRAWN)

    touch("touchStart", (-20, 0), (20, 0))
    for reach, down in ((40, 0), (60, 30), (50, 10)):
        touch("touchMove", (-reach, down), (reach, down))
        assert zoom(page) == pytest.approx(reach / 20, rel=0.01)
        assert where(page, "Airfield") == pytest.approx((x, y + down), abs=0.5)
    touch("touchEnd")
    assert page.evaluate("visualViewport.scale") == 1 and page.is_hidden("#picked")

    view, scrolled = page.evaluate("cfldMap.view.box"), page.evaluate("scrollY")
    touch("touchStart", (0, 0))
    for up in (30, 60, 90, 90):
        touch("touchMove", (0, -up))
    touch("touchEnd")
    page.wait_for_function("(before) => scrollY > before + 50", arg=scrolled)
    assert page.evaluate("cfldMap.view.box") == view


def test_the_card_keeps_clear_of_its_subject_and_a_store_behind_it_loses_its_label(visit, render):
    sites = Sites([1, 1], coordinates=[(30, 70), (70, 30)], ids=["West", "East"])
    page = visit(render("html", change=lambda market: replace(market, sites=sites), plan={"West": "L1", "East": "L1"}))
    page.evaluate("""() => {
        const { view, places } = cfldMap;
        const [west, east] = ["West", "East"].map((name) => places.all.find((place) => place.name === name));
        view.moveTo(west, (east.x - west.x) / 400, { x: 100, y: 60 });
    }""")
    page.mouse.click(*where(page, "East"))
    page.evaluate(DRAWN)
    assert page.locator("#labels text").all_text_contents() == ["East"]
    assert page.inner_text("#crowded") == "Decisions behind the card: 1."
    page.keyboard.press("Escape")
    page.mouse.click(*where(page, "West"))
    page.evaluate(DRAWN)
    assert page.locator("#picked").bounding_box()["x"] > where(page, "West")[0] + 100


def test_print_and_a_reader_without_scripts_get_still_maps(visit, report):
    page = visit(report)
    for width in (720, 672):  # the narrowest with whole rows; and A4, less its margins
        page.set_viewport_size({"width": width, "height": 1000})
        assert page.is_hidden(".still") and not overflowing(page)
    page.emulate_media(media="print")
    page.wait_for_function("() => [...document.querySelectorAll('.still img')].every((img) => img.complete)")
    assert page.is_hidden(".live") and not overflowing(page)
    assert page.locator(".still img").evaluate_all("(all) => all.map((img) => img.offsetHeight > 400)") == [True, True]
    plain = visit(report, "mail")
    assert plain.is_visible(".still") and plain.is_hidden(".live")


@pytest.mark.parametrize("landscape", [False, True])
def test_no_printed_map_is_sliced(visit, render, landscape):
    page = visit(render("html"))  # Its map is square, and so taller than a sheet in landscape is.
    page.add_style_tag(content="main > :not(.still) { display: none !important; }")
    for paper in ("A4", "Letter"):
        sheets = re.findall(rb"/Type /Page\b", page.pdf(format=paper, landscape=landscape))
        assert len(sheets) == page.locator(".still img").count() == 2


def test_thousands_of_zones_and_places_draw_switch_and_move(visit, render):
    rivals = Stores([10] * 600, coordinates=np.random.default_rng(0).uniform(0, 100, (600, 2)))
    page = visit(render("html", zones=6_000, change=lambda market: replace(market, competitors=rivals)))
    before = coloured(page)
    page.get_by_role("button", name="Today").click()
    assert sum(before) > 100_000 and coloured(page)[0] > before[0]
    page.click("#in")
    page.wait_for_function("() => String(cfldMap.painter.groundBox) === String(cfldMap.view.box)")
    assert sum(coloured(page)) > 1.3 * sum(before)
    page.focus("#find")
    page.keyboard.type("Quay")
    assert page.inner_text("#picked bdi") == "Quay" and page.locator("#find option").count() > 600


def test_a_base_map_is_fetched_only_on_request_and_credited(visit, tabs, island, tmp_path, hostile):
    pages, trouble = tabs
    tile = io.BytesIO()
    imsave(tile, np.full((256, 256, 3), (0, 255, 0), np.uint8))
    replace(island, base_map="http://localhost/{z}/{X}/{y}", base_map_credit=hostile).save(tmp_path / "r.html")
    with_tile = {"body": tile.getvalue(), "content_type": "image/png"}
    pages["laptop"].route("http://localhost/**", lambda route: route.fulfill(**with_tile))
    page = visit(tmp_path / "r.html")
    page.wait_for_function("() => [...cfldMap.tiles.images.values()].every((image) => image.complete)")
    assert count(pixels(page), (0, 255, 0)) > 10_000 and page.inner_text("#credit") == hostile
    page.unroute("http://localhost/**")

    asked = [tuple(map(int, address.removeprefix("http://localhost/").split("/"))) for address in trouble]
    trouble.clear()
    longitude, latitude = island.market.sites.coordinates[0]
    level = asked[0][0]
    row = (1 - np.arcsinh(np.tan(np.radians(latitude))) / np.pi) / 2
    assert level > 8 and (level, int((longitude + 180) / 360 * 2**level), int(row * 2**level)) in asked


def test_a_map_without_zones_or_without_decisions_can_be_used(visit, render):
    def sites_alone(market):
        return replace(market, zones=Zones(market.zones.demand), distances=np.ones((12, 24)))

    page = visit(render("html", change=sites_alone))
    page.click("#decisions .pick:has-text('Quay')")
    assert page.inner_text("#picked bdi") == "Quay" and colour_at(page, "Quay") == ORANGE

    page = visit(render("html", zones=1, plan={}))
    page.select_option("#find", label="Ours")
    assert page.inner_text("#classes strong").endswith("today") and sum(coloured(page)) > 1_000
