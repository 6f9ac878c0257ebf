"""The page in a real browser, against the real command and solver: make test-browser."""

import re
from dataclasses import replace

import numpy as np
import psutil
import pytest
from cfld_report.parts import Money
from helpers import PATIENCE, browser_path, cfld_json, posix_only, wait_for

from cfld_core import Zones, read_market, solve, write_market

pytestmark = pytest.mark.browser
LAPTOP = {"viewport": {"width": 1366, "height": 768}}
TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "is_mobile": True}
FREE_PLAN = {"Open Quay large", "Open Münster large", "Close Chapel"}


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=browser_path())


@pytest.fixture
def visit(browser):
    """Open a server's page in a new tab. A script error, a dialog, a broken policy or a foreign request fails."""
    contexts = []
    trouble = []

    def open_page(client, device=LAPTOP):
        contexts.append(browser.new_context(**device))
        page = contexts[-1].new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: trouble.append(error.stack))
        page.on("console", lambda said: "Content Security Policy" in said.text and trouble.append(said.text))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: client.address in request.url or trouble.append(request.url))
        page.goto(client.address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not [entry for entry in trouble if not entry.startswith("blob:")]


def settled(page):
    """Wait for the answer, the costs of its pins and the saving, and return the decisions on show."""
    is_idle = "window.cfldWorkbench && !cfldWorkbench.answer.isBusy && !cfldWorkbench.scenarios.unsent.length"
    wait_for(lambda: page.evaluate(is_idle))
    assert page.evaluate("cfldWorkbench.answer.result?.status !== 'error'"), page.inner_text("#verdict")
    return {text.strip() for text in page.locator("#decisions .words").all_text_contents()}


def where(page, name):
    """A place, on the screen."""
    script = """async (name) => {
        await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
        const { map } = cfldWorkbench.mapView;
        return map.view.toScreen(map.places.all.find((place) => place.name === name));
    }"""
    point = page.evaluate(script, name)
    frame = page.locator("#map-frame").bounding_box()
    return frame["x"] + point["x"], frame["y"] + point["y"]


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def pin(page, place, action):
    page.fill("#find", place)
    page.keyboard.press("Enter")
    button(page.locator("#inspector"), action).click()


def enter(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def entries(client):
    return client.call("scenarios")["scenarios"][0]["entries"]


def tab_to(page, name, key="Tab"):
    """Press a key until the control of this name has the focus."""
    script = "(({ ariaLabel, labels, textContent }) => ariaLabel || labels?.[0]?.textContent || textContent)"
    for _ in range(60):
        if page.evaluate(f"{script}(document.activeElement)").strip() == name:
            return
        page.keyboard.press(key)
    pytest.fail(f"The keyboard does not reach {name}.")


def test_today_comes_first_and_then_the_proven_plan_with_the_warnings_in_view(serve, visit, town):
    client = serve(town(**{"stores 2019.csv": "id,x,y,attractiveness\nA,1,2,300\n", "sites.toml": "margin = 1"}))
    assert client.market["warnings"]
    page = visit(client)
    held = []
    page.route("**/api/solve*", lambda route: held.append(route))
    page.reload()
    page.wait_for_selector("#headline:has-text('Today your stores hold')")
    assert page.inner_text("#map-classes strong") == "Your share of each zone today"
    wait_for(lambda: page.evaluate("true") and held)
    held[-1].continue_()

    assert settled(page) == FREE_PLAN and page.inner_text("#verdict-title") == "Proven best"
    assert "€102,000 more profit per year" in page.inner_text("#headline")
    assert page.inner_text("#warnings li") == client.market["warnings"][0]
    assert page.locator("#warnings li").first.bounding_box()["y"] < 600


def test_a_click_pins_a_site_or_a_store_and_undo_and_redo_follow(serve, visit, town):
    market = read_market(town())
    page = visit(serve(town()))
    settled(page)
    page.mouse.click(*where(page, "Quay"))
    button(page, "Forbid").click()
    without_quay = settled(page)
    cost = Money.of(market)(solve(market).profit - solve(market.with_sites(forbid=["Quay"])).profit)
    assert not any("Quay" in decision for decision in without_quay)
    assert cost in page.inner_text("#inspector .cost") and cost in page.inner_text("#changes")

    pin(page, "ferry", "Require")
    page.get_by_label("Size").select_option("small")
    pin(page, "Chapel", "Keep")
    pin(page, "mill", "Close")
    enter(page, "Closing saves per year", "15k")
    pinned = settled(page)
    assert {"Open Ferry small", "Close Old Mill"} <= pinned and "Close Chapel" not in pinned
    assert "−€15,000" in page.inner_text("#inspector .facts")

    for _ in range(5):
        page.click("#undo")
    assert settled(page) == without_quay
    page.reload()
    settled(page)
    page.keyboard.press("Control+z")
    assert settled(page) == FREE_PLAN and page.get_attribute("#undo", "aria-disabled") == "true"
    for _ in range(6):
        page.keyboard.press("Control+Shift+z")
    assert settled(page) == pinned


def test_a_site_and_a_rival_are_placed_moved_and_removed(serve, visit, town):
    client = serve(town())
    page = visit(client)
    settled(page)
    (west, south), (east, north) = where(page, "Old Mill"), where(page, "Münster")  # at (1, 1) and (7, 5)

    def screen(x, y):
        return west + (east - west) * (x - 1) / 6, south + (north - south) * (y - 1) / 4

    page.click("#place-site")
    page.mouse.click(*screen(5, 1))
    enter(page, "Fixed cost per year", "0")
    button(page, "Require").click()
    assert any("New site 1" in decision for decision in settled(page))
    assert entries(client)[0]["at"] == pytest.approx([5, 1], abs=0.03)

    page.mouse.move(*where(page, "New site 1"))
    page.mouse.down()
    page.mouse.move(*screen(4, 4), steps=3)
    page.mouse.up()
    settled(page)
    assert entries(client)[0]["at"] == pytest.approx([4, 4], abs=0.03)
    button(page, "Remove").click()
    assert settled(page) == FREE_PLAN and entries(client) == [] and page.is_hidden("#inspector")

    page.click("#place-rival")
    page.mouse.click(*screen(7.2, 4.8))
    enter(page, "Size", "20,000")
    assert "Open Münster large" not in settled(page)
    page.keyboard.press("Escape")
    page.click("#changes .icon")
    assert settled(page) == FREE_PLAN


def test_a_market_with_only_a_table_says_why_nothing_can_be_placed_and_needs_no_map(serve, visit, town, tmp_path):
    market = read_market(town())
    tables = {name: getattr(market, name).replace(coordinates=None) for name in ("sites", "own", "competitors")}
    distances = np.random.default_rng(0).uniform(1, 9, (24, 8))
    write_market(replace(market, zones=Zones(market.zones.demand), distances=distances, **tables), tmp_path / "table")
    page = visit(serve(tmp_path / "table"))
    settled(page)
    page.click("#place-site")
    assert "distances come from a table" in page.inner_text("#placing")
    button(page, "Ferry").click()
    button(page, "Why not here?").click()
    page.wait_for_selector("#comparison-summary:has-text('The best plan with Ferry earns less')")


def test_settings_are_checked_applied_and_named_in_a_conflict(serve, visit, town):
    client = serve(town())
    page = visit(client)
    page.click("#settings-tab")
    for label, text, advice in (("Margin", "0,5", "Write a number"), ("Most new stores", "1.5", "whole number")):
        enter(page, label, text)
        assert advice in page.inner_text("#settings-pane")
    assert client.call("scenarios")["scenarios"] == []

    typed = {"Margin": "12 %", "Most new stores": "", "Budget for running costs": "50,000", "Decay rate": "1.5"}
    for label, text in (typed | {"Least market share": "45"}).items():
        enter(page, label, text)
    settled(page)
    changes = {"margin": 0.12, "max_open": None, "budget": 50_000, "decay_rate": 1.5, "min_share": 0.45}
    expected = solve(read_market(town()).with_settings(**changes))
    assert page.evaluate("cfldWorkbench.answer.result.profit") == pytest.approx(expected.profit)

    pin(page, "Ferry", "Require")
    assert settled(page) == set() and page.inner_text("#verdict-title") == "No plan is possible"
    assert page.locator("#conflict strong").all_inner_texts() == ["Budget for running costs", "Ferry"]
    button(page, "Take back Budget for running costs").click()
    assert any("Ferry" in decision for decision in settled(page))


def test_why_not_here_shows_the_best_plan_with_the_site_and_changes_nothing_until_asked(serve, visit, town):
    market = read_market(town())
    with_ferry = solve(market.with_sites(require=["Ferry"]))
    client = serve(town())
    page = visit(client)
    settled(page)
    pin(page, "Ferry", "Why not here?")
    page.wait_for_selector("#comparison table")
    summary = page.inner_text("#comparison-summary")
    assert f"earns less, by {Money.of(market)(solve(market).profit - with_ferry.profit)}" in summary
    assert "did not finish" not in summary and client.call("scenarios")["scenarios"] == []
    page.wait_for_selector("#right-labels text:has-text('Ferry')")
    assert "Ferry" not in page.text_content("#left-labels")
    button(page, "Require this site").click()
    assert f"Open Ferry {with_ferry.whole_plan['Ferry']}" in settled(page)


def test_scenarios_are_named_compared_downloaded_and_deleted(serve, visit, town, tmp_path):
    client = serve(town())
    page = visit(client)

    def choose(item, name=None):
        page.click("#scenario-menu")
        button(page, item).click()
        if name:
            page.fill("#question-name", name)
        page.click("#question-confirm")
        page.wait_for_selector(
            f"#scenario option:text-is('{name}')" if name else "#question:not([open])", state="attached"
        )

    choose("Rename…", "As planned")
    choose("Duplicate…", "No quay")
    pin(page, "Quay", "Forbid")
    settled(page)
    page.click("#compare")
    page.wait_for_selector("#comparison-summary:has-text('“As planned” gains more than “No quay”')")
    assert page.locator("#comparison tr.differs").first.locator("td").all_inner_texts() == ["Open: large", "Not opened"]
    page.click("#left-in")
    views = page.evaluate("cfldWorkbench.comparison.maps.map(({ view }) => [view.resolution, view.coarsestResolution])")
    assert views[0] == pytest.approx(views[1]) and views[1][0] < views[1][1]
    page.keyboard.press("Escape")

    saved = {}
    for kind in ("settings", "report", "workbook"):
        page.click("#download-menu")
        with page.expect_download() as download:
            page.click(f"[data-download={kind}]")
        saved[kind] = tmp_path / download.value.suggested_filename
        download.value.save_as(saved[kind])
    assert [path.name for path in saved.values()] == ["cfld No quay.toml", "cfld No quay.html", "cfld No quay.xlsx"]
    profit = page.evaluate("cfldWorkbench.answer.result.profit")
    assert cfld_json("solve", saved["settings"])["profit"] == pytest.approx(profit)
    assert page.inner_text("#headline") in saved["report"].read_text(encoding="utf-8")

    choose("Delete…")
    wait_for(lambda: settled(page) == FREE_PLAN)
    assert [scenario["name"] for scenario in client.call("scenarios")["scenarios"]] == ["As planned"]


def test_old_figures_are_marked_at_once_and_a_late_answer_is_ignored(serve, visit, town):
    page = visit(serve(town()))
    settled(page)
    # The first answer is fetched whole and held back, whatever the page does to cancel it.
    page.evaluate("""() => {
        const realFetch = fetch;
        window.fetch = async (address, options) => {
            if (!address.startsWith("api/solve") || window.hasHeld) return realFetch(address, options);
            window.hasHeld = true;
            const text = await (await realFetch(address, { ...options, signal: null })).text();
            await new Promise((resolve) => { window.release = resolve; });
            return new Response(text);
        };
    }""")
    pin(page, "Quay", "Forbid")
    assert page.is_visible("#old-note") and "Proven" not in page.inner_text("#verdict")
    assert page.inner_text("#inspector .role") == "In the old plan, as large"
    assert page.is_disabled("[data-download=report]")
    wait_for(lambda: page.evaluate("Boolean(window.release)"))

    button(page, "Require").click()
    assert settled(page) == FREE_PLAN and page.is_hidden("#old-note")
    page.evaluate("() => { release(); return new Promise((done) => setTimeout(done, 200)); }")
    assert settled(page) == FREE_PLAN


def test_a_long_solve_shows_its_plan_and_gap_and_can_be_stopped(serve_command, visit, town, rogues):
    page = visit(serve_command(town(changes=None), "--solver", "rogue", env=rogues))
    page.wait_for_selector("#headline:has-text('Best so far')")
    assert "Not proven yet" in page.inner_text("#verdict") and "a gap of" in page.inner_text("#verdict")
    page.wait_for_selector("#map-labels text")
    page.click("#stop")
    assert settled(page) and page.inner_text("#verdict-title") == "Stopped, not proven best"
    assert page.is_visible("#again")


@posix_only
def test_scenarios_survive_two_tabs_a_crash_a_kill_and_a_changed_market(serve_command, visit, town, town_tables):
    client = serve_command(town())
    first = visit(client)
    settled(first)
    (solver,) = [child for child in psutil.Process(client.process.pid).children() if "python" in child.name()]
    solver.suspend()
    pin(first, "Quay", "Forbid")
    first.wait_for_selector("#stop")
    solver.kill()
    first.wait_for_selector("#verdict-title:has-text('The solver failed')")
    first.click("#again")
    first.wait_for_selector("#verdict-title:has-text('Proven best')")

    second = visit(client)
    settled(second)
    second.route("**/api/scenarios?*", lambda route: None)  # It does not hear of the first tab's next change.
    pin(first, "Chapel", "Keep")
    settled(first)
    pin(second, "Hill", "Require")
    second.unroute("**/api/scenarios?*")
    for page in (first, second):
        wait_for(lambda page=page: page.locator("#changes li").count() == 3)
    assert settled(first) == settled(second)

    client.process.kill()
    first.wait_for_selector("#notices:has-text('no longer answers')")
    page = visit(serve_command(town()))
    assert settled(page) == settled(first)
    town(sites=town_tables["sites"].replace("Hill", "Ridge way"))
    button(page, "Read them again").click()
    page.wait_for_selector("#changes li:has-text('Hill'):has-text('No longer applies')")


def test_a_change_that_cannot_be_saved_says_so_and_is_saved_later(serve, visit, town):
    folder = town()
    client = serve(folder)
    page = visit(client)
    settled(page)
    (folder / ".market.scenarios.lock").mkdir()
    pin(page, "Quay", "Forbid")
    page.wait_for_selector("#notices:has-text('not saved')")
    assert page.inner_text("#saved") == "Not saved"
    (folder / ".market.scenarios.lock").rmdir()
    settled(page)
    assert entries(client)[0]["id"] == "Quay" and page.inner_text("#notices") == ""


def test_without_a_market_the_page_takes_a_workbook_or_offers_the_example(serve, visit, town_workbook, town_tables):
    page = visit(serve())
    page.wait_for_selector("#drop-zone")
    page.set_input_files("#file", town_workbook(zones=town_tables["zones"].replace("100000", "n/a")))
    assert re.search(r'My town\.xlsx.*zones.*"n/a"', page.inner_text(".faults p"))

    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "Dropped.xlsx"));
        document.querySelector("#drop-zone").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    page.evaluate(drop, list(town_workbook().read_bytes()))
    page.wait_for_selector("#title:has-text('Dropped')")
    assert settled(page) == FREE_PLAN

    page.click("#scenario-menu")
    page.click("#open-another")
    page.click("#open-example")
    page.wait_for_selector("#title:has-text('invented')")
    settled(page)
    assert "Investment" in page.inner_text("#figures") and "Payback" in page.inner_text("#figures")


