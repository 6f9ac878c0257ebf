"""How promising a place is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from cfld_candidates.places import Area
from cfld_candidates.surface import Floats
from cfld_core import Changes, Levels, Market, Sites, reduce

PAIRS_AT_ONCE = 20_000_000
_LIMITS = ("max_open", "min_open", "budget", "min_spacing", "min_spacing_own", "rules")


def has_tables(market: Market) -> bool:
    """Whether distances come from a table, which cannot know a new place."""
    segments = market.settings.segments or ()
    return market.stored_distances is not None or any(one.distances is not None for one in segments)


def gains(market: Market, points: Floats, progress: Callable[[str], None]) -> Floats:
    """Per point: the margin that one store of a middling size would add there, net of what own stores lose."""
    stores = np.concatenate([market.competitors.attractiveness, market.own.attractiveness])
    sizes = [one[one > 0] for one in (market.levels.attractiveness, stores, np.ones(1))]
    level = Levels([np.median(next(one for one in sizes if len(one)))], [0.0])
    unlimited: dict[str, Any] = dict.fromkeys(_LIMITS)
    settings, found = replace(market.settings, **unlimited), []
    step = 1 + PAIRS_AT_ONCE // (len(market.zones.ids) * len(market.settings.segments or [0]))
    for first in range(0, len(points), step := min(step, 10_000)):
        progress(f"Weighing places: {first:,} of {len(points):,}")
        sites = Sites(np.zeros(len(some := points[first : first + step])), coordinates=some)
        instance = reduce(replace(market, sites=sites, levels=level, changes=Changes(), settings=settings))
        found += [instance.profit([choice]) for choice in range(instance.n_choices)]
    return np.array(found)


def demand_near(market: Market, area: Area, points: Floats, reach: float) -> Floats:
    """Per point, with each zone counting the less the farther it is."""
    pairs = KDTree(area.surface.in_space(points)).sparse_distance_matrix(area.zones, 2 * reach, output_type="ndarray")
    weights = market.demand[pairs["j"]] * (1 - pairs["v"] / (2 * reach))
    return np.bincount(pairs["i"], weights, len(points)).astype(np.float64)


def best_apart(places: Floats, scores: Floats, count: int, spacing: float) -> list[int]:
    """From the best down, passing over any that is nearer than `spacing` to one already taken."""
    tree, left, taken = KDTree(places), np.ones(len(places), dtype=bool), list[int]()
    for at in np.argsort(-scores, kind="stable").tolist():
        if left[at] and len(taken) < count:
            taken.append(at)
            left[tree.query_ball_point(places[at], spacing)] = False
    return taken
