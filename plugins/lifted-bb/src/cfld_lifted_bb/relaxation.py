"""Lowering a node's bound, by solving its continuous relaxation as far as that pays."""

import numpy as np

from cfld_lifted_bb.bound import (
    INFEASIBLE,
    best_items,
    forcing_losses,
    limit_count,
    list_items,
    net_gain,
    price,
    set_base,
)
from cfld_lifted_bb.jit import entry, kernel
from cfld_lifted_bb.newton import fit_thresholds, lag, newton_step
from cfld_lifted_bb.problem import LEFT, MODEL_MULTIPLIER, MULTIPLIER, Doubles, Items, Problem, Singles, Work

FLOOR = 0.01  # the least starting threshold, as a share of u
OVERSHOOT = 0.8  # A step is too long if it ends on this share of its first slope, downhill.


@kernel
def _fit_multipliers(items: Items, free: int, left: Doubles, multiplier: Doubles) -> float:
    """Minimise `best_items` over each multiplier in turn, by intersecting its tangents."""
    best = best_items(items, free, left, multiplier, len(multiplier))[0] if len(multiplier) == 0 else np.inf
    for c in range(limit_count(multiplier)):
        kept = trial = multiplier[c]
        low, low_value, low_slope, high, high_value, high_slope = -1.0, 0.0, 0.0, -1.0, 0.0, 0.0
        for _ in range(12):
            multiplier[c] = trial
            value, slope = best_items(items, free, left, multiplier, c)
            if value < best:
                best, kept = value, trial
            if slope == 0 or (slope > 0 and trial == 0):
                break
            if slope < 0:
                low, low_value, low_slope = trial, value, slope
            else:
                high, high_value, high_slope = trial, value, slope
            if low < 0:
                trial = 0.0
            elif high < 0:
                trial = 2 * trial + value / (left[c] - slope)
            else:
                trial = (high_value - low_value + low_slope * low - high_slope * high) / (low_slope - high_slope)
                if not low * (1 + 1e-9) < trial < high * (1 - 1e-9):
                    break
        multiplier[c] = kept
    return best


@kernel
def _slope(items: Items, count: int, multiplier: Doubles, previous: Doubles) -> float:
    """The Lagrangian's slope along the step from `previous` to y."""
    slope = 0.0
    for m in range(count):
        slope += net_gain(items, m, multiplier) * (items.y[m] - previous[m])
    return slope


@entry
def relax(
    p: Problem, work: Work, node: Singles, cutoff: float, slack: float, tolerance: float, rounds: int
) -> tuple[float, float, int]:
    """(bound, estimate of the relaxation's value, free sites), updating the node's warm start.

    It stops once the bound reaches `cutoff`, or is nearer the estimate than either `tolerance` or `slack`
    times the estimate's height above the cutoff. `work` keeps the items, and their forcing losses under
    the bound returned.
    """
    zones, model, items, scratch = work
    limits, left, previous = limit_count(p.limit), scratch.limits[LEFT], scratch.previous
    multiplier, steering = scratch.limits[MULTIPLIER][:limits], scratch.limits[MODEL_MULTIPLIER][:limits]
    base = set_base(p, zones, left, node)
    free = 0 if base == INFEASIBLE else list_items(p, items, left, node)
    if free == 0:
        return base, base, 0
    count, saved = items.start[free], node[len(p.size) :]
    for i in range(len(zones.total)):
        # The node keeps u + T, which changes little when the base grows.
        model.threshold[i] = model.centre[i] = min(max(saved[i] - zones.total[i], FLOOR * zones.total[i]), 1e18)
    for c in range(limits):
        steering[c] = saved[len(zones.total) + c]
    bound, estimate, ascent, damping = np.inf, np.inf, 0.0, 1.0
    for round_ in range(rounds):
        fit_thresholds(p, model, items, free)
        constant = base + price(p, zones, items, free, model.threshold)
        for c in range(limits):
            multiplier[c] = steering[c]
        value = constant + _fit_multipliers(items, free, left, multiplier)
        if value < bound:
            bound = value
            forcing_losses(items, free, multiplier, scratch.loss)
        estimate = constant - lag(p, zones, model)
        for c in range(limits):
            estimate += multiplier[c] * left[c]
        for m in range(count):
            estimate += net_gain(items, m, multiplier) * items.y[m]
        if bound <= cutoff or round_ == rounds - 1 or scratch.halt[0]:
            break
        if round_ > 0 and value - estimate <= max(tolerance, slack * (estimate - cutoff)):
            break
        descent = -_slope(items, count, steering, previous) if ascent > 0 else 0.0
        if descent > OVERSHOOT * ascent:  # The step overshot: go back to where the slope would vanish.
            share = max(0.2, ascent / (ascent + descent))
            for m in range(count):
                items.y[m] = previous[m] + share * (items.y[m] - previous[m])
            ascent, damping = 0.0, min(damping / share, 1e3)
            continue
        for i in range(len(zones.total)):
            model.centre[i] = min(max(model.threshold[i], 0.1 * FLOOR * zones.total[i]), 1e18)
        for m in range(count):
            previous[m] = items.y[m]
        newton_step(p, zones, model, items, scratch, free, damping)
        damping = max(1.0, 0.7 * damping)
        ascent = max(0.0, _slope(items, count, steering, previous))
    for m in range(count):
        node[items.option[m]] = items.y[m] if items.y[m] > 1e-7 else 0.0
    for i in range(len(zones.total)):
        saved[i] = min(zones.total[i] + model.threshold[i], 1e30)
    for c in range(limits):
        saved[len(zones.total) + c] = min(steering[c], 1e30)
    return bound, min(estimate, bound), free
