"""What the choices of an instance stand for in its market.

First come the new stores, site by site. Then each own store that may change is a required site, with "as today"
as its first choice. Such a market ends with one more required site, whose only choice carries a constant.

A *cost* recurs in every period. The *full cost* adds the annuity, which is the investment spread over the horizon.
"""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cfld_core.errors import InputError, quoted
from cfld_core.model.arrays import Floats, Ints
from cfld_core.model.limits import spacing
from cfld_core.model.limits.constraints import cheapest_plan
from cfld_core.model.market.market import Market
from cfld_core.plan import Plan

AS_TODAY = -1


class Decisions(NamedTuple):
    """A plan, or all that a plan can choose from, as rows of the market's tables."""

    sites: Ints
    levels: Ints  # for each of the sites, a row of the levels
    changes: Ints  # rows of the changes


class OwnChoices(NamedTuple):
    """The choices at own stores."""

    store: Ints  # its row of the own stores
    change: Ints  # its row of the changes, or AS_TODAY
    attractiveness: Floats
    cost: Floats  # in full, beyond that of the store's cheapest choice


def openings(market: Market, *, everywhere: bool = False) -> tuple[Ints, Ints]:
    """Return the site and the row of the levels of each possible new store.

    With `everywhere`, sites that are forbidden or too near an own store count too.
    """
    is_near_own = spacing.near_own(market).tolist()
    sites = [
        site
        for site, status in enumerate(market.sites.status)
        if everywhere or status == "required" or (status == "candidate" and not is_near_own[site])
    ]
    levels_by_site = [market.levels_at(site) for site in sites]
    counts = [len(levels) for levels in levels_by_site]
    site_of_opening = np.array(sites, dtype=np.int64).repeat(counts)
    level_of_opening = np.fromiter(itertools.chain(*levels_by_site), np.int64)
    return site_of_opening, level_of_opening


def opening_costs(market: Market, sites: Ints, levels: Ints) -> Floats:
    """Return the cost of a new store at each of these sites and rows of the levels."""
    return np.asarray(market.sites.fixed_cost[sites] + market.levels.cost[levels])


def opening_investments(market: Market, sites: Ints, levels: Ints) -> Floats:
    """Return the investment in a new store at each of these sites and rows of the levels."""
    return np.asarray(market.sites.investment[sites] + market.levels.investment[levels])


def costs(market: Market, decisions: Decisions) -> Floats:
    """Return the cost of each new store, and then of each change."""
    of_openings = opening_costs(market, decisions.sites, decisions.levels)
    return np.concatenate([of_openings, market.changes.cost[decisions.changes]])


def investments(market: Market, decisions: Decisions) -> Floats:
    """Return the investment in each new store, and then in each change."""
    of_openings = opening_investments(market, decisions.sites, decisions.levels)
    return np.concatenate([of_openings, market.changes.investment[decisions.changes]])


def full_opening_costs(market: Market, sites: Ints, levels: Ints) -> Floats:
    """Return the full cost of a new store at each of these sites and rows of the levels."""
    return opening_costs(market, sites, levels) + annuities(market, opening_investments(market, sites, levels))


def full_change_costs(market: Market) -> Floats:
    """Return the full cost of each row of the changes."""
    return market.changes.cost + annuities(market, market.changes.investment)


def annuities(market: Market, invested: Floats) -> Floats:
    """Return what each investment costs in a period. A market without a horizon has no investments."""
    return invested / (market.settings.annuity_factor or 1.0)


def offered(market: Market, *, everywhere: bool = False) -> Decisions:
    """Return every possible new store, as `openings` does, and every change."""
    sites, levels = openings(market, everywhere=everywhere)
    return Decisions(sites, levels, np.arange(len(market.changes.ids)))


def changed_stores(market: Market) -> Ints:
    """Return, for each row of the changes, its row of the own stores."""
    row_of_store = {store: row for row, store in enumerate(market.own.ids)}
    return np.array([row_of_store[store] for store in market.changes.store], dtype=np.int64)


def own_choices(market: Market) -> OwnChoices:
    """Return the choices at the own stores that may change, store by store."""
    store_of_change = changed_stores(market)
    changeable = np.array(sorted(set(store_of_change.tolist())), dtype=np.int64)
    store = np.concatenate([changeable, store_of_change])
    change = np.concatenate([np.full(len(changeable), AS_TODAY), np.arange(len(store_of_change))])
    attractiveness = np.concatenate([market.own.attractiveness[changeable], market.changes.attractiveness])
    change_costs = full_change_costs(market)
    cost = np.concatenate([np.zeros(len(changeable)), change_costs]) + _savings_by_store(market, change_costs)[store]
    order = np.argsort(store, kind="stable")
    return OwnChoices(store[order], change[order], attractiveness[order], cost[order])


