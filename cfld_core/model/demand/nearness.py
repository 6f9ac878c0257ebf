"""The pairs of zones and facilities that matter, found without forming all distances.

A pair does not matter if it is unreachable, or if all such pairs of a zone together have less than the share
`tolerances.NEGLIGIBLE` of the utility of its nearest rival, and of its nearest site. That is lost in rounding.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from cfld_core.model import capacity, tolerances
from cfld_core.model.arrays import Flags, Floats, Ints
from cfld_core.model.demand import choice_rule
from cfld_core.model.demand.segments import Customers, customers
from cfld_core.model.globe import on_surface
from cfld_core.model.limits import choices
from cfld_core.model.market import distance_table
from cfld_core.model.market.market import Market

MANY_PAIRS = 2_000_000  # With fewer, looking at all of them is quicker.
LEAST_ZONES = 24  # in a block that has all facilities
BLOCK_ZONES = 100  # that share one list of near facilities
SAMPLED_ZONES = 2_000


class Block(NamedTuple):
    """Some zones, and the facilities that may matter to them. Each zone is in one block."""

    zones: slice | Ints
    near: Flags


def blocks(group: Customers, wanted: Ints) -> Iterator[Block]:
    """Yield blocks of zones. A block's zones × its near facilities among those wanted fit in the processor's cache."""
    if distance_table.is_sparse(group.distances):
        clusters = _clusters_by_table(group.distances)
    elif _is_clustered_by_place(group):
        clusters = _clusters_by_place(group)
    else:
        yield from _blocks_with_all_facilities(group.market, len(wanted))
        return
    for zones, near in clusters:
        near_count = max(int(np.count_nonzero(near[wanted])), 1)
        step = max(1, choice_rule.BLOCK_PAIRS // near_count)
        for start in range(0, len(zones), step):
            yield Block(zones[start : start + step], near)


def needs_trees(market: Market) -> bool:
    """Return whether `blocks` will need SciPy's k-d trees, which are slow to import."""
    return any(_is_clustered_by_place(group) for group in customers(market))


def _is_clustered_by_place(group: Customers) -> bool:
    pairs = len(group.market.zones.ids) * len(group.market.facility_ids)
    return group.distances is None and pairs >= MANY_PAIRS and _has_limited_reach(group)


