"""The suites of markets with limited choice, and sweeps of the counts."""

import pytest

from cfld_core import InputError, kit
from cfld_experiments.fingerprint import fingerprint
from cfld_experiments.limited import limited_market
from cfld_experiments.suites import suite
from cfld_experiments.sweeps import axes, varying


def test_a_market_follows_the_recipe():
    market = limited_market(800, 300, None, seed=1)
    [customers] = kit.customers(market)
    assert (len(market.zones.ids), len(market.sites.ids), len(market.competitors.ids)) == (800, 300, 30)
    assert set(market.zones.demand) <= set(range(10, 1000))
    assert set(market.sites.fixed_cost) == {2000}
    assert set(customers.consider) == {1, 2, 3, 4}
    assert set(customers.consider_rivals) == {1, 2, 3, 4, 5}


def test_the_markets_of_a_suite_differ_and_are_the_same_every_time():
    fingerprints = [fingerprint(market) for market, _ in suite("limited-small")]
    assert len(set(fingerprints)) == len({market.name for market, _ in suite("limited-small")}) == 16
    assert fingerprints == [fingerprint(market) for market, _ in suite("limited-small")]


def test_a_sweep_varies_the_count():
    market = limited_market(5, 3, None, seed=1)
    varied = [varying.with_value(market, "consider", point["consider"]) for point in axes.parse_axes(["consider=1..2"])]
    assert [kit.customers(market)[0].consider.tolist() for market in varied] == [[1] * 5, [2] * 5]


@pytest.mark.parametrize("values", ["0..2", "1.5"])
def test_a_sweep_refuses_what_is_no_count(values):
    with pytest.raises(InputError, match="--vary consider must be a whole number from 1 up"):
        axes.parse_axes([f"consider={values}"])
