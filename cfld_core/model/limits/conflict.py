"""Why a market has no feasible plan."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from cfld_core.model.arrays import Ints
from cfld_core.model.limits import choices, rules
from cfld_core.model.limits.choices import Decisions
from cfld_core.model.limits.constraints import Constraints, LinearRow, cheapest_plan
from cfld_core.model.limits.feasibility import Undecided, find_plan
from cfld_core.model.limits.rules import Limit
from cfld_core.model.limits.shrinking import shrink_conflict
from cfld_core.model.market.market import Market

MOST_SECONDS = 5.0  # for making the set small
Pins = Mapping[str, Collection[str | None]]  # the levels or changes left at a place; None is to do nothing there


def too_much_required(market: Market) -> str | None:
    """Return the reason, if the required sites alone break max_open or the budget. It takes no search."""
    sites, levels = choices.openings(market)
    is_required = np.array(market.sites.status) == "required"
    required = cheapest_plan(sites, choices.opening_costs(market, sites, levels), is_required)
    smallest = Decisions(sites[required], levels[required], _greatest_savings(market))
    broken = rules.violations(market, smallest, totals_only=True)
    if not broken:
        return None
    return f"No plan is feasible. The smallest has only the required sites, but {broken[0]}."


def _greatest_savings(market: Market) -> Ints:
    """Return the rows of the changes that save the most, one for each store that can save."""
    costs = market.changes.cost
    every_store = np.ones(len(market.own.ids), dtype=bool)
    cheapest = np.array(cheapest_plan(choices.changed_stores(market), costs, every_store), dtype=np.int64)
    return cheapest[costs[cheapest] < 0]


def conflict(market: Market, should_stop: Callable[[], bool]) -> str:
    """Return a sentence that names a few limits that cannot hold together, in a market that has no plan."""
    deadline = time.monotonic() + MOST_SECONDS

    def time_left() -> float:
        return 0.0 if should_stop() else deadline - time.monotonic()

    named = conflicting_limits(market, {}, time_left)
    if len(named) == 1:
        return f"No plan is feasible. The sites and levels on offer cannot meet {named[0]}."
    return f"No plan is feasible. These cannot all hold: {'; '.join(named)}."


def conflicting_limits(market: Market, pins: Pins, time_left: Callable[[], float]) -> list[str]:
    """Return a few limits that cannot hold together with these pins, in words. All of the limits must be such a set.

    Whole settings are dropped while the rest still conflict, and then their single groups and sites.
    """
    offered = choices.offered(market, everywhere=True)
    pin_rows = list(_pin_rows(market, offered, pins))
    cost = choices.costs(market, offered).clip(0)
    site_count = len(market.sites.ids)
    places = np.concatenate([offered.sites, site_count + choices.changed_stores(market)])
    none_required = np.zeros(site_count + len(market.own.ids), dtype=bool)  # The statuses are among the limits.

    def is_infeasible(groups: list[list[Limit]]) -> bool:
        rows = [limit.row for group in groups for limit in group] + pin_rows
        try:
            return find_plan(Constraints(places, none_required, rows), cost, time_left) is None
        except Undecided:
            return False

    def drop_needless(groups: list[list[Limit]]) -> list[Limit]:
        needed = shrink_conflict(groups, is_infeasible, time_left)
        return [limit for group in needed for limit in group]

    limits = rules.limits(market, offered)
    limits = drop_needless(_by_setting(limits))
    limits = drop_needless([[limit] for limit in limits])
    return [rules.described(alike) for alike in _by_setting(limits)]


def _pin_rows(market: Market, offered: Decisions, pins: Pins) -> Iterator[LinearRow]:
    """Yield the pins as rows over the offered decisions."""
    openings = zip(offered.sites.tolist(), offered.levels.tolist(), strict=True)
    names = [(market.sites.ids[site], market.levels.ids[level]) for site, level in openings]
    names += zip(market.changes.store, market.changes.ids, strict=True)
    for pinned_place, options in pins.items():
        option_of = {index: option for index, (place, option) in enumerate(names) if place == pinned_place}
        allowed = np.array([index for index in option_of if option_of[index] in options], dtype=np.int64)
        banned = np.array([index for index in option_of if option_of[index] not in options], dtype=np.int64)
        yield LinearRow(banned, np.ones(len(banned)), upper=0.0)
        if None not in options:
            yield LinearRow(allowed, np.ones(len(allowed)), lower=1.0)


def _by_setting(limits: list[Limit]) -> list[list[Limit]]:
    alike: dict[tuple[int, str, bool], list[Limit]] = {}
    for limit in limits:
        alike.setdefault((limit.rule, limit.setting, bool(limit.store)), []).append(limit)
    return list(alike.values())
