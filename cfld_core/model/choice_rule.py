"""Distances and utilities, in log space and a block of zones at a time, so nothing overflows."""

from collections.abc import Iterator

import numpy as np

from cfld_core.model import tolerances
from cfld_core.model.arrays import Floats, Ints
from cfld_core.model.market import Market
from cfld_core.model.segments import Customers

EARTH_RADIUS_KM = 6371.0088
BLOCK_PAIRS = 60_000  # small enough to stay in the cache


def zone_blocks(market: Market, width: int) -> Iterator[slice]:
    step = max(1, BLOCK_PAIRS // max(width, 1))
    for start in range(0, len(market.zones.ids), step):
        yield slice(start, start + step)


def distances(group: Customers, zones: slice | Ints, facilities: Ints) -> Floats:
    """A fresh zones × facilities array; facilities are numbered as in `Market.facility_ids`."""
    if group.distances is not None:
        return group.distances[zones][:, facilities]
    market = group.market
    parts = (market.sites, market.competitors, market.own)
    there = np.concatenate([part.coordinates for part in parts if part.coordinates is not None])[facilities]
    assert market.zones.coordinates is not None
    here = market.zones.coordinates[zones]
    dx, dy = here[:, :1] - there[:, 0], here[:, 1:] - there[:, 1]
    if not market.geographic:
        dx *= dx
        dy *= dy
        dx += dy
        return np.asarray(np.sqrt(dx, out=dx))
    cosines = np.cos(np.radians(here[:, 1:])) * np.cos(np.radians(there[:, 1]))
    haversine = np.sin(np.radians(dy) / 2) ** 2 + cosines * np.sin(np.radians(dx) / 2) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def in_space(points: Floats, geographic: bool) -> Floats:
    """Points between which straight lines are distances, or nearly: km through the Earth, for degrees."""
    if not geographic:
        return points
    lon, lat = np.radians(points).T
    on_globe = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(EARTH_RADIUS_KM * on_globe)


def log_pull(group: Customers, zones: slice, facilities: Ints) -> Floats:
    """The log of the distance decay times the brand's strength; -inf where a facility is unreachable."""
    settings = group.settings
    d = distances(group, zones, facilities)
    if settings.max_distance is not None:
        d[d > settings.max_distance * (1 + tolerances.DISTANCE)] = np.inf
    if settings.min_distance:
        np.maximum(d, settings.min_distance, out=d)
    if settings.decay_rate == 0:
        d = np.where(np.isinf(d), -np.inf, 0.0)
    else:
        if settings.decay == "power":
            if not d.all():
                _replace_zeros(group, zones, d)
            np.log(d, out=d)
        d *= -settings.decay_rate
    if group.log_brand is not None:
        d += group.log_brand[facilities]
    return d


def _replace_zeros(group: Customers, zones: slice, d: Floats) -> None:
    """Put a facility on top of a zone at half the distance to that zone's next nearest one."""
    everything = np.arange(len(group.market.facility_ids))
    rows = np.flatnonzero(~d.all(axis=1))
    for part in np.array_split(rows, 1 + len(rows) * len(everything) // BLOCK_PAIRS):
        around = distances(group, zones.start + part * (zones.step or 1), everything)
        nearest = np.where(around > 0, around, np.inf).min(axis=1, keepdims=True)
        d[part] = np.where(d[part] == 0, np.where(np.isinf(nearest), 1.0, nearest / 2), d[part])


def log_size(market: Market, attractiveness: Floats) -> Floats:
    """The log of attractiveness^γ. A store of attractiveness 0 draws nobody, whatever γ is."""
    positive = attractiveness > 0
    logs = market.settings.attractiveness_exponent * np.log(np.where(positive, attractiveness, 1.0))
    return np.where(positive, logs, -np.inf)


def log_existing(group: Customers, zones: slice, own: Floats) -> Floats:
    """Log utilities of the outside option, then the competitors, then own stores of this attractiveness."""
    market = group.market
    stores = np.arange(len(market.sites.ids), len(market.facility_ids))
    logs = log_pull(group, zones, stores) + log_size(market, np.concatenate([market.competitors.attractiveness, own]))
    outside = group.settings.outside_utility
    return np.column_stack([np.full(len(logs), np.log(outside) if outside else -np.inf), logs])


def shares(logs: Floats) -> tuple[Floats, Floats]:
    """Each row's utilities as shares of their sum, and the log of that sum. Empty rows get zeros."""
    top = logs.max(axis=1, keepdims=True)
    served = np.isfinite(top)
    weights = np.exp(logs - np.where(served, top, 0.0))
    total = np.where(served, weights.sum(axis=1, keepdims=True), 1.0)
    return weights / total, (top + np.log(total))[:, 0]
