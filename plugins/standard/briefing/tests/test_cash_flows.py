"""Net present value, rate of return and payback, against figures worked out by hand."""

import math

import numpy as np
import pytest

from cfld_core import InputError
from cfld_files import appraise


def test_the_first_flow_is_not_discounted():
    assert appraise([-100, 110, 121], 0.1).npv == pytest.approx(100)
    assert appraise([-100, 60, 60], 0).npv == 20


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ([-100, 110], 0.1),
        ([-100, 0, 121], 0.1),
        ([0, -100, 110, 0], 0.1),
        ([-100, 50, 50], 0.0),
        ([-100, 25], -0.75),
        ([-1, 1e9], 1e9 - 1),
        ([-100, *[5] * 5000], 0.05),
        ([-100, 10, -100, 231], 0.1),
    ],
)
def test_a_single_rate_is_found(flows, rate):
    assert appraise(flows, 0).irr == pytest.approx(rate, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("flows", "no_irr", "no_payback"),
    [
        ([0, 5, 5], "nothing invested", "nothing invested"),
        ([40, 5, 5], "nothing invested", "nothing invested"),
        ([0, 0, 0], "nothing invested", "nothing invested"),
        ([-100, -5, -5], "no gain", "no gain"),
        ([-100, 0, 0], "no gain", "no gain"),
        ([40, -5, -5], "cash comes in first", "cash comes in first"),
        ([40, -30, -30], "cash comes in first", "cash comes in first"),
        ([-100, 230, -132], "several rates", "not within the horizon"),  # 10% and 20%
        ([-100, 150, -100], "a loss at any rate", "not within the horizon"),
    ],
)
def test_a_missing_figure_has_its_reason(flows, no_irr, no_payback):
    appraisal = appraise(flows, 0.08)
    assert (appraisal.irr, appraisal.no_irr) == (None, no_irr)
    assert (appraisal.payback, appraisal.no_payback) == (None, no_payback)


def test_random_series_have_a_rate_exactly_where_the_value_changes_sign_once():
    random = np.random.default_rng(0)
    rates = np.expm1(np.linspace(-9, 9, 20_001))
    outcomes = set()
    for _ in range(100):
        flows = [-100.0, *random.normal(20, 80, 6)]
        signs = np.sign(np.polyval(flows, 1 + rates))
        crossings = np.flatnonzero(np.diff(signs))
        rate = appraise(flows, 0).irr
        outcomes.add(len(crossings))
        assert (rate is not None) == (len(crossings) == 1)
        if rate is not None:
            assert rates[crossings[0]] <= rate <= rates[crossings[0] + 1]
    assert outcomes >= {0, 1, 2}


@pytest.mark.parametrize(
    ("flows", "periods"),
    [
        ([-100, 40, 40, 40], 2.5),
        ([-1, *[0.1] * 10], 10),  # The running total misses zero by a rounding error.
        ([-100, 150, -100, 100], 2.5),  # The money is back once, and goes out again.
        ([-100, 30, 30], None),
    ],
)
def test_payback_is_when_the_money_is_back_for_good(flows, periods):
    assert appraise(flows, 0).payback == (periods and pytest.approx(periods))


def test_discounting_delays_the_payback():
    appraisal = appraise([-100, 55, 121], 0.1)
    assert appraisal.payback == pytest.approx(1 + 45 / 121)
    assert appraisal.discounted_payback == pytest.approx(1.5)


@pytest.mark.parametrize("flows", [[], [1, math.nan], ["a"], [[1, 2]], None])
def test_what_is_no_series_is_refused(flows):
    with pytest.raises(InputError, match="list of finite numbers"):
        appraise(flows, 0.1)


def test_an_impossible_rate_is_refused():
    with pytest.raises(InputError, match="above -1"):
        appraise([1, 2], -1)
