"""Forecasts, rounded as a person would: to three digits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cfld_core import Market, kit

DIGITS = 3
_WORDS = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))


def place_of(value: float) -> int:
    """The decimal place of its last digit that counts, as `round` takes it."""
    return DIGITS - 1 - math.floor(math.log10(abs(value))) if abs(value) > 1e-9 else 0


def common_place(terms: Sequence[float]) -> int:
    """For terms and their sum: three digits of the smallest, and up to two more if that makes the figures add up."""
    coarsest = place_of(max(map(abs, terms)))
    first = max(coarsest, min(max(map(place_of, filter(None, terms)), default=0), coarsest + 3))
    for place in range(first, first + 3):
        *parts, total = (round(term * 10.0**place) for term in terms)
        if sum(parts) == total:
            return place
    return first


def amount(value: float, *, signed: bool = False, place: int | None = None) -> str:
    """In digits, for tables."""
    place = place_of(value) if place is None else place
    size = abs(round(value, place))
    if size >= 1e15:
        digits = f"{size:.{DIGITS}g}"
    elif place > 0:
        digits = f"{size:,.{place}f}".rstrip("0").rstrip(".")
    else:
        digits = f"{size:,.0f}"
    return _sign(math.copysign(size, value), signed) + digits


def up(value: float) -> float:
    """For a bound, which rounding must not tighten."""
    step = 10.0 ** -place_of(value)
    return math.ceil(value / step) * step


def percent(share: float, *, signed: bool = False) -> str:
    size = abs(100 * share)
    shown = f"{size:,.0f}" if size >= 99.995 else f"{size:.1f}" if size >= 0.095 else f"{size:.2f}"
    return "0%" if not float(shown.replace(",", "")) else f"{_sign(share, signed)}{shown}%"


def _sign(value: float, signed: bool) -> str:
    return "−" if value < 0 else "+" if signed and value else ""


def cell(value: str | float | None, kind: str) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if kind in ("amount", "signed"):
        return amount(value, signed=kind == "signed")
    return percent(value, signed=kind != "share") if kind.endswith("share") else f"{value:,.10g}"


@dataclass(frozen=True)
class Money:
    """Amounts in words, for sentences."""

    currency: str
    sales_currency: str  # none where a margin above 1 shows that demand is not money

    @classmethod
    def of(cls, market: Market) -> "Money":
        is_money = all(group.settings.margin <= 1 for group in kit.customers(market))
        return cls(market.currency.strip(), market.currency.strip() * is_money)

    def __call__(self, value: float, *, signed: bool = False) -> str:
        return _in_words(value, self.currency, signed)

    def sales(self, value: float) -> str:
        return _in_words(value, self.sales_currency, False)


def _in_words(value: float, currency: str, signed: bool) -> str:
    size = abs(round(value, place_of(value)))
    unit, word = next(((unit, f"\N{NO-BREAK SPACE}{word}") for unit, word in _WORDS if unit <= size < 1e15), (1, ""))
    gap = "\N{NO-BREAK SPACE}" * (currency[-1:].isalpha() or currency.endswith("."))
    return f"{_sign(math.copysign(size, value), signed)}{currency}{gap}{amount(size / unit)}{word}"
