"""Evaluating a plan, and improving it by opening, closing, resizing and moving one store at a time.

The kernels keep two arrays in step with the plan: the `utility` of each zone, and what is `remaining` of each limit.
"""

from typing import NamedTuple

from cfld_lifted_bb.plans.utilities import added_revenue, change_utility, clear_utility
from cfld_lifted_bb.problem.limits import Limits
from cfld_lifted_bb.problem.problem import INFEASIBLE, Problem
from cfld_lifted_bb.runtime.arrays import Doubles, Indices
from cfld_lifted_bb.runtime.jit import entry_point, kernel
from cfld_lifted_bb.runtime.structs import struct
from cfld_lifted_bb.runtime.thread_pool import StopFlag
from cfld_lifted_bb.runtime.vectors import TILE_SIZE, doubles, load, sum_of

ADD = 1.0
REMOVE = -1.0
MIN_IMPROVEMENT = 1e-9  # A store moves only for this share more, so that rounding cannot move it back and forth.


@struct
class Moves(NamedTuple):
    """Changes to a plan, sorted by source. Each gives the source its first choice, and then the target another."""

    source: Indices  # a site
    target: Indices  # the same site, or a closed one
    choice: Indices  # at the target
    gain: Doubles


@kernel
def evaluate_plan(problem: Problem, utility: Doubles, remaining: Doubles, plan: Indices) -> float:
    """Return the value Σ a·g(z) − Σ cost of a plan, or INFEASIBLE. This fills in `utility` and `remaining`."""
    clear_utility(problem, utility)
    for row in range(len(remaining)):
        remaining[row] = problem.limits.limit[row]

    cost = 0.0
    for site in range(len(plan)):
        cost += problem.cost[plan[site]]
        _apply_choice(problem, utility, remaining, site, plan[site], ADD)
    for row in range(len(remaining)):
        if remaining[row] < 0:
            return INFEASIBLE

    revenue = doubles(0.0)
    for zone in range(0, len(problem.worth), TILE_SIZE):
        z = load(utility, zone)
        revenue += load(problem.worth, zone) * (z / (1.0 + z))
    return sum_of(revenue) - cost


@entry_point
def improve_plan(
    problem: Problem,
    utility: Doubles,
    remaining: Doubles,
    plan: Indices,
    sites: Indices,
    neighbours: Indices,
    stop_flag: StopFlag,
) -> float:
    """Visit the sites in order, and give each its best choice or move its store to a closed neighbour.

    Keeping to the limits comes before profit, so an infeasible plan is repaired where it can be. The plan is changed
    in place, and its new value is returned.
    """
    evaluate_plan(problem, utility, remaining, plan)
    for site in sites:
        if stop_flag[0]:
            break

        # Take the store away. The site then counts in the limits with its first choice.
        old_choice = plan[site]
        first_choice = problem.choice_start[site]
        _apply_choice(problem, utility, remaining, site, old_choice, REMOVE)
        _apply_use(problem.limits, remaining, site, first_choice, ADD)

        best_site = site
        best_choice = old_choice
        best_excess = _added_excess(problem.limits, remaining, site, first_choice, old_choice)
        best_gain = INFEASIBLE
        can_move = old_choice != first_choice and problem.is_open[first_choice] == 0
        n_neighbours = neighbours.shape[1] if can_move else 0
        # Rank -1 is the site itself. One loop for both keeps the compiler from pasting in `_best_choice` twice.
        for rank in range(-1, n_neighbours):
            target = site if rank < 0 else neighbours[site, rank]
            if rank >= 0 and (target == site or problem.is_open[plan[target]] != 0):
                continue
            choice, excess, gain = _best_choice(problem, utility, remaining, target, best_excess)
            if choice >= 0 and (excess < best_excess or gain > best_gain + MIN_IMPROVEMENT * abs(best_gain)):
                best_site = target
                best_choice = choice
                best_excess = excess
                best_gain = gain

        plan[site] = first_choice
        plan[best_site] = best_choice
        _apply_use(problem.limits, remaining, best_site, problem.choice_start[best_site], REMOVE)
        _apply_choice(problem, utility, remaining, best_site, best_choice, ADD)
    return evaluate_plan(problem, utility, remaining, plan)