def test_names_stay_text(serve, visit, town, town_tables, hostile):
    tables = {name: re.sub("Quay|Chapel|Basket|large", rf"{hostile}\g<0>", text) for name, text in town_tables.items()}
    tables["market"] = tables["market"].replace("Town", hostile).replace("€", "<b>").replace("year", "<i>")
    client = serve(town(**tables))
    client.call("scenarios/change", {"scenario": {"id": "a", "name": hostile, "entries": []}})
    page = visit(client)
    assert f"Open {hostile}Quay {hostile}large" in settled(page)
    page.mouse.move(*where(page, f"{hostile}Quay"), steps=2)
    assert page.inner_text("#map-tip").startswith(hostile)
    pin(page, "quay", "Forbid")
    settled(page)
    assert page.inner_text("#inspector-title") == f"{hostile}Quay" and page.inner_text("#title") == hostile
    button(page, "Why not here?").click()
    page.wait_for_selector("#comparison table")
    assert hostile in page.inner_text("#comparison-summary") and hostile in page.inner_text("#comparison table")
    assert page.locator("img[src=x], b, #panel i").count() == 0


def test_the_keyboard_alone_is_enough(serve, visit, town):
    client = serve(town())
    page = visit(client)
    settled(page)
    page.keyboard.press("/")
    page.keyboard.type("munster\n")
    tab_to(page, "Forbid")
    page.keyboard.press("Enter")
    assert "Open Münster large" not in settled(page)
    assert page.evaluate("document.activeElement.textContent") == "Forbid"
    page.keyboard.press("Escape")
    assert page.evaluate("document.activeElement.id") == "find"

    tab_to(page, "+ Rival's store")
    for key in ("Enter", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    settled(page)
    first_point = entries(client)[1]["at"]
    tab_to(page, "Move")
    for key in ("Enter", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    settled(page)
    x, y = entries(client)[1]["at"]
    assert x == pytest.approx(first_point[0]) and y > first_point[1] + 0.5

    tab_to(page, "Settings", "Shift+Tab")
    page.keyboard.press("Enter")
    tab_to(page, "Most new stores")
    page.keyboard.type("0\n")
    assert not any(decision.startswith("Open") for decision in settled(page))
    tab_to(page, "Compare", "Shift+Tab")
    page.keyboard.press("Enter")
    page.wait_for_selector("#comparison table")
    page.keyboard.press("Escape")
    tab_to(page, "Download")
    with page.expect_download() as download:
        for key in ("Enter", "ArrowUp", "Enter"):
            page.keyboard.press(key)
    assert download.value.suggested_filename.endswith(".toml")


def test_on_a_tablet_all_fits_a_tap_pins_and_one_finger_moves_the_map(serve, visit, town):
    page = visit(serve(town()), TABLET)
    settled(page)
    for width, height in ((1024, 768), (768, 1024)):
        page.set_viewport_size({"width": width, "height": height})
        where(page, "Quay")
        controls = page.locator("header :is(button, select):visible, #tools > *, #map .layers, #map-zoom").all()
        boxes = [control.bounding_box() for control in controls]
        assert not [box for box in boxes if box["x"] + box["width"] > width or box["height"] < 40]
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")

    page.touchscreen.tap(*where(page, "Ferry"))
    button(page, "Require").tap()
    assert any("Ferry" in decision for decision in settled(page))
    button(page, "Close this card").tap()

    x, y = where(page, "Ferry")
    screen = page.context.new_cdp_session(page)
    for kind, right in (("touchStart", 0), ("touchMove", 30), ("touchMove", 60)):
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + right, "y": y}]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert where(page, "Ferry") == pytest.approx((x + 60, y), abs=1)
