"""Net present value, rate of return and payback of a series of cash flows.

`flows[0]` is paid or received now, and `flows[t]` at the end of period `t`. Money that goes out is negative.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cfld_core import InputError
from cfld_core.model.arrays import Floats

NOTHING_INVESTED = "nothing invested"
NO_GAIN = "no gain"
MONEY_FIRST = "cash comes in first"
SEVERAL_RATES = "several rates"
LOSS_AT_ANY_RATE = "a loss at any rate"
NOT_IN_HORIZON = "not within the horizon"

_ROUNDING = 1e-12  # A running total this small, as a share of the largest flow, counts as zero.
_LARGEST_LOG = 700.0  # of 1 + rate, beyond which a float overflows


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """What a series of cash flows returns, as `appraise` works it out.

    Attributes:
        npv: The net present value.
        irr: The internal rate of return per period, such as 0.12 for 12%. It is None if there is none.
        payback: The number of periods until the money is back, without discounting. It is None if nothing has to come
            back, or if it does not come back before the series ends.
        discounted_payback: The same for the discounted flows.
        no_irr: Why `irr` is None, in a few words; otherwise empty.
        no_payback: Why `payback` is None, in a few words; otherwise empty.
    """

    npv: float
    irr: float | None
    payback: float | None
    discounted_payback: float | None
    no_irr: str
    no_payback: str


def appraise(flows: Sequence[float], discount_rate: float) -> Appraisal:
    """Work out the net present value, the rate of return and the payback together, and say why any is missing.

    The first flow is not discounted.

    The rate of return is the discount rate below which the net present value is positive, and above which it is
    negative. There is none if the net present value changes its sign at no rate or at several. There is also none if
    the money comes in first, as from a sale, since a high rate is then a bad one.

    The payback is the number of periods after which the running total of the cash flows is never negative again.
    Within its period, a flow counts as if it came in evenly.

    Args:
        flows: The cash flow now, and then at the end of each period. Money that goes out is negative.
        discount_rate: The rate per period, such as 0.08 for 8%.

    Raises:
        InputError: If a flow is not a finite number, or the rate is not above −1.
    """
    amounts = checked_flows(flows)
    discounted = _discounted(amounts, discount_rate)
    irr, no_irr = _rate_of_return(amounts)
    periods, no_payback = _payback(amounts)
    discounted_periods, _ = _payback(discounted)
    return Appraisal(
        npv=math.fsum(discounted),
        irr=irr,
        payback=periods,
        discounted_payback=discounted_periods,
        no_irr=no_irr,
        no_payback=no_payback,
    )


def checked_flows(flows: Sequence[float]) -> Floats:
    """Return the cash flows as an array, if they are a list of finite numbers."""
    problem = InputError("The cash flows must be a list of finite numbers, such as [-100, 60, 60].")
    try:
        amounts = np.asarray(flows, dtype=float)
    except (TypeError, ValueError):
        raise problem from None
    if amounts.ndim != 1 or not amounts.size or not np.isfinite(amounts).all():
        raise problem
    return amounts


def discount_factors(count: int, rate: float) -> Floats:
    """Return what a unit of money is worth now, for each of so many periods from 0 on."""
    if not -1 < rate < math.inf:
        raise InputError(f"The discount rate must be above -1, such as 0.08 for 8%, and cannot be {rate:g}.")
    return np.asarray((1.0 + rate) ** -np.arange(count))


def _discounted(amounts: Floats, rate: float) -> Floats:
    return amounts * discount_factors(len(amounts), rate)


def _payback(amounts: Floats) -> tuple[float | None, str]:
    """Return the payback, or None and the reason."""
    totals = np.cumsum(amounts)
    periods_in_debt = np.flatnonzero(totals < -_ROUNDING * np.abs(amounts).max())
    if not len(periods_in_debt):
        return None, _why_nothing_to_return(amounts)
    last = int(periods_in_debt[-1])
    if last < len(amounts) - 1:
        part_of_period = float(-totals[last] / amounts[last + 1])
        return last + min(part_of_period, 1.0), ""
    if not (amounts > 0).any():
        return None, NO_GAIN
    return None, MONEY_FIRST if _comes_in_first(amounts) else NOT_IN_HORIZON


def _why_nothing_to_return(amounts: Floats) -> str:
    return MONEY_FIRST if _comes_in_first(amounts) and (amounts < 0).any() else NOTHING_INVESTED


def _comes_in_first(amounts: Floats) -> bool:
    moving = amounts[amounts != 0]
    return bool(len(moving) and moving[0] > 0)


def _rate_of_return(amounts: Floats) -> tuple[float | None, str]:
    """Return the internal rate of return, or None and the reason."""
    if not (amounts < 0).any():
        return None, NOTHING_INVESTED
    if not (amounts > 0).any():
        return None, NO_GAIN
    rates = _break_even_rates(np.trim_zeros(amounts))
    if len(rates) > 1:
        return None, SEVERAL_RATES
    if _comes_in_first(amounts):
        return None, MONEY_FIRST
    if not rates:
        return None, LOSS_AT_ANY_RATE
    return rates[0], ""


def _break_even_rates(amounts: Floats) -> list[float]:
    """Return each rate at which the net present value changes its sign. The first and last amounts are not zero."""
    from scipy.optimize import brentq  # It is slow to import, and most markets have no investment.

    periods = np.arange(len(amounts))

    def scaled_value(log_growth: float) -> float:
        """Return the net present value at log(1 + rate), times a positive factor that keeps it from overflowing."""
        exponents = -periods * log_growth
        return float(amounts @ np.exp(exponents - exponents.max()))

    rates = []
    signed_points = [(point, np.sign(scaled_value(point))) for point in _separating_points(amounts)]
    nonzero_points = [(point, sign) for point, sign in signed_points if sign]
    for (low, low_sign), (high, high_sign) in itertools.pairwise(nonzero_points):
        if low_sign != high_sign:
            log_growth = brentq(scaled_value, low, high, xtol=1e-15, maxiter=2000)
            rates.append(math.expm1(min(log_growth, _LARGEST_LOG)))
    return rates


def _separating_points(amounts: Floats) -> list[float]:
    """Return rising values of log(1 + rate) that enclose all break-even rates, with at most one between neighbours."""
    # The net present value is a polynomial in 1 + rate, once multiplied out. Cauchy's bound encloses its roots.
    log_reach = math.log(4) + math.log(np.abs(amounts).max())
    lowest = math.log(abs(amounts[-1])) - log_reach
    highest = log_reach - math.log(abs(amounts[0]))

    signs = np.sign(amounts[amounts != 0])
    if np.count_nonzero(np.diff(signs)) == 1:  # By Descartes' rule of signs, there is exactly one root.
        return [lowest, highest]
    roots = np.roots(amounts)
    candidates = np.log(np.unique(roots.real[roots.real > 0]))
    midpoints = (candidates[1:] + candidates[:-1]) / 2
    return sorted([lowest, *midpoints.tolist(), highest])
