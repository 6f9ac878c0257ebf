"""The rows that link the years. Every schedule keeps to each of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cfld_rollout.budgets import Budgets
from cfld_rollout.search.offer import Floats, Offer
from cfld_rollout.search.prices.packing import packing_weights

# How far the price of each kind of link may move in a step. A link over many choices bears on many plans.
BUDGET_PACE = 50.0
PACKING_PACE = 10.0
COUNT_PACE = 4.0
CHOICE_PACE = 1.0

LEAST_VIOLATION = 2e-3
ROUNDING_ROOM = 1e-9


class Link(NamedTuple):
    """The row `coefficients` · (what is decided in `year`) ≤ `most`."""

    year: int
    coefficients: Floats  # per choice
    most: float
    pace: float

    def by_year(self, year_count: int) -> Floats:
        """Return years × choices: the coefficients of the row, on what is in place in each year."""
        coefficients = np.zeros((year_count, len(self.coefficients)))
        coefficients[self.year - 1] = self.coefficients
        if self.year > 1:
            coefficients[self.year - 2] = -self.coefficients
        return coefficients


def first_links(offer: Offer, budgets: Budgets) -> list[Link]:
    """Return the budgets that lapse, and that no year has fewer of a level or change than the year before."""
    links = []
    for year in _lapsing_years(budgets):
        limit = budgets.limit(year)
        unit = limit or offer.investment.max(initial=0.0) or 1.0
        links.append(Link(year, offer.investment.clip(0) / unit, limit / unit, BUDGET_PACE))
    for option in dict.fromkeys(offer.options[offer.is_dated]):
        is_counted = offer.is_dated & (offer.options == option)
        links += [Link(year, -1.0 * is_counted, 0.0, COUNT_PACE) for year in budgets.years[1:]]
    return links


def broken_links(offer: Offer, budgets: Budgets, decided: Floats) -> Iterator[Link]:
    """Yield links that a mixture of plans breaks. `decided` is years × choices, and negative where one is undone."""
    for year in budgets.years:
        for choice in np.flatnonzero(offer.is_dated & (decided[year - 1] < -LEAST_VIOLATION)):
            coefficients = np.zeros(len(offer.place))
            coefficients[choice] = -1.0
            yield Link(year, coefficients, 0.0, CHOICE_PACE)

    for year in _lapsing_years(budgets):
        weights = packing_weights(offer.investment, budgets.limit(year) * (1 + ROUNDING_ROOM), decided[year - 1])
        if weights is not None:
            yield Link(year, weights, 1 + ROUNDING_ROOM, PACKING_PACE)


def _lapsing_years(budgets: Budgets) -> range:
    """Return the years whose budget is a link. Money that carries over limits only what is in place in one year."""
    return range(0) if budgets.carry_over else budgets.years
