"""The lifted bound under limited choice. Proofs rest on this file, as on `node/bound.py`.

Let h be what a zone's slots hold, and b the utility of a further store. For any bar θ ≥ 0, every plan has

    z ≤ z₀ + Σ_slots (θ − h)⁺ + Σ_stores (b − θ)⁺.

The right side is the utility of an ordinary zone, so the ordinary cut applies to it. Its base has the first two terms,
and an item has the utility x = (b − θ)⁺.

A store at a free site cannot go into the slots, since a larger one may yet replace it. So here an item's size is its
whole size, and the base of a free site is credited as any other item is.
"""

from cfld_lifted_bb.node import bound
from cfld_lifted_bb.node.bars import Bars
from cfld_lifted_bb.node.bound import base_choice, phi, reset_remaining, use_limits
from cfld_lifted_bb.node.workspace import Cuts, Items
from cfld_lifted_bb.problem.problem import EXCLUDED, Problem
from cfld_lifted_bb.problem.slots import Slots
from cfld_lifted_bb.problem.weights import Weights, load_tile
from cfld_lifted_bb.runtime.arrays import Doubles, Singles
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import inlined, kernel, present
from cfld_lifted_bb.runtime.overriding import overrides
from cfld_lifted_bb.runtime.vectors import (
    TILE_SIZE,
    Vector,
    any_of,
    doubles,
    load,
    maximum,
    minimum,
    singles,
    store,
    sum_of,
)

_list_ordinary_items = kernel(bound.list_items)
_set_ordinary_cuts = kernel(bound.set_cuts)


@inlined
def offer_to_slots(held: Doubles, n_zones: int, zone: int, utility: Vector) -> Vector:
    """Sort a store into the slots of a tile of zones, and return how much it adds to their sum."""
    displaced = utility
    for position in range(zone, len(held), n_zones):
        occupant = load(held, position)
        store(held, position, maximum(occupant, displaced))
        displaced = minimum(occupant, displaced)
    return utility - displaced


@inlined
def count_allowed(problem: Problem, node: Singles, site: int) -> int:
    """Return how many of a site's choices a node allows."""
    n_allowed = 0
    for choice in span(problem.choice_start, site):
        if node[choice] != EXCLUDED:
            n_allowed += 1
    return n_allowed


@overrides(bound.base_profit, given=Slots)
def base_profit(problem: Problem, cuts: Cuts, remaining: Doubles, node: Singles) -> float:
    """Return the revenue of the stores at the sites that are not free, less the costs of the whole base.

    This also puts those stores into the slots, and sets what is `remaining` of each limit.
    """
    limits = problem.limits
    weights = problem.weights
    slots = present(problem.slots)
    bars = present(cuts.bars)
    n_zones = len(problem.worth)
    for zone in range(0, n_zones, TILE_SIZE):
        store(bars.fixed_utility, zone, load(slots.utility, zone))
        store(bars.bar, zone, singles(0.0))  # With no free site, the cuts then add nothing.
        for slot in range(len(slots.held)):
            store(bars.held, slot * n_zones + zone, load(slots.held[slot], zone))
    reset_remaining(limits, remaining, node)

    cost = 0.0
    for site in range(len(problem.choice_start) - 1):
        base = base_choice(problem, node, site)
        cost += problem.cost[base]
        use_limits(limits, remaining, site, base)
        if problem.size[base] > 0 and count_allowed(problem, node, site) == 1:
            for tile in span(weights.tile_start, site):
                tile_zone = weights.first_zone[tile]
                added = offer_to_slots(bars.held, n_zones, tile_zone, load_tile(weights, tile) * problem.size[base])
                store(bars.fixed_utility, tile_zone, load(bars.fixed_utility, tile_zone) + added)

    revenue = doubles(0.0)
    for zone in range(0, n_zones, TILE_SIZE):
        z0 = load(bars.fixed_utility, zone)
        revenue += load(problem.worth, zone) * z0 / (1.0 + z0)
    return sum_of(revenue) - cost


@overrides(bound.list_items, given=Slots)
def list_items(problem: Problem, items: Items, node: Singles) -> int:
    """List the node's items with their whole sizes, and return the number of free sites."""
    n_free = _list_ordinary_items(problem, items, node)
    for item in range(items.start[n_free]):
        items.size[item] = problem.size[items.choice[item]]
    return n_free


@inlined
def utility_up_to_bar(bars: Bars, zone: int, bar: Vector) -> Vector:
    """Return Σ_slots (θ − h)⁺ for a tile of zones: what it takes to raise each slot to the bar."""
    total = doubles(0.0)
    for position in range(zone, len(bars.held), len(bars.bar)):
        total += maximum(doubles(bar) - load(bars.held, position), 0.0)
    return total


@overrides(bound.set_cuts, given=Bars)
def set_cuts(worth: Doubles, cuts: Cuts, thresholds: Singles) -> float:
    """Set each zone's lifted cut above its bar. Return the intercepts, plus what the raised slots earn."""
    bars = present(cuts.bars)
    revenue = doubles(0.0)
    for zone in range(0, len(worth), TILE_SIZE):
        fixed_denominator = 1.0 + load(bars.fixed_utility, zone)
        raised_by = utility_up_to_bar(bars, zone, load(bars.bar, zone))
        denominator = fixed_denominator + raised_by
        remaining_worth = load(worth, zone) / denominator
        store(cuts.denominator, zone, denominator)
        store(cuts.remaining_worth, zone, remaining_worth)
        revenue += remaining_worth * raised_by / fixed_denominator  # a·(g(z₀ + raised_by) − g(z₀))
    return sum_of(revenue) + _set_ordinary_cuts(worth, cuts, thresholds)


@overrides(bound.set_gains, given=Bars)
def set_gains(weights: Weights, cuts: Cuts, items: Items, n_free: int) -> float:
    """Set each item's gain over the base at its site. Return what the cuts credit those bases with."""
    bar = present(cuts.bars).bar
    revenue_of_bases = 0.0
    for free in range(n_free):
        site = items.site[free]
        base_revenue = 0.0
        for item in span(items.start, free):
            revenue = doubles(0.0)
            if items.size[item] > 0:
                for tile in span(weights.tile_start, site):
                    zone = weights.first_zone[tile]
                    x = load_tile(weights, tile) * items.size[item] - doubles(load(bar, zone))
                    if any_of(x > 0.0):
                        revenue += phi(cuts, zone, maximum(x, 0.0))
            if item == items.start[free]:
                base_revenue = sum_of(revenue)
            items.gain[item] = sum_of(revenue) - base_revenue - items.cost[item]
        revenue_of_bases += base_revenue
    return revenue_of_bases
