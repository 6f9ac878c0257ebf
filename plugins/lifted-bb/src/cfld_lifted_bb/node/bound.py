"""The lifted bound of a node. Every proof rests on this file, and all of it is in double precision.

    bound = base_profit + Σ_zones intercept + Σ_rows λ·remaining + Σ_free sites max(0, max_items reduced_gain)

The functions compute these terms, in the order in which they stand here. Any thresholds T ≥ 0 and multipliers λ ≥ 0
give a valid bound; `relaxation.py` only looks for good ones. The manual's page "How lifted-bb works" has the proof.
"""

import numpy as np

from cfld_lifted_bb.node.propagation import node_limit
from cfld_lifted_bb.node.workspace import Cuts, Items
from cfld_lifted_bb.problem.limits import Limits
from cfld_lifted_bb.problem.problem import EXCLUDED, Problem
from cfld_lifted_bb.problem.weights import Weights, load_tile
from cfld_lifted_bb.runtime.arrays import Doubles, Singles
from cfld_lifted_bb.runtime.hints import signed, span
from cfld_lifted_bb.runtime.jit import inlined, kernel
from cfld_lifted_bb.runtime.overriding import overridable
from cfld_lifted_bb.runtime.vectors import TILE_SIZE, Vector, any_of, doubles, load, store, sum_of, where


@kernel
def add_utility(utility: Doubles, weights: Weights, site: int, size: float) -> None:
    """Add the utility of a store to each zone that it reaches. A negative size takes a store away."""
    for tile in span(weights.tile_start, site):
        zone = weights.first_zone[tile]
        store(utility, zone, load(utility, zone) + load_tile(weights, tile) * size)


@inlined
def base_choice(problem: Problem, node: Singles, site: int) -> np.uint32:
    """Return the first choice that a node allows at a site."""
    base = np.uint32(problem.choice_start[site])
    while node[base] == EXCLUDED:
        base = np.uint32(base + 1)
    return base


@inlined
def reset_remaining(limits: Limits, remaining: Doubles, node: Singles) -> None:
    """Set what is `remaining` of each limit to all that the node has of it."""
    for row in range(len(limits.limit)):
        remaining[row] = node_limit(limits, node, row)


@inlined
def use_limits(limits: Limits, remaining: Doubles, site: int, choice: np.uint32) -> None:
    """Take what a site's choice uses from what is `remaining` of each limit."""
    for entry in span(limits.site_start, site):
        remaining[limits.row[entry]] -= limits.use[limits.offset[entry] + choice]


@overridable
def base_profit(problem: Problem, cuts: Cuts, remaining: Doubles, node: Singles) -> float:
    """Return the profit of the base, Σ a·g(z₀) less its costs.

    This also sets each zone's denominator and remaining worth, and what is `remaining` of each limit. That can be
    negative in a feasible node, since a larger choice may use less.
    """
    limits = problem.limits
    utility = cuts.denominator  # It holds z₀ until the last loop adds 1.
    for zone in range(0, len(utility), TILE_SIZE):
        store(utility, zone, load(cuts.far_base, zone))
    reset_remaining(limits, remaining, node)

    cost = 0.0
    for site in range(len(problem.choice_start) - 1):
        base = base_choice(problem, node, site)
        cost += problem.cost[base]
        use_limits(limits, remaining, site, base)
        if problem.size[base] > 0:
            add_utility(utility, problem.weights, site, problem.size[base])

    revenue = doubles(0.0)
    for zone in range(0, len(utility), TILE_SIZE):
        z0 = load(utility, zone)
        remaining_worth = load(problem.worth, zone) / (1.0 + z0)
        revenue += remaining_worth * z0
        store(cuts.denominator, zone, 1.0 + z0)
        store(cuts.remaining_worth, zone, remaining_worth)
    return sum_of(revenue) - cost


@overridable
def list_items(problem: Problem, items: Items, node: Singles) -> int:
    """List the node's items, with a y that adds up to 1 at each site. Return the number of free sites."""
    n_free = np.uint32(0)
    n_items = np.uint32(0)
    for site in range(len(problem.choice_start) - 1):
        base = base_choice(problem, node, site)
        base_size = problem.size[base]
        base_cost = problem.cost[base]

        first_item = n_items
        total_y = 0.0
        for choice in span(problem.choice_start, site):
            # An excluded choice is written too, and then overwritten. That spares the processor a jump.
            items.choice[n_items] = choice
            items.y[n_items] = node[choice]
            items.size[n_items] = problem.size[choice] - base_size
            items.cost[n_items] = problem.cost[choice] - base_cost
            total_y += max(node[choice], 0.0)
            n_items = np.uint32(n_items + (node[choice] != EXCLUDED))

        if n_items == first_item + 1:  # Only the base is allowed, so the site is not free.
            items.free_index[site] = -1
            node[base] = 1.0
            n_items = first_item
            continue

        if total_y < 1e-6:  # All of the warm start has been excluded, so start from the base.
            items.y[first_item] += 1.0
            total_y += 1.0
        if abs(total_y - 1.0) > 1e-6:
            for item in range(first_item, n_items):
                items.y[item] /= total_y
        items.free_index[site] = n_free
        items.site[n_free] = site
        items.start[n_free] = first_item
        n_free = np.uint32(n_free + 1)
    items.start[n_free] = n_items
    return signed(n_free)


