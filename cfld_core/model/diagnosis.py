"""What is legal in a market but deserves a second look."""

import numpy as np

from cfld_core.errors import check_type, listing
from cfld_core.instance import Instance
from cfld_core.model.arrays import Flags
from cfld_core.model.market import Market
from cfld_core.model.parts import repeated
from cfld_core.model.plausibility import implausible
from cfld_core.model.reduction import least_plan


def diagnose(market: Market) -> tuple[str, ...]:
    """What every command and every result says of a market: the warnings of its files, and what looks wrong in it."""
    check_type("The market", market, Market, "a Market")
    return (*market.warnings, *_corners(market), *implausible(market))


def _corners(market: Market) -> list[str]:
    """Corners of the model that this market reaches."""
    found = []
    settings = market.settings
    if settings.decay == "power" and not settings.min_distance and (zones := _named(market, _touching(market))):
        found.append(
            f"Distance zero between a site or store and the zone {listing(zones)}: half the distance from "
            "that zone to its next nearest site or store is used. Set min_distance to choose your own floor."
        )
    if zones := _named(market, _unserved(market)):
        found.append(
            f"Nobody serves the zone {listing(zones)} today, so any new store that reaches it takes all "
            "of its demand, however far away. Set outside_utility to let customers stay at home."
        )
    if shared := repeated(market.facility_ids):
        found.append(f"The id {listing(shared)} names more than one site or store; they are kept apart.")
    return found


def suspicions(market: Market, instance: Instance) -> list[str]:
    """Signs of a slip in units or inputs, for `cfld check`."""
    found = []
    if empty := _named(market, market.zones.demand == 0):
        found.append(f"The zone {listing(empty)} has no demand.")
    if instance.n_choices == 0:
        found.append("Every site is forbidden.")
    elif instance.cost.min() > instance.scale:
        found.append(
            f"The cheapest store costs {instance.cost.min():,.6g}, and all sites together could earn only "
            f"{instance.scale:,.6g}. Check the units of costs, demand, margin and decay_rate."
        )
    elif not instance.cost.any() and instance.max_open is None:
        found.append("Nothing has a cost and max_open is not set, so the best plan opens everything.")
    elif instance.cost.min() > instance.spending_limit:
        found.append("The budget does not cover even the cheapest store.")
    if infeasible := least_plan(market)[1]:
        found.append(infeasible)
    return found


def _named(market: Market, zones: Flags) -> list[str]:
    return [market.zones.ids[zone] for zone in np.flatnonzero(zones)]


def _touching(market: Market) -> Flags:
    if market.distances is not None:
        return np.asarray(~market.distances.all(axis=1))
    parts = (market.zones, market.sites, market.competitors, market.own)
    zones, *facilities = [part.coordinates @ (1, 1j) for part in parts if part.coordinates is not None]
    return np.isin(zones, np.concatenate(facilities))


def _unserved(market: Market) -> Flags:
    drawing = np.concatenate([market.competitors.attractiveness, market.own.attractiveness]) > 0
    if market.settings.outside_utility or market.distances is None:
        return np.full(len(market.zones.ids), not (market.settings.outside_utility or drawing.any()))
    return np.asarray(~(np.isfinite(market.distances[:, len(market.sites.ids) :]) & drawing).any(axis=1))
