"""What a roll-out can do: the choices of one year's instance, with their costs and their possible years."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfld_core import InputError, Instance, LinearRow, Market, kit, reduce
from cfld_rollout.schedule import Decision
from cfld_rollout.years import Years

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

UNDATED = 0  # the year of a choice that changes nothing
MOST_PAIRS = 100_000_000
SUPPORTED = frozenset({"required", "max_open", "budget", "rows", "conditions"})


class Copies(NamedTuple):
    """Choices, each with a year in which it could be taken."""

    choice: Ints
    year: Ints

    def where(self, is_kept: Flags) -> "Copies":
        """Return some of the copies."""
        return Copies(self.choice[is_kept], self.year[is_kept])


class Offer:
    """The choices of a market. They are the same in every year, and only the zones' worth and weights differ.

    Attributes:
        instances: The instance of each year.
        place: For each choice, its site in those instances.
        is_opening: For each choice, whether it is a new store.
        is_dated: For each choice, whether it is a decision. The others change nothing.
        options: For each choice that is a decision, the id of its level or change.
        as_today: For each choice at an own store, the choice that leaves the store as it is.
        constant: The choice that carries an instance's constant, or None in a market without changes.
        running_cost: What each choice costs in a year.
        investment: What each choice costs once.
        has_conditions: Whether the market has conditions on sales. They hold in its last year.
        first_rows: The limits on the finished plan, but for `max_open` and the required sites.
        rows: The first rows, and then those that the conditions have added since.
    """

    def __init__(self, years: Years) -> None:
        self._years = years
        self.last_year = reduce(years.market_in(years.last))
        _check_constraints(self.last_year)
        _check_size(self.last_year, years.last)
        earlier_years = [reduce(years.market_in(year)) for year in years.budgets.years[:-1]]
        self.instances = [*earlier_years, self.last_year]
        self.place = self.last_year.site

        market = years.market
        self._names = kit.choice_ids(market)
        self._choice_of_name = {name: choice for choice, name in enumerate(self._names) if name}
        changeable = set(market.changes.store)
        self.is_opening = np.array([name is not None and name[0] not in changeable for name in self._names], dtype=bool)
        self.is_dated = np.array([name is not None for name in self._names], dtype=bool)
        self.options = np.array([name[1] if name else "" for name in self._names])
        self.as_today = np.searchsorted(self.place, self.place)  # It is the first choice at its place.
        self.constant = len(self._names) - 1 if changeable else None

        costs = _costs_by_name(market)
        by_choice = np.array([costs[name] if name else (0.0, 0.0) for name in self._names]).reshape(-1, 2)
        self.running_cost, self.investment = by_choice.T
        self.has_conditions = self.last_year.conditions is not None
        self.rows = list(self.last_year.rows)
        if self.last_year.conditions is not None:
            self.rows += kit.first_rows(self.last_year.conditions)
        if self.last_year.budget is not None:
            every_choice = np.arange(self.last_year.n_choices)
            self.rows.append(LinearRow(every_choice, self.last_year.cost, upper=self.last_year.spending_limit))
        self.first_rows = tuple(self.rows)

    @property
    def revenues_today(self) -> Floats:
        """What each year's instance counts as earned, if every own store stays as it is."""
        unchanged = np.flatnonzero(~self.is_dated)[:-1]  # The last one carries the constant.
        return np.array([year.worth @ kit.captured_share(year.zone_utility(unchanged)) for year in self.instances])

    def accepts(self, finished_plan: list[int]) -> bool:
        """Say whether a finished plan meets the conditions on sales. If it does not, `rows` shut it out from now on."""
        conditions = self.last_year.conditions
        new_rows = [] if conditions is None else kit.rows_against(conditions, finished_plan)
        self.rows += new_rows
        return not new_rows

    def moves(self) -> Iterator[tuple[list[int], list[int]]]:
        """Yield, for each site that replaces an own store, the choices that open it and those that close that store."""
        market = self._years.market
        changes = market.changes
        closures: dict[str, list[int]] = {}
        for store, change, size in zip(changes.store, changes.ids, changes.attractiveness, strict=True):
            if size == 0 and (store, change) in self._choice_of_name:
                closures.setdefault(store, []).append(self._choice_of_name[store, change])
        for site, replaced in zip(market.sites.ids, market.sites.replaces, strict=True):
            if replaced is not None:
                openings = [choice for (place, _), choice in self._choice_of_name.items() if place == site]
                yield openings, closures.get(replaced, [])

    def copies(self) -> Copies:
        """Return each choice with each year that allows it and has the money for it."""
        budgets = self._years.budgets
        choices = [np.flatnonzero(~self.is_dated)]
        dates = [np.full(len(choices[0]), UNDATED)]
        earliest = np.array([self._earliest(choice) for choice in range(len(self._names))], dtype=np.int64)
        for year in budgets.years:
            is_possible = self.is_dated & (earliest <= year) & (self.investment <= budgets.limit(year))
            choices.append(np.flatnonzero(is_possible))
            dates.append(np.full(len(choices[-1]), year))
        return Copies(np.concatenate(choices), np.concatenate(dates))

    def copies_of(self, decisions: Iterable[Decision]) -> Copies:
        """Return the copies that stand for these decisions."""
        pairs = [(self._choice_of_name[decision.id, decision.option], decision.year) for decision in decisions]
        choices, dates = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return Copies(choices, dates)

    def in_place(self, decisions: Iterable[Decision], year: int) -> tuple[int, ...]:
        """Return the plan of one year's instance that these decisions make in this year."""
        made = self.copies_of(decision for decision in decisions if decision.year <= year).choice
        is_unchanged = ~self.is_dated & ~np.isin(self.place, self.place[made])
        return tuple(sorted([*made.tolist(), *np.flatnonzero(is_unchanged).tolist()]))

    def decision(self, choice: int, year: int) -> Decision:
        """Return the decision to take this choice in this year."""
        name = self._names[choice]
        assert name is not None, "A choice that changes nothing has no year."
        place, option = name
        investment = float(self.investment[choice])
        return Decision(place, "site" if self.is_opening[choice] else "store", option, int(year), investment)

    def _earliest(self, choice: int) -> int:
        name = self._names[choice]
        return self._years.earliest[name[0]] if name and self.is_opening[choice] else 1


