"""Lowering a node's bound, by solving its continuous relaxation as far as that pays.

Each round fits the thresholds to the relaxed plan y, computes the bound that they give, and then improves y.
"""

import numpy as np
from numba import types

from cfld_lifted_bb.node.bound import (
    base_profit,
    keep_slopes,
    lagrangian_terms,
    list_items,
    set_cuts,
    set_forcing_losses,
    set_gains,
    set_reduced_gains,
)
from cfld_lifted_bb.node.multipliers import credit_for_slack, fit_multipliers
from cfld_lifted_bb.node.newton import newton_step, select_active
from cfld_lifted_bb.node.propagation import propagate
from cfld_lifted_bb.node.thresholds import (
    fit_thresholds,
    load_thresholds,
    move_centres,
    proximal_error,
    save_thresholds,
)
from cfld_lifted_bb.node.workspace import MODEL_MULTIPLIER, MULTIPLIER, REMAINING, SLACK, ActiveSet, Workspace
from cfld_lifted_bb.problem.problem import INFEASIBLE, Problem
from cfld_lifted_bb.runtime.addresses import by_address
from cfld_lifted_bb.runtime.arrays import Doubles, Singles
from cfld_lifted_bb.runtime.hints import variable
from cfld_lifted_bb.runtime.jit import entry_point, kernel

OVERSHOOT = 0.8  # A step was too long if it ends downhill, with this share of the slope that it began with.
MIN_BACKTRACK = 0.2  # At least this share of such a step is kept.
MAX_DAMPING = 1e3
DAMPING_DECAY = 0.7  # per Newton step


@entry_point
def relax(
    problem: Problem,
    workspace: Workspace,
    node: Singles,
    cutoff: float,
    relative_tolerance: float,
    tolerance: float,
    max_rounds: int,
) -> tuple[float, float, int]:
    """Return the node's bound, an estimate of its relaxation's value, and its number of free sites.

    The rounds end once the bound reaches `cutoff`, or is close to the estimate. Close means within `tolerance`, or
    within `relative_tolerance` times the estimate's height above the cutoff.

    Afterwards the node holds a new warm start. The workspace holds the items, and the forcing losses and slopes of the
    bound that is returned.
    """
    cuts, model, items, active, row_values, least_use, stop_flag = workspace
    weights = problem.weights
    limits = problem.limits
    n_rows = len(limits.limit)
    has_limits = n_rows > 0
    remaining = row_values[REMAINING]
    multipliers = row_values[MULTIPLIER]
    model_multipliers = row_values[MODEL_MULTIPLIER]

    if has_limits and not propagate(limits, problem.choice_start, row_values[SLACK], least_use, node):
        return INFEASIBLE, INFEASIBLE, 0
    profit_of_base = base_profit(problem, cuts, remaining, node)
    n_free = list_items(problem, items, node)
    if n_free == 0:
        # Only far sites can add utility, so theirs is the best threshold. Without any, the cuts add nothing.
        bound = profit_of_base + set_cuts(problem.worth, cuts, cuts.far_utility)
        keep_slopes(cuts)
        return bound, bound, 0

    warm_start = node[len(problem.size) :]
    saved_multipliers = node[len(node) - 2 * n_rows :]
    load_thresholds(warm_start, cuts.denominator, model)
    for row in range(n_rows):
        model_multipliers[row] = saved_multipliers[row]
    n_active = select_active(items, active, n_free, variable(False), has_limits)

    bound = np.inf
    estimate = np.inf
    ascent = 0.0  # the slope with which the last Newton step began
    damping = 1.0
    for round_number in range(max_rounds):
        # Compute the bound, at the thresholds and multipliers that suit y.
        fit_thresholds(weights, cuts.far_utility, model, items, active, n_active)
        constant = profit_of_base + set_cuts(problem.worth, cuts, model.threshold)
        constant += set_gains(weights, cuts, items, n_free)
        if has_limits:
            for row in range(n_rows):
                multipliers[row] = model_multipliers[row]
            set_reduced_gains(limits, items, n_free, model_multipliers, active.model_gain)
            set_reduced_gains(limits, items, n_free, multipliers, items.reduced_gain)
            fit_multipliers(limits, items, remaining, multipliers)
            # The bound takes nothing from that search but the multipliers, so the reduced gains are set afresh.
            set_reduced_gains(limits, items, n_free, multipliers, items.reduced_gain)
        new_bound = constant + lagrangian_terms(items, n_free, remaining, multipliers)
        if new_bound < bound:
            bound = new_bound
            set_forcing_losses(items, n_free)
            keep_slopes(cuts)

        # Estimate the relaxation's value by the same sum, with y in place of each site's best item.
        estimate = constant - proximal_error(problem.worth, cuts.denominator, model)
        for row in range(n_rows):
            estimate += multipliers[row] * remaining[row]
        for position in range(active.start[n_active]):
            item = active.item[position]
            estimate += items.reduced_gain[item] * items.y[item]
        if len(limits.counts) and tolerance > 0:
            # The rows of counts are nearly parallel, so y can suit multipliers that are still far from the best.
            estimate -= credit_for_slack(limits, items, active, n_active, row_values)

        if bound <= cutoff or round_number == max_rounds - 1 or stop_flag[0]:
            break
        if round_number > 0 and new_bound - estimate <= max(tolerance, relative_tolerance * (estimate - cutoff)):
            break

        # Improve y. If the last step overshot, go back to where its slope would vanish, and damp the next ones.
        descent = -_slope_along_step(items.y, active, n_active) if ascent > 0 else 0.0
        if descent > OVERSHOOT * ascent:
            kept_share = max(MIN_BACKTRACK, ascent / (ascent + descent))
            _shorten_step(items.y, active, n_active, kept_share)
            damping = min(damping / kept_share, MAX_DAMPING)
            ascent = 0.0
        else:
            move_centres(cuts.denominator, model)
            n_active = select_active(items, active, n_free, variable(True), has_limits)
            newton_step(weights, limits, workspace, n_active, damping)
            if has_limits:
                set_reduced_gains(limits, items, n_free, model_multipliers, active.model_gain)
            damping = max(1.0, DAMPING_DECAY * damping)
            ascent = max(0.0, _slope_along_step(items.y, active, n_active))

    for each_item in range(items.start[n_free]):
        node[items.choice[each_item]] = items.y[each_item] if items.y[each_item] > 1e-7 else 0.0
    save_thresholds(warm_start, cuts.denominator, model)
    for row in range(n_rows):
        saved_multipliers[row] = min(model_multipliers[row], 1e30)
    return bound, min(estimate, bound), n_free


# Kernels call this in place of `relax`, which is too large to compile again as part of each.
relax_by_address = by_address(relax, returns=types.Tuple((types.float64, types.float64, types.int64)))


@kernel
def _slope_along_step(y: Doubles, active: ActiveSet, n_active: int) -> float:
    """Return the slope of the Lagrangian in the direction of the last step of y."""
    slope = 0.0
    for position in range(active.start[n_active]):
        item = active.item[position]
        slope += active.model_gain[item] * (y[item] - active.previous_y[item])
    return slope


@kernel
def _shorten_step(y: Doubles, active: ActiveSet, n_active: int, kept_share: float) -> None:
    """Take back all but a share of the last step of y."""
    for position in range(active.start[n_active]):
        item = active.item[position]
        y[item] = active.previous_y[item] + kept_share * (y[item] - active.previous_y[item])
