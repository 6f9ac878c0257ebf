"""The commands that derive markets of their own honour strengths and drivers."""

from dataclasses import replace

import numpy as np
import pytest

import cfld_core as cfld
from cfld_candidates import candidates, ranking
from cfld_core import Market, Stores, kit
from cfld_experiments.sweeps.varying import with_value
from cfld_explain import explain
from cfld_rival import rival

REQUEST = cfld.Request(solver="scip-oa", gap=1e-7)


def sample(seed, *features):
    return kit.random_market(seed, ["strengths", "drivers", "own", *features], sites=3)


def best_profit(market):
    return max(profit for _, profit in kit.enumerate_plans(market))


def with_rival_at(market: Market, site: int, size: float) -> Market:
    """Return the market with one more competitor, which has the site's place, strength and drivers."""
    sites = market.sites
    rivals = market.competitors
    more = Stores(
        [*rivals.attractiveness, size],
        coordinates=[*rivals.coordinates, sites.coordinates[site]],
        ids=[*rivals.ids, "new"],
        columns={name: [*cells, sites.columns[name][site]] for name, cells in rivals.columns.items()},
    )
    strengths = market.settings.strengths
    settings = replace(market.settings, strengths={**strengths, "new": strengths[sites.ids[site]]})
    return replace(market, competitors=more, settings=settings)


def own_margin(market):
    evaluation = cfld.evaluate(market, {})
    return evaluation.share_before * market.demand.sum() * market.settings.margin


@pytest.mark.parametrize("seed", range(3))
def test_rival_agrees_with_enumeration(seed):
    market = sample(seed, "changes")
    worst = {}
    for site in range(3):
        after = with_rival_at(market, site, 15)
        loss = own_margin(market) - own_margin(after)
        for plan, profit in kit.enumerate_plans(after):
            key = frozenset(plan.items())
            worst[key] = min(worst.get(key, np.inf), profit - loss)
    rivalry = rival(market, 1, 15, REQUEST)
    assert rivalry.result.status == "optimal"
    assert rivalry.result.profit == pytest.approx(max(worst.values()), rel=1e-5)


def test_rival_tells_a_site_from_an_own_store_with_its_id():
    market = sample(0)
    own = market.own
    twins = Stores(own.attractiveness, coordinates=own.coordinates, ids=["s1", "o2"], columns=own.columns)
    strengths = dict(market.settings.strengths)
    strengths["sites:s1"] = strengths.pop("s1")
    strengths["own:s1"] = strengths.pop("o1")
    renamed = replace(market, own=twins, settings=replace(market.settings, strengths=strengths))
    assert rival(renamed, 2, 15, REQUEST).result.profit == pytest.approx(rival(market, 2, 15, REQUEST).result.profit)


def test_explain_agrees_with_enumeration():
    market = sample(1)
    best_by_sites = {}
    for plan, profit in kit.enumerate_plans(market):
        best_by_sites[frozenset(plan)] = max(profit, best_by_sites.get(frozenset(plan), -np.inf))
    profits = sorted(best_by_sites.values(), reverse=True)
    explanation = explain(market, REQUEST, alternatives=3)
    assert explanation.result.profit == pytest.approx(profits[0])
    assert [alternative.profit for alternative in explanation.alternatives] == pytest.approx(profits[1:4])


def test_a_proposed_site_has_the_median_of_each_driver_and_no_strength():
    market = sample(0)
    proposed = candidates(market, best=2, spacing=2)
    for name in market.settings.drivers:
        median = np.median(kit.driver_values(market, name)[:3])
        assert list(map(float, proposed.columns[name])) == [median, median]

    of_stores = {name: market.settings.strengths[name] for name in market.facility_ids[3:]}
    level = cfld.Levels([np.median(market.levels.attractiveness)], 0)
    settled = replace(market, sites=proposed, levels=level, settings=replace(market.settings, strengths=of_stores))
    expected = [profit for plan, profit in kit.enumerate_plans(settled) if len(plan) == 1][::-1]
    assert ranking.gains(market, proposed.coordinates, print) == pytest.approx(expected)


def test_sweep_varies_one_strength_or_exponent():
    market = sample(0)
    varied = with_value(market, "strengths.O1", 3)
    assert varied.settings.strengths == {**market.settings.strengths, "o1": 3}
    varied = with_value(market, "drivers.Age", -1)
    assert varied.settings.drivers == {"parking": market.settings.drivers["parking"], "age": -1}
    assert best_profit(with_value(market, "cost_scale", 1)) == best_profit(market)