def _blocks_with_all_facilities(market: Market, wanted_count: int) -> Iterator[Block]:
    step = max(LEAST_ZONES, choice_rule.BLOCK_PAIRS // max(wanted_count, 1))
    all_near = np.ones(len(market.facility_ids), dtype=bool)
    for start in range(0, len(market.zones.ids), step):
        yield Block(slice(start, start + step), all_near)


def check_size(market: Market) -> None:
    """Refuse a market in which too many pairs matter."""
    groups = customers(market)
    near_pairs = sum(_count_pairs(group) for group in groups)
    capacity.check_market_size(len(market.zones.ids), len(market.facility_ids), len(groups), near=near_pairs)


def _count_pairs(group: Customers) -> int:
    """Return how many pairs matter. Where coordinates decide, that is estimated from a sample of the zones."""
    zone_count = len(group.demand)
    if distance_table.is_sparse(group.distances):
        return int(group.distances.nnz)
    if group.distances is not None or not _has_limited_reach(group):
        return zone_count * len(group.market.facility_ids)
    zone_points, facility_points = group.places
    sample = zone_points[:: 1 + zone_count // SAMPLED_ZONES]
    near_counts = _tree(facility_points).query_ball_point(sample, _reach(group, sample), return_length=True)
    return int(zone_count * near_counts.mean())


def _has_limited_reach(group: Customers) -> bool:
    settings = group.settings
    return settings.max_distance is not None or (settings.decay == "exponential" and settings.decay_rate > 0)


def _tree(points: Floats, **options: Any) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, **options)


def _clusters_by_table(table: Any) -> Iterator[tuple[Ints, Flags]]:
    """Yield zones, and the facilities that they reach. Zones with the same first facility tend to share the others."""
    first_facility = np.append(table.indices, 0)[table.indptr[:-1]]
    order = np.argsort(first_facility, kind="stable")
    step = BLOCK_ZONES // 2
    for start in range(0, len(order), step):
        zones = order[start : start + step]
        near = np.zeros(table.shape[1], dtype=bool)
        near[table[zones].indices] = True
        yield zones, near


def _clusters_by_place(group: Customers) -> Iterator[tuple[Ints, Flags]]:
    """Yield the zones in each leaf of a k-d tree, and the facilities within their reach."""
    zone_points, facility_points = group.places
    reach = _reach(group, zone_points)
    facility_tree = _tree(facility_points)
    for zones in _leaves(_tree(zone_points, leafsize=BLOCK_ZONES)):
        centre = zone_points[zones].mean(axis=0)
        radius = (reach[zones] + np.linalg.norm(zone_points[zones] - centre, axis=1)).max()
        safe_radius = (1 + 1e-6) * radius + 1e-12 * np.abs(centre).max()  # with room for rounding
        near = np.zeros(len(facility_points), dtype=bool)
        near[facility_tree.query_ball_point(centre, safe_radius)] = True
        yield zones, near


def _leaves(tree: Any) -> Iterator[Ints]:
    nodes = [tree.tree]
    while nodes:
        node = nodes.pop()
        if node.lesser is None:
            yield tree.indices[node.start_idx : node.end_idx]
        else:
            nodes += [node.greater, node.lesser]


def _reach(group: Customers, zone_points: Floats) -> Floats:
    """Return, for zones at these points, a distance beyond which nothing matters.

    It holds for straight lines through the Earth too, since those are shorter than the way on its surface.
    """
    market = group.market
    settings = group.settings
    cut_off = np.inf if settings.max_distance is None else settings.max_distance
    if settings.decay == "power" or not settings.decay_rate:
        return np.full(len(zone_points), cut_off)
    sure_sizes = _sure_log_sizes(group)
    _, facility_points = group.places

    def nearest_log_utility(first: int, last: int) -> Floats:
        """Return the log utility that the nearest of these facilities is sure to have, the cut-off aside."""
        facilities = first + np.flatnonzero(np.isfinite(sure_sizes[first:last]))
        if not len(facilities):
            return np.full(len(zone_points), -np.inf)
        line, nearest = _tree(facility_points[facilities]).query(zone_points)
        distance = np.maximum(on_surface(line, market.geographic), settings.min_distance or 0.0)
        return np.asarray(sure_sizes[facilities[nearest]] - settings.decay_rate * distance)

    first_competitor = len(market.sites.ids)
    first_own = first_competitor + len(market.competitors.ids)
    reference = nearest_log_utility(first_competitor, first_own)
    if settings.outside_utility:
        reference = np.maximum(reference, np.log(settings.outside_utility))
    elif np.isinf(reference).all():
        reference = nearest_log_utility(first_own, len(facility_points))
    if not market._lacks:
        reference = np.minimum(reference, nearest_log_utility(0, first_competitor))
    negligible = reference + np.log(tolerances.NEGLIGIBLE / len(facility_points))
    return np.asarray(np.minimum((_largest_log_size(group) - negligible) / settings.decay_rate, cut_off))


def _sure_log_sizes(group: Customers) -> Floats:
    """Return the log of each site's largest size and of each store's least, times its factor."""
    market = group.market
    sites, levels = choices.openings(market)
    at_sites = np.zeros(len(market.sites.ids))
    np.maximum.at(at_sites, sites, market.levels.attractiveness[levels])
    attractiveness = np.concatenate([at_sites, market.competitors.attractiveness, choices.least_own(market)])
    log_sizes = choice_rule.log_size(market, attractiveness)
    return log_sizes if group.log_factor is None else log_sizes + group.log_factor


def _largest_log_size(group: Customers) -> float:
    """Return the log of the largest size that any store can have, times the largest factor. It is finite."""
    market = group.market
    tables = (market.levels, market.competitors, market.own, market.changes)
    attractiveness = np.concatenate([table.attractiveness for table in tables])
    largest_factor = 0.0 if group.log_factor is None else group.log_factor.max()
    return max(float(choice_rule.log_size(market, attractiveness).max() + largest_factor), -1e300)
