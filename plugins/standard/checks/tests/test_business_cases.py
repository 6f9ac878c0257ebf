"""What looks wrong in a business case draws one warning, and a sound one draws none."""

from dataclasses import replace

import pytest

from cfld_core import Changes, Levels, Market, Settings, Sites, Stores, Zones, diagnose
from cfld_core.services.diagnosis import run_checks


def sound(**settings):
    return Market(
        zones=Zones([41300, 52700, 38100, 60900], coordinates=[(1, 1), (3, 1), (7, 6), (9, 6)]),
        sites=Sites([8000, 11000], coordinates=[(2, 2), (8, 7)], investment=[30000, 45000], replaces=[None, "o1"]),
        levels=Levels([600, 1800], [5000, 12000], investment=[20000, 50000]),
        competitors=Stores([700, 1500], coordinates=[(2, 5), (6, 2)], opens=[0, 4]),
        own=Stores([900], coordinates=[(8, 8)]),
        changes=Changes(["o1", "o1"], [0, 1500], [-9000, 4000], investment=[-20000, 25000]),
        settings=Settings(**{"horizon": 10, "discount_rate": 0.08, "growth": 0.02} | settings),
    )


def with_columns(table, market=None, **columns):
    market = market or sound()
    return replace(market, **{table: getattr(market, table).replace(**columns)})


def without_investments(**settings):
    market = sound()
    for table in ("sites", "levels", "changes"):
        market = with_columns(table, market, investment=0)
    return market.with_settings(**settings)


def without_own_stores(**settings):
    return replace(with_columns("sites", sound(**settings), replaces=None), own=Stores(), changes=Changes())


def with_token_costs():
    market = with_columns("sites", fixed_cost=[1, 2])
    return with_columns("changes", with_columns("levels", market, cost=[1, 2]), cost=[-1, 1])


def with_closure(name, investment, **columns):
    """The closure saves 9,000 a year, and the cheapest new store takes an investment of 50,000."""
    market = with_columns("sites", replaces=None)
    return with_columns("changes", market, ids=[name, "enlarge"], investment=[investment, 25000], **columns)


SOUND = [
    with_closure("sell", -20000),
    with_closure("close", 30000),
    with_closure("close", 3000, cost=[0, 4000]),
    with_closure("close, no sale", 3000),
    with_closure("closing-down sale", 3000),
    with_closure("smaller sales floor", 3000, attractiveness=[500, 1500]),
    with_closure("point of sale refit", 3000, attractiveness=[900, 1500]),
    with_closure("rebuild smaller", 200000, attractiveness=[500, 1500]),
    sound(investment_budget=1e5, budget=14000, max_closures=1, min_sales=2e4, max_own_loss=0.2, min_share=0.3),
    sound(discount_rate=0),
    replace(sound(horizon=120, discount_rate=0.0065, growth=0.002), period="month"),
    with_columns("zones", growth=[0.01, 0.02, 0.6, None]),
    with_columns("sites", coordinates=[(2, 2), (2, 2)], fixed_cost=[8000, 8000]),
    with_token_costs(),
    without_investments(),
]
DOUBTFUL = {
    "no discount_rate": sound(discount_rate=None),
    "discount_rate has no effect": without_investments(horizon=None),
    "investment_budget has no effect": without_investments(investment_budget=1e5),
    "investment_budget = 12 is far below": sound(investment_budget=12),
    "max_closures has no effect": without_own_stores(max_closures=1),
    "max_own_loss has no effect": without_own_stores(max_own_loss=0.1),
    "For a share, use min_share": sound(min_sales=0.1),
    '"c2" opens only after the horizon of 3': sound(horizon=3),
    "For 0.5%, write 0.005": sound(growth=0.5),
    "For 0.8%, write 0.008": sound(discount_rate=0.8),
    "For 8% in a year, write 0.006434": replace(sound(horizon=120, growth=None), period="Month"),
    "For 10 years, write 120": replace(sound(discount_rate=0.006, growth=None), period="month"),
    "multiply the growth of the zones by 0.01": with_columns("zones", growth=[0.5, 0.8, -0.4, 0.1]),
    "multiply the investment of the levels by 1000": with_columns("levels", investment=[20, 50]),
    "has a negative investment": with_columns("changes", investment=[-20000, -25000]),
    '"o1: sell" is named as a sale, but its investment of 20,000 is money that you pay': with_closure("sell", 20000),
    "write -200000": with_closure("Verkauf", 200000),
    '"o1: Sell upper floor" is named as a sale': with_closure("Sell upper floor", 9000, attractiveness=[500, 1500]),
    '"o1: sale and leaseback" is named': with_closure("sale and leaseback", 9000, attractiveness=[900, 1500]),
    "more than it saves in all 10 periods": with_closure("close", 95000),
    "counts the store that the site replaces": sound(min_spacing_own=2),
}


@pytest.mark.parametrize("market", SOUND)
def test_a_sound_case_draws_no_warning(market):
    assert run_checks(market, "read", "solve", "check") == []


@pytest.mark.parametrize("phrase", DOUBTFUL)
def test_a_slip_draws_one_warning(phrase):
    [warning] = diagnose(DOUBTFUL[phrase])
    assert phrase in warning
