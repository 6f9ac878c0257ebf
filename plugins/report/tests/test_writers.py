import html
import itertools
import os
import re
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from xml.etree import ElementTree

import numpy as np
import pytest
from cfld_report import bridge, charts, drawing, names, rounding, wording
from helpers import EXAMPLE
from matplotlib.image import imread

from cfld_core import Chart, InputError, MarketWarning, Panel, Result, Series, Sites, Zones, evaluate, generate
from cfld_files import Briefing

SVG = "{http://www.w3.org/2000/svg}"


def without_coordinates(market):
    sites = Sites(market.sites.fixed_cost, ids=market.sites.ids)
    return replace(market, zones=Zones(market.zones.demand), sites=sites, distances=np.ones((12, 24)))


def words(path):
    """What a reader sees."""
    page = path.read_text(encoding="utf-8")
    body = re.sub("<[^>]*>", " ", page[page.index("<main>") : page.index("</main>")])
    return " ".join(html.unescape(body).split())


def texts(path):
    return [one.text for one in ElementTree.parse(path).iter(f"{SVG}text")]


def test_the_page_leads_with_the_decision_and_its_warnings(island, tmp_path):
    replace(island, result=replace(island.result, warnings=("Mind this.",))).save(tmp_path / "r.html")
    said = words(tmp_path / "r.html")
    order = [
        "Skerry: the store plan Open 3 new stores and close 2 of your own, for €2.71 million more profit per year"
        " than doing nothing",
        "Read 1 warning first.",
        "The plan costs €3.96 million per year, net of savings.",
        "Open Pilot's Row superstore 1,660,000 +525,000",
        "Close Mill Bridge −420,000 +242,000",
        "Mind this.",
        "Proven best to within 0.01%.",
        "Sales of the new stores 104,410,000 Change in sales at the changed stores −8,560,000",
        "Sales lost at your other stores −12,460,000 Net new sales 83,390,000",
        "Profit is the gain over doing nothing. The margin earned is 8% of sales.",
        "#1 Pilot's Row superstore 41,500,000 3,320,000 1,660,000 525,000",
        "Market shares",
        "Sites not chosen",
        "level “express” has an attractiveness of 400, and costs 110,000",
    ]
    assert [said.index(phrase) for phrase in order] == sorted(said.index(phrase) for phrase in order)
    assert "evenue" not in said and said.count("Mind this.") == 1


@pytest.mark.parametrize("fields", [{"bound": 1e9, "gap": 0.5}, {"bound": None, "gap": None}])
def test_an_unproven_plan_is_never_called_proven(render, fields):
    for said in (words(render("html", **fields)), " ".join(texts(render("svg", **fields)))):
        assert "Not proven best." in said and "Proven" not in said


def test_a_plan_that_breaks_a_limit_says_so_once(render):
    said = words(render("html", change=lambda market: market.with_settings(max_open=1)))
    assert "breaks the market's limits" in said and said.count("max_open is 1") == 1 and "not chosen, the" not in said


def test_a_lone_zone_is_no_speck(render):
    pixels = (255 * imread(render("png", zones=1, plan={}))[..., :3]).round()
    assert (pixels != 255).any(axis=2).mean() > 0.1


def test_users_text_is_nowhere_markup(render, hostile):
    path = render("html", change=lambda market: replace(market, currency=hostile, period=hostile), warnings=(hostile,))
    assert "onerror=alert(1)>" not in path.read_text(encoding="utf-8") and words(path).count(hostile) > 5
    assert hostile in texts(render("svg"))


def test_without_coordinates_the_page_has_no_map_and_pictures_are_refused(render):
    page = render("html", change=without_coordinates).read_text(encoding="utf-8")
    assert 'id="map"' not in page and len(page) < 50_000
    with pytest.raises(InputError, match="needs coordinates"):
        render("png", change=without_coordinates)


def test_a_market_with_only_its_sites_placed_or_with_an_empty_plan_has_a_map(render):
    def sites_alone(market):
        return replace(without_coordinates(market), sites=market.sites)

    assert "without coordinates (12) are not shown" in words(render("html", change=sites_alone))
    assert "Open no new store" in (said := words(render("html", plan={}))) and "With the plan" not in said


