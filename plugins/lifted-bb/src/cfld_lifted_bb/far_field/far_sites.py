"""The far sites of a region: those that hardly bend its revenue, and so need no place in its relaxations or its tree.

Under power decay every site reaches every region, and nearly all of them are far. A lifted cut credits no utility with
more than its tangent does. So under a leaf's cuts, a far site earns at most its size times its *rate*,
Σ_zones slope · weight, and each far site can pick its best choice alone:

    far term = Σ_far sites max_k (rate · size_k − price_k)

A relaxation sees only the far sites' total utility, at *assumed* sizes. Those steer its thresholds. What it credits
them with is then taken off its bound, and the far term is added instead. So the bound holds whatever was assumed.
"""

from typing import NamedTuple

import numpy as np
from numba import types

from cfld_lifted_bb.far_field.footprint import Footprint, add_to_slots, find_footprint, weighted_sum
from cfld_lifted_bb.far_field.rate_model import RateModel, estimate_rates, remember_rates, unfitted_model
from cfld_lifted_bb.node.workspace import Cuts, new_workspace
from cfld_lifted_bb.problem.problem import Problem
from cfld_lifted_bb.runtime.addresses import by_address
from cfld_lifted_bb.runtime.arrays import (
    Doubles,
    Flags,
    Indices,
    Singles,
    positions_in_runs,
    starts_from_lengths,
    starts_of_runs,
)
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import entry_point, inlined, kernel
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.thread_pool import StopFlag

FAR_CURVATURE = 1e-4  # A site is far if its tangent error is below this share of the region's largest curvature.
MIN_FAR_SITES = 100  # With fewer far sites than this,
MIN_FAR_SHARE = 0.2  # or a smaller share of all sites, a region gains too little by telling them apart.
ASSUMED_STEP = 0.5  # At each solve, the assumed sizes move this share of the way to those that the region wants.


@struct
class FarSites(NamedTuple):
    """The far sites of one region. Forks share these arrays, so only the scratch space is changed in place."""

    footprint: Footprint
    model: RateModel
    choice_start: Indices  # per far site and one more: where its choices begin
    place: Indices  # per choice: its place among all choices of the region
    size: Doubles  # per choice
    price: Doubles  # per choice; infinite for an excluded one
    assumed_size: Doubles  # per far site
    rates: Doubles  # scratch, per far site

    @property
    def n_sites(self) -> int:
        return len(self.assumed_size)

    @property
    def is_allowed(self) -> Flags:
        """Per choice, whether it has not been excluded."""
        return self.price < np.inf

    def with_prices(self, prices: Doubles) -> "FarSites":
        """Return these sites at new prices, which are given for all choices of the region."""
        return self._replace(price=np.where(self.is_allowed, prices[self.place], np.inf))

    def excluding(self, is_excluded: Flags) -> "FarSites":
        """Return these sites without some more choices, which are marked among all choices of the region."""
        return self._replace(price=np.where(is_excluded[self.place], np.inf, self.price))

    def following(self, rates: Doubles) -> "FarSites":
        """Return these sites with assumed sizes that are nearer to the best ones at these rates."""
        assumed_size = self.assumed_size.copy()
        _move_towards_best_sizes(self, rates, assumed_size)
        return self._replace(assumed_size=assumed_size)

    def shrunk(self, is_kept: Flags) -> tuple["FarSites", Indices]:
        """Return what is left if the region keeps only some of its choices, and the sites that still have one."""
        is_left = is_kept[self.place]
        site_of_choice = np.repeat(np.arange(self.n_sites), np.diff(self.choice_start))
        sites, n_choices = np.unique(site_of_choice[is_left], return_counts=True)
        new_place = np.cumsum(is_kept) - 1
        left = FarSites(
            footprint=self.footprint.select_sites(sites),
            model=self.model.select_sites(sites),
            choice_start=starts_from_lengths(n_choices),
            place=new_place[self.place[is_left]],
            size=self.size[is_left],
            price=self.price[is_left],
            assumed_size=self.assumed_size[sites],
            rates=np.zeros(len(sites)),
        )
        return left, sites

    def benefits(self, cuts: Cuts) -> Doubles:
        """Return what each choice earns beyond its site's first choice, under the cuts of the last relaxation."""
        set_rates(self, cuts, 0.0)
        n_choices = np.diff(self.choice_start)
        first_size = self.size[self.choice_start[:-1]]
        return np.repeat(self.rates, n_choices) * (self.size - np.repeat(first_size, n_choices))


def mark_far_sites(curvature: Doubles, tangent_error: Doubles, must_be_near: Flags) -> Flags:
    """Mark the sites of a region that count as far. The site with most curvature never does."""
    is_far = (tangent_error < FAR_CURVATURE * curvature.max()) & ~must_be_near
    is_worthwhile = np.count_nonzero(is_far) >= max(MIN_FAR_SITES, MIN_FAR_SHARE * len(curvature))
    return np.asarray(is_far & is_worthwhile)


