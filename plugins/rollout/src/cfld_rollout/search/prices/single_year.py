"""One year by itself: the plan that is in place in it, under charges that stand for the other years."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cfld_core import Instance, LinearRow, kit
from cfld_rollout.search.offer import Floats, Offer
from cfld_rollout.search.prices.branches import Restriction, rows_in
from cfld_rollout.search.prices.local_search import LocalSearch
from cfld_rollout.search.prices.master import Column
from cfld_rollout.search.solves import Choices
from cfld_rollout.years import Years

WINNING_UTILITY = 1e9  # A store with it wins all but a billionth of a zone.


class SingleYear:
    """The problem of one year. Its objective is that year's part of the net present value, plus a constant."""

    def __init__(self, years: Years, offer: Offer, year: int) -> None:
        self.year = year
        is_last = year == years.last
        self._conditions = offer.last_year.conditions if is_last else None
        one_year = offer.instances[year - 1].without_conditions()
        weight = years.weights()[year - 1]
        # Over all the years in which an investment is in place, its interest adds up to its present value.
        interest = years.discount(year - 1) - (0.0 if is_last else years.discount(year))
        is_site = np.isin(np.arange(one_year.n_sites), offer.place[offer.is_opening])
        self._instance = _changed(
            one_year,
            worth=weight * one_year.worth,
            cost=weight * offer.running_cost + interest * offer.investment,
            required=one_year.required & (is_last | ~is_site),
            budget=None,
            rows=(
                *_rows_against_impossible_choices(offer, year),
                *_rows_against_overlaps(years, offer),
                *_rows_of_carried_money(years, offer, year),
                *(offer.first_rows if is_last else ()),
            ),
        )
        self._doing_nothing = self._instance.profit(np.flatnonzero(~offer.is_dated))
        self._local_search = LocalSearch(self._instance)

    def instance(self, restrictions: Sequence[Restriction]) -> Instance:
        """Return the year's instance in a branch. Only the last year's can have conditions on sales."""
        instance = self._instance.without_conditions(rows=rows_in(self.year, restrictions))
        return instance if self._conditions is None else _changed(instance, conditions=self._conditions)

    def gains_alone(self) -> Floats:
        """Return what each choice earns in this year as the only one of a plan."""
        return kit.Moves(self._instance, []).gains()

    def column(self, plan: Choices) -> Column:
        """Return a plan with its value."""
        return Column(self.year, plan, self._local_search.profit(plan) - self._doing_nothing)

    def good_columns(self, instance: Instance, starts: Iterable[Choices], charges: Floats) -> list[Column]:
        """Return what local search finds, among the plans that this instance of the year allows."""
        return [self.column(plan) for plan in self._local_search.plans(instance, starts, charges)]

    def charged(self, instance: Instance, charges: Floats) -> tuple[Instance, float]:
        """Return an instance without negative costs, and what to add to its bound to bound a value less the charges.

        All the costs at a site rise alike. A required site's rise is added back. Any other site earns its rise back if
        it opens, from a zone of its own.
        """
        cost = instance.cost + charges
        rise = np.zeros(instance.n_sites)
        np.maximum.at(rise, instance.site, -cost)
        sites = np.flatnonzero((rise > 0) & ~instance.required)
        least_size = np.array([instance.size[instance.choices_at(site)].min() for site in sites.tolist()])
        weights = np.divide(WINNING_UTILITY, least_size, out=np.zeros(len(sites)), where=least_size > 0)
        own_zones = sparse.csc_array((weights, (np.arange(len(sites)), sites)), shape=(len(sites), instance.n_sites))
        least_earned = rise[sites] @ kit.captured_share(weights * least_size)
        charged = replace(
            instance,
            worth=np.append(instance.worth, rise[sites]),
            weight=sparse.vstack([instance.sparse_weight, own_zones], format="csc"),
            cost=cost + rise[instance.site],
        )
        return charged, float(rise.sum() - least_earned) - self._doing_nothing


def _rows_against_impossible_choices(offer: Offer, year: int) -> Iterator[LinearRow]:
    copies = offer.copies()
    impossible = np.setdiff1d(np.arange(len(offer.place)), copies.choice[copies.year <= year])
    if len(impossible):
        yield LinearRow(impossible, np.ones(len(impossible)), upper=0.0)


def _rows_against_overlaps(years: Years, offer: Offer) -> Iterator[LinearRow]:
    if not years.no_overlap:
        return
    for openings, closures in offer.moves():
        if openings:
            signs = np.repeat([1.0, -1.0], [len(openings), len(closures)])
            yield LinearRow(np.array(openings + closures), signs, upper=0.0)


def _rows_of_carried_money(years: Years, offer: Offer, year: int) -> Iterator[LinearRow]:
    paid = np.flatnonzero(offer.investment > 0)
    if years.budgets.carry_over and len(paid):
        yield LinearRow(paid, offer.investment[paid], upper=years.budgets.limit(year))


def _changed(instance: Instance, **changes: Any) -> Instance:
    """Do as `dataclasses.replace`, but keep sparse weights sparse."""
    return replace(instance, weight=instance.sparse_weight if instance.is_sparse else instance.weight, **changes)
