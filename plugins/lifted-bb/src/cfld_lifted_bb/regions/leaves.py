"""The leaves of a region's tree, which are kept while the region's prices change.

In a region's problem, `cost` holds the prices. A leaf remembers its last bound as a constant and a *coefficient* per
choice, which is the price at that time less the forcing loss. At any prices,

    the leaf's best plan ≤ constant + Σ_sites max_k (coefficient_k − price_k).

This *linear bound* is far cheaper than a relaxation, which only the best leaves get.

The choices here are those of the region's near sites. Its far sites add one more term to each bound, for which a leaf
remembers their *rates*. `far_field/far_sites.py` explains these.
"""

from typing import NamedTuple

import numpy as np

from cfld_lifted_bb.far_field.far_sites import FarSites, assumed_revenue, best_far_term, far_term, set_rates_by_address
from cfld_lifted_bb.node.relaxation import relax_by_address
from cfld_lifted_bb.node.workspace import Workspace
from cfld_lifted_bb.problem.problem import EXCLUDED, INFEASIBLE, Problem
from cfld_lifted_bb.runtime.arrays import Doubles, Flags, Indices, Singles
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import entry_point, inlined, kernel
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.tree.count_branching import limit_count, select_count, select_overspending_site

# The fields of a leaf's label.
BOUND = 0  # at the current prices
CONSTANT = 1  # of the linear bound
REVENUE = 2  # an estimate of what the leaf's relaxed plan earns before prices, or INFEASIBLE if there is none
ESTIMATE = 3  # the same after the current prices
STAGE = 4
LINEAR_BOUND = 5  # as the last screening found it
LABEL_SIZE = 6

# The stages through which a leaf can pass in one call of `refine_leaves`.
STALE = 0  # Its bound comes from earlier prices.
REPRICED = 1  # It has its linear bound at the current prices.
RELAXED = 2  # Its bound is about as low as a relaxation can make it.
SETTLED = 3  # It will not be split either.

ROUND_UP = 2.0**-22  # Single precision cannot round a coefficient down by this share, so adding it keeps bounds valid.
MAX_ROUNDS = 8
SPLIT_TOLERANCE = 0.3  # A split has to promise this share of the relaxations' tolerance.
FRACTIONAL_COUNT = 0.005  # A count is worth a split if it is further than this from a whole number.
PARTLY_CLOSED = 0.05  # With more y than this at its first choice, a site is split there.


@struct
class Leaves(NamedTuple):
    """A row for each leaf, and spare rows after them."""

    nodes: Singles
    coefficients: Singles  # per choice; -inf for an excluded one
    rates: Doubles  # per far site
    labels: Doubles


class LeafLosses(NamedTuple):
    """How far a region's bound falls in each leaf, and how much further if the leaf has to take some choices."""

    choices: Indices  # by their numbers in the whole problem
    choice_start: Indices  # per site and one more: where its choices begin in `choices`
    benefit: Doubles  # per site: what it earns in the region
    of_leaf: Doubles
    of_choice: Doubles  # leaves × choices: the forcing losses, which add up over the sites