def least_own(market: Market) -> Floats:
    """Return the attractiveness that each own store has whatever the plan."""
    least = market.own.attractiveness.copy()
    np.minimum.at(least, changed_stores(market), market.changes.attractiveness)
    return least


def savings(market: Market) -> float:
    """Return the most that changes can save in costs, which is the most that they add to the budget."""
    return float(_savings_by_store(market, market.changes.cost).sum())


def full_savings(market: Market) -> float:
    """Return the most that changes can save in full costs."""
    return float(_savings_by_store(market, full_change_costs(market)).sum())


def _savings_by_store(market: Market, change_costs: Floats) -> Floats:
    largest = np.zeros(len(market.own.ids))
    np.maximum.at(largest, changed_stores(market), -change_costs)
    return largest


def cheapest(market: Market) -> list[int]:
    """Return the instance's cheapest plan, without reducing the market."""
    sites, levels = openings(market)
    is_required = np.array(market.sites.status) == "required"
    plan = cheapest_plan(sites, full_opening_costs(market, sites, levels), is_required)
    own = own_choices(market)
    if not len(own.store):
        return plan
    at_own_stores = cheapest_plan(own.store, own.cost, np.ones(len(market.own.ids), dtype=bool))
    constant = len(own.store)
    return plan + [len(sites) + choice for choice in [*at_own_stores, constant]]


def choice_ids(market: Market) -> list[tuple[str, str] | None]:
    """Return what each choice of the market's instance stands for.

    That is a site and a level, or an own store and a change. It is None for a choice that changes nothing.
    """
    sites, levels = openings(market)
    names: list[tuple[str, str] | None] = [
        (market.sites.ids[site], market.levels.ids[level]) for site, level in zip(sites, levels, strict=True)
    ]
    for row in own_choices(market).change.tolist():
        names.append(None if row == AS_TODAY else (market.changes.store[row], market.changes.ids[row]))
    if market.changes.ids:
        names.append(None)  # The choice that carries the constant.
    return names


def decisions(market: Market, plan: Sequence[int]) -> Decisions:
    """Return the rows of the market's tables that these choices of its instance stand for."""
    sites, levels = openings(market)
    change_of_choice = np.append(own_choices(market).change, AS_TODAY)
    taken = np.sort(np.array(plan, dtype=np.int64))
    new = taken[taken < len(sites)]
    changes = change_of_choice[taken[taken >= len(sites)] - len(sites)]
    return Decisions(sites[new], levels[new], changes[changes != AS_TODAY])


class ChoiceIndex:
    """Translates between a market's plans and the choices of its instance.

    Args:
        market: The market that the instance was reduced from.
    """

    def __init__(self, market: Market) -> None:
        self._names = choice_ids(market)
        self._choice_of_name = {name: choice for choice, name in enumerate(self._names) if name}
        own = own_choices(market)
        self._first_own = len(openings(market)[0])
        self._as_today = {
            market.own.ids[own.store[number]]: self._first_own + number
            for number in np.flatnonzero(own.change == AS_TODAY).tolist()
        }

    def choices(self, plan: Mapping[str, str]) -> list[int]:
        """Return the choices that make up a plan, in order. Those that leave own stores as they are count too.

        Args:
            plan: The level of each new store by its site, and the change to each own store, as in a `Plan`.

        Raises:
            InputError: If the instance lacks one of the plan's decisions, as at a forbidden site.
        """
        taken = [choice for store, choice in self._as_today.items() if store not in plan]
        if self._as_today:
            taken.append(len(self._names) - 1)  # The choice that carries the constant.
        for place, decision in plan.items():
            if (place, decision) not in self._choice_of_name:
                raise InputError(f"The market does not offer {quoted(decision)} at {quoted(place)}.")
            taken.append(self._choice_of_name[place, decision])
        return sorted(taken)

    def plan(self, choices: Iterable[int]) -> Plan:
        """Return the plan that these choices make up.

        Args:
            choices: Indices of the instance's choices, as a solver returns them, in any order.
        """
        new_stores = []
        changes = []
        for choice in sorted(choices):
            name = self._names[choice]
            if name is None:
                continue
            if choice < self._first_own:
                new_stores.append(name)
            else:
                changes.append(name)
        return Plan(new_stores, changes)
