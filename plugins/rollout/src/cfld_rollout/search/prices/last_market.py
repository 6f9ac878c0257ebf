"""The last year under charges, as a market. Only a market can take its conditions on sales to a solver."""

from dataclasses import replace

import numpy as np

from cfld_core import Levels, Market, kit
from cfld_rollout.search.offer import Floats, Offer
from cfld_rollout.years import Years


def charged_market(years: Years, offer: Offer, charges: Floats) -> tuple[Market, float]:
    """Return a market, and a sum to add to its bound once that is multiplied by the last year's weight.

    The outcome bounds the last year's value less the charges. The charges become part of the investments, so the market
    has no `investment_budget`. A level's investment cannot be negative. So all those at a site rise alike, and the rise
    is added back.
    """
    market = years.market_in(years.last)
    one_off_costs = years.discount(years.last - 1) * offer.investment + charges
    rise = np.zeros(offer.last_year.n_sites)
    np.maximum.at(rise, offer.place[offer.is_opening], -one_off_costs[offer.is_opening])
    assert market.settings.annuity_factor is not None
    investments = (one_off_costs + rise[offer.place]) * market.settings.annuity_factor / years.weights()[-1]
    by_name = {name: investment for name, investment in zip(kit.choice_ids(market), investments, strict=True) if name}

    changes = market.changes
    names_of_changes = zip(changes.store, changes.ids, strict=True)
    charged = replace(
        market,
        sites=market.sites.replace(investment=0.0),
        levels=_levels_by_site(market, by_name),
        changes=changes.replace(investment=[by_name.get(name, 0.0) for name in names_of_changes]),
        distances=market.stored_distances,
        settings=replace(market.settings, investment_budget=None),
    )
    return charged, float(rise.sum())


def _levels_by_site(market: Market, investments: dict[tuple[str, str], float]) -> Levels:
    """Return the levels with rows of its own for each site, and with these investments."""
    levels = market.levels
    pairs = [(site, row) for index, site in enumerate(market.sites.ids) for row in market.levels_at(index)]
    rows = [row for _, row in pairs]
    return Levels(
        levels.attractiveness[rows],
        levels.cost[rows],
        ids=[levels.ids[row] for row in rows],
        site=[site for site, _ in pairs],
        investment=[investments.get((site, levels.ids[row]), 0.0) for site, row in pairs],
        min_sales=levels.min_sales[rows],
    )