@entry_point
def refine_leaves(
    problem: Problem,
    workspace: Workspace,
    far: FarSites,
    leaves: Leaves,
    heap: Indices,
    n_leaves: int,
    spread: Doubles,
    window: float,
    tolerance: float,
    far_tolerance: float,
    known_value: float,
) -> tuple[int, int]:
    """Take the leaf with the highest bound a stage further, until all within `window` of the best are settled.

    `heap` lists the leaves by falling bound, and has a place for each leaf that may be added. Return the new number
    of leaves, and the number of relaxations.
    """
    labels = leaves.labels
    choice_start = problem.choice_start
    prices = problem.cost

    # Until a leaf is settled, the plans that were settled last time show how high the best bound will be.
    best_estimate = known_value
    for each_leaf in range(n_leaves):
        if labels[each_leaf, STAGE] == SETTLED:
            _linear_bound(choice_start, prices, far, leaves, each_leaf)  # for the estimate that it sets
            best_estimate = max(best_estimate, labels[each_leaf, ESTIMATE])
        labels[each_leaf, STAGE] = STALE

    heap_size = n_leaves
    n_relaxations = 0
    best_settled = INFEASIBLE
    while heap_size and labels[heap[0], BOUND] >= best_settled - window and not workspace.stop_flag[0]:
        leaf = heap[0]
        label = labels[leaf]
        if label[STAGE] == STALE:
            label[BOUND] = min(label[BOUND], _linear_bound(choice_start, prices, far, leaves, leaf))
            is_tight = label[BOUND] - label[ESTIMATE] <= tolerance
            label[STAGE] = RELAXED if is_tight else REPRICED
        elif label[STAGE] == REPRICED:
            best = best_settled if best_settled > INFEASIBLE else min(best_estimate, label[BOUND])
            # The relaxation knows only the far sites' assumed sizes. The old rates tell what the rest will come to.
            rates = leaves.rates[leaf]
            cutoff = best - window - (far_term(far, rates) - assumed_revenue(far, rates))
            bound, estimate, n_free = relax_by_address(
                problem, workspace, leaves.nodes[leaf], cutoff, 0.0, tolerance, MAX_ROUNDS
            )
            _store_linear_bound(prices, workspace, n_free, far, leaves, leaf, bound, estimate, far_tolerance)
            label[STAGE] = RELAXED
            n_relaxations += 1
        else:
            may_split = n_leaves < len(heap) and label[BOUND] > INFEASIBLE
            if may_split and _split_leaf(problem, leaves, leaf, n_leaves, spread, SPLIT_TOLERANCE * tolerance):
                _insert_below_top(heap, heap_size, n_leaves)
                heap_size += 1
                n_leaves += 1
            else:
                label[STAGE] = SETTLED
                best_settled = max(best_settled, label[BOUND])
                heap_size -= 1
                heap[0] = heap[heap_size]
        _sift_down(labels, heap, heap_size)
    return n_leaves, n_relaxations


@entry_point
def screen_leaves(
    choice_start: Indices,
    prices: Doubles,
    far: FarSites,
    leaves: Leaves,
    n_leaves: int,
    cutoff: float,
    is_excluded: Flags,
    loss_elsewhere: Doubles,
    is_kept: Flags,
) -> None:
    """In each leaf, exclude the given choices, and those whose forcing brings its linear bound down to `cutoff`.

    `loss_elsewhere` is how far each choice lowers the bounds of the other regions, which counts against it here too.
    A leaf with nothing left gets an INFEASIBLE bound. The choices that some leaf keeps are marked in `is_kept`.
    """
    for leaf in range(n_leaves):
        node = leaves.nodes[leaf]
        coefficients = leaves.coefficients[leaf]
        label = leaves.labels[leaf]
        gap = 0.0
        if label[BOUND] > cutoff:
            for each_choice in range(len(is_excluded)):
                coefficients[each_choice] = -np.inf if is_excluded[each_choice] else coefficients[each_choice]
            label[LINEAR_BOUND] = _linear_bound(choice_start, prices, far, leaves, leaf)
            gap = label[LINEAR_BOUND] - cutoff
        if not gap > 0:  # This also holds for NaN.
            label[BOUND] = INFEASIBLE
            continue

        for site in range(len(choice_start) - 1):
            best = _best_term(choice_start, prices, coefficients, site)
            has_choice = False
            for choice in span(choice_start, site):
                forcing_loss = best - (coefficients[choice] - prices[choice])
                if forcing_loss + loss_elsewhere[choice] < gap:
                    is_kept[choice] = True
                    has_choice = True
                    continue
                if node[choice] > 0:  # The relaxed plan used this choice, so its revenue no longer holds.
                    label[REVENUE] = INFEASIBLE
                node[choice] = EXCLUDED
                coefficients[choice] = -np.inf
            if not has_choice:
                label[BOUND] = INFEASIBLE
                break


