"""Sites for a market that has none."""

from collections.abc import Callable

import numpy as np

from cfld_candidates import promise
from cfld_candidates.places import Area
from cfld_core import InputError, Market, Sites, diagnose
from cfld_core.kit import checked_number, label_key

USUAL_COUNT, PER_ZONE = 200, 4  # of a grid without a spacing
FINER = 2.9  # than the spacing: the grid that the best places are picked from. Three steps are then far enough.
MOST_SITES, MOST_WEIGHED = 100_000, 1_000_000


def candidates(
    market: Market,
    *,
    spacing: float | None = None,
    best: int | None = None,
    fixed_cost: float = 0.0,
    progress: Callable[[str], None] = lambda line: None,
) -> Sites:
    """A grid over the populated area; or with `best`, that many of the most promising places, at least `spacing` apart.

    `spacing` is in the unit of the coordinates, or in km for degrees. The column `near` names each site's nearest zone.
    """
    return propose(market, spacing, best, fixed_cost, progress)[0]


def propose(
    market: Market, spacing: float | None, best: int | None, fixed_cost: float, progress: Callable[[str], None]
) -> tuple[Sites, float]:
    """The sites, and their spacing."""
    diagnose(market)  # It says so if this is no market.
    for name, value in (("spacing", spacing), ("best", best)):
        if value is not None and not checked_number(name, value, whole=name == "best"):
            raise InputError(f"{name} must be above 0.")
    fixed_cost, area = checked_number("fixed_cost", fixed_cost), Area(market)
    progress("Laying a grid")
    usual = min(USUAL_COUNT, PER_ZONE * len(market.zones.ids))
    spacing = spacing or area.spacing_for(min(max(usual, 3 * int(best or 0)), MOST_SITES))
    points = area.points(spacing / FINER if best else spacing)
    if not len(points):
        raise InputError(f"At a spacing of {spacing:g} no place is left. Use a smaller one, or lower min_spacing_own.")
    if len(points) > (most := MOST_WEIGHED if best else MOST_SITES):
        raise InputError(
            f"A spacing of {spacing:g} gives {len(points):,} places, and the limit is {most:,}. Use a larger one."
        )
    if best:
        by_table = promise.has_tables(market)
        scores = (
            promise.demand_near(market, area, points, spacing) if by_table else promise.gains(market, points, progress)
        )
        points = points[promise.best_apart(area.surface.in_space(points), scores, int(best), spacing)]
    near = [market.zones.ids[zone] for zone in area.zones.query(area.surface.in_space(points))[1]]
    ids = _ids(market, len(points))
    return Sites(np.full(len(points), fixed_cost), coordinates=points, ids=ids, columns={"near": near}), spacing


def _ids(market: Market, count: int) -> list[str]:
    taken, prefix = set(map(label_key, market.facility_ids)), "site "
    while taken.intersection(ids := [f"{prefix}{number}" for number in range(1, count + 1)]):
        prefix = f"new {prefix}"
    return ids