def select_far_sites(
    footprint: Footprint, choice_start: Indices, size: Doubles, y: Doubles, sites: Indices
) -> FarSites:
    """Return some of a region's sites as far sites, at prices of 0 and assumed to be as large as they are under y."""
    place = positions_in_runs(choice_start, sites)
    mean_size = np.add.reduceat(size * y, choice_start[:-1])
    return FarSites(
        footprint=footprint.select_sites(sites),
        model=unfitted_model(),
        choice_start=starts_of_runs(choice_start, sites),
        place=place,
        size=size[place],
        price=np.zeros(len(place)),
        assumed_size=mean_size[sites],
        rates=np.zeros(len(sites)),
    )


def call_kernels(problem: Problem, stop_flag: StopFlag) -> FarSites:
    """Call each entry point of this folder once, so that it is compiled. Return the far sites that served for it."""
    sites = np.arange(problem.n_sites)
    cuts = new_workspace(problem, stop_flag).cuts
    footprint = find_footprint(problem.weights, sites, np.arange(len(problem.worth)))
    footprint.curvatures(problem.worth, np.ones(len(problem.worth)))
    far = select_far_sites(footprint, problem.choice_start, problem.size, np.zeros(problem.n_choices), sites)
    far.benefits(cuts)
    set_far_utilities(far.following(far.rates), cuts)
    mark_best_choices(far, far.rates[None], sites[:1], np.zeros((1, problem.n_choices), dtype=np.float32))
    return far


@entry_point
def set_far_utilities(far: FarSites, cuts: Cuts) -> None:
    """Give the cuts the far sites' utility at their least allowed sizes, and what their assumed sizes add to that."""
    footprint = far.footprint
    for is_base in (True, False):
        for slot in range(len(footprint.slots)):
            footprint.slots[slot] = 0.0
        for site in range(len(far.assumed_size)):
            least_size = _least_size(far, site)
            size = least_size if is_base else far.assumed_size[site] - least_size
            if size > 0:
                add_to_slots(footprint, site, size)
        for zone in range(len(footprint.slot)):
            if is_base:
                cuts.far_base[zone] = footprint.slots[footprint.slot[zone]]
            else:
                cuts.far_utility[zone] = min(footprint.slots[footprint.slot[zone]], 1e18)


@entry_point
def set_rates(far: FarSites, cuts: Cuts, tolerance: float) -> float:
    """Set `far.rates` for the slopes of the last bound. Return what that bound credits the far sites with.

    The rates may be upper estimates, which overstate the far sites' revenue by about `tolerance` at most.
    """
    footprint = far.footprint
    slope = cuts.kept_slope
    credit = 0.0
    for zone in range(len(slope)):
        credit += slope[zone] * (cuts.far_base[zone] + cuts.far_utility[zone])
    if len(far.model.scale) and estimate_rates(far.model, slope, far.assumed_size, far.rates) <= tolerance:
        return credit

    for slot in range(len(footprint.slots)):
        footprint.slots[slot] = 0.0
    for zone in range(len(footprint.slot)):
        footprint.slots[footprint.slot[zone]] = slope[zone]
    for site in range(len(far.rates)):
        far.rates[site] = weighted_sum(footprint, site)
    remember_rates(far.model, slope, far.rates)
    return credit


set_rates_by_address = by_address(set_rates, returns=types.float64)  # for other kernels


@kernel
def far_term(far: FarSites, rates: Doubles) -> float:
    """Return the most that the far sites can earn beyond their prices, at these rates."""
    total = 0.0
    for site in range(len(rates)):
        total += best_far_term(far, site, rates[site])
    return total


@inlined
def best_far_term(far: FarSites, site: int, rate: float) -> float:
    """Return the most that one far site can earn beyond its price, at this rate."""
    best = -np.inf
    for choice in span(far.choice_start, site):
        best = max(best, rate * far.size[choice] - far.price[choice])
    return best


@kernel
def assumed_revenue(far: FarSites, rates: Doubles) -> float:
    """Return what the far sites earn at their assumed sizes and these rates."""
    total = 0.0
    for site in range(len(rates)):
        total += rates[site] * far.assumed_size[site]
    return total


@entry_point
def mark_best_choices(far: FarSites, rates: Doubles, leaves: Indices, y: Singles) -> None:
    """Set y to 1 at each far site's best choice. `rates` has a row for each leaf, and `y` for each of `leaves`."""
    for plan in range(len(leaves)):
        for site in range(rates.shape[1]):
            y[plan, far.place[_best_choice(far, site, rates[leaves[plan], site])]] = 1.0


@entry_point
def _move_towards_best_sizes(far: FarSites, rates: Doubles, sizes: Doubles) -> None:
    for site in range(len(sizes)):
        sizes[site] += ASSUMED_STEP * (far.size[_best_choice(far, site, rates[site])] - sizes[site])
        sizes[site] = max(sizes[site], _least_size(far, site))


@inlined
def _best_choice(far: FarSites, site: int, rate: float) -> int:
    best_choice = np.uint64(far.choice_start[site])
    best_profit = -np.inf
    for choice in span(far.choice_start, site):
        profit = rate * far.size[choice] - far.price[choice]
        best_choice = np.uint64(choice) if profit > best_profit else best_choice
        best_profit = max(profit, best_profit)
    return int(best_choice)


@inlined
def _least_size(far: FarSites, site: int) -> float:
    """Return the size of a site's smallest allowed choice."""
    least_size = 1.0
    for choice in span(far.choice_start, site):
        if far.price[choice] < np.inf:
            least_size = min(least_size, far.size[choice])
    return least_size
