"""The map as other plugins get it."""

import re
from dataclasses import replace

import pytest
from cfld_report.parts import MarketMap, page_head

from cfld_core import InputError, Market, Result, Sites, Zones, evaluate
from cfld_files import Briefing


def with_one_store(briefing):
    evaluation = evaluate(briefing.market, briefing.result.plan[:1])
    return Briefing(briefing.market, Result(solver="x", status="feasible", profit=1, plan=evaluation.plan))


def test_two_maps_on_a_page_share_no_id(island):
    market_map = MarketMap(island)
    left, right = (set(re.findall(r' id="([^"]+)"', market_map.markup(prefix))) for prefix in ("left-", "right-"))
    assert len(left) == len(right) > 10 and not left & right


def test_plans_that_are_alike_have_one_legend(island):
    market_map = MarketMap(island)
    plans = [island, with_one_store(island)]
    apart = [market_map.overlay(plan, brief=True)["layers"]["change"] for plan in plans]
    together = [market_map.overlay(plan, alike=plans, brief=True)["layers"]["change"] for plan in plans]
    assert apart[0]["legend"] != apart[1]["legend"]
    assert together[0]["legend"] == together[1]["legend"] and together[0]["classes"] != together[1]["classes"]


def test_a_brief_overlay_has_every_place_but_works_out_no_rejected_site(island):
    briefing = replace(island)
    market_map = MarketMap(briefing)
    brief = market_map.overlay(briefing, brief=True)
    assert "misses" not in vars(briefing) and brief["trade"] is None
    full = market_map.overlay(briefing)
    assert sorted(place["name"] for place in brief["places"]) == sorted(place["name"] for place in full["places"])
    assert full["trade"]["areas"] and market_map.picture(briefing).startswith("data:image/")


def test_a_market_without_coordinates_is_refused():
    market = Market(zones=Zones([1]), sites=Sites([1]), distances=[[1.0]])
    with pytest.raises(InputError, match="needs coordinates"):
        MarketMap(Briefing(market, Result(solver="x", status="feasible", profit=0)))


def test_an_announced_rival_is_not_blamed_on_the_plan(island):
    rivals = island.market.competitors
    market = replace(island.market, competitors=rivals.replace(opens=[1] + [0] * (len(rivals.ids) - 1)))
    briefing = with_one_store(Briefing(market, island.result))
    overlay = MarketMap(briefing).overlay(briefing, brief=True)
    assert min(overlay["layers"]["change"]["shares"]) >= 0
    facts = [dict(place["facts"]) for place in overlay["places"] if place["table"] == "own"]
    assert any("Without the plan" in store for store in facts)


def test_a_rival_that_has_not_opened_yet_is_left_off(island):
    rivals = island.market.competitors
    market = replace(island.market, competitors=rivals.replace(opens=[2] + [0] * (len(rivals.ids) - 1)))
    briefing = with_one_store(Briefing(market.as_of(1), island.result))
    names = {place["name"] for place in MarketMap(briefing).overlay(briefing, brief=True)["places"]}
    assert rivals.ids[0] not in names and rivals.ids[1] in names


def test_a_head_keeps_its_title_as_text_and_admits_only_the_server_of_the_tiles():
    head = page_head("</title><b>", base_map="https://tiles.example.org/{z}/{x}/{y}.png", style="a > b {}")
    assert "<title>&lt;/title&gt;&lt;b&gt;</title>" in head
    assert "default-src 'none';" in head and 'img-src data: https://tiles.example.org">' in head
    assert "a > b {}" in head