@entry_point
def evaluate_moves(problem: Problem, utility: Doubles, remaining: Doubles, plan: Indices, moves: Moves) -> None:
    """Set what each move gains if it is the only one, or INFEASIBLE if it exceeds the limits further."""
    limits = problem.limits
    evaluate_plan(problem, utility, remaining, plan)
    move = 0
    while move < len(moves.source):
        source = moves.source[move]
        first_choice = problem.choice_start[source]
        _apply_choice(problem, utility, remaining, source, plan[source], REMOVE)
        _apply_use(limits, remaining, source, first_choice, ADD)
        old_gain = _gain(problem, utility, source, plan[source])
        old_excess = _added_excess(limits, remaining, source, first_choice, plan[source])

        while move < len(moves.source) and moves.source[move] == source:
            target = moves.target[move]
            choice = moves.choice[move]
            fits = _added_excess(limits, remaining, target, problem.choice_start[target], choice) <= old_excess
            moves.gain[move] = _gain(problem, utility, target, choice) - old_gain if fits else INFEASIBLE
            move += 1

        _apply_use(limits, remaining, source, first_choice, REMOVE)
        _apply_choice(problem, utility, remaining, source, plan[source], ADD)


@kernel
def _best_choice(
    problem: Problem, utility: Doubles, remaining: Doubles, site: int, max_excess: float
) -> tuple[int, float, float]:
    """Among a site's choices that add the least excess, return the most profitable, with its excess and its gain.

    `utility` is that of the other sites. The choice is -1 if each one adds more than `max_excess`.
    """
    first_choice = problem.choice_start[site]
    best_choice = -1
    best_excess = max_excess
    best_gain = INFEASIBLE
    for choice in range(first_choice, problem.choice_start[site + 1]):
        excess = _added_excess(problem.limits, remaining, site, first_choice, choice)
        if excess <= best_excess:
            gain = _gain(problem, utility, site, choice)
            if excess < best_excess or gain > best_gain:
                best_choice = choice
                best_excess = excess
                best_gain = gain
    return best_choice, best_excess, best_gain


@kernel
def _gain(problem: Problem, utility: Doubles, site: int, choice: int) -> float:
    """Return what a choice earns beside the `utility` of the other sites, less its cost beyond the first choice."""
    first_choice = problem.choice_start[site]
    gain = problem.cost[first_choice] - problem.cost[choice]
    size = problem.size[choice]
    if size > 0:
        gain += added_revenue(problem, utility, site, size)
    return float(gain)


@kernel
def _added_excess(limits: Limits, remaining: Doubles, site: int, first_choice: int, choice: int) -> float:
    """Return how much further the limits are exceeded with this choice than with the site's first."""
    added = 0.0
    for entry in range(limits.site_start[site], limits.site_start[site + 1]):
        offset = limits.offset[entry]
        before = remaining[limits.row[entry]]
        after = before - (limits.use[offset + choice] - limits.use[offset + first_choice])
        added += min(before, 0.0) - min(after, 0.0)
    return added


@kernel
def _apply_choice(problem: Problem, utility: Doubles, remaining: Doubles, site: int, choice: int, sign: float) -> None:
    """Add a choice to the utilities and the limits, or remove it from them."""
    if problem.size[choice] > 0:
        change_utility(problem, utility, site, sign * problem.size[choice])
    _apply_use(problem.limits, remaining, site, choice, sign)


@kernel
def _apply_use(limits: Limits, remaining: Doubles, site: int, choice: int, sign: float) -> None:
    """Add a choice to the limits alone, or remove it from them."""
    for entry in range(limits.site_start[site], limits.site_start[site + 1]):
        remaining[limits.row[entry]] -= sign * limits.use[limits.offset[entry] + choice]
