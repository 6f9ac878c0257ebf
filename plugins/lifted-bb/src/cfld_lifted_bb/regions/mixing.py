"""Mixing each region's best plans so that the regions agree as far as they can. This only steers the prices.

Plans are written *cumulatively* here: the value at a choice says how much of the site is at that choice or a larger
one. A *copy* is a choice as one region sees it, so a choice has a copy in each region that its site reaches.
"""

import math
from typing import NamedTuple

from cfld_lifted_bb.runtime.arrays import Doubles, Indices, Singles, UnsignedIndices
from cfld_lifted_bb.runtime.hints import span
from cfld_lifted_bb.runtime.jit import entry_point, kernel
from cfld_lifted_bb.runtime.structs import struct

MIN_DIFFERENCE = 0.005  # Smaller differences between two plans are ignored.
MIN_TRADE = 1e-4
NEGLIGIBLE_LOG_ODDS = -8  # A plan with lower odds against the favourite gets no share.
NEWTON_STEPS = 3


class RegionPlans(NamedTuple):
    """One region's best relaxed plans: the best in full, and the others by their differences from it."""

    best: Doubles  # per choice of the region, cumulative
    values: Doubles  # per plan, relative to the best
    plan: Indices  # per difference
    choice: Indices  # per difference
    difference: Doubles


@struct
class AllPlans(NamedTuple):
    """The plans of all regions, each by its differences from the best plan of its region."""

    region_start: Indices  # per region and one more: where its plans begin
    value: Doubles  # per plan
    share: Doubles  # per plan: its part in its region's mixture
    plan_start: Indices  # per plan and one more: where its differences begin
    copy: UnsignedIndices  # per difference
    difference: Doubles


@struct
class Mixture(NamedTuple):
    """What the regions want under the current shares of their plans."""

    choice: UnsignedIndices  # per copy
    step: Doubles  # per copy: how far its price moves for a whole store of disagreement
    wanted: Doubles  # per copy, cumulative
    weight: Doubles  # per copy: its step, as a share of the steps of all copies of its choice
    agreed: Doubles  # per choice: the weighted mean of `wanted`
    favourite: Doubles  # per copy: scratch for the differences of one plan; all zeros between uses


@entry_point
def list_differences(choice_start: Indices, nodes: Singles, leaves: Indices, plans: RegionPlans) -> int:
    """Fill in the relaxed plans of these leaves, of which the best comes first. Return the number of differences."""
    n_differences = 0
    for plan in range(len(leaves)):
        y = nodes[leaves[plan]]
        for site in range(len(choice_start) - 1):
            cumulative = 1.0
            for choice in span(choice_start, site):
                if plan == 0:
                    plans.best[choice] = cumulative
                elif abs(cumulative - plans.best[choice]) > MIN_DIFFERENCE:
                    plans.plan[n_differences] = plan
                    plans.choice[n_differences] = choice
                    plans.difference[n_differences] = cumulative - plans.best[choice]
                    n_differences += 1
                cumulative -= max(y[choice], 0.0)
    return n_differences


@entry_point
def mix_plans(plans: AllPlans, mixture: Mixture, temperature: float, n_sweeps: int) -> None:
    """Find the shares that maximise  value + temperature · entropy − ½ Σ step · (wanted − agreed)².

    That mixture is the best one at the prices *after* their next step. In each sweep, every plan trades some share
    with its region's favourite, which is the plan with the largest share.
    """
    share = plans.share
    for _ in range(n_sweeps):
        for region in range(len(plans.region_start) - 1):
            region_plans = range(plans.region_start[region], plans.region_start[region + 1])
            favourite = plans.region_start[region]
            for plan in region_plans:
                if share[plan] > share[favourite]:
                    favourite = plan
            for position in span(plans.plan_start, favourite):
                mixture.favourite[plans.copy[position]] = plans.difference[position]
            favourite_slope, favourite_curvature, _ = _derivatives(plans, mixture, favourite)

            for plan in region_plans:
                slope, own_curvature, shared_curvature = _derivatives(plans, mixture, plan)
                curvature = max(own_curvature + favourite_curvature - 2 * shared_curvature, 0.0)
                advantage = slope - favourite_slope + curvature * share[plan]  # if the plan had no share
                if plan == favourite or (share[plan] == 0 and advantage < NEGLIGIBLE_LOG_ODDS * temperature):
                    continue
                trade = _best_share(advantage, curvature, share[plan] + share[favourite], temperature) - share[plan]
                if abs(trade) > MIN_TRADE:
                    _add_share(plans, mixture, plan, trade)
                    _add_share(plans, mixture, favourite, -trade)
                    favourite_slope += trade * (favourite_curvature - shared_curvature)

            for position in span(plans.plan_start, favourite):
                mixture.favourite[plans.copy[position]] = 0.0


@kernel
def _derivatives(plans: AllPlans, mixture: Mixture, plan: int) -> tuple[float, float, float]:
    """Return the objective's slope in a plan's share, its curvature, and its curvature in common with the favourite."""
    slope = plans.value[plan]
    own_curvature = 0.0
    shared_curvature = 0.0
    for position in span(plans.plan_start, plan):
        copy = plans.copy[position]
        difference = plans.difference[position]
        slope -= difference * mixture.step[copy] * (mixture.wanted[copy] - mixture.agreed[mixture.choice[copy]])
        price_response = difference * mixture.step[copy] * (1.0 - mixture.weight[copy])
        own_curvature += price_response * difference
        shared_curvature += price_response * mixture.favourite[copy]
    return slope, own_curvature, shared_curvature


@kernel
def _best_share(advantage: float, curvature: float, total: float, temperature: float) -> float:
    """Solve  advantage − curvature · s = temperature · log(s / (total − s))  for s, by Newton steps on the log odds."""
    fraction = min(max(advantage / (curvature * total + 4 * temperature), 0.01), 0.99)
    log_odds = math.log(fraction / (1 - fraction))
    for _ in range(NEWTON_STEPS):
        fraction = 1 / (1 + math.exp(-log_odds))
        residual = advantage - curvature * total * fraction - temperature * log_odds
        derivative = curvature * total * fraction * (1 - fraction) + temperature
        log_odds += residual / derivative
        log_odds = min(max(log_odds, -30.0), 30.0)
    return total / (1 + math.exp(-log_odds)) if log_odds > NEGLIGIBLE_LOG_ODDS else 0.0


@kernel
def _add_share(plans: AllPlans, mixture: Mixture, plan: int, amount: float) -> None:
    """Raise a plan's share, and bring the mixture up to date."""
    plans.share[plan] += amount
    for position in span(plans.plan_start, plan):
        copy = plans.copy[position]
        change = amount * plans.difference[position]
        mixture.wanted[copy] += change
        mixture.agreed[mixture.choice[copy]] += change * mixture.weight[copy]
