"""A set of our plans, and the market that offers only those."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cfld_core import Changes, Levels, Market, Stores
from cfld_rival.payoffs import Plan

NOTHING = ""  # the option of leaving a site closed, or a store as it is
BUDGET_ROOM = 2e-12  # more than the core leaves for rounding, so that no plan is lost


@dataclass(frozen=True)
class Branch:
    banned: Mapping[str, frozenset[str]] = field(default_factory=dict)  # by site or own store

    def holds(self, plan: Plan) -> bool:
        taken = dict(plan)
        return all(taken.get(place, NOTHING) not in options for place, options in self.banned.items())

    def split(self, market: Market, mixture: Mapping[Plan, float]) -> list["Branch"]:
        """Two halves that each hold part of the mixture. Whether to act at a place comes before how."""
        weights: dict[tuple[str, str], float] = defaultdict(float)
        for place in sorted({place for plan in mixture for place, _ in plan}):
            options = [dict(plan).get(place, NOTHING) for plan in mixture]
            for option, weight in zip(options, mixture.values(), strict=True):
                if len(set(options)) > 1:
                    weights[place, option] += weight
        if not weights:
            return []
        place, option = min(weights, key=lambda one: (one[1] != NOTHING, abs(weights[one] - 0.5)))
        halves = ({option}, {NOTHING, *_options(market, place)} - {option})
        return [Branch({**self.banned, place: self.banned.get(place, frozenset()) | half}) for half in halves]

    def restrict(self, market: Market) -> "Restricted":
        at_sites = {place: options for place, options in self.banned.items() if place not in market.changes.store}
        closed = {site for site, options in at_sites.items() if options >= set(_options(market, site))}
        if at_sites:
            required = [site for site, options in at_sites.items() if NOTHING in options]
            market = market.with_sites(require=required, forbid=closed)
        if fewer := {site: options for site, options in at_sites.items() if site not in closed and options - {NOTHING}}:
            market = replace(market, distances=market.stored_distances, levels=_levels_without(market, fewer))
        return _rebased(market, self.banned) if len(at_sites) < len(self.banned) else Restricted(market)


@dataclass(frozen=True)
class Restricted:
    """A market whose "today" has the plan `base` in place."""

    market: Market
    base: Plan = frozenset()
    as_today: str = NOTHING  # its name for a change that undoes that of `base`

    def original(self, plan: Plan) -> Plan:
        changed = set(self.market.changes.store)
        taken = dict(self.base) | dict(plan)
        return Plan(one for one in taken.items() if not (one[0] in changed and one[1] == self.as_today))


def _options(market: Market, place: str) -> list[str]:
    changes = [change for store, change in zip(market.changes.store, market.changes.ids, strict=True) if store == place]
    return changes or [market.levels.ids[row] for row in market.levels_at(market.sites.ids.index(place))]


def _levels_without(market: Market, banned: Mapping[str, frozenset[str]]) -> Levels:
    """Every site gets rows of its own. The general rows then offer nothing, but keep the names that rules may use."""
    levels = market.levels
    rows: list[tuple[int, str | None]] = [(levels.ids.index(name), None) for name in dict.fromkeys(levels.ids)]
    for at, site in enumerate(market.sites.ids):
        rows += [(row, site) for row in market.levels_at(at) if levels.ids[row] not in banned.get(site, ())]
    kept, sites = map(list, zip(*rows, strict=True))
    return Levels(levels.attractiveness[kept], levels.cost[kept], ids=[levels.ids[row] for row in kept], site=sites)


def _rebased(market: Market, banned: Mapping[str, frozenset[str]]) -> Restricted:
    """A market cannot insist on a change. So each store starts from its cheapest option, and the others cost more."""
    changes, own = market.changes, market.own
    as_today = "_" * (1 + max(map(len, changes.ids)))
    sizes, base, rows, spent, savings = own.attractiveness.copy(), {}, [], 0.0, 0.0
    for store in dict.fromkeys(changes.store):
        at, found = own.ids.index(store), [row for row, of in enumerate(changes.store) if of == store]
        options = [(0.0, NOTHING, sizes[at])]
        options += [(changes.cost[row], changes.ids[row], changes.attractiveness[row]) for row in found]
        savings -= min(options)[0]
        (least, base[store], sizes[at]), *others = sorted(one for one in options if one[1] not in banned.get(store, ()))
        rows += [(store, size, cost - least, change or as_today) for cost, change, size in others]
        spent += least
    budget = market.settings.budget
    stores, attractiveness, costs, ids = zip(*rows, strict=True) if rows else ((),) * 4
    rebased = replace(
        market,
        distances=market.stored_distances,
        own=Stores(sizes, coordinates=own.coordinates, ids=own.ids),
        changes=Changes(stores, attractiveness, costs, ids=ids),
        settings=replace(
            market.settings,
            budget=None if budget is None else float(np.maximum(budget - spent + BUDGET_ROOM * (budget + savings), 0)),
        ),
    )
    return Restricted(rebased, Plan(one for one in base.items() if one[1]), as_today)