@entry_point
def bound_choices(
    choice_start: Indices,
    prices: Doubles,
    far: FarSites,
    leaves: Leaves,
    n_leaves: int,
    floor: float,
    near_bounds: Doubles,
    far_bounds: Doubles,
) -> None:
    """Raise each choice's bound to the most that a leaf allows with it. Leaves up to `floor` are passed over."""
    for leaf in range(n_leaves):
        leaf_bound = leaves.labels[leaf, BOUND]
        if leaf_bound <= floor:
            continue
        linear_bound = _linear_bound(choice_start, prices, far, leaves, leaf)
        if not linear_bound > -np.inf:  # A site has no choice left.
            continue
        linear_bound = min(linear_bound, 1e300)  # So it can be added to the -inf of an excluded choice.

        coefficients = leaves.coefficients[leaf]
        for site in range(len(choice_start) - 1):
            without_site = linear_bound - _best_term(choice_start, prices, coefficients, site)
            for choice in span(choice_start, site):
                with_choice = without_site + (coefficients[choice] - prices[choice])
                near_bounds[choice] = max(near_bounds[choice], min(with_choice, leaf_bound))

        rates = leaves.rates[leaf]
        for site in range(len(rates)):
            without_site = linear_bound - best_far_term(far, site, rates[site])
            for choice in span(far.choice_start, site):
                with_choice = without_site + (rates[site] * far.size[choice] - far.price[choice])
                far_bounds[choice] = max(far_bounds[choice], min(with_choice, leaf_bound))


@inlined
def _linear_bound(choice_start: Indices, prices: Doubles, far: FarSites, leaves: Leaves, leaf: int) -> float:
    """Return a leaf's linear bound at these prices, and bring its estimate up to date."""
    label = leaves.labels[leaf]
    coefficients = leaves.coefficients[leaf]
    far_profit = far_term(far, leaves.rates[leaf])
    label[ESTIMATE] = label[REVENUE] - _payment(prices, leaves.nodes[leaf]) + far_profit
    bound = label[CONSTANT] + far_profit
    for site in range(len(choice_start) - 1):
        bound += _best_term(choice_start, prices, coefficients, site)
    return float(bound)


@inlined
def _best_term(choice_start: Indices, prices: Doubles, coefficients: Singles, site: int) -> float:
    """Return a site's term in the linear bound: max (coefficient − price)."""
    best = -np.inf
    for choice in span(choice_start, site):
        best = max(best, coefficients[choice] - prices[choice])
    return best


@kernel
def _payment(prices: Doubles, node: Singles) -> float:
    """Return what a node's relaxed plan pays at these prices."""
    payment = 0.0
    for choice in range(len(prices)):
        payment += max(node[choice], 0.0) * prices[choice]
    return payment


@inlined
def _store_linear_bound(
    prices: Doubles,
    workspace: Workspace,
    n_free: int,
    far: FarSites,
    leaves: Leaves,
    leaf: int,
    relaxed_bound: float,
    relaxed_estimate: float,
    far_tolerance: float,
) -> None:
    """Keep what a relaxation of the leaf has just found. The old linear bound stays if it is lower."""
    node = leaves.nodes[leaf]
    coefficients = leaves.coefficients[leaf]
    label = leaves.labels[leaf]
    rates = leaves.rates[leaf]
    items = workspace.items

    # Replace what the far sites were assumed to earn by the most that they can earn beyond their prices.
    constant = relaxed_bound - set_rates_by_address(far, workspace.cuts, far_tolerance)
    far_profit = far_term(far, far.rates)
    bound = constant + far_profit
    estimate = relaxed_estimate + (bound - relaxed_bound)

    if bound <= label[BOUND]:
        label[BOUND] = bound
        label[CONSTANT] = constant
        for site in range(len(rates)):
            rates[site] = far.rates[site]
        for choice in range(len(prices)):  # The one choice of a site that is not free has no forcing loss.
            price = prices[choice]
            coefficients[choice] = -np.inf if node[choice] == EXCLUDED else price + ROUND_UP * abs(price)
        n_items = items.start[n_free] if n_free else 0
        for item in range(n_items):
            coefficient = max(prices[items.choice[item]] - items.forcing_loss[item], -1e30)
            coefficients[items.choice[item]] = coefficient + ROUND_UP * abs(coefficient)
    else:
        far_profit = far_term(far, rates)
    label[REVENUE] = estimate + _payment(prices, node) - far_profit
    label[ESTIMATE] = estimate


