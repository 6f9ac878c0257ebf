"""Distances and utilities, in log space and a block of zones at a time, so nothing overflows."""

import numpy as np

from cfld_core.model import distance_table, tolerances
from cfld_core.model.arrays import Flags, Floats, Ints
from cfld_core.model.globe import on_surface
from cfld_core.model.market import Market
from cfld_core.model.segments import Customers

BLOCK_PAIRS = 60_000  # small enough to stay in the cache


def distances(group: Customers, zones: slice | Ints, facilities: Ints) -> Floats:
    """A fresh zones × facilities array; facilities are numbered as in `Market.facility_ids`."""
    if group.distances is not None:
        return distance_table.block(group.distances, zones, facilities)
    here, there = group.places
    steps = (ours[zones, None] - theirs[facilities] for ours, theirs in zip(here.T, there.T, strict=True))
    squares = np.square(first := next(steps), out=first)
    for step in steps:
        squares += np.square(step, out=step)
    return on_surface(np.sqrt(squares, out=squares), group.market.geographic)


def log_pull(group: Customers, zones: slice | Ints, facilities: Ints) -> Floats:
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


def _replace_zeros(group: Customers, zones: slice | Ints, d: Floats) -> None:
    """Put a facility on top of a zone at half the distance to that zone's next nearest one."""
    everything = np.arange(len(group.market.facility_ids))
    rows = np.flatnonzero(~d.all(axis=1))
    numbers = np.arange(*zones.indices(len(group.demand))) if isinstance(zones, slice) else zones
    for part in np.array_split(rows, 1 + len(rows) * len(everything) // BLOCK_PAIRS):
        around = distances(group, numbers[part], everything)
        nearest = np.where(around > 0, around, np.inf).min(axis=1, keepdims=True)
        d[part] = np.where(d[part] == 0, np.where(np.isinf(nearest), 1.0, nearest / 2), d[part])


def log_size(market: Market, attractiveness: Floats) -> Floats:
    """The log of attractiveness^γ. A store of attractiveness 0 draws nobody, whatever γ is."""
    positive = attractiveness > 0
    logs = market.settings.attractiveness_exponent * np.log(np.where(positive, attractiveness, 1.0))
    return np.where(positive, logs, -np.inf)


class Existing:
    """The log utilities of what is there today: the outside option, then the competitors, then own stores."""

    def __init__(self, group: Customers, own: Floats) -> None:
        """With the own stores at this attractiveness."""
        market, outside = group.market, group.settings.outside_utility
        self._group, self._outside = group, np.log(outside) if outside else -np.inf
        self._sizes = log_size(market, np.concatenate([market.competitors.attractiveness, own]))
        self.facilities = np.arange(len(market.sites.ids), len(market.facility_ids))

    def logs(self, zones: slice | Ints, near: Flags) -> tuple[Floats, Ints]:
        """Zones × those that are near; and their numbers, in which the outside option is 0."""
        stores = np.flatnonzero(near[self.facilities])
        pull = log_pull(self._group, zones, self.facilities[stores])
        logs = np.empty((len(pull), len(stores) + 1))
        logs[:, 0] = self._outside
        np.add(pull, self._sizes[stores], out=logs[:, 1:])
        return logs, np.append(0, stores + 1)


def shares(logs: Floats) -> tuple[Floats, Floats]:
    """Each row's utilities as shares of their sum, and the log of that sum. Empty rows get zeros."""
    top = logs.max(axis=1, keepdims=True)
    served = np.isfinite(top)
    weights = logs - np.where(served, top, 0.0)
    np.exp(weights, out=weights)
    total = np.where(served, weights.sum(axis=1, keepdims=True), 1.0)
    weights /= total
    return weights, (top + np.log(total))[:, 0]
