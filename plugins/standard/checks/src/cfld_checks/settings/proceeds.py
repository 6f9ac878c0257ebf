"""Finds what the sale of a store brings in, written as a positive investment.

A closure can really cost money, for severance or to end a lease. So a positive investment alone is no sign.
"""

import re
from collections.abc import Iterator

import numpy as np

from cfld_core import Market
from cfld_core.errors import listing
from cfld_core.model.limits import choices
from cfld_files.spelling import words

_SALE = re.compile(
    r"\b(sell|selling|sold|sale|dispos(e|al)|divest\w*|verk(auf|aufen|oop|open)|vend(re|er|ere)|vent[ae])\b"
)
_NO_SALE_OF_THE_STORE = re.compile(r"\b(no|not|without|clearance|stock|closing|down|point of) (a )?(sale|sold|sell)")
_LEASEBACK = re.compile(r"\blease ?back\b")


def find(market: Market) -> Iterator[str]:
    if market._lacks:
        return
    paying = np.flatnonzero(market.changes.investment > 0).tolist()
    if not paying:
        return
    sizes_today = market.own.attractiveness[choices.changed_stores(market)]
    named_as_sales = [row for row in paying if _is_named_as_sale(market, row, sizes_today[row])]
    if named_as_sales:
        investment = market.changes.investment[named_as_sales[0]]
        sign = f"is named as a sale, but its investment of {investment:,.12g} is money that you pay"
        yield _warning(market, named_as_sales, sign) + ' If you do pay it, give the change a name such as "close".'

    too_dear = _closures_too_dear(market, [row for row in paying if row not in named_as_sales])
    if too_dear:
        investment = market.changes.investment[too_dear[0]]
        sign = (
            f"has you pay {investment:,.12g} to close the store, which is more than it saves in all "
            f"{market.settings.horizon} periods of the horizon"
        )
        yield _warning(market, too_dear, sign)


def _is_named_as_sale(market: Market, row: int, size_today: float) -> bool:
    changes = market.changes
    words_of_store = set(words(changes.store[row]))  # A store may lie in a town called Sale.
    name = " ".join(word for word in words(changes.ids[row]) if word not in words_of_store)
    if not _SALE.search(name) or _NO_SALE_OF_THE_STORE.search(name):
        return False
    return bool(changes.attractiveness[row] < size_today or _LEASEBACK.search(name))


def _closures_too_dear(market: Market, rows: list[int]) -> list[int]:
    """Return the closures that cost more than staying until the horizon would, and about as much as a building."""
    changes = market.changes
    of_new_stores = choices.opening_investments(market, *choices.openings(market, everywhere=True))
    if not (of_new_stores > 0).any() or market.settings.horizon is None:
        return []
    half_a_new_store = of_new_stores[of_new_stores > 0].min() / 2
    savings = -changes.cost * market.settings.horizon
    closures = [row for row in rows if changes.attractiveness[row] == 0]
    return [row for row in closures if changes.investment[row] > max(savings[row], half_a_new_store)]


def _warning(market: Market, rows: list[int], sign: str) -> str:
    """Word a warning about these changes. `sign` says what is odd about the first."""
    changes = market.changes
    names = [f"{changes.store[row]}: {changes.ids[row]}" for row in rows]
    warning = f"The change {listing(names[:1])} {sign}."
    if names[1:]:
        warning += f" The same goes for {listing(names[1:])}."
    return f"{warning} Money that a sale brings in is negative: write {-changes.investment[rows[0]]:.12g}."