@kernel
def _split_leaf(
    problem: Problem, leaves: Leaves, leaf: int, new_leaf: int, spread: Doubles, min_variance: float
) -> bool:
    """Branch, so that `leaf` becomes the upper child and `new_leaf` the lower. False if nothing is worth it."""
    nodes, coefficients, rates, labels = leaves
    node = nodes[leaf]
    choice_start = problem.choice_start
    count, value = select_count(problem.limits, choice_start, node, FRACTIONAL_COUNT)
    site, split = _select_split(choice_start, node, spread, min_variance)
    if count < 0 and site < 0:
        site, split = select_overspending_site(problem.limits, choice_start, node)
    if count < 0 and site < 0:
        return False

    labels[leaf, STAGE] = REPRICED
    labels[leaf, REVENUE] = INFEASIBLE
    labels[leaf, ESTIMATE] = INFEASIBLE
    for position in range(len(node)):
        nodes[new_leaf, position] = node[position]
    for position in range(coefficients.shape[1]):
        coefficients[new_leaf, position] = coefficients[leaf, position]
    for position in range(rates.shape[1]):
        rates[new_leaf, position] = rates[leaf, position]
    for position in range(labels.shape[1]):
        labels[new_leaf, position] = labels[leaf, position]

    if count >= 0:
        for upper in range(2):
            limit_count(problem.limits, nodes[leaf if upper else new_leaf], count, value, upper)
        return True
    for choice in range(choice_start[site], choice_start[site + 1]):
        loser = leaf if choice < split else new_leaf
        nodes[loser, choice] = EXCLUDED
        coefficients[loser, choice] = -np.inf
    return True


@kernel
def _select_split(choice_start: Indices, node: Singles, spread: Doubles, min_variance: float) -> tuple[int, int]:
    """Return the site and the split choice to branch on, or -1 for both.

    Of the sites whose `spread` varies by more than `min_variance` under y, the one wins that has the largest product of
    that variance and the mean square.
    """
    site = -1
    site_mean = 0.0
    site_score = 0.0
    for candidate in range(len(choice_start) - 1):
        mean = 0.0
        mean_square = 0.0
        for each_choice in span(choice_start, candidate):
            term = max(node[each_choice], 0.0) * spread[each_choice]
            mean += term
            mean_square += term * spread[each_choice]
        variance = mean_square - mean * mean
        score = variance * mean_square
        if score > site_score and variance > max(min_variance, 1e-5 * mean_square):
            site = candidate
            site_mean = mean
            site_score = score
    if site < 0:
        return -1, -1

    # Split off the first choice if y uses it. Otherwise split at the mean.
    first = choice_start[site]
    end = choice_start[site + 1]
    split = first + 1
    if node[first] <= PARTLY_CLOSED:
        while split < end and spread[split] < site_mean:
            split += 1

    has_y_below = False
    has_y_above = False
    for choice in range(first, end):
        has_y_below |= node[choice] > 0 and choice < split
        has_y_above |= node[choice] > 0 and choice >= split
    if not (has_y_below and has_y_above):
        return -1, -1
    return site, split


@kernel
def _insert_below_top(heap: Indices, heap_size: int, leaf: int) -> None:
    """Add a leaf whose bound equals that of the heap's top, so that it rises to just below it."""
    position = heap_size
    while position > 2:
        parent = (position - 1) // 2
        heap[position] = heap[parent]
        position = parent
    heap[position] = leaf


@kernel
def _sift_down(labels: Doubles, heap: Indices, heap_size: int) -> None:
    """Restore the heap's order after its top has changed."""
    leaf = heap[0]
    position = 0
    while 2 * position + 1 < heap_size:
        child = 2 * position + 1
        if child + 1 < heap_size and labels[heap[child + 1], BOUND] > labels[heap[child], BOUND]:
            child += 1
        if labels[heap[child], BOUND] <= labels[leaf, BOUND]:
            break
        heap[position] = heap[child]
        position = child
    heap[position] = leaf
