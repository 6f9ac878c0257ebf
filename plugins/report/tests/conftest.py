from dataclasses import replace

import pytest
from helpers import ROOT

from cfld_core import Result, Sites, Stores, Zones, evaluate, generate, read_market, solve
from cfld_files import Briefing


@pytest.fixture
def hostile():
    return "</script><img src=x onerror=alert(1)> $$\\frac$$ & {{7*7}} @x <!--"


@pytest.fixture
def render(tmp_path, hostile):
    """Write a result with two new stores, and return the path. Whatever a user can name is named `hostile` once."""

    def write(suffix, zones=12, change=lambda market: market, plan=None, **fields):
        market = generate(zones=zones, sites=3, competitors=20, fixed_cost=100, seed=0)
        rivals, names = market.competitors, [hostile, *market.zones.ids[1:]]
        market = replace(
            market,
            zones=Zones(market.zones.demand, coordinates=market.zones.coordinates, ids=names),
            sites=Sites(market.sites.fixed_cost, coordinates=market.sites.coordinates, ids=[hostile, "Quay", "Spare"]),
            competitors=Stores(rivals.attractiveness, coordinates=rivals.coordinates, chain=[hostile, "Acme"] * 10),
            own=Stores([500], coordinates=[(50, 50)], ids=["Ours"]),
            title=hostile,
        )
        market = change(market)
        priced = evaluate(market, {hostile: "L5", "Quay": "L2"} if plan is None else plan)
        result = Result(solver="x", status="feasible", profit=priced.profit, plan=priced.plan)
        Briefing(market, replace(result, **fields)).save(tmp_path / f"report.{suffix}")
        return tmp_path / f"report.{suffix}"

    return write


@pytest.fixture(scope="session")
def island():
    """The example with outlines, solved."""
    market = read_market(ROOT / "examples" / "skerry")
    return Briefing(market, solve(market))
