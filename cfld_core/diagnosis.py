"""What is legal in a market but deserves a second look."""

import numpy as np

from cfld_core.arrays import Flags
from cfld_core.errors import listing
from cfld_core.instance import Instance
from cfld_core.market import Market, repeated
from cfld_core.utility import distances

FAR_KM = 500.0
TOTALS = {"total", "totals", "sum", "grand total", "summe", "gesamt"}


def corner_warnings(market: Market) -> list[str]:
    """Corners of the model that this market reaches. Cheap enough for every solve."""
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
    if totals := [zone for zone in market.zones.ids if zone.casefold() in TOTALS]:
        found.append(f"The zone {listing(totals)} looks like a row of totals. If it is one, remove it.")
    return found + _misplaced(market)


def suspicions(market: Market, instance: Instance) -> list[str]:
    """Signs of a slip in units or inputs, for `cfld check`."""
    found = []
    points = market.zones.coordinates
    if points is not None and market.distances is None and not market.geographic and len(points) > 1:
        in_range = (np.abs(points) <= (180, 90)).all()
        if in_range and np.ptp(points, axis=0).max() < 2 < np.abs(points).min(axis=0).max():
            found.append("x and y look like longitude and latitude. If so, name those columns lon and lat.")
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
    elif instance.budget is not None and instance.cost.min() > instance.budget:
        found.append("The budget does not cover even the cheapest store.")
    if violation := instance.violation(instance.cheapest_plan()):
        found.append(f"No plan is feasible. The smallest has only the required sites, but {violation}.")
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


def _misplaced(market: Market) -> list[str]:
    """Facilities far from every zone, as when longitude and latitude have changed places."""
    if not market.geographic or market.distances is not None:
        return []
    sample = np.arange(0, len(market.zones.ids), 1 + len(market.zones.ids) // 200)
    nearest = distances(market, sample, np.arange(len(market.facility_ids))).min(axis=0)
    assert market.zones.coordinates is not None
    span_km = 111 * np.ptp(market.zones.coordinates, axis=0).max()
    far = [market.facility_ids[index] for index in np.flatnonzero(nearest > max(FAR_KM, span_km))]
    return [f"{listing(far)}: over {FAR_KM:g} km from the zones. Are lon and lat swapped?"] if far else []
