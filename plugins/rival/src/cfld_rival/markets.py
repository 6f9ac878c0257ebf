"""Each side's best answer to the other, as an ordinary market.

Against a mixture, the customers stand once for each of its parts, and brands of strength 0 hide the stores that a part
does not have. Every facility keeps its distances, so the rule for a distance of zero gives what it gave before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cfld_core import Changes, Levels, Market, Segment, Settings, Sites, Stores
from cfld_rival.payoffs import Floats, Payoffs, Plan, Reply, Store

_INHERITED = ("decay", "decay_rate", "outside_utility", "min_distance", "max_distance")


class _Copy(NamedTuple):
    group: int
    money: Floats  # per zone
    brand: float  # of the side that is to move
    others: Mapping[Store, float]  # the brands of the stores that it moves against


def after_replies(game: Payoffs, market: Market, mixture: Mapping[Reply, float]) -> Market:
    """Our market with the replies standing. `market` may offer less than the game's."""
    copies = [
        _Copy(
            at,
            weight * game.money[at],
            group.brand[0],
            {store: group.brand[store[0]] for store in game.competitors}
            # A rival's store is told from a competitor's by its facility, which is a site.
            | {(site, game.attractiveness): 1.0 for site in sorted(reply)},
        )
        for reply, weight in mixture.items()
        for at, group in enumerate(game.groups)
    ]
    return _assembled(game, market, copies, market.settings)


def for_the_rival(game: Payoffs, stores: int, mixture: Mapping[Plan, float]) -> Market:
    """The market in which the rival's profit is the profit that it takes from these plans."""
    market, shares = game.market, {plan: game.share(plan, Reply()) for plan in mixture}
    copies = [
        _Copy(
            at,
            weight * game.money[at] * shares[plan][at],
            1.0,
            {store: group.brand[store[0]] for store in [*game.competitors, *game.stores(plan)]},
        )
        for plan, weight in mixture.items()
        for at, group in enumerate(game.groups)
    ]
    sites = Sites(np.zeros(len(market.sites.ids)), coordinates=market.sites.coordinates, ids=market.sites.ids)
    settings = Settings(attractiveness_exponent=market.settings.attractiveness_exponent, max_open=stores)
    parts = {"sites": sites, "levels": Levels([game.attractiveness], [0.0]), "own": Stores(), "changes": Changes()}
    return _assembled(game, market, copies, settings, **parts)


def _assembled(game: Payoffs, market: Market, copies: Sequence[_Copy], settings: Settings, **parts: Any) -> Market:
    others = list(dict.fromkeys(store for copy in copies for store in copy.others))
    facilities = np.array([facility for facility, _ in others], dtype=np.int64)
    by_store = [tuple(float(copy.others.get(store, 0.0)) for copy in copies) for store in others]
    chains = {brands: f"chain {number}" for number, brands in enumerate(dict.fromkeys(by_store))}
    everything, own = len(market.facility_ids), len(parts.get("own", market.own).ids)
    columns = np.concatenate([np.arange(len(market.sites.ids)), facilities, np.arange(everything - own, everything)])
    tables = [_columns(one.distances, columns) for one in market.settings.segments or [Segment(id="all")]]
    segments = [
        Segment(
            id=f"copy {number}",
            demand=copy.money,
            margin=1.0,
            brands={"own": float(copy.brand)} | {chain: brands[number] for brands, chain in chains.items()},
            distances=tables[copy.group],
            **{name: getattr(game.groups[copy.group].settings, name) for name in _INHERITED},
        )
        for number, copy in enumerate(copies)
    ]
    points = [part.coordinates for part in (market.sites, market.competitors, market.own)]
    known = [one for one in points if one is not None]
    prefix = "_" * max(map(len, market.facility_ids))  # longer, with a number, than any id in use
    competitors = Stores(
        [size for _, size in others],
        coordinates=np.concatenate(known)[facilities] if len(known) == len(points) else None,
        ids=[f"{prefix}{number}" for number in range(len(others))],
        chain=[chains[brands] for brands in by_store],
    )
    return replace(
        market,
        competitors=competitors,
        distances=_columns(market.stored_distances, columns),
        settings=replace(settings, brands=None, segments=segments),
        warnings=(),
        **parts,
    )


def _columns(table: Any, columns: Any) -> Any:
    """Read-only, so that the copies of a segment share it."""
    if table is None:
        return None
    table = table[:, columns]
    if isinstance(table, np.ndarray):
        table.flags.writeable = False
    else:
        table.sort_indices()
        table.data.flags.writeable = False
    return table
