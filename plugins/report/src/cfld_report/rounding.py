"""Forecasts, rounded as a person would: to three digits."""

import math
from dataclasses import dataclass
from decimal import Decimal

from cfld_core import Market, kit

DIGITS = 3
TOO_LARGE = 1e15  # to write out, in digits or in words
_LARGE_UNITS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_NO_BREAK = "\N{NO-BREAK SPACE}"


def place_of(value: float) -> int:
    """Return the decimal place of the last digit that counts, as `round` takes it."""
    if abs(value) <= 1e-9:
        return 0
    return DIGITS - 1 - math.floor(math.log10(abs(value)))


def amount(value: float, *, signed: bool = False) -> str:
    """Write a forecast in digits, for a table."""
    rounded = round(value, place_of(value))
    if abs(rounded) >= TOO_LARGE:
        return f"{_sign(rounded, signed)}{abs(rounded):.{DIGITS}g}"
    return all_digits(rounded, signed=signed)


def all_digits(value: float, *, signed: bool = False) -> str:
    """Write a figure that is rounded already, without dropping or adding a digit."""
    digits = Decimal(str(abs(value))).normalize()
    return f"{_sign(value, signed)}{digits:,f}"


def round_up(value: float, *, beside: float = 0.0) -> float:
    """Round a bound up, since rounding must not tighten it.

    Args:
        value: The bound.
        beside: The amount that it is read with. Beside 1,000 or more the bound is whole, and beside 10 or more it has
            at most two decimals.
    """
    place = place_of(value)
    if abs(beside) >= 10:
        place = min(place, 0 if abs(beside) >= 1000 else 2)
    step = 10.0**-place
    return math.ceil(value / step) * step


def percent(share: float, *, signed: bool = False) -> str:
    """Write a share as a percentage with one decimal. A huge one has none, and a tiny one has two.

    Args:
        share: The share, such as 0.25 for 25%.
        signed: Whether a positive share gets a plus sign.
    """
    size = abs(100 * share)
    if size >= 99.995:
        decimals = 0
    elif size >= 0.095:
        decimals = 1
    else:
        decimals = 2
    if round(size, decimals) == 0:
        return "0%"
    return f"{_sign(share, signed)}{size:,.{decimals}f}%"


def _sign(value: float, signed: bool) -> str:
    if value < 0:
        return "−"
    return "+" if signed and value else ""


def cell(value: str | float | None, kind: str) -> str:
    """Write a cell of a table, whose column is of this kind."""
    if value is None or isinstance(value, str):
        return value or ""
    if kind in ("amount", "signed"):
        return amount(value, signed=kind == "signed")
    if kind in ("share", "signed share"):
        return percent(value, signed=kind == "signed share")
    return f"{value:,.10g}"


@dataclass(frozen=True)
class Money:
    """Writes amounts for sentences, such as "€7.41 million". Call it with a cost or a profit.

    Attributes:
        currency: The unit of costs and profits, such as `"€"`. It may be empty.
        sales_currency: The unit of sales. It is empty where a margin above 1 shows that demand is not money.
    """

    currency: str
    sales_currency: str

    @classmethod
    def of(cls, market: Market) -> "Money":
        """Use the currency of this market."""
        currency = market.currency.strip()
        demand_is_money = all(segment.settings.margin <= 1 for segment in kit.customers(market))
        return cls(currency, currency if demand_is_money else "")

    def __call__(self, value: float, *, signed: bool = False) -> str:
        """Write a cost, a margin earned or a profit."""
        return _in_words(value, self.currency, signed=signed)

    def sales(self, value: float) -> str:
        """Write sales or demand."""
        return _in_words(value, self.sales_currency, signed=False)


def _in_words(value: float, currency: str, *, signed: bool) -> str:
    rounded = round(value, place_of(value))
    size = abs(rounded)
    if currency[-1:].isalpha() or currency.endswith("."):
        currency += _NO_BREAK
    prefix = _sign(rounded, signed) + currency
    for unit, word in _LARGE_UNITS:
        if unit <= size < TOO_LARGE:
            return f"{prefix}{amount(size / unit)}{_NO_BREAK}{word}"
    return prefix + amount(size)
