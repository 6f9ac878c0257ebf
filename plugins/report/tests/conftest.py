from dataclasses import replace

import pytest

from cfld_core import Result, Sites, Stores, evaluate, generate, write_result


@pytest.fixture
def hostile():
    return "</script><img src=x onerror=alert(1)> $\\frac$ & {{7*7}}"


@pytest.fixture
def render(tmp_path, hostile):
    """Write a result with two new stores, one of them named `hostile`, and return the path."""

    def write(suffix, zones=12, change=lambda market: market, **fields):
        market = generate(zones=zones, sites=3, competitors=20, fixed_cost=100, seed=0)
        sites = Sites(market.sites.fixed_cost, coordinates=market.sites.coordinates, ids=[hostile, "Quay", "Spare"])
        market = change(replace(market, sites=sites, own=Stores([500], coordinates=[(50, 50)], ids=["Ours"])))
        priced = evaluate(market, {hostile: "L5", "Quay": "L2"})
        result = Result(
            solver="x", status="optimal", profit=priced.profit, bound=priced.profit, gap=0, plan=priced.plan
        )
        write_result(market, replace(result, **fields), tmp_path / f"report.{suffix}")
        return tmp_path / f"report.{suffix}"

    return write