@overridable
def set_cuts(worth: Doubles, cuts: Cuts, thresholds: Singles) -> float:
    """Set the threshold, slope and intercept of each zone's lifted cut, and return the sum of the intercepts.

    In a region with far sites, the sum includes what their assumed utility earns on the tangents.
    """
    total = doubles(0.0)
    for zone in range(0, len(cuts.denominator), TILE_SIZE):
        threshold = doubles(load(thresholds, zone))
        inverse = 1.0 / (load(cuts.denominator, zone) + threshold)  # 1/(u + T)
        intercept = load(cuts.remaining_worth, zone) * (threshold * inverse) * (threshold * inverse)
        slope = load(worth, zone) * inverse * inverse
        store(cuts.threshold, zone, threshold)
        store(cuts.slope, zone, slope)
        store(cuts.intercept, zone, intercept)
        total += intercept + slope * doubles(load(cuts.far_utility, zone))
    return sum_of(total)


@inlined
def phi(cuts: Cuts, zone: int, x: Vector) -> Vector:
    """Return the lifted coefficient (a/u)·φ(x/u) of a further utility x, for the tile that begins at a zone."""
    on_tangent = load(cuts.slope, zone) * x
    on_curve = load(cuts.remaining_worth, zone) * x / (load(cuts.denominator, zone) + x) - load(cuts.intercept, zone)
    return where(x > load(cuts.threshold, zone), on_curve, on_tangent)


@overridable
def set_gains(weights: Weights, cuts: Cuts, items: Items, n_free: int) -> float:
    """Set the gain of each item: d = Σ_zones phi(weight · size) − cost.

    Return what the cuts credit the bases of the free sites with. That is nothing here, since those are part of z₀.
    """
    for free in range(n_free):
        site = items.site[free]
        largest_size = items.size[np.uint32(items.start[free + 1] - 1)]

        # A zone that stays below its threshold at the largest size is on the tangent at every size. So one sum
        # serves all items, and only the tiles with another kind of zone have to be visited again.
        tangent_terms = doubles(0.0)
        n_lifted = np.uint32(0)
        for tile in span(weights.tile_start, site):
            zone = weights.first_zone[tile]
            weight = load_tile(weights, tile)
            is_lifted = weight * largest_size > load(cuts.threshold, zone)
            tangent_terms += where(is_lifted, doubles(0.0), load(cuts.slope, zone) * weight)
            cuts.lifted_tiles[n_lifted] = tile  # The next tile overwrites it, unless the count moves on.
            n_lifted = np.uint32(n_lifted + any_of(is_lifted))
        revenue_per_size = sum_of(tangent_terms)

        for item in span(items.start, free):
            size = items.size[item]
            revenue = revenue_per_size * size
            if n_lifted and size > 0:
                lifted_terms = doubles(0.0)
                for position in range(n_lifted):
                    lifted_tile = cuts.lifted_tiles[position]
                    zone = weights.first_zone[lifted_tile]
                    weight = load_tile(weights, lifted_tile)
                    is_lifted = weight * largest_size > load(cuts.threshold, zone)
                    lifted_terms += where(is_lifted, phi(cuts, zone, weight * size), 0.0)
                revenue += sum_of(lifted_terms)
            items.gain[item] = revenue - items.cost[item]
    return 0.0


@kernel
def set_reduced_gains(limits: Limits, items: Items, n_free: int, multipliers: Doubles, reduced_gain: Doubles) -> None:
    """Set `reduced_gain` to d − Σ λ·use for each item, where use counts beyond the base."""
    if len(multipliers) == 0:  # Without limits, `reduced_gain` is the very array of the gains.
        return
    for free in range(n_free):
        base = items.start[free]
        end = items.start[free + 1]
        site = items.site[free]
        for item in range(base, end):
            reduced_gain[item] = items.gain[item]
        for entry in range(limits.site_start[site], limits.site_start[site + 1]):
            multiplier = multipliers[limits.row[entry]]
            if multiplier > 0:
                offset = limits.offset[entry]
                for item in range(base + 1, end):
                    extra_use = limits.use[offset + items.choice[item]] - limits.use[offset + items.choice[base]]
                    reduced_gain[item] -= multiplier * extra_use


@kernel
def lagrangian_terms(items: Items, n_free: int, remaining: Doubles, multipliers: Doubles) -> float:
    """Return Σ λ·remaining + Σ max(0, max reduced_gain), and set each free site's best reduced gain."""
    total = 0.0
    for row in range(len(multipliers)):
        total += multipliers[row] * remaining[row]
    for free in range(n_free):
        best = 0.0
        for item in span(items.start, free):
            best = max(best, items.reduced_gain[item])
        items.best_reduced_gain[free] = best
        total += best
    return total


@kernel
def keep_slopes(cuts: Cuts) -> None:
    """Remember the current slopes as those of the lowest bound."""
    for zone in range(0, len(cuts.slope), TILE_SIZE):
        store(cuts.kept_slope, zone, load(cuts.slope, zone))


@kernel
def set_forcing_losses(items: Items, n_free: int) -> None:
    """Set how far the bound falls if an item has to be taken instead of the best one at its site."""
    for free in range(n_free):
        for item in span(items.start, free):
            items.forcing_loss[item] = items.best_reduced_gain[free] - items.reduced_gain[item]