def _check_constraints(instance: Instance) -> None:
    """Refuse what the staged instance would quietly lose."""
    unsupported = sorted(instance.constraints - SUPPORTED)
    if unsupported:
        raise InputError(f"A roll-out cannot honour {kit.listing(unsupported)}. Remove it, or use cfld solve.")


def _check_size(instance: Instance, year_count: int) -> None:
    """Refuse a roll-out that would not fit in memory, before it is built. A site's copies reach ever fewer years."""
    pairs_per_year = instance.sparse_weight.nnz if instance.is_sparse else instance.n_zones * instance.n_sites
    pairs = pairs_per_year * year_count * (year_count + 1) // 2
    if pairs > MOST_PAIRS:
        raise InputError(
            f"This roll-out has {pairs:,} pairs of a zone and a site over its years, and the limit is {MOST_PAIRS:,}. "
            "Give fewer budgets, forbid the sites that cannot win, set max_distance, or merge neighbouring zones."
        )


def _costs_by_name(market: Market) -> dict[tuple[str, str], tuple[float, float]]:
    """Return the running cost and the investment of each site and level, and of each own store and change."""
    sites = market.sites
    levels = market.levels
    changes = market.changes
    costs = {}
    for index, site in enumerate(sites.ids):
        for row in market.levels_at(index):
            running_cost = sites.fixed_cost[index] + levels.cost[row]
            costs[site, levels.ids[row]] = (running_cost, sites.investment[index] + levels.investment[row])
    for row, name in enumerate(zip(changes.store, changes.ids, strict=True)):
        costs[name] = (changes.cost[row], changes.investment[row])
    return costs