def test_pictures_have_the_outlines_the_decisions_and_the_warnings(island, tmp_path):
    warned = replace(island, result=replace(island.result, warnings=("Mind this.",)))
    for suffix in ("png", "svg"):
        warned.save(tmp_path / f"m.{suffix}")
    pixels = (255 * imread(tmp_path / "m.png")[..., :3]).round()
    assert all((pixels == colour).all(axis=2).sum() > 300 for colour in ((255, 122, 26), (194, 24, 91)))
    zones = ElementTree.parse(tmp_path / "m.svg").find(f".//{SVG}g[@id='zones']")
    assert len(zones.findall(f"{SVG}path")) == len(island.market.zones.ids)
    assert {"Airfield", "Chapel Green (close)", "Warning: Mind this.", "Rival: Basket"} <= {*texts(tmp_path / "m.svg")}


def test_stores_on_one_spot_all_get_a_name_or_a_number_with_its_key(render):
    names = [f"Shopping centre {letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    sites = Sites([1] * 26, coordinates=[(40, 40)] * 26, ids=names)
    shown = texts(render("svg", change=lambda market: replace(market, sites=sites), plan=dict.fromkeys(names, "L1")))
    keyed = dict(text.split(" ", 1) for text in shown if re.match(r"#\d+ ", text))
    assert keyed and set(keyed) <= set(shown)
    assert sorted([*keyed.values(), *(text for text in shown if text in names)]) == names


def test_a_png_that_lacks_a_font_says_so(render, monkeypatch):
    name, notes = "Store \U0003134a", []  # a Chinese letter so rare that no common font has it
    monkeypatch.setattr(
        drawing.Canvas,
        "save",
        lambda self, path, save=drawing.Canvas.save: (
            notes.extend(one.get_text() for one in self.figure.axes[0].texts),
            save(self, path),
        ),
    )
    with pytest.warns(MarketWarning, match="No font has all the letters of .Store"):
        render("png", change=lambda market: replace(market, title=name))
    assert any("No installed font" in note for note in notes)
    assert not any("font" in text for text in texts(render("svg", change=lambda market: replace(market, title=name))))


@pytest.mark.parametrize(("y", "bars"), list(itertools.product([[3, 3], [0, 1], [0, 0], [1, 2]], [(), ("a", "b")])))
def test_counts_get_whole_ticks(tmp_path, y, bars):
    panel = Panel(title="", x_label="", y_label="", series=[Series("", [0, 1], y)], categories=bars)
    charts.write_chart(Chart([panel]), tmp_path / "c.svg")
    assert (ticks := texts(tmp_path / "c.svg")) and not any("." in text for text in ticks)


@pytest.mark.parametrize(
    ("value", "digits", "spoken"),
    [
        (7_412_345.6, "7,410,000", "€7.41 million"),
        (999_600, "1,000,000", "€1 million"),
        (-25_549_000_000, "−25,500,000,000", "−€25.5 billion"),
        (1_234.5, "1,230", "€1,230"),
        (100, "100", "€100"),
        (0.012345, "0.0123", "€0.0123"),
        (-1e-12, "0", "€0"),
        (2.5e20, "2.5e+20", "€2.5e+20"),
    ],
)
def test_forecasts_have_three_digits(value, digits, spoken):
    assert (rounding.amount(value), " ".join(rounding.Money("€", "€")(value).split())) == (digits, spoken)


def test_a_bound_is_rounded_up_and_demand_that_is_not_money_has_no_currency(island):
    assert rounding.round_up(1_231) == 1_240
    money = rounding.Money.of(replace(island.market.with_settings(margin=120), currency="USD"))
    assert (money(5_000).split(), money.sales(5_000)) == (["USD", "5,000"], "5,000")


@pytest.mark.parametrize(
    ("period", "said"),
    [("", ""), ("year", " per year"), ("a month", " a month"), ("2027", " in 2027"), ("5 years", " over 5 years")],
)
def test_periods_read_naturally(island, period, said):
    assert wording.per_period(replace(island.market, period=period)) == said


def given(market, plan):
    evaluation = evaluate(market, plan)
    return Briefing(market, Result(solver="x", status="feasible", profit=evaluation.profit, plan=evaluation.plan))


def test_an_unproven_plan_has_no_nearest_miss_and_names_the_site_that_would_earn_more(island, tmp_path):
    poor = given(island.market, {"Airfield": "express"})
    poor.save(tmp_path / "r.html")
    best = poor.misses[0]
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert best.loss < 0 and "nearest miss" not in page and "That plan earns more than the one shown" in page
    said = words(tmp_path / "r.html")
    assert f"A better plan is known: opening {best.site} ({best.how}) gains €" in said
    assert said.index("Not proven best.") < said.index("Open Airfield")


def test_the_figures_that_the_bridge_shows_add_up():
    random = np.random.default_rng(0)
    market = generate(zones=5, sites=4, competitors=3, fixed_cost=100, seed=0)
    market = replace(market, own=market.competitors)
    for _ in range(300):
        zones = Zones(market.zones.demand * 10 ** random.uniform(-4, 14), coordinates=market.zones.coordinates)
        plan = {site: str(random.choice(market.levels.ids)) for site in market.sites.ids[: random.integers(1, 5)]}
        for bars in bridge.waterfalls(given(replace(market, zones=zones), plan)):
            *terms, total = (Decimal(bar.amount.replace(",", "").replace("−", "-")) for bar in bars)
            assert len(terms) == 2 and sum(terms) == total


@pytest.mark.parametrize(
    "alike",
    [
        [f"Retail park at the motorway junction, {side}" for side in ("north", "south", "north-east")],
        [f"{'x' * 40}{number}{'y' * 40}" for number in range(12)],
        [f"{'x' * 30}{first}{'y' * 30}{second}" for first in "ab" for second in "ab"],
        ["Two  spaces", "Two spaces", "A" * 27 + "…", "A" * 29],
    ],
)
def test_different_names_never_get_the_same_label(alike):
    labels = names.short_names([*alike, "Quay", "A name that is far too long to be a label"])
    assert len(set(labels.values())) == len(alike) + 2
    assert labels["Quay"] == "Quay" and "A name that is far too long…" in labels.values()


def test_a_picture_tells_long_names_apart(render):
    long_names = [f"Retail park at the motorway junction, {side}" for side in ("north", "south")]
    sites = Sites([1, 1], coordinates=[(30, 70), (70, 30)], ids=long_names)
    path = render("svg", change=lambda market: replace(market, sites=sites), plan=dict.fromkeys(long_names, "L1"))
    assert {"Retail pa…north", "Retail pa…south"} <= set(texts(path))


WRITE_EVERYTHING = """
import os, sys
from cfld_core import Chart, Panel, Series, read_market, solve, write_result
from cfld_files.export import write
from pathlib import Path

market = read_market(sys.argv[1])
for name in ("page.html", "map.png"):
    write_result(market, solve(market, "greedy"), name)
write(Path("chart.png"), [Chart([Panel(title="", x_label="", y_label="", series=[Series("", [0], [1])])])], None)

import matplotlib
print(os.environ["MPLBACKEND"], matplotlib.get_backend(auto_select=False), "matplotlib.pyplot" in sys.modules)
"""


@pytest.mark.parametrize(("backend", "kept"), [("no_such_inline", "None"), ("pdf", "pdf")])
def test_pictures_need_no_backend_and_leave_the_callers_alone(tmp_path, backend, kept):
    """Matplotlib treats an inline backend that is not installed like any other unknown name."""
    command = [sys.executable, "-c", WRITE_EVERYTHING, str(EXAMPLE)]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"MPLBACKEND": backend}, capture_output=True, text=True, check=False
    )
    assert done.stdout.split() == [backend, kept, "False"], done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"page.html", "map.png", "chart.png"}


@pytest.mark.parametrize(("beside", "shown"), [(1.46e6, "1"), (-50, "0.05"), (0.5, "0.0451")])
def test_a_bound_is_not_finer_than_the_figure_beside_it_needs(beside, shown):
    assert rounding.amount(rounding.round_up(0.04501, beside=beside)) == shown
